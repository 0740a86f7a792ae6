"""Counting the turns of a locus round the origin."""

import numpy as np

from ....core.arrays import ComplexArray, RealArray


def phase_steps(locus: ComplexArray) -> RealArray:
    return np.angle(locus[1:] * locus[:-1].conj())


def clockwise_turns(locus: ComplexArray) -> float:
    return float(-phase_steps(locus).sum() / (2 * np.pi))


def axis_crossings(frequency_hz: RealArray, locus: ComplexArray) -> tuple[RealArray, RealArray]:
    """The frequencies at which the locus crosses the positive real axis, and its modulus there."""
    phase = np.angle(locus)
    before, after = phase[:-1], phase[1:]
    crossing = np.flatnonzero(((before > 0) != (after > 0)) & (np.abs(after - before) < np.pi))
    places = crossing + before[crossing] / (before[crossing] - after[crossing])
    points = np.arange(len(locus))
    return np.interp(places, points, frequency_hz), np.interp(places, points, np.abs(locus))
