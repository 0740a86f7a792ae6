"""A `wavebench` command in a process of its own, forked from one that has loaded the libraries."""

import json
import multiprocessing
import os
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from multiprocessing import forkserver
from pathlib import Path
from typing import Any
from unittest.mock import patch

from wavebench.cli import main
from wavebench.procedures.engine import guardian

_CONTEXT = multiprocessing.get_context("forkserver")
_SILENCE = 120.0
# Starting a process reaps all others, which is not safe while another thread reaps its own.
_REAPING = threading.Lock()


def start_fork_server() -> None:
    _CONTEXT.set_forkserver_preload(["campaign_warm_up"])
    with patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parent)):
        forkserver.ensure_running()


class _ForkedGuardian(ExitStack):
    """The guardian's own code in a process of its own, spared only the loading of Python and libraries."""

    def __init__(self) -> None:
        super().__init__()
        (orders, to_it), (from_it, replies) = os.pipe(), os.pipe()
        if not os.fork():
            os.setsid()
            os.dup2(orders, 0)
            os.dup2(replies, 1)
            os.closerange(3, 1024)
            with suppress(json.JSONDecodeError):  # The command had no need of a guardian.
                guardian._guard()
            os._exit(0)
        os.close(orders)
        os.close(replies)
        self.stdin, self.stdout = os.fdopen(to_it, "wb", 0), os.fdopen(from_it, "rb", 0)


def _command(arguments: list[str], folder: Path, keyboard: Any, screen: Any, fork_guardian: bool) -> None:
    os.setsid()
    os.chdir(folder)
    os.environ["WAVEBENCH_STATE_DIR"] = str(folder / "state")
    os.dup2(keyboard.fileno(), 0)
    os.dup2(screen.fileno(), 1)
    os.dup2(os.open("said.txt", os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
    sys.stdin, sys.stdout, sys.stderr = (os.fdopen(n, mode, closefd=False) for n, mode in enumerate("rww"))
    if fork_guardian:
        spares, launch = [_ForkedGuardian()], guardian._launch
        guardian._launch = lambda: spares.pop() if spares else launch()
    status = main(arguments)
    sys.stderr.flush()
    os._exit(status)


class Command:
    """Its standard input and output are pipes. All commands of a folder add their errors to one file."""

    def __init__(self, folder: Path, *arguments: str, fork_guardian: bool = False) -> None:
        self._said = folder / "said.txt"
        self._said.touch()
        self._said_before = self._said.stat().st_size
        (keyboard, self._keys), (self._output, self._screen) = _CONTEXT.Pipe(False), _CONTEXT.Pipe(False)
        self.process = _CONTEXT.Process(
            target=_command, args=(list(arguments), folder, keyboard, self._screen, fork_guardian)
        )
        with _REAPING:
            self.process.start()
        self.pid: int = self.process.pid or 0
        self._unread = b""
        keyboard.close()

    def lines(self) -> Iterator[bytes]:
        """Readers share what has arrived, so one that starts within another misses no prompt."""
        heard = time.monotonic()
        while not self._output.closed:
            if b"\n" in self._unread:
                line, self._unread = self._unread.split(b"\n", 1)
                self._unread = self._unread.lstrip(b"\n")
                yield from filter(None, [line])
                continue
            ended = self.has_ended()
            if not select.select([self._output], [], [], 0 if ended else 0.05)[0]:
                if ended:
                    return
                if time.monotonic() - heard > _SILENCE:
                    self.process.kill()
                    raise TimeoutError("the command has hung")
                continue
            heard = time.monotonic()
            self._unread += os.read(self._output.fileno(), 2**16)

    def type(self, line: str) -> None:
        with suppress(OSError):
            os.write(self._keys.fileno(), f"{line}\n".encode())

    def stall(self) -> None:
        """Fill the pipe of its output, as a reader that has stopped reading would let it fill."""
        filler = os.open(f"/proc/self/fd/{self._screen.fileno()}", os.O_WRONLY | os.O_NONBLOCK)
        with suppress(BlockingIOError):
            while True:
                os.write(filler, b"\n" * 4096)
        os.close(filler)

    def hang_up(self) -> None:
        self._keys.close()
        self._output.close()

    def has_ended(self, patience: float = 0.0) -> bool:
        deadline = time.monotonic() + patience
        while True:
            with _REAPING:
                ended = not self.process.is_alive()
            if ended or time.monotonic() >= deadline:
                return ended
            time.sleep(0.01)

    def end(self) -> tuple[int, str]:
        """Its exit status, and what it said on standard error."""
        if not self.has_ended(_SILENCE):
            self.process.kill()
            raise TimeoutError("the command does not end")
        self.hang_up()
        self._screen.close()
        return self.process.exitcode, self._said.read_bytes()[self._said_before :].decode(errors="replace")
