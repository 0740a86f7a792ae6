"""The folder that the page may see: its runs, plans, benches and schedules, and nothing outside it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py

from ..analysis.archive.search import runs_below
from ..analysis.report.folder import RESULTS
from ..core import InputError, Verdict, WavebenchError
from ..core.arguments import PathLike
from ..core.files import read_text
from ..core.yaml import MAX_BYTES
from ..procedures.preflight import results_folder
from ..storage import RunSummary, run_summary
from ..storage.reader import run_paths

# By a key in the text, so that a file with a slip in it is still offered, and `check` can name the slip.
_KINDS = {
    kind: re.compile(rf"""^[^#\n]*\b{key}["']?\s*:""", re.IGNORECASE | re.MULTILINE)
    for kind, key in (("schedules", "jobs"), ("plans", "procedure"), ("benches", "instruments"))
}


class OutsideError(InputError):
    """A path that leads out of the folder."""


def describe_error(error: Exception) -> str:
    """Damage can raise anything, and must hide nothing else."""
    return str(error) if isinstance(error, WavebenchError | OSError) else f"{type(error).__name__}: {error}"


class Folder:
    def __init__(self, root: PathLike) -> None:
        self.root = Path(root).resolve()
        if not self.root.is_dir():
            raise InputError("no such folder", root)

    def path(self, name: PathLike) -> Path:
        """Tried first as text: merely resolving the name of a network share would connect to it."""
        path = Path(os.path.normpath(self.root / name))
        with suppress(ValueError, OSError, RuntimeError):
            if path.is_relative_to(self.root) and path.resolve().is_relative_to(self.root):
                return path
        raise OutsideError(f"{str(name)!r:.200} is not below the folder that `wavebench ui` was given")

    def run(self, name: PathLike) -> Path:
        sealed, unfinished = run_paths(self.path(name))
        self.path(unfinished)
        return self.path(sealed)

    def label(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def running(self) -> list[Path]:
        found = []
        for name in runs_below(self.root, lambda _: None):
            with suppress(Exception):  # The list of all runs shows its error.
                if not Path(name).exists() and (summary := run_summary(self.run(name))).status == "running":
                    found.append(summary)
        return [summary.path for summary in sorted(found, key=lambda summary: summary.created_utc)]

    def runs(self) -> list[dict[str, Any]]:
        """Those that are running, then the newest first, then those that cannot be read."""
        errors: list[OSError] = []
        rows = [self._row(Path(name)) for name in runs_below(self.root, errors.append)]
        rows += [self._unreadable(Path(error.filename), error) for error in errors]
        rows.sort(key=lambda row: (row["status"] == "running", row.get("started", ""), row["run"]))
        return rows[::-1]

    def _row(self, path: Path) -> dict[str, Any]:
        try:
            sealed = self.run(path).exists()
            summary = _sealed_summary(path, _stamp(path)) if sealed else run_summary(path)
        except Exception as error:
            return self._unreadable(path, error)
        keys = ("name", "device", "simulated", "status", "acquisitions")
        row = {"run": self.label(path), "started": summary.created_utc, "verdict": self._verdict(summary)}
        return row | {key: getattr(summary, key) for key in keys}

    def _unreadable(self, path: Path, error: Exception) -> dict[str, Any]:
        cause = error.cause if isinstance(error, InputError) else describe_error(error)
        return {"run": self.label(path), "status": "damaged", "error": cause}

    def _verdict(self, run: RunSummary) -> str:
        """As the run's own report has it. A list must not wait for a thousand analyses."""
        for folder in (results_folder(run.path), run.path.parent) if run.checksum else ():
            with suppress(Exception):
                stamp = _stamp(folder / RESULTS)
                checksum, verdict = _stored_verdict(self.path(folder / RESULTS), stamp)
                if checksum == run.checksum:
                    return verdict
        return ""

    def configurations(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {kind: [] for kind in _KINDS}
        for path in self._yaml_files():
            with suppress(WavebenchError, OSError, StopIteration):
                text = read_text(self.path(path), MAX_BYTES)
                found[next(kind for kind, key in _KINDS.items() if key.search(text))].append(self.label(path))
        return {
            kind: sorted(names, key=lambda name: (name.count("/"), name)) for kind, names in found.items()
        }

    def _yaml_files(self) -> Iterator[Path]:
        for place, folders, files in os.walk(self.root):
            folders[:] = [name for name in folders if not name.startswith(".") and not name.endswith(".part")]
            yield from (Path(place, name) for name in files if name.lower().endswith((".yaml", ".yml")))


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def run_stamp(run: Path) -> tuple[int, int]:
    """Changes when the run does."""
    return next((_stamp(path) for path in run_paths(run) if path.exists()), (0, 0))


@lru_cache(100_000)
def _sealed_summary(path: Path, _stamp: object) -> RunSummary:
    return run_summary(path)


@lru_cache(100_000)
def _stored_verdict(path: Path, _stamp: object) -> tuple[str, str]:
    with h5py.File(path, locking=False) as opened:
        file: Any = opened
        return file["run/checksum"].asstr()[()], Verdict(file["verdict"].asstr()[()]).value
