"""The folder in which processes and accounts tell each other who holds a bench and how it was left.

Only the standard library is loaded here: the guardian and every command start with it.
"""

import hashlib
import json
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

LOCK, GUARD, MARK = ".lock", ".guard", ".json"
"""An instrument's files: held by its user, held by that user's guardian, and present until it is safe."""

_MAX_MARK_BYTES = 2**20
_CLEARED = b"null"
# Another account can write here: follow no link of its making, and wait at no pipe.
_FLAGS = sum(getattr(os, name, 0) for name in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))


def state_folder() -> Path:
    if chosen := os.environ.get("WAVEBENCH_STATE_DIR"):
        return Path(chosen).absolute()
    from platformdirs import user_state_path

    return user_state_path("wavebench", appauthor=False)


def state_file(key: str, suffix: str) -> Path:
    return state_folder() / (hashlib.sha256(key.encode()).hexdigest()[:24] + suffix)


def _open_shared(path: Path) -> int:
    """Open for writing. A new file is open to whoever may write in its folder, whatever the umask."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL | _FLAGS, 0o600)
    except FileExistsError:
        return os.open(path, os.O_RDWR | _FLAGS)
    with suppress(OSError):
        path.chmod(path.parent.stat().st_mode & 0o666)
    return descriptor


def hold(path: Path, patience: float = 0.0) -> BinaryIO | None:
    """The operating system's lock on a file, until it is closed or its process ends. None if it is taken.

    `filelock` is not used, since it must write to the file, which may be another account's.
    """
    try:
        descriptor = _open_shared(path)
    except OSError:
        if not path.exists():
            raise
        descriptor = os.open(path, os.O_RDONLY | _FLAGS)
    end = time.monotonic() + patience
    try:
        while not _lock(descriptor):
            if time.monotonic() >= end:
                os.close(descriptor)
                return None
            time.sleep(0.02)
        return os.fdopen(descriptor, "rb", 0)
    except BaseException:
        os.close(descriptor)
        raise


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def is_held(path: Path, patience: float = 0.0) -> bool:
    with suppress(OSError):
        if path.exists():
            if (held := hold(path, patience)) is None:
                return True
            held.close()
    return False


def read_mark(path: Path) -> dict | None:
    """None if there is no mark. A damaged one is empty: it still says that bias may be on."""
    try:
        with os.fdopen(os.open(path, os.O_RDONLY | _FLAGS), "rb") as stream:
            content = json.loads(stream.read(_MAX_MARK_BYTES) or b"")
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, RecursionError):
        return {}
    return content if content is None or isinstance(content, dict) else {}


def write_mark(path: Path, content: bytes) -> None:
    """In place: where a folder is shared, one account often may not rename over another's file."""
    with os.fdopen(_open_shared(path), "wb") as stream:
        stream.write(content)
        stream.truncate()
        stream.flush()
        os.fsync(stream.fileno())


def remove_mark(path: Path) -> None:
    """A mark that cannot be removed costs only a needless shutdown at the next start."""
    try:
        path.unlink(missing_ok=True)
    except OSError:
        with suppress(OSError):
            write_mark(path, _CLEARED)


def all_marks() -> dict[Path, dict]:
    with suppress(OSError):
        paths = sorted(state_folder().glob("[0-9a-f]" * 24 + MARK))
        return {path: mark for path in paths if (mark := read_mark(path)) is not None}
    return {}


def bias_warnings() -> list[str]:
    """A sentence for each run that has ended without confirming that its bias is off."""
    said = []
    for path, mark in all_marks().items():
        if (not mark or mark.get("wiring")) and not is_held(path.with_suffix(LOCK)):
            who = f"the run {mark['run']}" if "run" in mark else "an earlier run"
            cure = (
                "its guardian is taking it down"
                if is_held(path.with_suffix(GUARD))
                else f"`wavebench safe{'' if 'instruments' in mark else ' --bench BENCH.yaml'}` takes it down"
            )
            said.append(f"THE BIAS MAY STILL BE ON: {who} did not confirm its shutdown; {cure}")
    return list(dict.fromkeys(said))
