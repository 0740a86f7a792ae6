"""Refreshes an output folder: only files that `analyze` wrote there are ever replaced or removed."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...core import InputError
from ...core.files import refuse_existing, write_text
from .cache import Cache

_WRITTEN = "written.json"


def refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    own = _written(folder)
    refuse_existing(*(folder / name for name in names if name not in own))


@contextmanager
def refreshing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder, whose files then take the place of those that were written last time."""
    private = Cache(folder).folder
    try:
        private.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be used as a folder: {error.strerror}", folder) from None
    draft = Path(tempfile.mkdtemp(dir=private))
    try:
        yield draft
        _move_in(draft, folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _move_in(draft: Path, folder: Path) -> None:
    old = _written(folder)
    new = {path.relative_to(draft).as_posix(): _state(path) for path in draft.rglob("*") if path.is_file()}
    refuse_foreign(folder, new)
    _set_written(folder, old | new)  # first, so that an interruption leaves no file unaccounted for
    # An earlier run's or recipe's results must not pass for these. A file edited since is the user's.
    for name in old.keys() - new.keys():
        path = folder / name
        with suppress(OSError):
            if path.resolve().is_relative_to(folder.resolve()) and _state(path) == old[name]:
                path.unlink()
                path.parent.rmdir()  # only if that was its last file
    for name in new:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).replace(folder / name)
    _set_written(folder, new)


def _state(path: Path) -> list[int]:
    state = path.stat()
    return [state.st_size, state.st_mtime_ns]


def _written(folder: Path) -> dict[str, list[int]]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((Cache(folder).folder / _WRITTEN).read_bytes()))
    return {}


def _set_written(folder: Path, files: dict[str, list[int]]) -> None:
    write_text(Cache(folder).folder / _WRITTEN, json.dumps(files), overwrite=True)
