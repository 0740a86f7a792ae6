"""S to and from Z, Y, the chain matrix and T. `z0` is one number, one for each port, or (frequency, port)."""

import numpy as np
from numpy.typing import ArrayLike

from ....core.arrays import Array, ComplexArray
from .matrices import diagonal_matrix, entries, inverse, matmul, matrix, quotient
from .waves import Wave, WaveBasis, scattering_matrix, voltages_and_currents, wave_basis


def s_to_z(s: Array, z0: ArrayLike = 50.0, wave: Wave = "power") -> ComplexArray:
    basis = wave_basis(z0, s.shape[-1], wave)
    return inverse(np.eye(s.shape[-1]) - s) * _z_scale(basis) - diagonal_matrix(basis.zr)


def z_to_s(z: Array, z0: ArrayLike = 50.0, wave: Wave = "power") -> ComplexArray:
    basis = wave_basis(z0, z.shape[-1], wave)
    return np.eye(z.shape[-1]) - inverse(z + diagonal_matrix(basis.zr)) * _z_scale(basis).mT


def s_to_y(s: Array, z0: ArrayLike = 50.0, wave: Wave = "power") -> ComplexArray:
    basis = wave_basis(z0, s.shape[-1], wave)
    return inverse(s + diagonal_matrix(basis.zb / basis.zr)) * _y_scale(basis) - diagonal_matrix(1 / basis.zr)


def y_to_s(y: Array, z0: ArrayLike = 50.0, wave: Wave = "power") -> ComplexArray:
    basis = wave_basis(z0, y.shape[-1], wave)
    loaded = inverse(y + diagonal_matrix(1 / basis.zr))
    return loaded * _y_scale(basis).mT - diagonal_matrix(basis.zb / basis.zr)


def _z_scale(basis: WaveBasis) -> Array:
    """All the diagonal factors round the one inverse of a conversion, as one matrix of weights."""
    return (basis.k * (basis.zr + basis.zb))[..., None, :] / basis.k[..., :, None]


def _y_scale(basis: WaveBasis) -> Array:
    return _z_scale(basis) / (basis.zr[..., None, :] * basis.zr[..., :, None])


def s_to_abcd(s: Array, z0: ArrayLike = 50.0, wave: Wave = "power") -> ComplexArray:
    """The chain matrix: (V1, I1) = A·(V2, −I2)."""
    voltages, currents = voltages_and_currents(s, z0, wave)
    (v11, v12, v21, v22), (i11, i12, i21, i22) = entries(voltages), entries(currents)
    return matmul(matrix(v11, v12, i11, i12), inverse(matrix(v21, v22, -i21, -i22)))


def abcd_to_s(abcd: Array, z0: ArrayLike = 50.0, wave: Wave = "power") -> ComplexArray:
    a, b, c, d = entries(abcd)
    return scattering_matrix(matrix(a, b, 1, 0), matrix(c, d, 0, -1), z0, wave)


def s_to_t(s: Array) -> ComplexArray:
    """The transfer matrix as scikit-rf has it: (b1, a1) = T·(a2, b2)."""
    s11, s12, s21, s22 = entries(s)
    scale = _reciprocal(s21)
    return matrix(s12 - s11 * s22 * scale, s11 * scale, -s22 * scale, scale)


def t_to_s(t: Array) -> ComplexArray:
    t11, t12, t21, t22 = entries(t)
    scale = _reciprocal(t22)
    return matrix(t12 * scale, t11 - t12 * t21 * scale, scale, -t21 * scale)


def _reciprocal(values: Array) -> Array:
    return np.where(values == 0, np.nan, quotient(1, values))
