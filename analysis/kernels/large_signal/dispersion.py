"""Whether gm and gd at RF are the slopes of the DC curves. It needs no large-signal model, only a grid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, BoolArray, RealArray
from .data import Currents, levels
from .small_signal import SmallSignal

# How far a DC chord may lie outside the RF slopes at its two ends.
_GM_MARGIN = 0.06  # of the highest gm
_GD_MARGIN = 0.2  # of the RF gd
_GD_FLOOR = 0.002  # of the highest gm
_SHARE = 0.15  # of the chords, before it is called dispersion


@dataclass(frozen=True, eq=False)
class Chords:
    """Pairs of neighbouring biases along one voltage, (2, pair), and the DC slope between them."""

    ends: Array
    slope: RealArray


@dataclass(frozen=True, eq=False)
class Dispersion:
    """Slopes at the terminals at each bias. A DC one is NaN where the grid has no line through that bias.

    `in_gm` and `in_gd` are None if too few saturated biases lie on lines. `droops` says that the DC current
    falls with Vds.
    """

    gm_dc: RealArray
    gm_rf: RealArray
    gd_dc: RealArray
    gd_rf: RealArray
    saturated: BoolArray
    in_gm: bool | None
    in_gd: bool | None
    droops: bool

    @property
    def found(self) -> bool:
        return bool(self.in_gm or self.in_gd)

    def ratio(self, name: str) -> RealArray:
        """RF over DC, for "gm" or "gd", where the FET is saturated and its DC slope positive."""
        dc, rf = getattr(self, f"{name}_dc"), getattr(self, f"{name}_rf")
        return np.divide(rf, dc, out=np.full(len(dc), np.nan), where=self.saturated & (dc > 0))


def terminal_slopes(circuit: SmallSignal) -> tuple[RealArray, RealArray]:
    """gm and gd as the terminals see them, which hardly depends on how well Rs and Rd are known."""
    gm, gd, e = np.asarray(circuit.intrinsic.gm), np.asarray(circuit.intrinsic.gd), circuit.extrinsic
    feedback = 1 + gm * e.rs + gd * (e.rs + e.rd)
    return gm / feedback, gd / feedback


def _lines(along: RealArray, across: RealArray) -> Iterator[Array]:
    """The rows on each line of the grid, in order and without repeats."""
    steps, lines = levels(along), levels(across)
    for line in range(lines.max() + 1):
        rows = np.flatnonzero(lines == line)
        yield rows[np.unique(steps[rows], return_index=True)[1]]


def chords(ids: RealArray, along: RealArray, across: RealArray) -> Chords:
    ends = np.concatenate([np.array([rows[:-1], rows[1:]]) for rows in _lines(along, across)], axis=1)
    return Chords(ends, np.diff(ids[ends], axis=0)[0] / np.diff(along[ends], axis=0)[0])


def _dc_slope(ids: RealArray, along: RealArray, across: RealArray, knee: bool) -> RealArray:
    """A spline has the truer slope, but would ring after a `knee`."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    curve = PchipInterpolator if knee else CubicSpline
    slope = np.full(len(ids), np.nan)
    for rows in _lines(along, across):
        if len(rows) > 2:  # at its ends a line's slope is a guess
            slope[rows[1:-1]] = curve(along[rows], ids[rows])(along[rows[1:-1]], 1)
    return slope


def _disagree(dc: Chords, rf: RealArray, margin: RealArray, saturated: BoolArray) -> bool | None:
    """A chord lies between the slopes at its ends, however coarse the grid, unless the slope turns there."""
    judged = saturated[dc.ends].all(axis=0)
    if judged.sum() < 3:
        return None
    outside = (dc.slope < (rf - margin)[dc.ends].min(axis=0)) | (
        dc.slope > (rf + margin)[dc.ends].max(axis=0)
    )
    return bool(outside[judged].sum() >= max(2, _SHARE * judged.sum()))


def find_dispersion(bias: Currents, circuit: SmallSignal) -> Dispersion:
    gm, gd = terminal_slopes(circuit)
    saturated = (bias.ids > 0.05 * bias.ids.max()) & (gd < 0.3 * gm)
    by_gate, by_drain = (bias.ids, bias.vgs, bias.vds), (bias.ids, bias.vds, bias.vgs)
    along_drain, floor = chords(*by_drain), _GD_FLOOR * gm.max()
    return Dispersion(
        _dc_slope(*by_gate, knee=False),
        gm,
        _dc_slope(*by_drain, knee=True),
        gd,
        saturated,
        _disagree(chords(*by_gate), gm, np.full(len(gm), _GM_MARGIN * gm.max()), saturated),
        _disagree(along_drain, gd, _GD_MARGIN * np.abs(gd) + floor, saturated),
        bool((along_drain.slope < -floor / 2).sum() >= 2),
    )
