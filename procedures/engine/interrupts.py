"""Ctrl-C, every other signal that would end or suspend a run, and requests to stop.

They are let in only where stopping is harmless.
"""

import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self


def _numbers(names: str) -> list[int]:
    return [getattr(signal, f"SIG{name}") for name in names.split() if hasattr(signal, f"SIG{name}")]


_ALWAYS = _numbers("INT TERM BREAK")
_JOB_CONTROL = _numbers("TSTP TTIN TTOU")
# Left alone if the program has a use for them, or ignores them as nohup does. Python cannot go on after
# a fault such as SIGSEGV; those are the guardian's.
_UNLESS_TAKEN = [
    *_numbers("HUP QUIT USR1 USR2 ALRM VTALRM PROF XCPU XFSZ PIPE PWR POLL STKFLT"),
    *_JOB_CONTROL,
    *range(getattr(signal, "SIGRTMIN", 1), getattr(signal, "SIGRTMAX", 0) + 1),
]


def _name(number: int) -> str:
    return next((one.name for one in signal.Signals if one == number), f"signal {number}")


class Interrupted(KeyboardInterrupt):
    """A signal asked the run to stop. Like Ctrl-C, it passes through `except Exception`."""


class Interrupts:
    """While entered, a signal waits for the next `allowed` block.

    So it cannot cut a command to a supply, a commit or the shutdown in half, and a second Ctrl-C does
    not abandon a biased device. Outside the main thread Python delivers no signals; only `request` works.
    """

    def __init__(self) -> None:
        self.received: str | None = None
        self._allowed = False
        self._previous: dict[int, Any] = {}
        self._wakeup: tuple[socket.socket, ...] = ()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            free = [one for one in _UNLESS_TAKEN if signal.getsignal(one) == signal.SIG_DFL]
            self._previous = {number: self._catch(number) for number in (*_ALWAYS, *free)}
            self._wakeup = socket.socketpair()
            for end in self._wakeup:
                end.setblocking(False)
            if (taken := signal.set_wakeup_fd(self._wakeup[0].fileno(), warn_on_full_buffer=False)) != -1:
                self._give_back_wakeup(taken)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if self._wakeup:
            self._give_back_wakeup(-1)

    def _give_back_wakeup(self, descriptor: int) -> None:
        signal.set_wakeup_fd(descriptor)
        for end in self._wakeup:
            end.close()
        self._wakeup = ()

    def pending(self) -> bool:
        """For another thread. Sees a signal too that Python cannot heed while a VISA library is waiting."""
        with suppress(BlockingIOError):
            for number in self._wakeup[1].recv(64) if self._wakeup else ():
                if number in self._previous:
                    self.received = self.received or _name(number)
        return self.received is not None

    @contextmanager
    def allowed(self, *, only_new: bool = False) -> Iterator[None]:
        self._allowed = True
        try:
            if not only_new:
                self.raise_if_received()
            yield
        finally:
            self._allowed = False

    @contextmanager
    def at_prompt(self) -> Iterator[None]:
        """With the bias off, Ctrl-Z and `fg` work as they do in any program."""
        lent = [number for number in _JOB_CONTROL if number in self._previous]
        try:
            for number in lent:
                signal.signal(number, signal.SIG_DFL)
            with self.allowed():
                yield
        finally:
            for number in lent:
                self._catch(number)

    def raise_if_received(self) -> None:
        if self.received:
            raise Interrupted(self.received)

    def request(self, cause: str) -> None:
        """From another thread: stop as a signal would."""
        self.received = self.received or cause
        if not self._previous:
            return
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def _catch(self, number: int) -> Any:
        # Ignored, SIGTTOU lets a background run write; caught, it would come again at every attempt.
        return signal.signal(number, signal.SIG_IGN if number in _numbers("TTOU") else self._handle)

    def _handle(self, number: int, _frame: object) -> None:
        self.received = self.received or _name(number)
        if self._allowed:
            self._allowed = False
            raise Interrupted(self.received)
