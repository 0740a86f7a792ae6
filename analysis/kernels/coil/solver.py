"""A coil's admittance between its two ends."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from ....core.arrays import Array, ComplexArray, RealArray
from .capacitance import capacitance
from .geometry import Strips
from .inductance import cut, modes, via_impedance
from .stack import Stack

_CAPACITANCE_POINTS = 8
_CAPACITANCE_SPAN = 300


@dataclass(frozen=True, eq=False)
class Solution:
    """`series` is the impedance from end to end without capacitance, and `y` the whole two-port."""

    series: ComplexArray
    y: ComplexArray


def solve(
    strips: Strips, stack: Stack, frequency_hz: RealArray, counts: Array, panels: int = 7, mitred: bool = True
) -> Solution:
    """`counts` are the bars across and through each strip, and `panels` those across: 0 for no charge."""
    constants, shapes = modes(cut(strips, stack, counts, mitred), stack.ground == "plane", frequency_hz[-1])
    via_r, via_l = via_impedance(strips, stack)
    incidence = np.diff(np.eye(len(strips) + 1), axis=0)
    samples = _samples(stack, frequency_hz)
    charges = capacitance(strips, stack, samples, panels) if panels else np.zeros((len(samples), 1, 1))
    # C is smooth in the logarithm of frequency.
    shares = np.ones((len(frequency_hz), 1))
    if len(samples) > 1:
        spline = make_interp_spline(np.log(samples), np.eye(len(samples)))
        shares = spline(np.log(np.maximum(frequency_hz, samples[0])))
    series, y, ends = [], [], [0, -1]
    for jw, share in zip(2j * np.pi * frequency_hz, shares, strict=True):
        z = np.linalg.inv((shapes.T / (1 + jw * constants)) @ shapes) + via_r + jw * via_l
        nodal = incidence.T @ np.linalg.solve(z, incidence) + jw * (charges.T @ share).T
        inner = nodal[ends, 1:-1] @ np.linalg.solve(nodal[1:-1, 1:-1], nodal[1:-1, ends])
        series.append(z.sum())
        y.append(nodal[np.ix_(ends, ends)] - inner)
    return Solution(np.array(series), np.array(y))


def _samples(stack: Stack, frequency_hz: RealArray) -> RealArray:
    """Where to solve for the capacitance, which changes with frequency only if a layer conducts."""
    low, top = frequency_hz[0], frequency_hz[-1]
    if top < 1.05 * low or not any(layer.conductivity for layer in stack.layers):
        return frequency_hz[-1:]
    return np.geomspace(max(low, top / _CAPACITANCE_SPAN), top, _CAPACITANCE_POINTS)
