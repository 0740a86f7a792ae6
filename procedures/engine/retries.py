"""Calls to a bench's instruments that survive a fault of the link."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from ...core import LinkError
from ...instruments.bench import OpenBench

T = TypeVar("T")


class Access:
    """Repeats an exchange after a link fault. `on_retry` is told the instrument's name and the fault.

    A `persistent` one is for shutdowns: it trusts no link to be in step, and also repeats after an
    error that the instrument reports. Its last attempt does without clearing the link, which may be
    the very thing that fails.
    """

    def __init__(
        self,
        opened: OpenBench,
        retries: int,
        on_retry: Callable[[str, Exception], None] | None = None,
        *,
        persistent: bool = False,
    ) -> None:
        self._opened = opened
        self._retries = retries
        self._on_retry = on_retry
        self._persistent = persistent
        self._retried = Exception if persistent else LinkError
        self._in_step: dict[str, bool] = defaultdict(lambda: not persistent)

    def call(self, name: str, exchange: Callable[[Any], T]) -> T:
        """Run `exchange` on the named instrument. It must be harmless to repeat."""
        attempt = 0
        while True:
            if self._persistent and attempt == self._retries:
                self._in_step[name] = True
            try:
                return self._attempt(name, exchange)
            except self._retried as fault:
                attempt += 1
                if attempt > self._retries:
                    raise
                if self._on_retry:
                    self._on_retry(name, fault)

    def _attempt(self, name: str, exchange: Callable[[Any], T]) -> T:
        instrument = self._opened.instrument(name)
        if not self._in_step[name]:
            instrument.recover()
        # Whatever ends an exchange early, Ctrl-C included, may leave a reply on its way.
        self._in_step[name] = False
        result = exchange(instrument)
        self._in_step[name] = True
        return result
