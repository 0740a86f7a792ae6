"""K and B of two ports against the phase of lossless loads on the others (Germain, 2015).

A grid of phases can show an instability but never prove its absence, so this serves plots and comparison.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ....core import InputError
from ....core.arrays import Array, BoolArray, RealArray
from ..networks import quotient, require_ports
from .polynomial import characteristic_coefficients


@dataclass(frozen=True, eq=False)
class PhaseSweep:
    """`k` and `b` have one last axis over `phase` (radians) for each terminated port, in port order.

    The two-port that remains is unconditionally stable where k > 1 and b > 0.
    """

    kept: tuple[int, int]
    phase: RealArray
    k: RealArray
    b: RealArray


def sweep_termination_phase(s: Array, kept: tuple[int, int], step: float = 0.2) -> PhaseSweep:
    """Keep two ports of a 3- or 4-port and turn the loads of the rest in steps of `step` radians."""
    n = s.shape[-1]
    if n not in (3, 4):
        raise InputError(f"the sweep of termination phase is for 3- and 4-ports, not a {n}-port")
    require_ports(kept, n)
    order = np.array([*kept, *(port for port in range(1, n + 1) if port not in kept)]) - 1
    phase = np.arange(0, 2 * np.pi, step)
    powers = np.stack([np.ones_like(phase), np.exp(1j * phase)])
    values = characteristic_coefficients(s[..., order[:, None], order])
    values = np.moveaxis(values, (-n, 1 - n), (0, 1))
    for _ in range(n - 2):
        values = np.tensordot(values, powers, (s.ndim, 0))
    (c, d), (a, b) = values
    (cc, dd), (aa, bb) = np.real(values) ** 2 + np.imag(values) ** 2
    first, second = cc - aa, dd - bb
    return PhaseSweep(kept, phase, quotient(first - second, 2 * np.abs(a * d - b * c)), first + second)


def grid_says_stable(s: Array, step: float = 0.2) -> BoolArray:
    """The thesis's test: K > 1 and B > 0 for every two ports at every point of the grid."""
    stable = np.ones(s.shape[:-2], bool)
    for kept in combinations(range(1, s.shape[-1] + 1), 2):
        sweep = sweep_termination_phase(s, kept, step)
        stable &= ((sweep.k > 1) & (sweep.b > 0)).reshape(*stable.shape, -1).all(axis=-1)
    return stable
