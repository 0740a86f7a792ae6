"""Circuit elements as two-ports in 50 ohm, and the ways of joining two-ports with their noise."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from ....core.arrays import Array, ComplexArray
from ..networks import cascade, diagonal_matrix, entries, inverse, matrix, quotient
from ..noise.correlation import T0, Z0, thermal_waves, transformed

Joint: TypeAlias = Literal["cascade", "series", "parallel", "series-parallel", "parallel-series"]

_SIGNS = {"series": (-1, -1), "parallel": (1, 1), "series-parallel": (-1, 1), "parallel-series": (1, -1)}


def in_series(gamma: Array) -> ComplexArray:
    """A one-port between the two ports. Taking its reflection keeps opens and shorts finite."""
    back, through = (1 + gamma) / (3 - gamma), 2 * (1 - gamma) / (3 - gamma)
    return matrix(back, through, through, back)


def in_shunt(gamma: Array) -> ComplexArray:
    back, through = (gamma - 1) / (3 + gamma), 2 * (1 + gamma) / (3 + gamma)
    return matrix(back, through, through, back)


def line(impedance: float, angle: Array) -> ComplexArray:
    """A lossless line, `angle` radians long."""
    step, delay = (impedance - Z0) / (impedance + Z0), np.exp(-1j * angle)
    echoes = 1 - (step * delay) ** 2
    back, through = step * (1 - delay**2) / echoes, delay * (1 - step**2) / echoes
    return matrix(back, through, through, back)


def stub(impedance: float, angle: Array, end: float) -> ComplexArray:
    """A line in shunt whose far end has the reflection `end`: 1 if open, -1 if shorted."""
    step, inner = (impedance - Z0) / (impedance + Z0), end * np.exp(-2j * angle)
    return in_shunt((step + inner) / (1 + step * inner))


def transformer(ratio: float) -> ComplexArray:
    """Ideal, with `ratio` times the voltage on port 2."""
    back, through = (1 - ratio**2) / (1 + ratio**2), 2 * ratio / (1 + ratio**2)
    return matrix(back, through, through, -back).astype(complex)


@dataclass(frozen=True, eq=False)
class Stage:
    """S, and the correlation of the noise waves if noise is wanted.

    Waves exist for every two-port, where the Z, Y or chain matrix of a stub or a lone element may not.
    """

    s: ComplexArray
    noise: ComplexArray | None = None

    @classmethod
    def passive(cls, s: ComplexArray, noisy: bool) -> Self:
        return cls(s, thermal_waves(s, T0) if noisy else None)

    def joined(self, other: "Stage", joint: Joint) -> "Stage":
        """Series and parallel joints assume that each port keeps equal and opposite currents."""
        s, mine, theirs = _cascade(self.s, other.s) if joint == "cascade" else _stack(self.s, other.s, joint)
        if self.noise is None or other.noise is None:
            return Stage(s)
        return Stage(s, transformed(self.noise, mine) + transformed(other.noise, theirs))


def _cascade(first: ComplexArray, second: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """S, and the matrices that carry each side's noise waves to the ports."""
    (_, a12, _, a22), (b11, _, b21, _) = entries(first), entries(second)
    back, on = quotient(a12, 1 - a22 * b11), quotient(b21, 1 - a22 * b11)
    return cascade(first, second), matrix(1, back * b11, 0, on), matrix(back, 0, on * a22, 1)


def _stack(
    first: ComplexArray, second: ComplexArray, joint: Joint
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Each port is a lossless three-way junction, with the two networks on its inner arms."""
    sign = np.array(_SIGNS[joint])
    # A parallel junction reflects -1/3 and passes 2/3. A series one is its dual: S becomes -S.
    both = np.zeros((*np.broadcast_shapes(first.shape, second.shape)[:-2], 4, 4), complex)
    both[..., :2, :2], both[..., 2:, 2:] = first, second
    arms = np.kron(np.array([[-1, 2], [2, -1]]) / 3, diagonal_matrix(sign))
    feed = np.vstack([np.eye(2)] * 2) * 2 / 3
    outward = feed.T @ inverse(np.eye(4) - both @ arms)
    return diagonal_matrix(-sign / 3) + outward @ both @ feed, outward[..., :2], outward[..., 2:]
