"""A MESFET whose small-signal circuit, noise and health follow the bias that reaches it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..config import Simulation
from ..nodal import GROUND, Circuit, dagger, matrix
from .device import Drive
from .fet_channel import BARRIER, Channel, depletion, junction_voltage, occupancy, opening, saturation
from .transistor import OperatingPoint, Ratings, Transistor, operating_point


@dataclass(frozen=True)
class Elements:
    """The 15 elements, with the control voltage across Cgs alone."""

    gm: float
    gd: float
    cgs: float
    cgd: float
    cds: float
    ri: float
    tau: float
    lg: float
    ld: float
    ls: float
    rg: float
    rd: float
    rs: float
    cpg: float
    cpd: float


# At Vgs = 0 and Vds = 3 V. "a" is the NE67300 of Dambrine (1989); "c" is it scaled to a third and probed.
ELEMENT_SETS = {
    "a": Elements(
        gm=74e-3, gd=6e-3, cgs=400e-15, cgd=32e-15, cds=20e-15, ri=3.0, tau=1.3e-12,
        lg=270e-12, ld=380e-12, ls=40e-12, rg=1.0, rd=1.5, rs=1.5, cpg=40e-15, cpd=100e-15,
    ),
    "c": Elements(
        gm=74e-3 / 3, gd=2e-3, cgs=400e-15 / 3, cgd=32e-15 / 3, cds=20e-15 / 3, ri=9.0, tau=1.3e-12,
        lg=40e-12, ld=40e-12, ls=40e-12, rg=1 / 3, rd=3.0, rs=3.0, cpg=20e-15, cpd=40e-15,
    ),
}  # fmt: skip
GATE_WIDTHS = {"a": 300e-6, "c": 100e-6}
GATE_LENGTH = 0.3e-6
NOMINAL_BIAS = (0.0, 3.0)

# For each metre of gate width.
_OPEN_CHANNEL_RESISTANCE = 0.8 * 300e-6
_EDGE_CAPACITANCE = 30e-15 / 300e-6
_FORWARD_CAPACITANCE = 0.5e-12 / 300e-6

MAX_GATE_CURRENT_DENSITY = 2.5e8


def _gate_charging(voltage: float) -> float:
    """The depletion capacitance, as a fraction of the value at which it levels off in forward bias."""
    return occupancy(voltage) * (1 + (depletion(voltage) / 0.16) ** 6) ** (-1 / 12)


class Fet(Transistor):
    """The one transistor here that obeys the circuit which the extraction assumes.

    With no drain voltage the intrinsic device is a uniform RC line between two edge capacitances. From
    0.6 V on it is the lumped 15-element circuit, and between the two their admittances are blended.
    """

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        options = simulation.fet
        typical = ELEMENT_SETS[options.elements]
        varied = ("gm", "gd", "cgs", "cgd", "ri", "tau", "rg", "rd", "rs")
        self.nominal = replace(typical, **{name: getattr(typical, name) * next(spread) for name in varied})
        self.gate_width = GATE_WIDTHS[options.elements]
        self.rc = _OPEN_CHANNEL_RESISTANCE / self.gate_width
        self.cb = _EDGE_CAPACITANCE * self.gate_width
        self._options = options
        self.ratings = Ratings(
            gate_current=MAX_GATE_CURRENT_DENSITY * self.gate_width * GATE_LENGTH,
            vds=7.0,
            reverse_gate_voltage=10.0,
            forward_gate_voltage=0.75 if options.insulated_gate else math.inf,
        )
        area = 0.0 if options.insulated_gate else self.gate_width * GATE_LENGTH
        channel = Channel(self.nominal.rg, self.nominal.rs, self.nominal.rd, self.rc, area, self.temperature)
        self._healthy_channel = channel.tuned(self.nominal.gm, self.nominal.gd, *NOMINAL_BIAS)
        self._power_up(self._healthy_channel)

    def elements(self, vgs: float | None = None, vds: float | None = None) -> Elements:
        """The hidden truth. It is exact in saturation, and the low-frequency equivalent below it."""
        point = self.point_at(vgs, vds)
        hot, weight = self._saturated_elements(point), saturation(point.inner_vds)
        line = self._line_capacitance(point)
        cold = {"cgs": line / 2 + self.cb, "cgd": line / 2 + self.cb, "cds": -line / 6}
        return replace(hot, **{key: weight * getattr(hot, key) + (1 - weight) * cold[key] for key in cold})

    def drain_temperature(self, vgs: float | None = None, vds: float | None = None) -> float:
        """The temperature of gd in the model of Pospieszalski (1989). Ri is at the bench's temperature."""
        return self._drain_temperature(self.point_at(vgs, vds))

    def _law(self) -> Channel:
        healthy = self._healthy_channel
        return replace(healthy, beta=healthy.beta / 3, gate_leak=5e-4) if self.damaged else healthy

    def _reference(self) -> OperatingPoint:
        return operating_point(self._healthy_channel, *(Drive(True, "voltage", v) for v in NOMINAL_BIAS))

    def _line_capacitance(self, point: OperatingPoint) -> float:
        charging = _gate_charging(junction_voltage(point.inner_vgs, point.inner_vds))
        return _FORWARD_CAPACITANCE * self.gate_width * charging

    def _saturated_elements(self, point: OperatingPoint) -> Elements:
        nominal, reference = self.nominal, self._reference()
        vgs, vds = point.inner_vgs, abs(point.inner_vds)
        vgs0, vds0 = reference.inner_vgs, reference.inner_vds
        gm, gd = self._law().slopes(point.inner_vgs, point.inner_vds)
        charging = _gate_charging(vgs) / _gate_charging(vgs0) * (0.94 + 0.06 * vds / vds0)
        drain_depletion = max(BARRIER + vds - vgs, 0.1) / (BARRIER + vds0 - vgs0)
        return replace(
            nominal,
            gm=gm,
            gd=gd,
            cgs=self.cb + (nominal.cgs - self.cb) * charging,
            cgd=nominal.cgd * (0.4 + 0.6 / math.sqrt(drain_depletion)),
            ri=nominal.ri * (opening(vgs0) + 0.5) / (opening(vgs) + 0.5),
            tau=nominal.tau * (0.7 + 0.3 * vds / vds0),
        )

    def _drain_temperature(self, point: OperatingPoint) -> float:
        heating = 2200.0 * abs(point.drain_current) / self._reference().drain_current
        return self.temperature + saturation(point.inner_vds) * (400.0 + heating)

    def _shell(self, frequency_hz: RealArray, gate: str, drain: str) -> Circuit:
        circuit = Circuit(frequency_hz, ["port 1", "port 2"], self.temperature)
        jw, e = circuit.jw, self.nominal
        for port, inner, inductance, pad, resistance in (
            ("port 1", gate, e.lg, e.cpg, e.rg),
            ("port 2", drain, e.ld, e.cpd, e.rd),
        ):
            if self._options.pads_outermost:
                circuit.admittance(port, GROUND, jw * pad)
                circuit.impedance(port, inner, resistance + jw * inductance)
            else:
                circuit.impedance(port, f"{port} pad", jw * inductance)
                circuit.admittance(f"{port} pad", GROUND, jw * pad)
                circuit.impedance(f"{port} pad", inner, resistance)
        circuit.impedance("source", GROUND, e.rs + jw * e.ls)
        return circuit

    def _circuit(self, frequency_hz: RealArray, point: OperatingPoint, noisy: bool = False) -> Circuit:
        circuit = self._shell(frequency_hz, "gate", "drain")
        jw, e = circuit.jw, self._saturated_elements(point)
        weight = saturation(point.inner_vds)
        _, diode = self._law().diode(junction_voltage(point.inner_vgs, point.inner_vds))
        divider = 1 / (1 + jw * e.ri * e.cgs)
        ygs, ygd, transfer = jw * e.cgs * divider, jw * e.cgd, e.gm * np.exp(-jw * e.tau) * divider
        y = weight * matrix([[ygs + ygd + diode, -ygd], [-ygd, ygd + jw * e.cds]])
        cold = (1 - weight) * self._line(jw, point, diode) if weight < 1 else np.zeros_like(y)
        y += cold + matrix([[0, 0], [transfer, e.gd]])
        noise = None
        if noisy:
            # The noise voltage of Ri drives a gate current and, through Cgs, the transconductance.
            from_ri = np.stack([ygs, transfer], axis=-1)[:, :, None]
            noise = 4 * self.temperature * (weight * e.ri * from_ri @ dagger(from_ri) + np.real(cold))
            noise[:, 0, 0] += 4 * self.temperature * weight * diode
            noise[:, 1, 1] += 4 * self._drain_temperature(point) * e.gd
        circuit.block(["gate", "drain"], "source", y, noise)
        return circuit

    def _line(self, jw: ComplexArray, point: OperatingPoint, diode: float) -> ComplexArray:
        """The exact RC line and the edge capacitances, less the DC conductance that gd already holds."""
        resistance = self._law().resistance(point.inner_vgs, point.inner_vds)
        shunt = diode + jw * self._line_capacitance(point)
        u = np.sqrt(resistance * shunt)
        # tanh is 1 to the last bit long before this, and Windows' complex tanh overflows beyond it.
        short = np.where(np.real(u) > 100, 100, u)
        half = shunt * np.tanh(short / 2) / u + jw * self.cb
        return matrix([[2 * half, -half], [-half, (u / np.tanh(short) - 1) / resistance + jw * self.cb]])
