"""Which ports share a load, and the lossless loads of that shape."""

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Array, ComplexArray, RealArray
from ..networks import diagonal_matrix, matrix


def unit_phase(values: Array) -> ComplexArray:
    """values/|values|, and 1 for zero."""
    return np.exp(1j * np.angle(values))


class LoadStructure:
    """Each pair (of array indices) ends in one coupled two-port, every other port in a load of its own."""

    def __init__(self, port_count: int, pairs: Sequence[tuple[int, int]] = ()) -> None:
        self.pairs = pairs
        singles = [(port,) for port in range(port_count) if not any(port in pair for pair in pairs)]
        self.membership = np.array(
            [[port in block for port in range(port_count)] for block in [*pairs, *singles]], float
        )
        """(block, port): 1 where the port belongs to the block."""
        self._same_block = self.membership.T @ self.membership

    def norms(self, waves: Array) -> RealArray:
        """For waves (..., port), the norm of the block that each port belongs to."""
        return np.sqrt((waves.real**2 + waves.imag**2) @ self._same_block)

    def lossless_load(self, outgoing: Array, returned: Array) -> ComplexArray:
        """The reciprocal, lossless loads (..., n, n) that turn each block of `outgoing` into `returned`."""
        load = diagonal_matrix(unit_phase(returned * outgoing.conj()))
        for pair in self.pairs:
            index = np.array(pair)
            load[..., index[:, None], index] = _symmetric_unitary(outgoing[..., index], returned[..., index])
        return load


def _symmetric_unitary(source: Array, target: Array) -> ComplexArray:
    (b1, b2), (a1, a2) = _direction(source), _direction(target)
    # In the orthonormal basis (b*, b turned by a right angle) the first column is fixed and the rest follows.
    basis = matrix(b1.conj(), b2, b2.conj(), -b1)
    along, across = b1 * a1 + b2 * a2, b2.conj() * a1 - b1.conj() * a2
    return basis @ matrix(along, across, across, -along.conj() * unit_phase(across) ** 2) @ basis.mT


def _direction(pair: Array) -> tuple[ComplexArray, ComplexArray]:
    angle = np.arctan2(np.abs(pair[..., 1]), np.abs(pair[..., 0]))
    return np.cos(angle) * unit_phase(pair[..., 0]), np.sin(angle) * unit_phase(pair[..., 1])
