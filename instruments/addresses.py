"""VISA addresses as people type them, and the one place that all spellings of an address lead to."""

import ipaddress
import os
import re
import socket
from contextlib import suppress
from functools import cache

SIM = "sim"


def plain_address(typed: str) -> str:
    """`sim`, an alias or a VISA address. A serial port may be given by its own name."""
    address = typed.strip()
    if address.lower() == SIM:
        return SIM
    if port := re.fullmatch(r"(?i:COM)(\d+)|(/dev/[!-9;-~]+(?::[!-9;-~]+)*)", address):
        return f"ASRL{port[1] or port[2]}::INSTR"
    # A VISA alias is one word; anything else has "::" in it.
    if not re.fullmatch(r"[A-Za-z][\w-]*|[A-Za-z][ -~]*::[ -~]+", address):
        raise ValueError(
            f"{address!r:.60} is no VISA address; write sim, or one like TCPIP::vna.lab::hislip0::INSTR, "
            "TCPIP::vna.lab::5025::SOCKET, GPIB0::16::INSTR, COM3 or /dev/ttyACM0"
        )
    return re.sub(r"(?i)^(tcpip|gpib|usb|asrl)(?=.*::)|::(instr|socket)$", lambda m: m[0].upper(), address)


def adapter_address(typed: str) -> str:
    """The socket or serial port of a Prologix adapter, also from pyvisa-py's name for it."""
    address = typed.strip()
    if named := re.fullmatch(r"(?i)PRLGX-TCPIP\d*::([^:]+)(?:::(\d+))?::INTFC", address):
        address = f"TCPIP::{named[1]}::{named[2] or 1234}::SOCKET"
    elif named := re.fullmatch(r"(?i)PRLGX-ASRL\d*::(.+)::INTFC", address):
        address = f"ASRL{named[1].removeprefix('COM')}::INSTR"
    address = plain_address(address)
    if not (address.endswith("::SOCKET") or address.startswith("ASRL")):
        raise ValueError(
            "an adapter is at a serial port, or at an address like TCPIP::gpib.lab::1234::SOCKET"
        )
    return address


def gpib_numbers(address: str) -> list[int] | None:
    """The primary address, and the secondary one if there is one."""
    match = re.fullmatch(r"GPIB\d*::(\d+)(?:::(\d+))?(?:::INSTR)?", address)
    return [int(number) for number in match.groups() if number] if match else None


def place(address: str, *, resolve: bool) -> str:
    """The same text for every spelling of an address. With `resolve`, host names and links are looked up."""
    kind, *fields = address.removesuffix("::INSTR").split("::")
    if kind.startswith("ASRL"):
        port = kind[4:]
        return f"serial {os.path.realpath(port) if resolve and '/' in port else port.removeprefix('COM')}"
    if numbers := gpib_numbers(address):
        return f"gpib{int(kind[4:] or 0)} {' '.join(map(str, numbers))}"
    if kind.startswith("USB") and len(fields) >= 3:
        with suppress(ValueError):
            maker, product = (int(field, 16 if "x" in field.lower() else 10) for field in fields[:2])
            return f"usb {maker:04x} {product:04x} {fields[2].upper()}"
    if kind.startswith("TCPIP") and fields:
        host = _host(fields[0].lower(), resolve)
        door = fields[1].lower().replace(" ", "") if len(fields) > 1 else "inst0"
        # These are the ways into one instrument. Other ports and devices belong to gateways.
        own = door in ("inst0", "hislip0") or (door == "5025" and host != "127.0.0.1")
        return f"lan {host}" if own else f"lan {host} {door.lstrip('0')}"
    return address.lower()


@cache
def _host(name: str, resolve: bool) -> str:
    if name == "localhost":
        return "127.0.0.1"
    with suppress(ValueError):
        return str(ipaddress.ip_address(name))
    with suppress(OSError, UnicodeError):
        return socket.gethostbyname(name) if resolve else name
    return name
