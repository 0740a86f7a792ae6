"""What DC readings say about a FET: pinch-off, the gate diode and the access resistances."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from ....core import InputError
from ....core.arrays import RealArray

ChannelLaw: TypeAlias = Literal["uniform-doping", "charge-control"]

VOLTS_PER_KELVIN = 8.617333262e-5
RICHARDSON_GAAS = 8.16e4  # A/(m K)^2
TYPICAL_BARRIER = 0.8
# The diode gives the barrier to about this much, and the built-in potential differs from it by as much.
_BARRIER_UNCERTAINTY = 0.05
_OFF_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class DcPoints:
    """Terminal voltages, and the currents into the gate and the drain, as read."""

    vgs: RealArray
    vds: RealArray
    igs: RealArray
    ids: RealArray


@dataclass(frozen=True)
class Diode:
    """Ig = Is exp(q (V - R Ig)/(n k T)). `barrier`, in volts, is NaN when the gate's area is unknown."""

    ideality: float
    saturation_current: float
    series_resistance: float
    barrier: float


@dataclass(frozen=True, eq=False)
class ChannelFit:
    """Rds = rs_plus_rd + slope x(Vgs). `uncertainty` is the standard one of `rs_plus_rd`.

    `law_gap` is how far the other law would move `rs_plus_rd`, if it fits nearly as well.
    """

    law: ChannelLaw
    rs_plus_rd: float
    uncertainty: float
    slope: float
    pinch_off: float
    x: RealArray
    rds: RealArray
    law_gap: float = 0.0

    @property
    def misfit(self) -> float:
        return float(np.sqrt(np.mean(((self.rs_plus_rd + self.slope * self.x) / self.rds - 1) ** 2)))


def threshold_voltage(transfer: DcPoints) -> float:
    """Where the drain current has fallen to 1 % of its highest value; NaN if it never does."""
    order = np.argsort(transfer.vgs)
    vgs, ids = transfer.vgs[order], transfer.ids[order]
    level = _OFF_SHARE * ids.max()
    below = np.flatnonzero(ids[: np.argmax(ids)] < level)
    if not below.size or level <= 0:
        return np.nan
    pair = slice(below[-1], below[-1] + 2)
    # The square root of the current is nearly straight there.
    return float(np.interp(np.sqrt(level), np.sqrt(np.abs(ids[pair])), vgs[pair]))


def fit_diode(
    points: DcPoints, temperature: float, area: float | None, richardson: float = RICHARDSON_GAAS
) -> Diode:
    """Fit forward readings. In V = n k T/q ln(Ig/Is) + R Ig the unknowns enter linearly."""
    # Below this the -1 of the diode law, leakage and the meter's floor all count.
    conducting = (points.vgs > 0.15) & (points.igs > 1e-6 * points.igs.max())
    voltage, current = points.vgs[conducting], points.igs[conducting]
    if len(np.unique(current)) < 4:
        raise InputError("the gate diode needs at least four readings with forward current")
    design = np.column_stack([np.ones_like(current), np.log(current), current])
    offset, slope, resistance = np.linalg.lstsq(design, voltage)[0]
    if slope < 1e-3:
        raise InputError("the gate current does not grow exponentially: the gate is shorted, open or damaged")
    thermal, log_saturation = VOLTS_PER_KELVIN * temperature, -offset / slope
    barrier = thermal * (np.log(area * richardson * temperature**2) - log_saturation) if area else np.nan
    return Diode(float(slope / thermal), float(np.exp(log_saturation)), float(resistance), float(barrier))


def fit_channel(
    points: DcPoints, law: ChannelLaw | None = None, barrier: float = TYPICAL_BARRIER
) -> ChannelFit:
    """Rs + Rd as the intercept of Rds, near Vds = 0, against the channel's own resistance.

    That goes as x = 1/(1 - sqrt((Vb - Vgs)/(Vb - Vp))) for uniform doping (Fukui, 1979), and as
    x = 1/(Vgs - Vp) under charge control, as in a HEMT or a MOSFET. Vp is fitted too. Without a `law`
    the better fit is taken; if the other is nearly as good, the gap between them adds to the uncertainty.
    """
    conducting = points.ids * points.vds > 0
    vgs = (points.vgs - points.vds / 2)[conducting]  # the gate against the middle of the channel
    rds = points.vds[conducting] / points.ids[conducting]
    if len(np.unique(vgs)) < 5:
        raise InputError(
            "Rs + Rd needs readings near Vds = 0 at five or more gate voltages with the channel open"
        )
    depleted = vgs.max() < barrier - _BARRIER_UNCERTAINTY
    if law == "uniform-doping" and not depleted:
        raise InputError(f"the channel was read up to Vgs = {vgs.max():.2g} V, too near the gate's barrier")
    if law or not depleted:
        return _fit_law(vgs, rds, law or "charge-control", barrier)
    fits = [_fit_law(vgs, rds, one, barrier) for one in get_args(ChannelLaw)]
    best, other = sorted(fits, key=lambda fit: fit.misfit)
    gap = other.rs_plus_rd - best.rs_plus_rd if other.misfit < 2 * best.misfit else 0.0
    return replace(best, uncertainty=float(np.hypot(best.uncertainty, gap / np.sqrt(2))), law_gap=abs(gap))


def _fit_law(vgs: RealArray, rds: RealArray, law: ChannelLaw, barrier: float) -> ChannelFit:
    intercept, slope, pinch_off, variance = _fit_intercept(vgs, rds, law, barrier)
    if law == "uniform-doping":
        variance += (_fit_intercept(vgs, rds, law, barrier + _BARRIER_UNCERTAINTY)[0] - intercept) ** 2
    x = _channel_factor(vgs, pinch_off, law, barrier)
    return ChannelFit(law, intercept, float(np.sqrt(variance)), slope, pinch_off, x, rds)


def _channel_factor(
    vgs: RealArray, pinch_off: float | RealArray, law: ChannelLaw, barrier: float
) -> RealArray:
    if law == "charge-control":
        return 1 / (vgs - pinch_off)
    return 1 / (1 - np.sqrt((barrier - vgs) / (barrier - pinch_off)))


def _fit_intercept(
    vgs: RealArray, rds: RealArray, law: ChannelLaw, barrier: float
) -> tuple[float, float, float, float]:
    """The intercept, the slope, Vp and the intercept's variance, by least squares on the relative error."""
    weights = rds**-2 / np.sum(rds**-2)
    centred_rds = rds - weights @ rds
    # For each Vp the line is known in closed form, so a grid that closes in on the best needs no start.
    low, high = 1e-3, 30.0
    while high > low * (1 + 1e-6):
        depths = np.geomspace(low, high, 64)
        x = _channel_factor(vgs, vgs.min() - depths[:, None], law, barrier)
        centred = x - (x @ weights)[:, None]
        slopes = centred * centred_rds @ weights / (centred**2 @ weights)
        best = int(np.argmin((centred_rds - slopes[:, None] * centred) ** 2 @ weights))
        low, high = depths[max(best - 1, 0)], depths[min(best + 1, 63)]
    pinch_off = float(vgs.min() - low)
    x = _channel_factor(vgs, pinch_off, law, barrier)
    design = np.column_stack([1 + 0 * x, x, 1e6 * (_channel_factor(vgs, pinch_off - 1e-6, law, barrier) - x)])
    inverse = np.linalg.pinv(design / rds[:, None])
    intercept, slope = np.linalg.lstsq(design[:, :2] / rds[:, None], np.ones_like(rds))[0]
    scatter = np.sum(((intercept + slope * x) / rds - 1) ** 2) / (len(rds) - 3)
    return float(intercept), float(slope), pinch_off, float(scatter * inverse[0] @ inverse[0])


def rd_minus_rs(points: DcPoints) -> float:
    """From readings with the gate conducting, at two or more small drain voltages.

    There Vds = (Rs + Rc/2) Ig + (Rs + Rd + Rc) Id, so Rc drops out of the difference.
    """
    (mutual, output), _, rank, _ = np.linalg.lstsq(
        np.column_stack([points.igs, points.ids]), points.vds, 1e-3
    )
    if rank < 2:
        raise InputError("Rd - Rs needs a forward gate current at two different drain voltages")
    return float(output - 2 * mutual)
