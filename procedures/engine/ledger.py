"""Which of a run's acquisitions still count, and which of them a procedure has been given again."""

from bisect import insort
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...core import InputError
from ...storage import Acquisition, RunWriter
from ...storage.run import SKIPPED
from ...storage.superseded import superseded_in
from .events import DISK_PATIENCE, Events


class Record(NamedTuple):
    position: int
    time_utc: str
    step: int
    series: str

    @property
    def key(self) -> tuple[int, str]:
        return self.position, self.time_utc


class Ledger:
    """Nothing is ever deleted: an acquisition that is measured again is named in a `superseded` event."""

    def __init__(self, writer: RunWriter, events: Events) -> None:
        self._writer = writer
        self._events = events
        gone = superseded_in(writer.events)
        self.records: list[Record] = []
        self.superseded_count = len(gone)
        self._holes: set[int] = set()
        """Where records were damaged. The writer puts the next acquisitions there."""
        for position in range(writer.count):
            try:
                if (record := _record(position, writer.read(position))).key not in gone:
                    self.records.append(record)
            except InputError:
                self._holes.add(position)
        self._holes -= {position for position, _ in gone}
        self._unplayed: dict[int, dict[str, deque[Record]]] = {}

    def rewind(self) -> None:
        self._unplayed = defaultdict(lambda: defaultdict(deque))
        for record in self.records:
            self._unplayed[record.step][record.series].append(record)

    def recall(
        self, step: int, series: str, fits: Callable[[Acquisition], bool]
    ) -> tuple[Record, Acquisition] | None:
        """The next stored acquisition of a series, or the skipped point in its place, if it `fits`."""
        queues = self._unplayed[step]
        for record in sorted(queues[name][0] for name in {series, SKIPPED} if queues[name]):
            if fits(stored := self._writer.read(record.position)):
                return queues[record.series].popleft(), stored
        return None

    def unplayed(self, step: int, series: str | None = None) -> list[Record]:
        queues = self._unplayed[step]
        return [record for name, queue in queues.items() if series in (None, name) for record in queue]

    def add(self, acquisition: Acquisition) -> Record:
        with self._events.waiting(DISK_PATIENCE):
            record = _record(self._writer.add(acquisition), acquisition)
        self._holes.discard(record.position)
        insort(self.records, record)
        return record

    def make_way(self, step: int, series: str, cause: str) -> None:
        """Before a missing acquisition is measured: a series must stay in the order of its plan."""
        later = self.unplayed(step, series)
        if later and not min(self._holes, default=self._writer.count) < later[0].position:
            self.supersede(later, cause)

    def supersede(self, records: Iterable[Record], cause: str) -> None:
        if gone := set(records):
            self._events.record("superseded", message=cause, acquisitions=[one.key for one in sorted(gone)])
            self.superseded_count += len(gone)
            self.records = [record for record in self.records if record not in gone]
            for step, series in {(record.step, record.series) for record in gone}:
                queues = self._unplayed[step]
                queues[series] = deque(record for record in queues[series] if record not in gone)


def _record(position: int, acquisition: Acquisition) -> Record:
    return Record(position, acquisition.time_utc, acquisition.step, acquisition.series)
