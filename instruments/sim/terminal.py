"""A twin on a pseudo-terminal, which other programs open as a serial port. Windows has none."""

import os
import select
import sys
import threading

from ...core.errors import InputError
from .simulator import Simulator


class Terminal:
    """Serves from a thread until closed. `line_end` replaces the line feed of each text reply."""

    def __init__(self, simulator: Simulator, name: str, line_end: bytes = b"\n") -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals; use the twin's socket")
        import tty

        self._simulator = simulator
        self._name = name
        self._line_end = line_end
        # Our own hold on the port keeps it alive between clients.
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(self._far, False)
        self.path = os.ttyname(self._near)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        os.close(self._far)
        os.close(self._near)

    def _serve(self) -> None:
        twin, received = self._simulator.twins[self._name], b""
        while not self._closing.is_set():
            if not select.select([self._far], [], [], 0.05)[0]:
                continue
            received += os.read(self._far, 65536)
            if twin.serial_clear:
                received = received.rpartition(twin.serial_clear)[2]
            while length := twin.message_length(received):
                reply = self._simulator.exchange(self._name, received[:length])
                received = received[length:]
                if reply.delay and (reply.in_earnest or reply.late):
                    self._closing.wait(reply.delay)
                self._send(reply.data[:-1] + self._line_end if reply.data.endswith(b"\n") else reply.data)

    def _send(self, data: bytes) -> None:
        while data and not self._closing.is_set():
            if select.select([], [self._far], [], 0.05)[1]:
                data = data[os.write(self._far, data) :]
