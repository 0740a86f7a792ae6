"""The scheduler's loop. Jobs run one at a time, in the order in which they fall due."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from ...core import InputError, RunError
from ...core.arguments import KeysOrFile
from ...core.config import as_config
from ...core.files import safe_name
from ...storage import run_summary
from ..engine.interrupts import Interrupts
from .config import Job, Schedule
from .history import History, Record
from .launch import conclude, launch, notify
from .times import next_after

LOCK_NAME = "schedule.lock"

# Short naps, and the clock read afresh: a computer may sleep, and its clock may be set.
_NAP = 0.25


def schedule(
    file: KeysOrFile | Schedule, *, once: bool = False, listener: Callable[[Record], None] | None = None
) -> list[Record]:
    """Run a schedule until Ctrl-C or SIGTERM; with `once`, run what is due now and return what was done."""
    config = as_config(Schedule, file)
    folder = Path(file).absolute().parent if isinstance(file, str | os.PathLike) else None
    config.out.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(config.out / LOCK_NAME, timeout=1).acquire()
    except Timeout:
        raise RunError(f"another scheduler is already working in {config.out}") from None
    with lock, Interrupts() as interrupts:
        scheduler = Scheduler(
            config, History(config.out), folder, listener, lambda: bool(interrupts.received)
        )
        done = scheduler.run_due()
        while not once and not interrupts.received:
            time.sleep(_NAP)
            scheduler.run_due()
    return done


@dataclass
class Scheduler:
    config: Schedule
    history: History
    folder: Path | None = None
    listener: Callable[[Record], None] | None = None
    stopping: Callable[[], bool] = lambda: False
    clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    launch: Callable[[Job, Record, Callable[[], bool]], Record] = launch

    def run_due(self) -> list[Record]:
        """Deal with every job that is due now, the longest due first. Gives the new records."""
        known = self.history.records
        if not self._close_orphans():
            return []
        now = self.clock()
        for job in self.config.jobs:
            if self.history.span(job.name) is None:
                first = now.replace(microsecond=0)
                # An interval job is due at once; its later times count from this one.
                self._record(
                    Record(job.name, first.isoformat(), (first - timedelta(seconds=1)).isoformat(), "added")
                )
        due = [
            (moment, position)
            for position, job in enumerate(self.config.jobs)
            if (moment := self._next(job)) and moment <= now
        ]
        for _, position in sorted(due):
            if not self.stopping():
                self._deal_with(self.config.jobs[position])
        if not due:
            return []
        before = set(known)
        return [record for record in self.history.records if record not in before]

    def _close_orphans(self) -> bool:
        """Conclude the runs that an earlier scheduler left. False while one of them is still measuring."""
        jobs = {job.name: job for job in self.config.jobs}
        for record in self.history.records:
            if record.outcome == "running" and record.job in jobs:
                if _is_running(record.run):
                    return False
                self._record(conclude(jobs[record.job], record))
        return True

    def _next(self, job: Job, after: datetime | None = None) -> datetime | None:
        return next_due(self.config, self.history, job, after)

    def _deal_with(self, job: Job) -> None:
        now = self.clock()
        due, too_late = self._next(job), now - timedelta(seconds=job.grace)
        if due is not None and due <= too_late:
            message = "not started within its grace time: the scheduler was not running, or was busy"
            self._record(Record(job.name, due.isoformat(), too_late.isoformat(), "missed", message=message))
            due = self._next(job)
        if due is None or due > now:
            return
        # Several due times within the grace make one run.
        while (later := self._next(job, due)) is not None and later <= now:
            due = later
        name = safe_name(job.name)
        run = self.config.out / name / f"{name}-{due:%Y%m%dT%H%M%SZ}.h5"
        record = Record(job.name, due.isoformat(), due.isoformat(), "running", str(run))
        self._record(record)
        try:
            self._record(self.launch(job, record, self.stopping))
        except OSError as error:
            self._record(replace(record, outcome="failed", message=str(error)))
        end = self.clock()
        if (overlapped := self._next(job)) is not None and overlapped <= end:
            message = "skipped: the job's previous run was still going"
            self._record(
                Record(job.name, overlapped.isoformat(), end.isoformat(), "overlapped", message=message)
            )

    def _record(self, record: Record) -> None:
        problems = []
        try:
            self.history.add(record)
        except OSError as error:
            # A full disk must not stop the notification that tells of it.
            problems.append(f"the history could not be written: {error}")
        if (
            record.needs_attention
            and self.config.notify
            and (problem := notify(self.config.notify, record, self.folder))
        ):
            problems.append(problem)
        if problems:
            record = replace(record, message="; ".join(filter(None, [record.message, *problems])))
            with suppress(OSError):
                self.history.add(record)
        if self.listener is not None:
            self.listener(record)


def next_due(config: Schedule, history: History, job: Job, after: datetime | None = None) -> datetime | None:
    """The job's first due time that the history has not dealt with, or its first after `after`."""
    now = datetime.now(UTC).replace(microsecond=0)
    first_seen, dealt_with = history.span(job.name) or (now, now - timedelta(seconds=1))
    return next_after(job.trigger(config.timezone, first_seen), after or dealt_with)


def _is_running(run: str) -> bool:
    try:
        return run_summary(run).status == "running"
    except InputError:
        return False
