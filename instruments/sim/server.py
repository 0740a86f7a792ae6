"""A simulator's twins on loopback TCP ports, each as a raw socket instrument."""

import os
import selectors
import socket
import threading
from contextlib import suppress
from typing import Self

from ...core.errors import InputError
from .control import LOOPBACK, answer
from .simulator import Simulator
from .terminal import Terminal
from .twin import SERIAL_NUMBER

MAX_MESSAGE_BYTES = 16 * 2**20


class Server:
    """Serves from threads until closed. The instruments keep their state when a client dies.

    The instruments take consecutive ports from `first_port`, and the operator the next; 0 takes free ones.
    """

    def __init__(self, simulator: Simulator, first_port: int = 0) -> None:
        self.simulator = simulator
        self._closing = threading.Event()
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._terminals: list[Terminal] = []
        self._selector = selectors.DefaultSelector()
        self._wake, self._woken = socket.socketpair()
        self._selector.register(self._woken, selectors.EVENT_READ)
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        try:
            names = [*simulator.twins, None]
            *ports, self.operator_port = (
                self._listen(name, first_port and first_port + index) for index, name in enumerate(names)
            )
        except InputError:
            self._release()
            raise
        self.addresses = {
            name: f"TCPIP::{LOOPBACK}::{port}::SOCKET"
            for name, port in zip(simulator.twins, ports, strict=True)
        }
        for twin, port in zip(simulator.twins.values(), ports, strict=True):
            twin.serial_number = f"{SERIAL_NUMBER}-{port}"  # two served benches are not the same instruments
        self._acceptor.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def terminal(self, name: str, line_end: bytes = b"\n") -> str:
        """Serve a twin on a pseudo-terminal too, and give the path of that serial port."""
        self._terminals.append(Terminal(self.simulator, name, line_end))
        return self._terminals[-1].path

    def close(self) -> None:
        if self._closing.is_set():
            return
        self._closing.set()
        for terminal in self._terminals:
            terminal.close()
        self._wake.send(b"x")
        self._acceptor.join()
        self._release()
        for client, thread in list(self._clients.items()):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
            thread.join()

    def _release(self) -> None:
        for key in list(self._selector.get_map().values()):
            key.fileobj.close()  # type: ignore[union-attr]
        self._selector.close()
        self._wake.close()

    def _listen(self, name: str | None, port: int) -> int:
        try:
            listener = socket.create_server((LOOPBACK, port))
        except (OSError, OverflowError) as error:
            cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            raise InputError(f"cannot listen on port {port}: {cause}") from None
        self._selector.register(listener, selectors.EVENT_READ, (listener, name))
        return listener.getsockname()[1]

    def _accept(self) -> None:
        while True:
            for key, _ in self._selector.select():
                if self._closing.is_set():
                    return
                listener, name = key.data
                with suppress(OSError):
                    client = listener.accept()[0]
                    thread = threading.Thread(target=self._serve, args=(client, name), daemon=True)
                    self._clients[client] = thread
                    thread.start()

    def _serve(self, client: socket.socket, name: str | None) -> None:
        try:
            with client, suppress(OSError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                received = b""
                while len(received) < MAX_MESSAGE_BYTES and (more := client.recv(2**20)):
                    received += more
                    while length := self._message_length(name, received):
                        message, received = received[:length], received[length:]
                        if not self._handle(client, name, message):
                            return
        finally:
            del self._clients[client]

    def _message_length(self, name: str | None, received: bytes) -> int:
        return self.simulator.twins[name].message_length(received) if name else received.find(b"\n") + 1

    def _handle(self, client: socket.socket, name: str | None, message: bytes) -> bool:
        # No instrument's language has "{", so the operator can be reached on an instrument's port too.
        if name is None or message.startswith(b"{"):
            client.sendall(answer(self.simulator, message))
            return True
        reply = self.simulator.exchange(name, message)
        if reply.delay and (reply.in_earnest or reply.late):
            self._closing.wait(reply.delay)
        if reply.data:
            client.sendall(reply.data)
        return not reply.dropped
