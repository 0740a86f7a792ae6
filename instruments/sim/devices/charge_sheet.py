"""The currents and charges of a FET whose channel is a sheet of charge with a limited drift velocity.

The channel's charge is shared between source and drain as by Ward and Dutton (1978), so at Vds = 0 it is an
RC line to first order. The functions take numbers or arrays of inner voltages.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .transistor import OperatingPoint

_KNEE_SHARPNESS = 2.5
_HEATING_PASSES = 12


def _ramp(voltage: Any, softness: float) -> Any:
    return softness * np.logaddexp(0.0, voltage / softness)


@dataclass(frozen=True)
class ChargeSheet:
    """Heat and traps follow the DC bias and are frozen at RF, so RF gm and gd are not the DC slopes."""

    rg: float
    rs: float
    rd: float
    threshold: float
    softness: float  # volts over which the channel opens
    beta: float  # A/V^2
    critical: float  # volts along the channel at which the velocity saturates
    crowding: float  # 1/V: the mobility falls as the sheet fills
    barrier_lowering: float  # of the threshold, for each volt of Vds
    modulation: float  # 1/V
    capacitance: float  # of the whole open channel
    source_edge: float
    drain_edge: float
    plate: float  # more gate-drain capacitance, which is lost as Vgd falls past `plate_voltage`
    plate_voltage: float
    cds: float
    leakage: float  # S, of each half of the gate
    diode: float = 0.0  # the saturation current of each half
    diode_voltage: float = 0.035  # ideality times kT/q
    heating: float = 0.0  # the rise in temperature over the ambient, for each watt
    trapping: float = 0.0  # the rise of the threshold for each volt of steady Vds

    def sheets(self, vgs: Any, vds: Any, steady_vds: float) -> tuple[Any, Any]:
        """The charge at the source end and at the drain end, in volts."""
        across = abs(vds)
        shift = self.barrier_lowering * ((vds * vds + 0.01) ** 0.5 - 0.1) - self.trapping * abs(steady_vds)
        overdrive = vgs + (across - vds) / 2 - self.threshold + shift
        full = _ramp(overdrive, self.softness) + 1e-30
        knee = full * self.critical / (full + self.critical) + self.softness
        dropped = across / (1 + (across / knee) ** _KNEE_SHARPNESS) ** (1 / _KNEE_SHARPNESS)
        lost = full - _ramp(overdrive - dropped, self.softness) - 1e-30
        return full - lost * (vds < 0), full - lost * (vds >= 0)

    def conductance(self, source: Any, drain: Any) -> Any:
        """Of the channel at the ambient temperature, for the voltage that its two sheets differ by."""
        return self.beta * (source + drain) / (2 + self.crowding * (source + drain))

    def current(self, vgs: Any, vds: Any, steady_vds: float) -> Any:
        """At the ambient temperature."""
        source, drain = self.sheets(vgs, vds, steady_vds)
        return self.conductance(source, drain) * (source - drain) * (1 + self.modulation * abs(vds))

    def junction(self, voltage: Any) -> Any:
        return self.leakage * voltage + self.diode * np.expm1(np.minimum(voltage / self.diode_voltage, 100.0))

    def warmth(self, vgs: float, vds: float) -> float:
        """The channel's temperature over the ambient one. The current falls in proportion."""
        rise, ratio = self.heating * float(self.current(vgs, vds, vds)) * vds, 1.0
        for _ in range(_HEATING_PASSES if rise else 0):
            ratio = (ratio + (1 + rise / ratio) ** 0.8) / 2
        return ratio

    def access(self, warmth: float) -> tuple[float, float]:
        """Rs and Rd, which are further from the heat than the channel is."""
        factor = 1 + 0.4 * (warmth - 1)
        return self.rs * factor, self.rd * factor

    def flows(self, vgs: Any, vds: Any, steady_vds: float, warmth: float) -> Any:
        """The channel's current, those of the two junctions, and five charges, along a new first axis.

        The charges are the channel's on the gate and on the drain, and the edges' from gate to source, from
        gate to drain and from drain to source.
        """
        source, drain = self.sheets(vgs, vds, steady_vds)
        total, vgd = source + drain, vgs - vds
        drain_share = 3 * drain**3 + 6 * drain**2 * source + 4 * drain * source**2 + 2 * source**3
        plate = self.plate * _ramp(vgd - self.plate_voltage, abs(self.plate_voltage) / 3)
        return np.array(
            [
                self.current(vgs, vds, steady_vds) / warmth,
                self.junction(vgs),
                self.junction(vgd),
                self.capacitance * 2 / 3 * (total - source * drain / total),
                -self.capacitance * 2 / 15 * drain_share / total**2,
                self.source_edge * vgs,
                self.drain_edge * vgd + plate,
                self.cds * vds,
            ]
        )

    def at_inner(self, vgs: float, vds: float) -> OperatingPoint:
        warmth, to_drain = self.warmth(vgs, vds), float(self.junction(vgs - vds))
        gate = float(self.junction(vgs)) + to_drain
        drain = float(self.current(vgs, vds, vds)) / warmth - to_drain
        rs, rd = self.access(warmth)
        drop = rs * (gate + drain)
        return OperatingPoint(vgs + self.rg * gate + drop, vds + rd * drain + drop, gate, drain, vgs, vds)
