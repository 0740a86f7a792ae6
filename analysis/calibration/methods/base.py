"""What every method is: a list of standards, and a solver of their readings.

Files and the guided procedure both supply readings for that one list, so they share all that follows.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from ....core import Finding, InputError, format_quantity
from ....core.arrays import ComplexArray, RealArray
from ....core.files import safe_name
from ....storage.formats import NetworkFile
from ...kernels.calibration import ErrorTerms
from ..keys import Calibration
from ..kit import Definition, Kit
from ..standards import Entry, Known, Line, Thru

Raw = Mapping[str, ComplexArray]
"""Arrays (..., frequency, n, n) by the label of their standard."""


@dataclass(frozen=True, eq=False)
class Standard:
    """One standard on one port or between two.

    `kind` and `details` describe the connection, and `key` is where the YAML names the standard. One that
    is `paired` goes on all ports at once. A run's reading under one of `other_names` serves as well.
    """

    name: str
    kind: str
    ports: tuple[int, ...]
    key: str
    file: NetworkFile | None = None
    definition: Definition | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    paired: bool = False
    other_names: tuple[str, ...] = ()

    @cached_property
    def label(self) -> str:
        return label(self.name, *self.ports)

    def __str__(self) -> str:
        return f"{self.name} on {describe_ports(self.ports)}"


def label(name: str, *ports: int) -> str:
    return "-".join(map(str, (name, *ports)))


def describe_ports(ports: Sequence[int]) -> str:
    if len(ports) == 1:
        return f"port {ports[0]}"
    return f"ports {', '.join(map(str, ports[:-1]))} and {ports[-1]}"


def length_name(stem: str, entry: Line | Thru) -> str:
    length = format_quantity(entry.length, "m", 6).replace(" ", "")
    return safe_name(entry.name or f"{stem}-{length}")


@dataclass(frozen=True, eq=False)
class Solution:
    """`terms` hold at the method's own planes. `expected` is what the standards should be there, if the
    method's assumptions hold, and `found` what it has learnt of the unknown ones. The rest is as in
    `LineSolution`."""

    terms: ErrorTerms
    expected: Raw
    found: Mapping[str, Any] = field(default_factory=dict)
    gamma: ComplexArray | None = None
    separation: RealArray | None = None
    transmissions: ComplexArray | None = None


class Method(ABC):
    """A method for some ports of the analyser. `keys` are the YAML keys that it takes besides the common."""

    keys: ClassVar[tuple[str, ...]]
    port_counts: ClassVar[range] = range(2, 3)
    removes_switch_terms: ClassVar[bool] = False
    one_path: ClassVar[bool] = False

    def __init__(self, setup: Calibration, ports: tuple[int, ...]) -> None:
        self.setup, self.ports, self.kit = setup, ports, setup.kit or Kit()

    @abstractmethod
    def standards(self) -> list[Standard]: ...

    @abstractmethod
    def solve(self, frequency_hz: RealArray, raw: Raw, known: Raw) -> Solution:
        """`known` holds the definitions. All readings have the same leading axes."""

    def judge(self, frequency_hz: RealArray, solution: Solution) -> Sequence[Finding]:
        """The doubts that only this method can have."""
        return ()

    def plane(self) -> str:
        return "where the kit's standards are defined"

    def plane_shifts(self) -> Sequence[float]:
        """How far each plane moves along the measured medium, from where `solve` puts it."""
        return ()

    def eps_eff(self) -> float:
        if self.setup.eps_eff is None:
            raise InputError("the key 'eps_eff' is missing: a rough effective permittivity of the lines")
        return self.setup.eps_eff

    def on_ports(
        self, name: str, kind: str, key: str, entry: Entry | None, ports: Sequence[int] = (), **more: Any
    ) -> list[Standard]:
        """A one-port standard on each port, with the file that holds each reading."""
        ports, entry = ports or self.ports, entry or Entry()
        if entry.files and len(entry.files) != len(ports):
            cause = f"{key}: expected a file for each of {describe_ports(ports)}, got {len(entry.files)}"
            raise InputError(cause)
        files = entry.files or [entry.file] * len(ports)
        return [
            Standard(name, kind, (port,), key, file, **more) for port, file in zip(ports, files, strict=True)
        ]

    def kit_standard(self, kind: str, ports: Sequence[int] = (), **more: Any) -> list[Standard]:
        """The open, the short or the load on each port."""
        entry: Known = self.setup.entry(kind) or Known()
        definition = entry.definition or self.kit.definition(kind)
        return self.on_ports(
            safe_name(entry.name or kind), kind, kind, entry, ports, definition=definition, **more
        )

    def between(
        self, name: str, kind: str, key: str, entry: Entry, ports: Sequence[int] = (), **more: Any
    ) -> Standard:
        """A two-port standard."""
        if entry.files:
            raise InputError(f"{key}: a two-port standard has one 'file'")
        return Standard(name, kind, tuple(ports or self.ports), key, entry.file, **more)


def reflections(raw: Raw, standards: Sequence[Standard]) -> list[ComplexArray]:
    return [raw[standard.label][..., 0, 0] for standard in standards]


def as_one_port(reflection: ComplexArray) -> ComplexArray:
    return reflection[..., None, None]
