"""What the simulated transistors share: two supplies, ratings beyond which they are harmed, and dummies."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

from ....core.arrays import ComplexArray, RealArray
from ..nodal import Circuit
from .device import DRAIN_NAMES, GATE_NAMES, Device, Drive, channel_named

VOLTS_PER_KELVIN = 8.617333262e-5
MAX_VDS_WITH_FLOATING_GATE = 0.3
_CONDUCTING = 0.8  # volts across a junction, to start the search from


@dataclass(frozen=True)
class OperatingPoint:
    """Terminal voltages and currents, and the voltages inside the access resistances.

    A bipolar transistor's base is its gate here, and its collector the drain.
    """

    vgs: float
    vds: float
    gate_current: float
    drain_current: float
    inner_vgs: float
    inner_vds: float


class DcLaw(Hashable, Protocol):
    def at_inner(self, vgs: float, vds: float) -> OperatingPoint: ...


@dataclass(frozen=True)
class Ratings:
    gate_current: float
    vds: float
    reverse_gate_voltage: float
    forward_gate_voltage: float = math.inf
    power: float = math.inf


class Transistor(Device):
    """Port 1 is the gate and port 2 the drain, fed by the channels named "gate" and "drain"."""

    ratings: Ratings

    def _power_up(self, law: DcLaw) -> None:
        """The last step of `_build`."""
        self.damaged = False
        self.point = law.at_inner(0.0, 0.0)
        self._causes: set[str] = set()

    def _law(self) -> DcLaw:
        """That of the device as it is now. A harmed one has a third of its current and a leaky gate."""
        raise NotImplementedError

    def _shell(self, frequency_hz: RealArray, gate: str, drain: str) -> Circuit:
        """The parasitics, from the ports to these two nodes and "source"."""
        raise NotImplementedError

    def _circuit(self, frequency_hz: RealArray, point: OperatingPoint, noisy: bool = False) -> Circuit:
        raise NotImplementedError

    def point_at(self, vgs: float | None = None, vds: float | None = None) -> OperatingPoint:
        """The DC solution at these terminal voltages, without applying them; by default the present one."""
        if vgs is None or vds is None:
            return self.point
        return operating_point(self._law(), Drive(True, "voltage", vgs), Drive(True, "voltage", vds))

    def s(self, frequency_hz: RealArray, vgs: float | None = None, vds: float | None = None) -> ComplexArray:
        return self._circuit(frequency_hz, self.point_at(vgs, vds)).s()

    def noise(
        self, frequency_hz: RealArray, vgs: float | None = None, vds: float | None = None
    ) -> ComplexArray:
        return self._circuit(frequency_hz, self.point_at(vgs, vds), noisy=True).noise()

    def dummy(self, frequency_hz: RealArray, shorted: bool) -> ComplexArray:
        """The parasitics alone, with the intrinsic terminals left open or joined."""
        terminals = ("source",) * 2 if shorted else ("gate", "drain")
        return self._shell(frequency_hz, *terminals).s()

    def bias(self, drives: Mapping[str, Drive]) -> None:
        names = channel_named(drives, GATE_NAMES), channel_named(drives, DRAIN_NAMES)
        gate, drain = (drives.get(name, Drive()) for name in names)
        for cause, detail in self._abuses(operating_point(self._law(), gate, drain), gate):
            self._harm(cause, detail)
        point = self.point = operating_point(self._law(), gate, drain)
        self.terminals = {
            names[0]: (point.vgs, point.gate_current),
            names[1]: (point.vds, point.drain_current),
        }

    def reconnected_live(self) -> None:
        self._harm("reconnected while biased", "a supply was on")

    def _abuses(self, point: OperatingPoint, gate: Drive) -> Iterator[tuple[str, str]]:
        if not gate.on and abs(point.vds) > MAX_VDS_WITH_FLOATING_GATE:
            yield "drain voltage without a driven gate", f"{point.vds:.3g} V"
        if abs(point.gate_current) > self.ratings.gate_current:
            yield "too much gate current", f"{point.gate_current * 1e3:.3g} mA"
        if abs(point.vds) > self.ratings.vds:
            yield "drain over-voltage", f"{point.vds:.3g} V"
        if max(point.vds, 0.0) - point.vgs > self.ratings.reverse_gate_voltage:
            yield "gate breakdown", f"{point.vgs:.3g} V on the gate, {point.vds:.3g} V on the drain"
        if point.vgs > self.ratings.forward_gate_voltage:
            yield "insulated gate forward-biased", f"{point.vgs:.3g} V"
        if (power := point.vds * point.drain_current) > self.ratings.power:
            yield "overheated", f"{power:.3g} W"

    def _harm(self, cause: str, detail: str) -> None:
        if cause not in self._causes:
            self._causes.add(cause)
            self._report(f"{cause} ({detail})")
        self.damaged = True


@lru_cache(maxsize=4096)
def operating_point(law: DcLaw, gate: Drive, drain: Drive) -> OperatingPoint:
    """Two nested searches on rising functions: slower than Newton's method, but they cannot diverge."""
    if not (gate.live or drain.live):
        return law.at_inner(0.0, 0.0)
    vgs = min(gate.level, _CONDUCTING) if gate.mode == "voltage" else _CONDUCTING * (gate.level > 0)

    def with_gate_settled(vds: float) -> OperatingPoint:
        nonlocal vgs

        def gate_excess(trial: float) -> float:
            point = law.at_inner(trial, vds)
            return gate.excess(point.vgs, point.gate_current)

        vgs = _root(gate_excess, vgs)
        return law.at_inner(vgs, vds)

    def drain_excess(vds: float) -> float:
        point = with_gate_settled(vds)
        return drain.excess(point.vds, point.drain_current)

    return with_gate_settled(_root(drain_excess, drain.level if drain.mode == "voltage" else 0.0))


def _root(rising: Callable[[float], float], guess: float) -> float:
    from scipy.optimize import brentq

    sign = 1.0 if rising(guess) < 0 else -1.0
    near, step = guess, 0.03
    while sign * rising(far := near + sign * step) < 0:
        near, step = far, 3 * step
    root, _ = brentq(rising, near, far, xtol=1e-14, maxiter=500, full_output=True)
    return root
