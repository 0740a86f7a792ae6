"""The frequencies from which each group of elements is read."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ....core.sparameters import in_band
from ..networks import s_to_y

Band: TypeAlias = tuple[float, float]

# Dambrine (1989) advises his bands for a gate of this width, which had this input capacitance.
_REFERENCE_WIDTH = 300e-6
_REFERENCE_CAPACITANCE = 470e-15
_FEWEST_POINTS = 3


@dataclass(frozen=True)
class Bands:
    """`intrinsic` serves Cgs, Cgd, gm and gd; `delay` serves Ri, tau, Cds and Rgd, which need more phase."""

    forward: Band
    pinched: Band
    intrinsic: Band
    delay: Band


def bands_for_width(width: float) -> Bands:
    """2-6 GHz for 300 um; each 50 um less adds 1 GHz below and 3 GHz above, and wider gates scale down."""
    narrower = max(_REFERENCE_WIDTH - width, 0) / 50e-6
    scale = 1e9 * min(_REFERENCE_WIDTH / width, 1)
    low, high = 2 + narrower, 6 + 3 * narrower
    delay = (scale * (low + 3), scale * (high + 4))
    return Bands((scale, scale * 10), delay, (scale * low, scale * high), delay)


def equivalent_width(s: ComplexArray, frequency_hz: RealArray) -> float:
    """The width at which the reference device would be as sensitive to errors in S11 as this one.

    That sensitivity depends on w C Z0 alone, so the input capacitance stands in for an unknown width.
    """
    low = slice(0, max(len(frequency_hz) // 10, 1))
    omega = 2 * np.pi * frequency_hz[low]
    capacitance = (s_to_y(s[..., low, :, :])[..., 0, 0].imag @ omega) / (omega @ omega)
    width = _REFERENCE_WIDTH * float(np.max(capacitance)) / _REFERENCE_CAPACITANCE
    return width if width > 0 else _REFERENCE_WIDTH


def nearest_band(frequency_hz: RealArray, wanted: Band) -> Band:
    """The measured part of `wanted`, or if there is next to none, the nearest measured octave."""
    inside = frequency_hz[in_band(frequency_hz, *wanted)]
    if len(inside) < _FEWEST_POINTS:
        low, high = wanted
        distance = np.maximum(np.log(low / frequency_hz), np.log(frequency_hz / high))
        reach = max(distance.min() + np.log(2), np.sort(distance)[:_FEWEST_POINTS][-1])
        inside = frequency_hz[distance <= reach]
    return float(inside[0]), float(inside[-1])


def points_in(frequency_hz: RealArray, band: Band) -> slice:
    """The points of a rising grid that lie in `band`; a band between two points takes the nearest."""
    inside = np.flatnonzero(in_band(frequency_hz, *band))
    if not inside.size:
        inside = [int(np.argmin(np.abs(frequency_hz - sum(band) / 2)))]
    return slice(int(inside[0]), int(inside[-1]) + 1)
