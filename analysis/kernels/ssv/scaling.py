"""The upper bound σ(D·S·D⁻¹), for a positive diagonal D that is constant on each load.

Every D gives a true bound, so a search that stops early costs tightness and never correctness. The least
bound equals the structured singular value for up to three loads (Doyle, 1982).
"""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Array, ComplexArray, RealArray
from ..networks import adjoint
from .minimize import minimize
from .structure import LoadStructure

_LARGEST_LOG_SCALE = 40.0
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def scaled(s: Array, log_scale: RealArray) -> ComplexArray:
    return s * np.exp(log_scale[:, :, None] - log_scale[:, None, :])


def least_bound(
    s: Array, structure: LoadStructure, good_enough: RealArray, uncertainty: float = 0.0
) -> tuple[RealArray, RealArray]:
    """The least bound found for each matrix, and its log D. A search ends once it is below `good_enough`.

    With `uncertainty`, the bound holds for every matrix whose entries lie that close to those of S.
    """
    membership = structure.membership

    def log_bound(rows: Array, x: RealArray) -> tuple[RealArray, RealArray]:
        log_scale = np.clip(x, -_LARGEST_LOG_SCALE, _LARGEST_LOG_SCALE) @ membership
        left, values, right = np.linalg.svd(scaled(s[rows], log_scale))
        up, down = np.exp(2 * log_scale), np.exp(-2 * log_scale)
        up_sum, down_sum = up.sum(-1, keepdims=True), down.sum(-1, keepdims=True)
        nominal, allowance = values[:, :1], uncertainty * np.sqrt(up_sum * down_sum)
        slope = nominal * (np.abs(left[:, :, 0]) ** 2 - np.abs(right[:, 0, :]) ** 2)
        slope += allowance * (up / up_sum - down / down_sum)
        return np.log(nominal + allowance)[:, 0], (slope / (nominal + allowance)) @ membership.T

    value, x = minimize(
        log_bound, np.zeros((len(s), len(membership))), np.log(np.maximum(good_enough, 1e-300))
    )
    return np.exp(value), np.clip(x, -_LARGEST_LOG_SCALE, _LARGEST_LOG_SCALE) @ membership


def balanced_waves(
    s: Array, structure: LoadStructure, log_scale: RealArray
) -> Iterator[tuple[ComplexArray, ComplexArray]]:
    """Incident and outgoing waves of the scaled matrix that may reach the bound.

    They do if each load gets back as much as it sends. Where the two largest singular values meet, that is
    a set of linear equations for a point on the Bloch sphere of their two vectors.
    """
    left, _, right = np.linalg.svd(scaled(s, log_scale))
    left, right = left[:, :, :2], adjoint(right)[:, :, :2]
    yield right[:, :, 0], left[:, :, 0]
    gain = left.conj()[..., :, None] * left[..., None, :] - right.conj()[..., :, None] * right[..., None, :]
    forms = np.einsum("bp,kpij->kbij", structure.membership, gain)
    offsets, normals = np.einsum("kbii->kb", forms).real, np.einsum("kbij,aji->kba", forms, _PAULI).real
    nearest = -np.einsum("kab,kb->ka", np.linalg.pinv(normals, rcond=1e-9), offsets)
    free = np.linalg.svd(normals).Vh[:, -1] * np.sqrt(np.maximum(1 - np.sum(nearest**2, -1), 0))[:, None]
    for x, y, z in ((nearest + free).T, (nearest - free).T):
        half = np.arctan2(np.hypot(x, y), z) / 2
        mix = np.stack([np.cos(half), np.sin(half) * np.exp(1j * np.arctan2(y, x))], -1)[:, :, None]
        yield (right @ mix)[:, :, 0], (left @ mix)[:, :, 0]
