"""The layers round a coil, and the potential of a charge among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ....core.arrays import ComplexArray, RealArray

EPS0, MU0 = 8.8541878128e-12, 4e-7 * np.pi


@dataclass(frozen=True)
class Layer:
    thickness: float
    permittivity: float
    conductivity: float = 0.0
    loss_tangent: float = 0.0


@dataclass(frozen=True)
class Metal:
    """`height` is that of its underside."""

    height: float
    thickness: float
    conductivity: float

    def skin_depth(self, frequency_hz: RealArray | float) -> RealArray:
        return 1 / np.sqrt(np.pi * np.asarray(frequency_hz) * MU0 * self.conductivity)


@dataclass(frozen=True)
class Stack:
    """`layers` rise from height 0, and `metals` are the upper and then the lower one.

    An "electric" ground at height 0 takes charge. A "plane" also carries the mirrored current.
    """

    metals: Sequence[Metal]
    layers: Sequence[Layer] = ()
    ground: Literal["none", "electric", "plane"] = "none"
    via_resistance: float = 0.0
    via_pitch: float = np.inf

    def vias_across(self, width: RealArray | float) -> RealArray:
        return np.maximum(1, np.floor(np.divide(width, self.via_pitch) + 1e-9))


def images(stack: Stack, heights: RealArray, frequency_hz: RealArray) -> tuple[RealArray, ComplexArray]:
    """Depths d, and weights a as (frequency, height, height, depth).

    A unit charge at one height raises Σ a/(4π·ε0·√(r² + d²)) at another. At each spatial frequency the
    layers are a ladder of two-ports, and the sum is fitted to that ladder's response.
    """
    tops = np.cumsum([0, *(layer.thickness for layer in stack.layers)])
    levels = np.sort(np.append(tops, heights))
    span = max(float(np.ptp(levels)), 1e-9)
    levels = levels[np.diff(levels, prepend=-np.inf) > 1e-6 * span]
    nodes, steps = np.abs(levels - heights[:, None]).argmin(axis=1), np.diff(levels)
    finest, deepest = steps.min(initial=span) / 2, 10 * span
    depths = np.append(0, np.geomspace(finest, deepest, 19))
    k = np.geomspace(0.01 / deepest, 20 / finest, 200)
    media = (Layer(0, 1), *stack.layers, Layer(0, 1))
    ladder = np.zeros((len(frequency_hz), len(k), len(levels), len(levels)), complex)
    for node, step in enumerate(steps):
        medium = media[np.searchsorted(tops, levels[node] + step / 2)]
        conduction = medium.conductivity / (2 * np.pi * frequency_hz * EPS0)
        permittivity = medium.permittivity * (1 - 1j * medium.loss_tangent) - 1j * conduction
        coth, csch = 1 / np.tanh(k * step), -2 * np.exp(-k * step) / np.expm1(-2 * k * step)
        two_port = np.array([[coth, -csch], [-csch, coth]]).T
        ladder[..., node : node + 2, node : node + 2] += permittivity[:, None, None, None] * two_port
    ladder[..., -1, -1] += 1
    if stack.ground == "none":
        ladder[..., 0, 0] += 1
    else:
        ladder, nodes = ladder[..., 1:, 1:], nodes - 1
    response = np.moveaxis(2 * np.linalg.inv(ladder)[..., nodes[:, None], nodes], 1, -1)
    return depths, response @ np.linalg.pinv(np.exp(-np.outer(depths, k)), rcond=1e-11)
