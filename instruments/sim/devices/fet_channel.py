"""The simulated FET at DC: its channel and its gate diode."""

import math
from dataclasses import dataclass, replace

from .transistor import VOLTS_PER_KELVIN, OperatingPoint

BARRIER = 0.8
PINCH_OFF = -1.5
IDEALITY = 1.16
RICHARDSON = 8.16e4  # A/(m K)^2, for GaAs

_GATE_LEAK = 1e-11
_DRAIN_LEAK = 1e-9
_TAIL = 0.01  # how softly the channel closes, as a fraction of its thickness
_SATURATED_ABOVE = 0.6


def _softplus(value: float, scale: float) -> float:
    return max(value, 0.0) + scale * math.log1p(math.exp(-abs(value) / scale))


def _smoothstep(value: float) -> float:
    value = min(max(value, 0.0), 1.0)
    return value**3 * (10 - 15 * value + 6 * value**2)


def depletion(voltage: float) -> float:
    """The potential across the depleted layer, as a fraction of that which closes the channel."""
    return max(BARRIER - voltage, 0.0) / (BARRIER - PINCH_OFF)


def opening(voltage: float) -> float:
    """The undepleted fraction of a uniformly doped channel.

    Within a few kT/q of flat band free carriers fill the depleted layer, so the root law is faded
    out between 0.5 and 0.72 V and a conducting gate has the whole channel under it.
    """
    return _softplus(1 - math.sqrt(depletion(voltage)) * _smoothstep((0.72 - voltage) / 0.22), _TAIL) + 1e-30


def occupancy(voltage: float) -> float:
    """1 while there is a channel for the gate to charge, and 0 once it is pinched."""
    return 0.5 * (1 + math.tanh((1 - math.sqrt(depletion(voltage))) / (2 * _TAIL)))


def saturation(vds: float) -> float:
    """0 for a cold channel, and exactly 1 for a saturated one."""
    return _smoothstep(abs(vds) / _SATURATED_ABOVE)


def junction_voltage(vgs: float, vds: float) -> float:
    """The gate against the middle of the channel's ohmic part."""
    return vgs - min(vds, 0.0) - 0.1 * math.tanh(abs(vds) / 0.2)


@dataclass(frozen=True)
class Channel:
    """A saturation current after Statz et al. (1987), reached from the resistance of the open channel."""

    rg: float
    rs: float
    rd: float
    rc: float
    gate_area: float  # 0 for an insulated gate
    temperature: float
    beta: float = 0.07
    modulation: float = 0.1
    gate_leak: float = _GATE_LEAK

    def resistance(self, vgs: float, vds: float) -> float:
        return self.rc / opening(junction_voltage(vgs, vds))

    def current(self, vgs: float, vds: float) -> float:
        overdrive = _softplus(vgs - min(vds, 0.0) - PINCH_OFF, 0.06)
        limit = self.beta * overdrive**2 / (1 + overdrive) * (1 + self.modulation * abs(vds)) + 1e-30
        ohmic = vds / self.resistance(vgs, vds)
        return ohmic * limit / math.hypot(ohmic, limit) + _DRAIN_LEAK * vds

    def slopes(self, vgs: float, vds: float) -> tuple[float, float]:
        """gm and gd: the derivatives of the DC current, so that I-V curves and S-parameters agree."""
        step = 1e-6
        return (
            (self.current(vgs + step, vds) - self.current(vgs - step, vds)) / (2 * step),
            (self.current(vgs, vds + step) - self.current(vgs, vds - step)) / (2 * step),
        )

    def diode(self, voltage: float) -> tuple[float, float]:
        """The gate's thermionic current and its conductance."""
        thermal = VOLTS_PER_KELVIN * self.temperature
        reverse = self.gate_area * RICHARDSON * self.temperature**2 * math.exp(-BARRIER / thermal)
        exponent = min(voltage / (IDEALITY * thermal), 200.0)
        return (
            reverse * math.expm1(exponent) + self.gate_leak * voltage,
            reverse * math.exp(exponent) / (IDEALITY * thermal) + self.gate_leak,
        )

    def at_inner(self, vgs: float, vds: float) -> OperatingPoint:
        gate, _ = self.diode(junction_voltage(vgs, vds))
        drain = self.current(vgs, vds) - gate * (1 - saturation(vds)) / 2
        source_drop = self.rs * (gate + drain)
        # Spread along the channel, the gate current sees Rc/3: Rc/4 by leaving at its ends, and Rc/12 more.
        outer_vgs = vgs + (self.rg + self.rc / 12) * gate + source_drop
        return OperatingPoint(outer_vgs, vds + self.rd * drain + source_drop, gate, drain, vgs, vds)

    def tuned(self, gm: float, gd: float, vgs: float, vds: float) -> "Channel":
        """This channel with the current law that gives gm and gd at these terminal voltages."""
        channel, inner_vgs, inner_vds = self, vgs, vds
        for _ in range(40):
            got_gm, got_gd = channel.slopes(inner_vgs, inner_vds)
            modulation = channel.modulation * (gd / got_gd) / (gm / got_gm)
            channel = replace(channel, beta=channel.beta * gm / got_gm, modulation=modulation)
            point = channel.at_inner(inner_vgs, inner_vds)
            inner_vgs, inner_vds = inner_vgs + vgs - point.vgs, inner_vds + vds - point.vds
        return channel
