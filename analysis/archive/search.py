"""Finds the runs among files and folders, and narrows them by device, date and verdict."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatch
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator

from ...core import Config, InputError, Verdict
from ...core.arguments import PathLike
from ...storage.journal import SUFFIX
from ..report.folder import REPORT, RESULTS

Sources: TypeAlias = PathLike | Sequence[PathLike]

_RUN_SUFFIXES = (".h5", ".hdf5")


def as_paths(sources: Sources) -> list[Path]:
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    if not listed:
        raise InputError("name at least one run or folder of runs")
    return [Path(os.path.abspath(source)) for source in listed]  # noqa: PTH100 (links keep their names)


def find_runs(sources: Sources) -> dict[str, Path]:
    """Each run once, finished or not, labelled by its path below the folder that the sources share."""
    found: dict[str, None] = {}
    folders = []
    for source in as_paths(sources):
        sealed = str(source).removesuffix(SUFFIX)
        if source.is_dir() and sealed == str(source):
            found |= dict.fromkeys(sorted(runs_below(source)))
            folders.append(source)
        elif source.exists() or Path(sealed + SUFFIX).is_dir():
            found[sealed] = None
            folders.append(source.parent)
        else:
            raise InputError("no such run or folder", source)
    if not found:
        raise InputError(
            "holds no runs (.h5 files); `wavebench import` makes one from network files", folders[0]
        )
    # Folders on two Windows drives share no root.
    shared = len(os.path.commonpath(folders)) if len({folder.drive for folder in folders}) == 1 else 0
    return {path[shared:].replace(os.sep, "/").lstrip("/"): Path(path) for path in found}


def _refuse(error: OSError) -> None:
    raise InputError(f"cannot be searched for runs: {error.strerror}", error.filename)


def runs_below(folder: Path, on_error: Callable[[OSError], None] = _refuse) -> Iterator[str]:
    for place, folders, files in os.walk(folder, onerror=on_error):
        unfinished = [name.removesuffix(SUFFIX) for name in folders if name.endswith(SUFFIX)]
        folders[:] = [name for name in folders if not name.startswith(".") and not name.endswith(SUFFIX)]
        for name in {*files, *unfinished} - ({RESULTS} if REPORT in files else set()):
            if name.lower().endswith(_RUN_SUFFIXES) and not name.startswith("."):
                yield place.rstrip(os.sep) + os.sep + name


def parse_time(value: Any) -> datetime:
    """An ISO 8601 date or time, in UTC unless it names its offset."""
    try:
        time = datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise InputError(
            f"expected a date such as 2025-03-01 or 2025-03-01T18:30, got {value!r:.60}"
        ) from None
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _end_of(value: Any) -> datetime:
    whole_day = re.fullmatch(r"\d{4}-?\d\d-?\d\d", str(value).strip())
    return parse_time(value) + (timedelta(days=1, microseconds=-1) if whole_day else timedelta())


class RunFilter(Config):
    """`device` may hold * and ?. `since` and `until` include their day."""

    device: str | None = None
    since: Annotated[datetime, BeforeValidator(parse_time)] | None = None
    until: Annotated[datetime, BeforeValidator(_end_of)] | None = None
    verdict: Annotated[Verdict, BeforeValidator(lambda typed: str(typed).lower())] | None = None

    def admits_device(self, device: str) -> bool:
        wanted = (self.device or "*").lower()
        return wanted == device.lower() or fnmatch(device.lower(), wanted)

    def admits_time(self, created_utc: str) -> bool:
        time = parse_time(created_utc)
        return (self.since or time) <= time <= (self.until or time)
