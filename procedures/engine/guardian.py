"""A small process beside a run, which makes the bench safe if the run ends without having done so.

It learns of the run's end from a pipe, which the operating system closes however a process dies. It
holds a lock of its own from before the first bias until it has finished, and every command waits for
that lock; so it can never act on a bench that a later run has taken.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from .state_folder import GUARD, hold, remove_mark

_DISMISSED = b"dismissed\n"
# A short run never pays for loading the drivers twice; after a long one, they are ready.
_LOAD_AFTER = 5.0
# An instrument may take a moment to give up the dead run's connection.
_TRY_FOR = 4.0
_START_PATIENCE = 60.0


class Guardian:
    """Guards the bench of `mark` while entered, and is replaced if it dies.

    `note` is the file in which it says what it did. `pid` is None if the system would not start it.
    """

    def __init__(self, mark: dict[str, Any], paths: list[Path], note: Path) -> None:
        orders = {"mark": mark, "paths": list(map(str, paths)), "note": str(note), "sys.path": sys.path}
        self._orders = json.dumps(orders, default=str).encode() + b"\n"
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._changing = threading.Lock()
        self._answered = threading.Event()
        self._keeper = threading.Thread(target=self._keep, daemon=True)
        self.pid: int | None = None

    def __enter__(self) -> Self:
        self._keeper.start()
        self._answered.wait(_START_PATIENCE)
        return self

    def __exit__(self, *_: object) -> None:
        with self._changing:
            self._dismissed = True
            if self._process and self._process.stdin:
                with suppress(OSError, ValueError):
                    self._process.stdin.write(_DISMISSED)
        self._keeper.join(_TRY_FOR)

    def _keep(self) -> None:
        with suppress(OSError):
            while self._serve_one_term():
                pass
        self._answered.set()

    def _serve_one_term(self) -> bool:
        with self._changing:
            if self._dismissed:
                return False
            process = self._process = _launch()
            assert process.stdin and process.stdout
            process.stdin.write(self._orders)
        with process:
            if not (ready := process.stdout.readline().strip()).isdigit():
                return False
            self.pid = int(ready)
            self._answered.set()
            process.stdout.read()
        return True


def _launch() -> subprocess.Popen[bytes]:
    """Out of reach of the run's console, its process group and, where allowed, its Windows job."""

    def launch(**apart: Any) -> subprocess.Popen[bytes]:
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        command = [sys.executable, "-P", "-m", __name__]
        return subprocess.Popen(command, bufsize=0, stderr=subprocess.DEVNULL, **pipes, **apart)

    if sys.platform != "win32":
        return launch(start_new_session=True)
    flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    try:
        return launch(creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB)
    except OSError:
        return launch(creationflags=flags)


def _guard() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if sys.platform != "win32" and os.fork():
        os._exit(0)  # No longer the run's child, it is spared by whatever kills a tree of processes.
    # Unbuffered, so that a dismissal that follows at once stays in the pipe.
    orders = json.loads(os.fdopen(sys.stdin.fileno(), "rb", 0, closefd=False).readline())
    sys.path[:] = orders["sys.path"]
    paths = [Path(path) for path in orders["paths"]]
    held = [hold(path.with_suffix(GUARD), _TRY_FOR) for path in paths]
    if not all(held):
        return
    with suppress(OSError):
        os.write(sys.stdout.fileno(), b"%d\n" % os.getpid())
    orphaned = threading.Event()
    threading.Thread(target=_listen, args=(orphaned,), daemon=True).start()
    orphaned.wait(_LOAD_AFTER)
    from .marks import Mark
    from .shutdown import shut_down_afresh

    mark = Mark.model_validate(orders["mark"])
    bench = mark.bench(trusted=True)
    assert bench is not None
    orphaned.wait()
    end = time.monotonic() + _TRY_FOR
    while not (shutdown := shut_down_afresh(bench, mark.bias)).bias_off and time.monotonic() < end:
        time.sleep(0.5)
    with suppress(OSError):
        Path(orders["note"]).write_text(str(shutdown), "utf-8")
    if shutdown.bias_off:
        for path in paths:
            remove_mark(path)


def _listen(orphaned: threading.Event) -> None:
    with suppress(OSError):
        # On Windows a thread that waits in a read of standard input blocks the loading of libraries.
        while sys.platform == "win32" and not _has_news():
            time.sleep(0.05)
        if os.read(sys.stdin.fileno(), len(_DISMISSED)):
            os._exit(0)
    orphaned.set()


def _has_news() -> bool:
    """Raises `OSError` once the other end of the pipe is closed."""
    assert sys.platform == "win32"
    import _winapi
    import msvcrt

    return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(sys.stdin.fileno()))[0])


if __name__ == "__main__":
    _guard()
    os._exit(0)
