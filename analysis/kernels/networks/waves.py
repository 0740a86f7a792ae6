"""Waves, and the voltages and currents behind them.

Both definitions read a = k(V + Zr·I), b = k(V − Zb·I), with currents flowing into the ports. Power waves
(Kurokawa, 1965) have Zb = Zr* and pseudo-waves (Marks and Williams, 1992) Zb = Zr; for a real Zr they agree.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ....core import InputError
from ....core.arrays import Array, ComplexArray
from .matrices import inverse, matmul, quotient

Wave: TypeAlias = Literal["power", "pseudo"]


class WaveBasis(NamedTuple):
    """The constants of the definition, each (..., n)."""

    k: Array
    zr: Array
    zb: Array


def wave_basis(z0: ArrayLike, port_count: int, wave: Wave) -> WaveBasis:
    """`z0` is one number, one for each port, or (..., frequency, port)."""
    zr = np.atleast_1d(np.asarray(z0))
    if zr.shape[-1] not in (1, port_count):
        raise InputError(f"{zr.shape[-1]} reference impedances were given for {port_count} ports")
    if np.any(np.real(zr) <= 0):
        raise InputError("a reference impedance must have a positive real part")
    if zr.ndim == 2 and (zr == zr[:1]).all():
        zr = zr[0]
    zr = np.broadcast_to(zr if np.imag(zr).any() else np.real(zr).astype(float), (*zr.shape[:-1], port_count))
    if wave == "power":
        return WaveBasis(0.5 / np.sqrt(np.real(zr)), zr, zr.conj())
    return WaveBasis(0.5 * np.sqrt(np.real(zr)) / np.abs(zr), zr, zr)


def voltages_and_currents(s: Array, z0: ArrayLike, wave: Wave) -> tuple[ComplexArray, ComplexArray]:
    """Column j of each matrix is the state of all ports under a unit wave into port j.

    Unlike Z or Y, this description exists for every network.
    """
    k, zr, zb = (part[..., None] for part in wave_basis(z0, s.shape[-1], wave))
    identity, scale = np.eye(s.shape[-1]), 1 / (k * (zr + zb))
    return (zb * identity + zr * s) * scale, (identity - s) * scale


def scattering_matrix(voltages: Array, currents: Array, z0: ArrayLike, wave: Wave) -> ComplexArray:
    """S from any n independent states of the ports, one in each column."""
    k, zr, zb = (part[..., None] for part in wave_basis(z0, voltages.shape[-1], wave))
    return matmul(k * (voltages - zb * currents), inverse(k * (voltages + zr * currents)))


def impedance_to_reflection(z: ArrayLike, z0: ArrayLike = 50.0, wave: Wave = "power") -> ComplexArray:
    """b/a looking into an impedance."""
    return quotient(np.subtract(z, np.conj(z0) if wave == "power" else z0), np.add(z, z0))


def reflection_to_impedance(gamma: ArrayLike, z0: ArrayLike = 50.0, wave: Wave = "power") -> ComplexArray:
    """The impedance that shows the reflection b/a."""
    back = np.conj(z0) if wave == "power" else np.asarray(z0)
    return quotient(back + np.multiply(z0, gamma), np.subtract(1, gamma))


def termination_reflection(z: ArrayLike, z0: ArrayLike = 50.0, wave: Wave = "power") -> ComplexArray:
    """a/b at a port that is ended in `z`; an infinite `z` is an open.

    For power waves on a complex reference this is not the reflection looking into `z`.
    """
    back = np.conj(z0) if wave == "power" else np.asarray(z0)
    return np.where(np.isinf(z), 1 + 0j, quotient(np.subtract(z, z0), np.add(z, back)))
