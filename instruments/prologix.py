"""GPIB instruments behind a Prologix adapter, which is itself a socket or a serial port.

pyvisa-py's own support asks the adapter for a reply once, for 50 ms, so it never sees the end of a sweep.
"""

import re
import time
from collections.abc import Callable
from contextlib import suppress

from ..core.errors import LinkError
from .transport import BlockStyle, LinkTimeoutError, Resync, Transport

_LONGEST_READ = 3.0  # seconds, after which the adapter gives up and must be asked again
_SET_UP = ("savecfg 0", "mode 1", "auto 0", "eos 3", "eoi 1", "eot_char 10")


class PrologixTransport:
    """One instrument's share of the adapter's `stream`. Every exchange names its instrument afresh."""

    def __init__(self, stream: Transport, gpib_numbers: list[int]) -> None:
        primary, *secondary = gpib_numbers
        self._stream = stream
        self._address = " ".join(map(str, ["addr", primary, *(96 + number % 96 for number in secondary)]))
        self._ready = False
        self._needs_clear = False
        self._talking = False

    def write(self, messages: list[bytes], timeout: float) -> None:
        escaped = [re.sub(rb"[\r\n\x1b+]", b"\x1b\\g<0>", message) + b"\n" for message in messages]
        self._talking = False
        self._stream.write([*self._orders(), *escaped], timeout)

    def read_line(self, timeout: float) -> bytes:
        # The adapter puts a line feed in place of END, which is all that ends some replies.
        return self._read("eot_enable 1", self._stream.read_line, timeout)

    def read_block(self, style: BlockStyle, size: int, timeout: float) -> bytes:
        self._talking = False
        return self._read("eot_enable 0", lambda wait: self._stream.read_block(style, size, wait), timeout)

    def read_bytes(self, until: int | bytes, timeout: float) -> bytes:
        return self._read("eot_enable 0", lambda wait: self._stream.read_bytes(until, wait), timeout)

    def read_status(self) -> int:
        self._stream.write(self._orders("spoll"), _LONGEST_READ)
        reply = self._stream.read_line(_LONGEST_READ).strip()
        if not reply.isdigit():
            raise LinkError(f"expected a status byte from the adapter, got {reply!r:.40}")
        return int(reply)

    def reset(self, resync: Resync) -> None:
        self._stream.reset(Resync())
        self._ready, self._needs_clear, self._talking = False, True, False

    def close(self) -> None:
        self._stream.close()

    def _read(self, ending: str, read: Callable[[float], bytes], timeout: float) -> bytes:
        deadline, wait = time.monotonic() + timeout, min(timeout, _LONGEST_READ)
        while True:
            if not self._talking:  # further lines of one reply come unasked
                asking = self._orders(ending, f"read_tmo_ms {max(1, int(1000 * wait))}", "read eoi")
                self._stream.write(asking, timeout)
            with suppress(LinkTimeoutError):
                reply = read(1.2 * wait)
                self._talking = True
                return reply
            self._talking = False
            if time.monotonic() > deadline:
                raise LinkTimeoutError(f"no complete reply within {timeout:.3g} s")

    def _orders(self, *orders: str) -> list[bytes]:
        first = [*(() if self._ready else _SET_UP), self._address, *(["clr"] if self._needs_clear else [])]
        self._ready, self._needs_clear = True, False
        return [f"++{order}\n".encode() for order in (*first, *orders)]
