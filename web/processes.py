"""Starting runs. Each is a process of its own, as from a terminal, and outlives the server."""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from ..core import RunError
from ..storage.run import utc_now


class Command:
    """A wavebench command. `error` is what it ended with, once it has ended."""

    def __init__(self, arguments: Sequence[object], folder: Path) -> None:
        self.began_utc, self.error, self.ended = utc_now(), "", threading.Event()
        # Not a pipe, which would break the run when the server goes.
        self._said = tempfile.TemporaryFile(prefix=".", dir=folder)  # noqa: SIM115 (closed at the end)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "wavebench.cli", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=self._said,
            cwd=folder,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # A console of its own, unseen.
        )
        threading.Thread(target=self._wait, daemon=True).start()

    def _wait(self) -> None:
        with self._said:
            if status := self._process.wait():
                self._said.seek(0)
                said = self._said.read().decode(errors="replace").strip().removeprefix("error: ")
                self.error = said[-4000:] or "it was stopped before it measured anything" * (status != 3)
        self.ended.set()

    def cancel(self) -> None:
        """Windows could only kill it, so there it is stopped like any run once it has begun."""
        if sys.platform != "win32":
            self._process.terminate()


class Processes:
    """`commands` holds the last one that this server started for each run."""

    def __init__(self, folder: Path) -> None:
        self.commands: dict[Path, Command] = {}
        self._folder = folder
        self._starting = threading.Lock()

    def start(self, run: Path, arguments: Sequence[object]) -> None:
        with self._starting:
            if (last := self.commands.get(run)) and not last.ended.wait(1):
                raise RunError(f"{run.name} has been started already")
            self.commands[run] = Command([*arguments, "--remote", "--events"], self._folder)

    def unfinished(self) -> list[Path]:
        """The runs that were started here and are still starting or measuring."""
        return [run for run, one in [*self.commands.items()] if not one.ended.is_set() and not run.exists()]

    def make_safe(self, patience: float) -> str:
        """`wavebench safe`, and its error if it has one. A killed server must not cut a ramp short."""
        command = Command(["safe"], self._folder)
        command.ended.wait(patience)
        return command.error
