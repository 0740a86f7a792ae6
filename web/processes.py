"""Starting and stopping runs. Each is a process of its own, as from a terminal, and outlives the server."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from ..core import RunError, WavebenchError
from ..procedures import stop_run
from ..procedures.engine.state_folder import bias_warnings
from ..storage import run_summary
from ..storage.journal import Journal
from ..storage.reader import run_paths
from ..storage.run import last_session, utc_now

_PATIENCE = 60.0
_POLL = 0.1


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

    def stop(self, runs: Sequence[Path], search: Callable[[], list[Path]] = list) -> tuple[bool, list[str]]:
        """Gives whether the bench is known to be safe afterwards, and what was done.

        `runs` are told at once, since a `search` of a large folder for more takes time.
        """
        asked: set[Path] = set()
        runs = [run for run in runs if self._goes_on(run, asked)] + search()
        waiting, end = list(dict.fromkeys(runs)), time.monotonic() + _PATIENCE
        while (waiting := [run for run in waiting if self._goes_on(run, asked)]) and time.monotonic() < end:
            time.sleep(_POLL)
        safe = not waiting
        said = [
            f"{run.name} was asked to stop but is still running, so its bias may be on." for run in waiting
        ]
        for run in sorted(asked.difference(waiting)):
            events = last_session(Journal(run_paths(run)[1]).read_events())
            last = next((one for one in reversed(events) if one["event"] in ("safe", "unsafe")), None)
            safe &= last is None or last["event"] == "safe"
            said.append(f"{run.name} has stopped" + (f": {last['message']}." if last else "."))
        said += [
            f"{run.name} was stopped before it began."
            for run in dict.fromkeys(runs)
            if run not in {*asked, *waiting}
        ]
        if bias_warnings():
            command = Command(["safe"], self._folder)
            command.ended.wait(_PATIENCE)
            left = bias_warnings()
            safe &= not left
            said += [command.error, *left] if left else ["A bias that a run had left on was taken down."]
        return safe, [*filter(None, said)] or ["No run is in progress below this folder."]

    def _goes_on(self, run: Path, asked: set[Path]) -> bool:
        with suppress(WavebenchError):
            if run_summary(run).status == "running":
                if run not in asked:
                    asked.add(run)
                    stop_run(run, wait=0)
                return True
        if run in asked or run not in self.unfinished():
            return False
        self.commands[run].cancel()
        return True
