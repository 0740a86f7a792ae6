"""Opening a run by its one name, finished or not."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..core import InputError, Verdict
from ..core.arguments import PathLike
from .damage import finding_event, report_damage
from .journal import SUFFIX, DamagedRecord, Entry, Journal
from .run import Event, Run, RunHeader, RunSummary, Series, Step, stack_coordinates
from .sealed import read_sealed, read_sealed_summary
from .superseded import set_apart, superseded_in

T = TypeVar("T")
# One thread that is trying a run's lock would look like its writer to another.
_TRYING = threading.Lock()


def run_paths(path: PathLike) -> tuple[Path, Path]:
    """The sealed file and the folder of the unfinished run, from the name of either."""
    given = Path(path)
    if not given.name:
        raise InputError("a run needs a file name, such as run.h5", given)
    sealed = given.with_name(given.name.removesuffix(SUFFIX))
    return sealed, sealed.with_name(sealed.name + SUFFIX)


def open_run(path: PathLike) -> Run:
    """Read a whole run and verify its checksums.

    An unfinished run gives what is saved so far. If some of that is damaged it gives the rest, and a finding.
    """
    run = _read(path, read_sealed, _read_journal)
    superseded = superseded_in(run.events)
    steps = [set_apart(step, superseded) if superseded else step for step in run.steps]
    for event in run.events:
        if event["event"] == "adopted":
            step = steps[event["step"]]
            steps[event["step"]] = replace(step, config={**step.config, "adopted": event["origin"]})
    return replace(run, steps=steps)


def run_summary(path: PathLike) -> RunSummary:
    """A run's name, status and size, without reading or verifying its data."""

    def of_journal(sealed: Path, journal: Journal) -> RunSummary:
        return summarize(sealed, journal, _header(journal)[0], journal.read_events(), journal.stored_count())

    return _read(path, read_sealed_summary, of_journal)


def _read(path: PathLike, from_sealed: Callable[[Path], T], from_journal: Callable[[Path, Journal], T]) -> T:
    sealed, folder = run_paths(path)
    if not sealed.exists() and folder.is_dir():
        # The writer may seal the run and remove the folder under us; the sealed file then has it all.
        try:
            content = from_journal(sealed, Journal(folder))
            if not sealed.exists():
                return content
        except (InputError, OSError):
            if not sealed.exists():
                raise
    if not sealed.is_file():
        raise InputError("this is a folder, not a run" if sealed.is_dir() else "no such run", sealed)
    return from_sealed(sealed)


def _read_journal(sealed: Path, journal: Journal) -> Run:
    header, steps, notes = _header(journal)
    entries = journal.entries_by_series()
    events = journal.read_events()
    filled = [
        replace(step, series={name: _stack(journal, rows) for name, rows in entries[number].items()})
        for number, step in enumerate(steps)
    ]
    count = sum(len(series) for step in filled for series in step.series.values())
    notes += report_damage(journal, events, sealed)
    return Run(summarize(sealed, journal, header, events, count), header, filled, [*events, *notes])


def _header(journal: Journal) -> tuple[RunHeader, list[Step], list[Event]]:
    """Without its header a run cannot be calibrated or resumed, but its readings can still be had."""
    try:
        header, steps = journal.read_header()
        return header, steps, []
    except DamagedRecord:
        entries = journal.entries_by_series()
        if not entries:
            raise
    began = min(rows[0].time_utc for series in entries.values() for rows in series.values())
    header = RunHeader("unknown", "unknown", created_utc=began, software_version="unknown")
    steps = [Step(f"step-{number + 1}", "unknown", "sparameters") for number in range(max(entries) + 1)]
    message = (
        "the run's header is damaged, so its plan, its bench and whether that was simulated are unknown, "
        "and nothing is corrected; `wavebench export --raw` gives its readings"
    )
    return header, steps, [finding_event(message, Verdict.FAIL)]


def _stack(journal: Journal, rows: list[Entry]) -> Series:
    acquisitions = [journal.read_acquisition(row.index) for row in rows]
    first = acquisitions[0]
    return Series(
        first.series,
        first.frequency_hz,
        {name: np.stack([one.arrays[name] for one in acquisitions]) for name in first.arrays},
        stack_coordinates([row.coordinates for row in rows]),
        [row.settings for row in rows],
        np.array([row.index for row in rows]),
        np.array([row.time_utc for row in rows]),
    )


def summarize(
    sealed: Path, journal: Journal, header: RunHeader, events: list[Event], count: int
) -> RunSummary:
    status = "failed" if events and events[-1]["event"] == "failed" else "interrupted"
    if _has_writer(journal):
        status = "running"
    identity = (header.name, header.device, header.simulated, header.created_utc, header.software_version)
    return RunSummary(sealed, *identity, status, count)


def _has_writer(journal: Journal) -> bool:
    from filelock import FileLock, Timeout  # slow to import, and sealed runs never need it

    if not journal.lock_file.exists():
        return False
    try:
        with _TRYING, FileLock(journal.lock_file, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False
