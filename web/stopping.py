"""The stop button: every run ends in good order, and a bias that was left on goes down."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path

from ..core import WavebenchError
from ..procedures import stop_run
from ..procedures.engine.state_folder import bias_warnings
from ..storage import run_summary
from ..storage.journal import Journal
from ..storage.reader import run_paths
from ..storage.run import last_session
from .processes import Processes

_PATIENCE = 60.0
_POLL = 0.1


def stop(
    processes: Processes, runs: Iterable[Path], search: Callable[[], list[Path]] = list
) -> tuple[bool, list[str]]:
    """Whether the bench is known to be safe afterwards, and what was done.

    `runs` are told at once, since a `search` of a large folder for more takes time.
    """
    stopping = _Stopping(processes)
    waiting = list(dict.fromkeys([*filter(stopping.goes_on, runs), *search()]))
    end = time.monotonic() + _PATIENCE
    while (waiting := [*filter(stopping.goes_on, waiting)]) and time.monotonic() < end:
        time.sleep(_POLL)
    doubts = stopping.doubts + [f"{run.name} is still running, so its bias may be on." for run in waiting]
    done = stopping.done
    if bias_warnings():
        error = processes.make_safe(_PATIENCE)
        if left := bias_warnings():
            doubts += [*filter(None, [error]), *left]
        else:
            done.append("A bias that a run had left on was taken down.")
    return not doubts, [*doubts, *done] or ["No run is in progress below this folder."]


class _Stopping:
    def __init__(self, processes: Processes) -> None:
        self.done: list[str] = []
        self.doubts: list[str] = []
        self._processes = processes
        self._asked: set[Path] = set()
        self._cancelled: set[Path] = set()

    def goes_on(self, run: Path) -> bool:
        """Trouble with one run must not keep the others from hearing."""
        try:
            return self._goes_on(run)
        except (WavebenchError, OSError) as error:
            self.doubts.append(f"{run.name} could not be told to stop ({error}).")
            return False

    def _goes_on(self, run: Path) -> bool:
        folder = run_paths(run)[1]
        if folder.exists() and run_summary(run).status == "running":
            if run not in self._asked:
                self._asked.add(run)
                stop_run(run, wait=0)
            return True
        if run in self._asked:
            events = last_session(Journal(folder).read_events())
            last = next((one for one in reversed(events) if one["event"] in ("safe", "unsafe")), None)
            said = self.doubts if last and last["event"] == "unsafe" else self.done
            said.append(f"{run.name} has stopped" + (f": {last['message']}." if last else "."))
        elif run in self._processes.unfinished():
            self._cancelled.add(run)
            self._processes.commands[run].cancel()
            return True
        elif run in self._cancelled:
            self.done.append(f"{run.name} was stopped as it started.")
        return False
