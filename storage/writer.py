"""Writing a run so that nothing reported as saved is lost."""

import shutil
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..core import InputError, RunError
from ..core.arguments import PathLike
from ..core.files import refuse_existing, rename, replacing, sync_folder
from ..core.sparameters import same_grid
from .journal import Journal
from .reader import run_paths, run_summary
from .run import Acquisition, Event, RunHeader, Step, utc_now
from .sealed import RESERVED_NAMES, write_sealed

# A reader holds the lock for an instant, to learn whether the run is alive.
_LOCK_WAIT = 1.0


class RunWriter:
    """Appends to an unfinished run, then seals it. Use `create` or `reopen`, in a `with` block."""

    def __init__(self, path: Path, folder: Path) -> None:
        from filelock import FileLock, Timeout  # slow to import, and readers never need it

        self.path = path
        self._journal = Journal(folder)
        self.header, self.steps = self._journal.read_header()
        self._lock = FileLock(self._journal.lock_file, thread_local=False)
        try:
            self._lock.acquire(timeout=_LOCK_WAIT)
        except Timeout:
            raise RunError(f"{path}: this run is still being measured by another process") from None
        self.events = self._journal.read_events()
        self.count = self._journal.acquisition_count()
        self._first_of_series = {
            (step, name): self.read(rows[0].index)
            for step, series in self._journal.entries_by_series().items()
            for name, rows in series.items()
        }

    @classmethod
    def create(cls, path: PathLike, header: RunHeader, steps: Sequence[Step]) -> Self:
        """Start a run of these steps, which hold no series yet. Never replaces an existing run."""
        sealed, folder = require_new_run(path)
        names = [header.name, header.device, *(step.label for step in steps)]
        if unfit := [name for name in names if "\0" in name]:
            raise InputError(f"a run cannot hold the null character in the name {unfit[0]!r:.60}", sealed)
        draft = _scratch_name(folder)
        try:
            Journal(draft).write_header(header, list(steps))
            rename(draft, folder)
            sync_folder(folder.parent)
        except (OSError, InputError) as error:
            shutil.rmtree(draft, ignore_errors=True)
            raise InputError(
                f"cannot be written: {getattr(error, 'strerror', None) or error}", sealed
            ) from None
        return cls(sealed, folder)

    @classmethod
    def reopen(cls, path: PathLike) -> Self:
        sealed, folder = run_paths(path)
        if sealed.exists() or not folder.is_dir():
            raise InputError("this run is complete already" if sealed.exists() else "no such run", sealed)
        return cls(sealed, folder)

    def add(self, acquisition: Acquisition, *, durable: bool = True) -> int:
        """Save an acquisition and return its index. It is on the disk when this returns.

        `durable=False` is for data that exist elsewhere too, such as imported files.
        """
        if reserved := RESERVED_NAMES.intersection([*acquisition.arrays, *acquisition.coordinates]):
            raise InputError(f"'{min(reserved)}' is a name that the run format keeps for itself")
        if any(values.dtype.kind not in "biufc" for values in acquisition.arrays.values()):
            raise InputError(f"the arrays of the series '{acquisition.series}' must hold numbers")
        first = self._first_of_series.setdefault((acquisition.step, acquisition.series), acquisition)
        if _layout(first) != _layout(acquisition) or not same_grid(
            np.asarray(first.frequency_hz), np.asarray(acquisition.frequency_hz)
        ):
            raise InputError(f"the series '{first.series}' must keep one grid and one set of arrays")
        self._journal.write_acquisition(self.count, acquisition, durable=durable)
        self.count += 1
        return self.count - 1

    def read(self, index: int) -> Acquisition:
        return self._journal.read_acquisition(index)

    def log(self, event: str, **details: object) -> Event:
        """Add to the run's account of itself."""
        record = {"event": event, "time_utc": utc_now(), **details}
        self._journal.write_event(len(self.events), record)
        self.events.append(record)
        return record

    def seal(self) -> Path:
        """Make the one HDF5 file. The folder goes only once that file is on the disk."""
        refuse_existing(self.path)
        # Built inside the folder, so that what a kill leaves of it goes with the folder.
        draft = self._journal.folder / "sealed.h5"
        for left in (draft, *self._journal.folder.glob(".*.tmp")):
            left.unlink(missing_ok=True)
        with replacing(draft, durable=True) as temporary:
            write_sealed(self._journal, temporary)
        rename(draft, self.path)
        sync_folder(self.path.parent)
        self.close()
        remove_leftovers(self.path)
        return self.path

    def close(self) -> None:
        self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def require_new_run(path: PathLike) -> tuple[Path, Path]:
    sealed, folder = run_paths(path)
    refuse_existing(sealed)
    if folder.exists():
        raise InputError(f"an unfinished run has this name; resume it, or remove {folder.name}", sealed)
    return sealed, folder


def remove_leftovers(path: Path) -> None:
    """Remove the folder of a sealed run, but only if it is that run's own."""
    sealed, folder = run_paths(path)
    if not (sealed.is_file() and folder.is_dir()):
        return
    journal, summary = Journal(folder), run_summary(sealed)
    own = (journal.read_header()[0].created_utc, journal.acquisition_count())
    if own == (summary.created_utc, summary.acquisitions):
        scratch = _scratch_name(folder)
        try:
            folder.rename(scratch)
        except OSError:
            return  # Windows: a reader has a record open. The sealed file takes precedence anyway.
        shutil.rmtree(scratch, ignore_errors=True)


def _scratch_name(folder: Path) -> Path:
    return folder.with_name(f".{uuid.uuid4().hex[:12]}.tmp")


def _layout(acquisition: Acquisition) -> dict[str, tuple[Any, ...]]:
    return {name: (values.dtype, values.shape) for name, values in acquisition.arrays.items()}
