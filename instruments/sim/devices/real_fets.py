"""FETs that do not obey the extraction's circuit: a GaN HEMT, an RF MOSFET and a pHEMT that compresses."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..config import Simulation
from ..nodal import GROUND, Circuit, matrix
from .charge_sheet import ChargeSheet
from .overdrive import Overdrive, slopes
from .pads import Pads
from .transistor import VOLTS_PER_KELVIN, OperatingPoint, Ratings, Transistor

_LINEAR_BELOW_W = 2e-6  # the gain is then within 0.002 dB of its small-signal value


class SheetFet(Transistor):
    """`transit` delays the saturated current, and `rgd` is in series with the gate's edge at the drain."""

    typical: ClassVar[ChargeSheet]
    pads: ClassVar[Pads]
    transit: ClassVar[float]
    rgd: ClassVar[float]

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        varied = ("beta", "threshold", "capacitance", "drain_edge", "rg", "rs", "rd")
        self.sheet = replace(self.typical, **{x: getattr(self.typical, x) * next(spread) for x in varied})
        self._power_up(self.sheet)

    def elements(self, vgs: float | None = None, vds: float | None = None) -> dict[str, float]:
        """The hidden truth: the parasitics, and what the intrinsic device amounts to at 100 MHz."""
        point, jw = self.point_at(vgs, vds), np.array([2j * np.pi * 1e8])
        (y11, y12), (y21, y22) = self._intrinsic(jw, point)[0]
        rs, rd = self._law().access(self._warmth(point))
        capacitors = {"cgs": y11 + y12, "cgd": -y12, "cds": y22 + y12}
        return {
            "gm": float((y21 - y12).real),
            "gd": float(y22.real),
            **{name: float(y.imag / jw[0].imag) for name, y in capacitors.items()},
            "rg": self.sheet.rg,
            "rs": rs,
            "rd": rd,
            **{name: getattr(self.pads, name) for name in ("lg", "ls", "ld", "cpg", "cpd")},
        }

    def _law(self) -> ChargeSheet:
        return replace(self.sheet, beta=self.sheet.beta / 3, leakage=2.5e-4) if self.damaged else self.sheet

    def _warmth(self, point: OperatingPoint) -> float:
        return self._law().warmth(point.inner_vgs, point.inner_vds)

    def _shell(self, frequency_hz: RealArray, gate: str, drain: str, warmth: float = 1.0) -> Circuit:
        rs, rd = self.sheet.access(warmth)
        return self.pads.circuit(frequency_hz, self.temperature, (gate, self.sheet.rg), (drain, rd), rs)

    def _surroundings(self, frequency_hz: RealArray, point: OperatingPoint) -> Circuit:
        """All that is linear."""
        return self._shell(frequency_hz, "gate", "drain", self._warmth(point))

    def _flows(self, voltages: RealArray, point: OperatingPoint) -> RealArray:
        return self._law().flows(voltages[0], voltages[1], point.inner_vds, self._warmth(point))

    def _routes(self, jw: ComplexArray, point: OperatingPoint) -> ComplexArray:
        """The current into the gate and into the drain for a unit of each flow, (frequency, 2, flow)."""
        law = self._law()
        ends = law.sheets(point.inner_vgs, point.inner_vds, point.inner_vds)
        saturated = np.tanh(point.inner_vds / (2 * law.critical)) ** 2
        filled = -np.expm1(-max(ends) / law.softness)
        # The channel charges through its own resistance: RC/12 for a uniform line.
        lag = law.capacitance * filled / (12 * law.conductance(max(ends), max(ends)))
        channel = jw / (1 + jw * (lag + saturated * self.transit / 2))
        edge = jw / (1 + jw * self.rgd * law.drain_edge)
        one, zero = np.ones_like(jw), np.zeros_like(jw)
        gate = [zero, one, one, channel, zero, jw, edge, zero]
        drain = [np.exp(-jw * saturated * self.transit), zero, -one, zero, channel, zero, -edge, jw]
        return np.moveaxis(np.array([gate, drain]), -1, 0)

    def _intrinsic(self, jw: ComplexArray, point: OperatingPoint) -> ComplexArray:
        inner = np.array([point.inner_vgs, point.inner_vds])
        return self._routes(jw, point) @ slopes(lambda voltages: self._flows(voltages, point), inner)

    def _circuit(self, frequency_hz: RealArray, point: OperatingPoint, noisy: bool = False) -> Circuit:
        circuit = self._surroundings(frequency_hz, point)
        y, noise = self._intrinsic(circuit.jw, point), None
        if noisy:
            law = self._law()
            source = max(law.sheets(point.inner_vgs, point.inner_vds, point.inner_vds))
            channel = law.conductance(source, source) * (1 - np.tanh(point.inner_vds / law.critical) ** 2 / 2)
            thermal = 4 * self.temperature * self._warmth(point)
            shot = 2 * abs(point.gate_current) / VOLTS_PER_KELVIN
            noise = matrix([[thermal * y[:, 0, 0].real + shot, 0], [0, thermal * channel]])
        circuit.block(["gate", "drain"], "source", y, noise)
        return circuit


class GanHemt(SheetFet):
    """0.25 x 400 um, for 28 V. It heats, traps and leaks, has a field plate, and ages under gate current."""

    typical = ChargeSheet(
        rg=0.9, rs=1.2, rd=2.6, threshold=-3.0, softness=0.14, beta=0.25, critical=0.75, crowding=0.08,
        barrier_lowering=0.012, modulation=0.002, capacitance=520e-15, source_edge=150e-15,
        drain_edge=28e-15, plate=85e-15, plate_voltage=-12.0, cds=85e-15, leakage=4e-7,
        diode=1e-12, diode_voltage=0.075, heating=0.075, trapping=0.007,
    )  # fmt: skip
    pads = Pads(lg=62e-12, ld=55e-12, ls=9e-12, cpg=34e-15, cpd=42e-15, cpgd=0.6e-15, skin=0.12)
    transit, rgd = 1.8e-12, 14.0
    ratings = Ratings(gate_current=0.4e-3, vds=84.0, reverse_gate_voltage=100.0, power=6.0)


class RfMosfet(SheetFet):
    """0.13 x 128 um on bulk silicon, for 1.2 V, with lossy pads and a resistive substrate."""

    typical = ChargeSheet(
        rg=3.2, rs=1.1, rd=1.3, threshold=0.42, softness=0.065, beta=0.5, critical=0.4, crowding=0.4,
        barrier_lowering=0.05, modulation=0.07, capacitance=115e-15, source_edge=44e-15,
        drain_edge=40e-15, plate=8e-15, plate_voltage=-0.6, cds=14e-15, leakage=1e-10, heating=0.8,
    )  # fmt: skip
    pads = Pads(lg=42e-12, ld=46e-12, ls=5e-12, cpg=27e-15, cpd=29e-15, cpgd=0.3e-15, skin=0.2, loss=14.0)
    transit, rgd = 0.3e-12, 2.0
    ratings = Ratings(gate_current=1e-3, vds=2.0, reverse_gate_voltage=2.6, forward_gate_voltage=2.0)

    def _surroundings(self, frequency_hz: RealArray, point: OperatingPoint) -> Circuit:
        circuit = super()._surroundings(frequency_hz, point)
        source, _ = self.sheet.sheets(point.inner_vgs, point.inner_vds, point.inner_vds)
        unscreened = np.exp(-source / self.sheet.softness)  # a channel hides the bulk from the gate
        circuit.admittance("gate", "bulk", circuit.jw * 12e-15 * unscreened)
        circuit.admittance("drain", "bulk", circuit.jw * 75e-15 / (1 + abs(point.inner_vds) / 0.8) ** 0.4)
        circuit.admittance("source", "bulk", circuit.jw * 85e-15)
        circuit.impedance("bulk", GROUND, 70.0)
        return circuit


class PowerFet(SheetFet):
    """A 0.25 x 300 um GaAs pHEMT, for 3 V. Its own currents and charges make it compress."""

    compresses = True
    typical = ChargeSheet(
        rg=1.1, rs=1.3, rd=1.8, threshold=-1.0, softness=0.11, beta=0.42, critical=0.5, crowding=0.4,
        barrier_lowering=0.03, modulation=0.012, capacitance=290e-15, source_edge=75e-15,
        drain_edge=30e-15, plate=32e-15, plate_voltage=-2.2, cds=55e-15, leakage=2e-8,
        diode=1e-12, diode_voltage=0.036,
    )  # fmt: skip
    pads = Pads(lg=48e-12, ld=52e-12, ls=11e-12, cpg=24e-15, cpd=30e-15, cpgd=0.4e-15, skin=0.08)
    transit, rgd = 0.9e-12, 6.0
    ratings = Ratings(gate_current=18e-3, vds=9.0, reverse_gate_voltage=13.0, power=1.0)

    _overdrive: tuple[object, Overdrive, ComplexArray] | None = None

    def driven_s(self, frequency_hz: RealArray, drive_w: RealArray | float) -> ComplexArray:
        point, key = self.point, (self.point, self.damaged, frequency_hz.tobytes())
        if self._overdrive is None or self._overdrive[0] != key:
            rg, (rs, rd) = self.sheet.rg, self.sheet.access(self._warmth(point))
            overdrive = Overdrive(
                frequency_hz,
                lambda f: self._surroundings(f, point),
                lambda jw: self._routes(jw, point),
                lambda voltages: self._flows(voltages, point),
                np.array([[rg + rs, rs], [rs, rd + rs]]),
                point,
            )
            self._overdrive = key, overdrive, self.s(frequency_hz)
        _, overdrive, s = self._overdrive
        if np.max(drive_w) < _LINEAR_BELOW_W:
            return s.copy()
        return np.stack([overdrive.scattered(np.broadcast_to(drive_w, len(s))), s[:, :, 1]], axis=-1)
