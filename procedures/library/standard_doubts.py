"""What raw sweeps alone can tell of a wrongly connected standard, long before a calibration can be solved.

The error terms are unknown, so each test compares readings with each other, and must hold at nearly
every frequency. The margins are wide: these are slips, not worn standards.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import BoolArray, ComplexArray, RealArray
from ..planning.procedure import Doubt

TWO_PORT_KINDS = ("thru", "line", "unknown-thru")
_FULL_REFLECTIONS = ("open", "short", "reflect", "offset-open")
_LOADS = ("load", "sliding-load")
_DISTINCT = ("open", "short", "load")

_NEARLY_ALL = 0.9
_SAME_REFLECTION = 0.05
_SAME_LINE = 0.01
_WEAK_REFLECTION = 0.3
_STRONG_LOAD = 0.8
# Of a full reflection's reading, which has passed about as much cable as a thru's. 40 dB leaves room for
# a lossy unknown thru.
_NO_TRANSMISSION = 0.01
_STRONG_LEAKAGE = 0.3


@dataclass(frozen=True, eq=False)
class Swept:
    """A standard on `ports`, and its raw sweep over the analyser's ports `swept`."""

    series: str
    name: str
    kind: str
    ports: Sequence[int]
    swept: Sequence[int]
    s: ComplexArray

    def at(self, row: int, column: int) -> ComplexArray:
        return self.s[:, self.swept.index(row), self.swept.index(column)]


def doubt_of_last(standards: Sequence[Swept]) -> Doubt | None:
    """The first doubt that the last of these sweeps raises, of itself or of an earlier one."""
    *earlier, last = standards
    for port in last.ports:
        for other in earlier:
            if port in other.ports and (doubt := next(_compared(other, last, port), None)):
                return doubt
    return None


def _compared(first: Swept, second: Swept, port: int) -> Iterator[Doubt]:
    both = (first.series, second.series)
    if first.kind in TWO_PORT_KINDS and second.kind in TWO_PORT_KINDS:
        if first.ports == second.ports and first.kind == second.kind == "line":
            a, b = (one.at(one.ports[1], one.ports[0]) for one in (first, second))
            if _mostly(abs(a - b) < _SAME_LINE * abs(a)):
                yield Doubt(f"the {second.name} reads the same as the {first.name}", both)
        return
    a, b = first.at(port, port), second.at(port, port)
    distinct = first.kind != second.kind and first.kind in _DISTINCT and second.kind in _DISTINCT
    if distinct and _mostly(abs(a - b) < _SAME_REFLECTION * np.maximum(abs(a), abs(b))):
        yield Doubt(f"the {second.name} on port {port} reads the same as the {first.name}", both)
    for full, other in ((first, second), (second, first)):
        if full.kind in _FULL_REFLECTIONS:
            yield from _beside_a_full_reflection(other, full, port)


def _beside_a_full_reflection(other: Swept, full: Swept, port: int) -> Iterator[Doubt]:
    scale: RealArray = abs(full.at(port, port))
    reflected, where = abs(other.at(port, port)), f"the {other.name} on port {port}"
    both = (full.series, other.series)
    if other.kind in _FULL_REFLECTIONS and _mostly(reflected < _WEAK_REFLECTION * scale):
        yield Doubt(f"{where} reflects far less than the {full.name}, as a load would", (other.series,))
    if other.kind in _LOADS and _mostly(reflected > _STRONG_LOAD * scale):
        yield Doubt(f"{where} reflects as much as the {full.name}", both)
    # Only from the first port, which is all that a one-path analyser drives.
    if other.kind in TWO_PORT_KINDS and port == other.ports[0]:
        passed = abs(other.at(other.ports[1], port))
        if _mostly(passed < _NO_TRANSMISSION * scale):
            yield Doubt(f"the {other.name} passes next to nothing to port {other.ports[1]}", (other.series,))
    if other.kind in (*_FULL_REFLECTIONS, *_LOADS):
        for far in other.swept:
            if far != port and _mostly(abs(other.at(far, port)) > _STRONG_LEAKAGE * scale):
                yield Doubt(f"{where} passes the signal on to port {far}, as a thru would", (other.series,))


def _mostly(holds: BoolArray) -> bool:
    return bool(np.mean(holds) >= _NEARLY_ALL)
