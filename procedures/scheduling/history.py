"""What the scheduler has done. A restart needs nothing else but the ticket of a run left open."""

import json
import os
from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from pathlib import Path

FILE_NAME = "schedule-history.jsonl"
CLOCK_SET = "clock-set"

_Key = tuple[str, str, str]


@dataclass(frozen=True)
class Record:
    """One due time of one job. A later line for the same run replaces an earlier one.

    `outcome` is added (the job's first sight), running, complete, outside-limits, failed, missed,
    overlapped or clock-set. The job's due times up to `until_utc` are dealt with.
    """

    job: str
    due_utc: str
    until_utc: str
    outcome: str
    run: str = ""
    verdict: str = ""
    message: str = ""

    @property
    def needs_attention(self) -> bool:
        return self.outcome in ("failed", "outside-limits", "missed", CLOCK_SET) or self.verdict == "fail"


class History:
    """The order of the lines is the order of events. Their times need not rise: a clock can be set."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._records: dict[_Key, Record] = {}
        self._running: dict[_Key, Record] = {}
        self._untold: dict[_Key, Record] = {}
        self._spans: dict[str, tuple[datetime, datetime]] = {}
        self._set_back_from: dict[str, list[datetime]] = defaultdict(list)
        known = {field.name for field in fields(Record)}
        with suppress(FileNotFoundError), self._path.open(encoding="utf-8-sig", errors="replace") as lines:
            for line in lines:
                # A line cut short by a power failure is passed over.
                with suppress(ValueError, TypeError, AttributeError, RecursionError):
                    keys = json.loads(line.lstrip("\0"))
                    record = Record(**{key: str(value) for key, value in keys.items() if key in known})
                    self._keep(record, bool(keys.get("untold")))

    @property
    def records(self) -> list[Record]:
        return list(self._records.values())

    @property
    def running(self) -> list[Record]:
        return list(self._running.values())

    @property
    def untold(self) -> list[Record]:
        """The records whose notification is still owed."""
        return list(self._untold.values())

    def add(self, record: Record, *, untold: bool = False) -> None:
        self._keep(record, untold)
        line = json.dumps(asdict(record) | ({"untold": True} if untold else {}))
        with self._path.open("a+b") as stream:
            if stream.tell():
                stream.seek(-1, os.SEEK_END)
            cut_short = stream.read(1) not in (b"", b"\n")
            stream.write(b"\n" * cut_short + line.encode() + b"\n")
            stream.flush()
            os.fsync(stream.fileno())

    def span(self, job: str) -> tuple[datetime, datetime] | None:
        """When the job was first seen, and up to when it is dealt with."""
        return self._spans.get(job)

    def set_back_from(self, job: str) -> list[datetime]:
        """How far the job was dealt with each time that the clock was found set back."""
        return self._set_back_from[job]

    def _keep(self, record: Record, untold: bool) -> None:
        due, until = (datetime.fromisoformat(text) for text in (record.due_utc, record.until_utc))
        if due.tzinfo is None or until.tzinfo is None:
            raise ValueError("a time without its zone")
        key = (record.job, record.due_utc, record.run or record.outcome)
        first, reached = self._spans.get(record.job, (due, until))
        if record.outcome == CLOCK_SET and until < reached:
            self._set_back_from[record.job].append(reached)
        # How a run ended is no news of the time: that was given when it started.
        if not (record.run and key in self._records):
            self._spans[record.job] = (first, until)
        self._records[key] = record
        for chosen, belongs in ((self._running, record.outcome == "running"), (self._untold, untold)):
            chosen.pop(key, None)
            if belongs:
                chosen[key] = record
