"""Rollett's K (1962) and the μ of Edwards and Sinsky (1992)."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, ComplexArray, RealArray
from ..networks import entries, quotient


class Terms(NamedTuple):
    """What the formulas for the source side share. Those for the load side use `turned(s)`."""

    delta: ComplexArray
    loop: RealArray  # |S12·S21|
    k_numerator: RealArray
    b: RealArray
    c: ComplexArray


def power(wave: Array) -> RealArray:
    return wave.real**2 + wave.imag**2


def turned(s: Array) -> Array:
    """The two-port with its ports exchanged."""
    return s[..., ::-1, ::-1]


def terms(s: Array) -> Terms:
    s11, s12, s21, s22 = entries(s)
    loop = s12 * s21
    delta = s11 * s22 - loop
    near, far = power(s11) - power(delta), 1 - power(s22)
    return Terms(delta, np.abs(loop), far - near, far + near, s11 - delta * s22.conj())


def rollett_k(s: Array) -> RealArray:
    """K, infinite for a unilateral device. K > 1 alone does not make a device stable: decide on μ."""
    shared = terms(s)
    return quotient(shared.k_numerator, 2 * shared.loop)


def rollett_b1(s: Array) -> RealArray:
    """B1 = 1 + |S11|² − |S22|² − |Δ|². With K > 1, B1 > 0 means unconditional stability."""
    return terms(s).b


def mu_source(s: Array) -> RealArray:
    """μ′: the distance from the chart's centre to the nearest source that makes the output active."""
    shared = terms(s)
    mu = quotient(1 - power(s[..., 1, 1]), np.abs(shared.c) + shared.loop)
    # For a unilateral device the formula is ±1/|S11|, with 0/0 where the output is lossless.
    return np.where((shared.loop == 0) & (power(s[..., 1, 1]) == 1), 0.0, mu)


def mu_load(s: Array) -> RealArray:
    """μ: the same in the load plane. The device is unconditionally stable exactly where μ > 1."""
    return mu_source(turned(s))
