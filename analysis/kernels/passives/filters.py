"""The edges and the flat top of one response in dB."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ....core.arrays import RealArray
from ....core.sparameters import in_band
from ..networks import gap_steps

Kind: TypeAlias = Literal["band-pass", "low-pass", "high-pass", "band-stop"]

_FLAT_DB = 0.1
# A sweep that ends nearer to the edge than these ratios may as well have cut off one side of a band-pass.
_LOW_PASS_REACH, _HIGH_PASS_REACH = 2.0, 1.25


@dataclass(frozen=True)
class Shape:
    """An edge that the sweep does not reach, or leaps over, is NaN.

    `ripple` is the deepest dip between two peaks. `flat` is the band that stays within the ripple, or
    0.1 dB, of the peak.
    """

    kind: Kind
    peak: float
    lower: float
    upper: float
    ripple: float
    flat: tuple[float, float]
    comes_back: bool
    fits_kind: bool


def filter_shape(
    f: RealArray, level: RealArray, drop: float, kind: Kind | None, passband: tuple[float, float] | None
) -> Shape:
    """The edges are where the level first falls by `drop` on each side of its peak, or of a notch."""
    sought = in_band(f, *passband) if passband and in_band(f, *passband).any() else np.ones(len(f), bool)
    top = int(np.argmax(np.where(sought, level, -np.inf)))
    edge_level = level[top] - drop
    passes = level >= edge_level
    first, last = _stretch(passes, top)
    lower, upper = _edges(f, level, edge_level, first, last)
    if kind is None:
        ends = (first == 0, last == len(f) - 1)
        kinds: dict[tuple[bool, bool], Kind] = {(True, False): "low-pass", (False, True): "high-pass"}
        kind = "band-stop" if passes[0] and passes[-1] and sum(ends) == 1 else kinds.get(ends, "band-pass")
        if (kind == "low-pass" and f[last + 1] < _LOW_PASS_REACH * f[0]) or (
            kind == "high-pass" and f[-1] < _HIGH_PASS_REACH * f[first - 1]
        ):
            kind = "band-pass"
    if kind == "band-stop":
        deepest = int(np.argmin(level))
        lower, upper = (
            (np.nan, np.nan) if passes[deepest] else _edges(f, level, edge_level, *_stretch(~passes, deepest))
        )
    inner = level[first : last + 1]
    brim = np.minimum(np.maximum.accumulate(inner), np.maximum.accumulate(inner[::-1])[::-1])
    ripple = float((brim - inner).max())
    flat = f[first + np.flatnonzero(inner >= level[top] - max(ripple, _FLAT_DB))[[0, -1]]]
    return Shape(
        kind,
        float(level[top]),
        np.nan if kind == "low-pass" else lower,
        np.nan if kind == "high-pass" else upper,
        ripple,
        (float(flat[0]), float(flat[1])),
        # By a decibel, so that noise on a skirt does not count.
        kind != "band-stop"
        and bool((np.r_[level[:first], level[last + 1 :]] > edge_level + min(1, drop / 2)).any()),
        bool(
            {"low-pass": passes[0], "high-pass": passes[-1], "band-stop": passes[0] or passes[-1]}.get(
                kind, True
            )
        ),
    )


def _stretch(holds: np.ndarray, start: int) -> tuple[int, int]:
    """The first and the last point of the unbroken stretch round `start`."""
    breaks = np.flatnonzero(~holds)
    return int(breaks[breaks < start].max(initial=-1)) + 1, int(
        breaks[breaks > start].min(initial=len(holds))
    ) - 1


def _edges(f: RealArray, level: RealArray, at: float, first: int, last: int) -> tuple[float, float]:
    def crossing(one: int, other: int) -> float:
        if not 0 <= other < len(f) or gap_steps(f)[min(one, other)]:
            return np.nan
        return float(f[one] + (f[other] - f[one]) * (at - level[one]) / (level[other] - level[one]))

    return crossing(first, first - 1), crossing(last, last + 1)
