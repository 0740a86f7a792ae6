"""A two-port as layers from the inside out, each a shunt Y or a series Z: its S and its derivatives."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ....core.arrays import ComplexArray
from ..networks import inverse, matrix, s_to_y, s_to_z, y_to_s, z_to_s
from .derivatives import Dual, value_of

Place: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
"""A branch adds its value, times the outer product of these two vectors, to the matrix of its layer."""

INPUT: Place = ((1, 0), (1, 0))
OUTPUT: Place = ((0, 1), (0, 1))
BRIDGE: Place = ((1, -1), (1, -1))
"""An admittance from the input to the output."""
COMMON: Place = ((1, 1), (1, 1))
"""An impedance in the common lead."""
FORWARD: Place = ((0, 1), (1, 0))
"""A transconductance."""

_Z0 = 50.0


class Layer(NamedTuple):
    series: bool
    branches: list[tuple[Place, Any]]

    def entries(self) -> list[Any]:
        """11, 12, 21 and 22 of its matrix."""
        sums: dict[int, Any] = {}
        for (left, right), branch in self.branches:
            value = value_of(branch)
            for k, sign in enumerate(a * b for a in left for b in right):
                if sign and k in sums:
                    sums[k] = sums[k] + value if sign > 0 else sums[k] - value
                elif sign:
                    sums[k] = value if sign > 0 else -value
        return [sums.get(k, 0.0) for k in range(4)]

    def matrix(self) -> ComplexArray:
        return matrix(*self.entries())


def merged(layers: Iterable[Layer]) -> list[Layer]:
    """Without the empty layers, and with neighbours of one kind joined, so that the kinds alternate."""
    kept: list[Layer] = []
    for layer in layers:
        if kept and kept[-1].series == layer.series:
            kept[-1] = Layer(layer.series, kept[-1].branches + layer.branches)
        elif layer.branches:
            kept.append(layer)
    return kept


def embedded(y: ComplexArray, layers: Sequence[Layer]) -> ComplexArray:
    """S in 50 ohm of an admittance matrix inside these layers."""
    inside, series = y, False
    for layer in layers:
        inside = (inside if layer.series == series else inverse(inside)) + layer.matrix()
        series = layer.series
    return z_to_s(inside) if series else y_to_s(inside)


def stripped(s: ComplexArray, layers: Sequence[Layer], series: bool = False) -> ComplexArray:
    """The Y matrix, or with `series` the Z matrix, that is left when the layers are taken off S."""
    held = layers[-1].series if layers else series
    inside = s_to_z(s) if held else s_to_y(s)
    for layer in reversed(layers):
        inside = (inside if layer.series == held else inverse(inside)) - layer.matrix()
        held = layer.series
    return inside if held == series else inverse(inside)


def s_and_slopes(
    layers: Sequence[Layer], shape: tuple[int, ...], names: Sequence[str]
) -> tuple[ComplexArray, ComplexArray]:
    """S as (2, 2, *shape) and its derivatives as (name, 2, 2, *shape), for alternating layers.

    Each layer adds to the inverse of what lies inside it, so a change dA in one reaches the ports as
    L dA R, where L and R are products of those inverses.
    """
    inverses, inside = [], np.zeros((2, 2, *shape), complex)
    ends = _Z0 if layers[-1].series else 1 / _Z0
    for layer in layers:
        a, b, c, d = (inside[k // 2, k % 2] + x for k, x in enumerate(layer.entries()))
        if layer is layers[-1]:
            a, d = a + ends, d + ends
        inside = np.array([[d, -b], [-c, a]]) / (a * d - b * c)
        inverses.append(inside)
    sign = -1 if layers[-1].series else 1
    s = sign * (2 * ends * inside - np.eye(2).reshape(2, 2, *[1] * len(shape)))
    slopes, place = np.zeros((len(names), *s.shape), complex), {name: k for k, name in enumerate(names)}
    left, right = -2 * sign * ends * inside, inside
    for depth in reversed(range(len(layers))):
        weights: dict[Place, ComplexArray] = {}
        for where, branch in layers[depth].branches:
            if isinstance(branch, Dual):
                if where not in weights:
                    weights[where] = _along(left.swapaxes(0, 1), where[0])[:, None] * _along(right, where[1])
                for name, slope in branch.slopes.items():
                    slopes[place[name]] += slope * weights[where]
        if depth:
            inner = inverses[depth - 1]
            left, right = -_product(left, inner), _product(inner, right)
    return s, slopes


def _along(rows: ComplexArray, vector: tuple[int, int]) -> ComplexArray:
    return rows[0] + vector[1] * rows[1] if all(vector) else rows[vector[1]]


def _product(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    return first[:, :1] * second[0] + first[:, 1:] * second[1]
