"""The power iteration of Packard, Fan and Doyle (1988). It finds a local worst case, often the global one."""

import numpy as np

from ....core.arrays import Array, ComplexArray, RealArray
from ..networks import adjoint
from .structure import LoadStructure

_FLOOR = 1e-15


def generic_waves(count: int, port_count: int) -> ComplexArray:
    """A start with no symmetry: a real or a symmetric one would stay trapped in its own."""
    return np.tile(np.exp(1j * np.arange(port_count) ** 2), (count, 1))


def iterate(
    s: Array, structure: LoadStructure, incident: Array, dual: Array, steps: int
) -> tuple[ComplexArray, RealArray]:
    """From waves (matrix, port), the loads and the log D that `steps` rounds arrive at."""
    backward = np.ascontiguousarray(adjoint(s))
    dual, dual_size = _rescaled(dual, structure)
    for _ in range(steps):
        outgoing, size = _rescaled(np.einsum("kij,kj->ki", s, incident), structure)
        dual, dual_size = _rescaled(
            np.einsum("kij,kj->ki", backward, outgoing * (dual_size / size)), structure
        )
        incident = dual * (size / dual_size)
    outgoing, size = _rescaled(np.einsum("kij,kj->ki", s, incident), structure)
    return structure.lossless_load(outgoing, dual), 0.5 * np.log(dual_size / size)


def _rescaled(waves: Array, structure: LoadStructure) -> tuple[ComplexArray, RealArray]:
    """Waves of order one with their block norms. The floor keeps a port that nothing drives from 0/0."""
    total = np.abs(waves) @ np.ones(waves.shape[-1])
    waves = waves * (1 / np.maximum(total, 1e-200))[:, None] + _FLOOR
    return waves, np.maximum(structure.norms(waves), _FLOOR / 2)
