"""A proof, or a counter-example, for 3- and 4-ports with independent loads.

Write det(I − S·diag(z)) = P0 + z_n·P1. Given ρ(S) < 1, the device is stable exactly if h = |P0|² − |P1|² is
positive whenever the other loads are lossless. In each of their angles h is linear in (1, cos θ, sin θ), so
its least value g over the last angle is known in closed form, and is concave in each of the other two
triples. An arc lies inside the triangle of its ends and its tangents; the least g at the corners therefore
bounds g on a whole cell of angles. Cells are halved until all are positive or one centre is negative.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ....core.arrays import Array, BoolArray, ComplexArray, RealArray
from .polynomial import characteristic_coefficients

_FIRST_ARCS = 8
_MAX_LEVELS = 24
_MAX_CELLS = 2000
_ROUNDING = 1e-14
_CHUNK = 128
_SAMPLES = 2 * np.pi * np.arange(3) / 3


@dataclass(frozen=True, eq=False)
class TorusOutcome:
    """Where `refuted`, `loads` (matrix, port) are passive and oscillate. Where neither flag is set the
    test gave up, and they are the most suspect ones."""

    proved: BoolArray
    refuted: BoolArray
    loads: ComplexArray


def torus_test(s: Array) -> TorusOutcome:
    """Test matrices (matrix, n, n) whose spectral radius is below 1."""
    # Chunks bound the memory, since one matrix may need thousands of cells.
    chunks = [_test_chunk(s[start : start + _CHUNK]) for start in range(0, len(s), _CHUNK)]
    return TorusOutcome(*(np.concatenate(parts) for parts in zip(*chunks, strict=True)))


def _test_chunk(s: Array) -> tuple[BoolArray, BoolArray, ComplexArray]:
    count, free = len(s), s.shape[-1] - 2
    coefficients = characteristic_coefficients(s)
    form, rounding = _trigonometric_form(coefficients)
    half_width = np.pi / _FIRST_ARCS
    first = np.array(list(product(2 * half_width * np.arange(_FIRST_ARCS), repeat=free)))
    owner, centers = np.repeat(np.arange(count), len(first)), np.tile(first, (count, 1))
    children = np.array(list(product((-1, 1), repeat=free)))
    refuted, abandoned, suspect = np.zeros(count, bool), np.zeros(count, bool), np.zeros((count, free))
    for _ in range(_MAX_LEVELS):
        corners = _evaluate(form[owner], _triangles(centers, half_width))
        unproved = _least_over_last_angle(corners).min(axis=-1) <= rounding[owner]
        owner, centers = owner[unproved], centers[unproved]
        if not owner.size:
            break
        at_center = _least_over_last_angle(_evaluate(form[owner], _triple(centers)[:, :, None]))[:, 0]
        order = np.lexsort((at_center, owner))
        worst = order[np.flatnonzero(np.diff(owner[order], prepend=-1))]
        suspect[owner[worst]] = centers[worst]
        refuted[owner[worst]] = at_center[worst] < -rounding[owner[worst]]
        abandoned |= np.bincount(owner, minlength=count) > _MAX_CELLS
        going = ~(refuted | abandoned)[owner]
        half_width /= 2
        owner = np.repeat(owner[going], len(children))
        centers = (centers[going, None] + half_width * children).reshape(-1, free)
        if not owner.size:
            break
    abandoned[owner] = True
    return ~(refuted | abandoned), refuted, _completed_loads(coefficients, form, suspect)


def _triple(angle: RealArray, radius: RealArray | float = 1.0) -> RealArray:
    return np.stack([np.ones_like(angle), radius * np.cos(angle), radius * np.sin(angle)], axis=-1)


def _triangles(centers: RealArray, half_width: float) -> RealArray:
    """(cell, angle, corner, triple)."""
    offsets, radii = half_width * np.array([-1, 0, 1]), np.array([1, 1 / np.cos(half_width), 1])
    return _triple(centers[..., None] + offsets, radii)


def _trigonometric_form(coefficients: Array) -> tuple[RealArray, RealArray]:
    """The real tensor of h, with one axis of triples for each angle, and the rounding error of h."""
    angles = coefficients.ndim - 2
    values = coefficients
    for _ in range(angles):
        values = np.tensordot(values, [np.ones(3), np.exp(1j * _SAMPLES)], (1, 0))
    powers = np.abs(values) ** 2
    form = powers[:, 0] - powers[:, 1]
    for _ in range(angles):
        form = np.tensordot(form, np.linalg.inv(_triple(_SAMPLES)), (1, 1))
    return form, _ROUNDING * powers.sum(axis=1).reshape(len(form), -1).max(axis=1)


def _evaluate(form: RealArray, points: RealArray) -> RealArray:
    """The triple of the last angle, (cell, point, 3), at all combinations of the other angles' points."""
    count = len(form)
    values = points[:, 0] @ form.reshape(count, 3, -1)
    if points.shape[1] == 2:
        values = points[:, 1, None] @ values.reshape(count, -1, 3, 3)
    return values.reshape(count, -1, 3)


def _least_over_last_angle(triples: RealArray) -> RealArray:
    return triples[..., 0] - np.sqrt(triples[..., 1] ** 2 + triples[..., 2] ** 2)


def _completed_loads(coefficients: Array, form: RealArray, angles: RealArray) -> ComplexArray:
    """The loads at `angles`, the worst next one, and the last one that would make them oscillate."""
    _, cosine, sine = _evaluate(form, _triple(angles)[:, :, None])[:, 0].T
    loads = np.exp(1j * np.column_stack([angles, np.arctan2(-sine, -cosine)]))
    for load in loads.T:
        coefficients = np.einsum("ki...,ki->k...", coefficients, np.stack([np.ones_like(load), load], -1))
    p0, p1 = coefficients.T
    size = np.minimum(np.abs(p0) / np.maximum(np.abs(p1), 1e-300), 1)
    return np.column_stack([loads, size * np.exp(1j * np.angle(-p0 * p1.conj()))])
