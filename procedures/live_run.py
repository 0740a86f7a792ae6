"""A run on a thread of its own, which holds the bench between the jobs that a program gives it."""

import atexit
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from ..core import RunError, WavebenchError
from .engine.mailbox import stop_run
from .engine.prompts import Ask
from .engine.stops import QuitError
from .library.session import Desk, Job

# A wait is cut into slices, since on Windows nothing else lets Ctrl-C in.
_SLICE = 0.25


class LiveRun:
    """`conduct(ask)` makes the run `path`. Its prompts go to `ask` in the thread that waits for a job."""

    def __init__(self, path: Path, desk: Desk, conduct: Callable[[Ask], object], ask: Ask) -> None:
        self.path = path
        self._desk = desk
        self._ask = ask
        self._prompt: str | None = None
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._error: BaseException | None = None
        self._over = threading.Event()
        # A daemon, or Python would wait for it before it ran the handler that ends it.
        threading.Thread(target=self._run, args=(conduct,), name="wavebench session", daemon=True).start()
        atexit.register(self.close)

    @property
    def ended(self) -> bool:
        return self._desk.closed

    def _run(self, conduct: Callable[[Ask], object]) -> None:
        try:
            conduct(self._relay)
        except BaseException as error:
            self._error = error
        self._over.set()
        self._desk.post(closed=True)

    def _relay(self, prompt: str) -> Any:
        self._prompt = prompt
        self._desk.post()
        return self._answers.get()

    def do(self, job: Job) -> Any:
        """The job's outcome. If it is interrupted or the run fails, the bench is safe before this raises."""
        desk = self._desk
        try:
            desk.post(job=job)
            while desk.job and not desk.closed:
                with desk.changed:
                    desk.changed.wait_for(lambda: not desk.job or desk.closed or self._prompt, _SLICE)
                if prompt := self._prompt:
                    self._prompt = None
                    self._answers.put(self._ask(prompt))
        except BaseException:
            with suppress(WavebenchError, OSError):
                stop_run(self.path, wait=0)
            self.close(stopped=True)
            raise
        if desk.job:
            self.close()
            raise RunError("the session had been idle too long, and the bench was made safe; try again")
        return desk.outcome

    def close(self, *, stopped: bool = False) -> None:
        """Returns only once the bench has been made safe, even after another Ctrl-C."""
        self._desk.post(closed=True)
        self._answers.put("quit")
        while not self._over.is_set():
            with suppress(KeyboardInterrupt):
                self._over.wait(_SLICE)
        atexit.unregister(self.close)
        error, self._error = self._error, None
        # The engine's own word that it was stopped adds nothing to the interruption that stopped it.
        if error and not (stopped and isinstance(error.__context__, KeyboardInterrupt | QuitError)):
            raise RunError(str(error)) if isinstance(error, KeyboardInterrupt) else error
