"""Following a run that another process is measuring, without reading again what has been read."""

import threading
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..core import InputError
from ..core.arguments import PathLike
from .damage import DAMAGED
from .journal import Journal
from .reader import open_run, run_paths, summarize
from .run import Acquisition, Run, Series, Step, stack_coordinates
from .superseded import superseded_in

# These change what the earlier records mean.
_REWRITING = ("superseded", "adopted", "resumed")


class RunFollower:
    """`look` gives what `open_run` would. A step that has not changed stays the same object."""

    def __init__(self, path: PathLike) -> None:
        self._sealed, folder = run_paths(path)
        self._journal = Journal(folder)
        self._run: Run | None = None
        self._read_at = self._begun_at = 0
        self._looking = threading.Lock()

    def look(self) -> Run:
        with self._looking:
            run = None
            if self._run and self._run.summary.status == "complete":
                run = self._run if self._changed_at() == self._read_at else None
            elif self._run and not self._sealed.exists():
                with suppress(InputError, OSError):
                    run = self._extended(self._run)
                run = None if self._sealed.exists() else run
            self._run = run or self._reopened()
            return self._run

    def _changed_at(self) -> int:
        for path in (self._sealed, self._journal.folder):
            with suppress(OSError):
                return path.stat().st_mtime_ns
        return 0

    def _reopened(self) -> Run:
        times, run = (self._changed_at(), self._journal.begun_at()), open_run(self._sealed)
        known = {_contents(step): step for step in (self._run.steps if self._run else ()) if step.series}
        self._read_at, self._begun_at = times
        return replace(run, steps=[known.get(_contents(step), step) for step in run.steps])

    def _extended(self, run: Run) -> Run | None:
        """None if the run must be read afresh."""
        journal, events, count = self._journal, list(run.events), run.summary.acquisitions
        if journal.begun_at() != self._begun_at:
            return None  # Another run has taken the name.
        new: list[tuple[int, Acquisition]] = []
        if any(event.get("code") == DAMAGED for event in events):
            # New records may go into the holes, so their numbers are not known.
            if self._changed_at() != self._read_at:
                return None
        else:
            while journal.holds("acquisition", count):
                new.append((count, journal.read_acquisition(count)))
                count += 1
            while journal.holds("event", len(events)):
                events.append(journal.read_event(len(events)))
        if any(one["event"] in _REWRITING or one.get("code") == DAMAGED for one in events[len(run.events) :]):
            return None
        if new and not superseded_in(events).isdisjoint((index, one.time_utc) for index, one in new):
            return None
        steps = list(run.steps)
        for (number, name), rows in groupby(new, lambda row: (row[1].step, row[1].series)):
            step = steps[number]
            if (series := _appended(step.series.get(name), list(rows))) is None:
                return None
            steps[number] = replace(step, series={**step.series, name: series})
        return Run(summarize(self._sealed, journal, run.header, events, count), run.header, steps, events)


def _contents(step: Step) -> tuple[object, ...]:
    """No two acquisitions are taken at one time."""
    both = (*step.series.values(), *step.superseded.values())
    return step.label, len(step.series), *((one.name, one.time_utc.tobytes()) for one in both)


def _appended(old: Series | None, rows: list[tuple[int, Acquisition]]) -> Series | None:
    new = [acquisition for _, acquisition in rows]
    arrays = {name: np.stack([one.arrays[name] for one in new]) for name in new[0].arrays}
    coordinates = stack_coordinates([one.coordinates for one in new])
    settings, times = [one.settings for one in new], np.array([one.time_utc for one in new])
    index = np.array([index for index, _ in rows])
    if old is None:
        return Series(new[0].series, new[0].frequency_hz, arrays, coordinates, settings, index, times)
    kinds = [{name: one.dtype.kind for name, one in each.items()} for each in (old.coordinates, coordinates)]
    if kinds[0] != kinds[1]:
        return None
    return replace(
        old,
        arrays={name: np.concatenate([old.arrays[name], one]) for name, one in arrays.items()},
        coordinates={name: np.concatenate([old.coordinates[name], one]) for name, one in coordinates.items()},
        all_settings=[*old.all_settings, *settings],
        index=np.concatenate([old.index, index]),
        time_utc=np.concatenate([old.time_utc, times]),
    )
