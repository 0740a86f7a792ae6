"""Stability and gain circles in the planes of the source and load reflections."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....core.arrays import Array, BoolArray, ComplexArray, RealArray
from ..networks import quotient
from .stability import power, terms, turned


@dataclass(frozen=True, eq=False)
class Circle:
    """A NaN radius means that there is no such circle, an infinite one that it is a straight line."""

    center: ComplexArray
    radius: RealArray

    def points(self, count: int = 181) -> ComplexArray:
        """(..., count) points round each circle, for drawing."""
        radius = np.where(np.isfinite(self.radius), self.radius, np.nan)
        return self.center[..., None] + radius[..., None] * np.exp(2j * np.pi * np.linspace(0, 1, count))


@dataclass(frozen=True, eq=False)
class StabilityCircle(Circle):
    """Terminations on the circle make the other port lossless; on the stable side they leave it passive."""

    stable_outside: BoolArray


def stability_circles(s: Array) -> tuple[StabilityCircle, StabilityCircle]:
    """The circles in the source plane and in the load plane."""
    return _source_stability_circle(s), _source_stability_circle(turned(s))


def _source_stability_circle(s: Array) -> StabilityCircle:
    shared = terms(s)
    scale = power(s[..., 0, 0]) - power(shared.delta)
    return StabilityCircle(quotient(shared.c.conj(), scale), quotient(shared.loop, np.abs(scale)), scale > 0)


def available_gain_circle(s: Array, gain: ArrayLike) -> Circle:
    """The sources that give this available gain."""
    return _source_gain_circle(s, quotient(gain, power(s[..., 1, 0])))


def operating_gain_circle(s: Array, gain: ArrayLike) -> Circle:
    """The loads that give this operating gain."""
    return _source_gain_circle(turned(s), quotient(gain, power(s[..., 1, 0])))


def _source_gain_circle(s: Array, g: RealArray) -> Circle:
    shared = terms(s)
    with np.errstate(all="ignore"):
        scale = 1 + g * (power(s[..., 0, 0]) - power(shared.delta))
        center = g * shared.c.conj() / scale
        radius = np.sqrt(1 - shared.k_numerator * g + (shared.loop * g) ** 2) / np.abs(scale)
        # Far above MAG the radicand is positive again, but no passive termination lies on that circle.
        return Circle(center, np.where(np.abs(np.abs(center) - radius) <= 1, radius, np.nan))
