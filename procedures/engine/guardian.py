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
# An instrument may take a moment to give up the dead run's connection.
_TRY_FOR = 4.0
_START_PATIENCE = 60.0


class Guardian:
    """Guards the bench of `mark` while entered, and is replaced if it dies.

    `note` is the file in which it says what it did.
    """

    def __init__(self, mark: dict[str, Any], paths: list[Path], note: Path) -> None:
        orders = {"mark": mark, "paths": list(map(str, paths)), "note": str(note), "sys.path": sys.path}
        self._orders = json.dumps(orders, default=str).encode() + b"\n"
        self._process: subprocess.Popen[bytes] | None = None
        self._dismissed = False
        self._changing = threading.Lock()
        self._answered = threading.Event()
        self._keeper = threading.Thread(target=self._keep, daemon=True)
        self._pid: int | None = None

    def __enter__(self) -> Self:
        self._keeper.start()
        return self

    def wait(self) -> int | None:
        """The id of the process once it stands guard; None if the system would not start it."""
        self._answered.wait(_START_PATIENCE)
        return self._pid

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
            self._pid = int(ready)
            self._answered.set()
            process.stdout.read()
            self._answered.clear()
            self._pid = None
        return True


def _launch() -> subprocess.Popen[bytes]:
    """Out of reach of the run's console, its process group and, where allowed, its Windows job."""

    def launch(flags: int = 0) -> subprocess.Popen[bytes]:
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        return subprocess.Popen(
            command,
            0,
            stdin=pipe,
            stdout=pipe,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=flags,
        )

    if sys.platform != "win32":
        return launch()
    flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    try:
        return launch(flags | subprocess.CREATE_BREAKAWAY_FROM_JOB)
    except OSError:
        return launch(flags)


def _guard() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if sys.platform != "win32" and os.fork():
        os._exit(0)  # No longer the run's child, it is spared by whatever kills a tree of processes.
    orders = json.loads(sys.stdin.buffer.readline())
    sys.path[:] = orders["sys.path"]
    paths = [Path(path) for path in orders["paths"]]
    held = [hold(path.with_suffix(GUARD), _TRY_FOR) for path in paths]
    if not all(held):
        return
    # Loaded before the run applies any bias, so that a busy computer cannot delay the shutdown.
    from ...instruments.transport import resource_manager
    from .marks import Mark
    from .shutdown import shut_down_afresh

    mark = Mark.model_validate(orders["mark"])
    bench = mark.bench(trusted=True)
    assert bench is not None
    # Left to itself, pyvisa would search the computer for a vendor's library at every connection.
    if type(resource_manager(bench.visa_library).visalib).__module__.startswith("pyvisa_py"):
        bench = bench.model_copy(update={"visa_library": "@py"})
    with suppress(OSError):
        os.write(sys.stdout.fileno(), b"%d\n" % os.getpid())
    if sys.stdin.buffer.readline():
        return
    end = time.monotonic() + _TRY_FOR
    while not (shutdown := shut_down_afresh(bench, mark.bias)).bias_off and time.monotonic() < end:
        time.sleep(0.5)
    with suppress(OSError):
        Path(orders["note"]).write_text(str(shutdown), "utf-8")
    if shutdown.bias_off:
        for path in paths:
            remove_mark(path)


if __name__ == "__main__":
    _guard()
    os._exit(0)
