"""Ctrl-C and termination signals, let in only where stopping is harmless."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class Interrupted(KeyboardInterrupt):
    """A signal asked the run to stop. Like Ctrl-C, it passes through `except Exception`."""


class Interrupts:
    """While entered, a signal waits for the next `allowed` block.

    So it cannot cut a command to a supply, a commit or the shutdown in half, and a second Ctrl-C does
    not abandon a biased device. Outside the main thread Python delivers no signals, and this is idle.
    """

    def __init__(self) -> None:
        self.received: str | None = None
        self._allowed = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            # Under nohup the hang-up is ignored on purpose.
            wanted = [
                one for one in _SIGNALS if one.name != "SIGHUP" or signal.getsignal(one) != signal.SIG_IGN
            ]
            self._previous = {number: signal.signal(number, self._handle) for number in wanted}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        self._allowed = True
        try:
            if self.received:
                raise Interrupted(self.received)
            yield
        finally:
            self._allowed = False

    def _handle(self, number: int, _frame: object) -> None:
        self.received = signal.Signals(number).name
        if self._allowed:
            self._allowed = False
            raise Interrupted(self.received)
