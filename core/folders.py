"""Changing many files of a folder together, or not at all."""

import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import InputError, WavebenchError
from .files import rename


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """A hidden folder to prepare files in, on the disk of `folder`. What is left in it is removed."""
    draft, is_new = _hidden(folder), not folder.exists()
    try:
        draft.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"cannot be used as a folder: {error.strerror}", folder) from None
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        if is_new:
            _remove_if_empty(folder)


def files_below(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def move_in(draft: Path, folder: Path, names: Sequence[str], stale: Iterable[str] = ()) -> None:
    """Move the files `names` from `draft` into `folder`, and remove `stale`; on any failure, do neither.

    All old files leave before any new one arrives, so not even a kill mixes the two. The last name is
    the first to leave and the last to arrive: while it is there, the folder is whole.
    """
    aside, stale, path = _hidden(folder), list(stale), folder
    try:
        with ExitStack() as undo:
            _make_folder(aside, undo)
            for number, name in enumerate([*reversed(names), *stale]):
                if (path := folder / name).is_file():
                    _move(path, aside / str(number), undo)
            for name in names:
                _make_folder((path := folder / name).parent, undo)
                _move(draft / name, path, undo)
            undo.pop_all()
    except OSError as error:
        cure = "If a spreadsheet or another program has it open, close it and try again"
        state = f"Earlier files are in {aside}" if aside.exists() else "The folder is left as it was"
        raise WavebenchError(f"{path}: cannot be replaced ({error.strerror}). {state}. {cure}") from None
    shutil.rmtree(aside, ignore_errors=True)
    for name in stale:
        for parent in Path(name).parents[:-1]:
            _remove_if_empty(folder / parent)


def _hidden(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex[:8]}.tmp"


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    # The undoing is listed first, so that a Ctrl-C cannot fall between the two.
    undo.callback(_move_back, source, target)
    rename(source, target)


def _move_back(source: Path, target: Path) -> None:
    if not source.exists() and target.is_file():
        rename(target, source)


def _make_folder(folder: Path, undo: ExitStack) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent, undo)
        folder.mkdir(exist_ok=True)
        undo.callback(_remove_if_empty, folder)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
