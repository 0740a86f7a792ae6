"""A SiGe HBT with a distributed base, which the hybrid-pi circuit only approximates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import RealArray
from ..config import Simulation
from ..nodal import GROUND, Circuit, matrix
from .overdrive import slopes
from .pads import Pads
from .transistor import VOLTS_PER_KELVIN, OperatingPoint, Ratings, Transistor

_SLICES = 3
_PADS = Pads(lg=28e-12, ld=31e-12, ls=4e-12, cpg=19e-15, cpd=21e-15, cpgd=0.3e-15, skin=0.15, loss=9.0)
_METAL = 0.3  # ohms of each access resistance that the short dummy has too


def _depletion(capacitance: float, voltage: float, barrier: float) -> float:
    """A junction's capacitance, which levels off in forward bias."""
    return capacitance / (0.1 * float(np.logaddexp(1.5, 10 * (1 - voltage / barrier)))) ** 0.3


@dataclass(frozen=True)
class Junctions:
    """After Gummel and Poon (1970). Heat lowers Vbe at DC, and is frozen at RF."""

    thermal_voltage: float
    saturation: float = 5e-17
    gain: float = 450.0
    knee_current: float = 0.06
    early_voltage: float = 60.0
    re: float = 2.8
    rc: float = 3.0
    rbx: float = 4.0
    rbi: float = 9.0
    cje: float = 26e-15
    cjc: float = 20e-15
    transit: float = 0.42e-12
    leak: float = 1e-11

    def currents(self, vbe: float, vce: float) -> tuple[float, float, float]:
        """The base currents to the emitter and to the collector, and the transfer current."""
        forward, reverse, recombining = (
            self.saturation * math.expm1(min(voltage / self.thermal_voltage, 100.0))
            for voltage in (vbe, vbe - vce, vbe / 1.8)
        )
        crowded = (1 + math.sqrt(1 + 4 * (forward + reverse) / self.knee_current)) / 2
        transfer = (forward - reverse) / crowded * (1 + abs(vce) / self.early_voltage)
        to_emitter = forward / self.gain + 30 * recombining + self.leak * vbe
        return to_emitter, reverse / 8 + self.leak * (vbe - vce), transfer

    def at_inner(self, vgs: float, vds: float) -> OperatingPoint:
        """`vgs` is the Vbe that would give these currents at the ambient temperature."""
        to_emitter, to_collector, transfer = self.currents(vgs, vds)
        base, collector = to_emitter + to_collector, transfer - to_collector
        heated = 0.15 * math.tanh(abs(transfer * vds) / 0.15)  # 1 mV/K and 1000 K/W, up to 150 K
        drop = self.re * (base + collector)
        vbe = vgs - heated + (self.rbx + self.rbi / 3) * base + drop
        return OperatingPoint(vbe, vds + self.rc * collector + drop, base, collector, vgs, vds)


class Hbt(Transistor):
    """For 1.2 V and 1 to 20 mA. Port 1 is the base; the channels may be named "base" and "collector"."""

    ratings = Ratings(gate_current=5e-3, vds=2.5, reverse_gate_voltage=4.5, power=0.1)

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        typical = Junctions(VOLTS_PER_KELVIN * self.temperature)
        varied = ("saturation", "gain", "re", "rbi", "cje", "cjc", "transit")
        self.junctions = replace(typical, **{name: getattr(typical, name) * next(spread) for name in varied})
        self._power_up(self.junctions)

    def elements(self, vbe: float | None = None, vce: float | None = None) -> dict[str, float]:
        """The hidden truth, summed over the slices. `rbi` is the lumped equivalent of the base's sheet."""
        return self._elements(self.point_at(vbe, vce))

    def _law(self) -> Junctions:
        healthy = self.junctions
        return replace(healthy, saturation=healthy.saturation / 3, leak=5e-4) if self.damaged else healthy

    def _elements(self, point: OperatingPoint) -> dict[str, float]:
        law, vbe, vce = self._law(), point.inner_vgs, point.inner_vds
        derivatives = slopes(lambda voltages: np.array(law.currents(*voltages)), np.array([vbe, vce]))
        (gpi, _), (gmu, _), (gm, go) = derivatives.tolist()
        # The base widens at high current (Kirk, 1962), and sooner at a low collector voltage.
        transit = law.transit * (1 + (point.drain_current / (0.022 + 0.012 * abs(vce))) ** 4)
        cbc = _depletion(law.cjc, vbe - vce, 0.75)
        return {
            "gm": gm,
            "go": go,
            "gpi": gpi,
            "gmu": gmu,
            "cpi": _depletion(law.cje, vbe, 1.0) + transit * abs(gm),
            "cbci": 0.35 * cbc + 20e-12 * gmu,
            "cbcx": 0.65 * cbc,
            "ccs": _depletion(7e-15, -vce, 0.6),
            "tau": 0.7 * transit,
            "rbi": law.rbi * (1 / 3 + 1 / (6 * _SLICES**2)),
            "rbx": law.rbx,
            "re": law.re,
            "rc": law.rc,
            "rsub": 110.0,
        }

    def _shell(self, frequency_hz: RealArray, gate: str, drain: str) -> Circuit:
        return _PADS.circuit(frequency_hz, self.temperature, (gate, _METAL), (drain, _METAL), _METAL)

    def _circuit(self, frequency_hz: RealArray, point: OperatingPoint, noisy: bool = False) -> Circuit:
        circuit, e = self._shell(frequency_hz, "gate", "drain"), self._elements(point)
        jw = circuit.jw
        circuit.impedance("gate", "base 0", e["rbx"] - _METAL)
        circuit.impedance("drain", "collector", e["rc"] - _METAL)
        circuit.impedance("source", "emitter", e["re"] - _METAL)
        circuit.admittance("base 0", "emitter", jw * 6e-15)  # the emitter's rim
        circuit.admittance("base 0", "collector", jw * e["cbcx"])
        circuit.admittance("collector", "substrate", jw * e["ccs"])
        circuit.admittance("substrate", GROUND, 1 / e["rsub"] + jw * 9e-15)
        ypi, ymu = e["gpi"] + jw * (e["cpi"] - 6e-15), e["gmu"] + jw * e["cbci"]
        y = matrix([[ypi + ymu, -ymu], [e["gm"] * np.exp(-jw * e["tau"]) - ymu, e["go"] + ymu]])
        shot = np.diag(np.abs([point.gate_current, point.drain_current]))[None] * 2 / VOLTS_PER_KELVIN + 0j
        for k in range(_SLICES):
            circuit.impedance(f"base {k}", f"base {k + 1}", self.junctions.rbi / _SLICES / (1 if k else 2))
            circuit.block([f"base {k + 1}", "collector"], "emitter", y / _SLICES, shot / _SLICES)
        return circuit
