"""The resistance and inductance of strips that are cut into parallel bars."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise, product
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve, qr

from ....core.arrays import Array, ComplexArray, RealArray
from .geometry import Strips, cosine_cuts
from .stack import Stack

MESH_FACTOR = 2.2
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)
_KRYLOV_STEPS = 10
_PAIRS_AT_ONCE = 40_000


@dataclass(frozen=True, eq=False)
class Bars:
    strip: Array
    start: ComplexArray
    along: ComplexArray
    length: RealArray
    height: RealArray
    width: RealArray
    thickness: RealArray
    resistance: RealArray

    def __getitem__(self, index: Any) -> "Bars":
        return Bars(*(getattr(self, one.name)[index] for one in fields(self)))


def skin_ratios(strips: Strips, stack: Stack, frequency_hz: float) -> RealArray:
    """(strip, 2): the width and the thickness in skin depths."""
    metals = [stack.metals[int(lower)] for lower in strips.lower]
    sizes = np.column_stack([strips.widths, [metal.thickness for metal in metals]])
    return sizes / np.array([metal.skin_depth(frequency_hz) for metal in metals])[:, None]


def mesh(strips: Strips, stack: Stack, frequency_hz: float, max_bars: int) -> Array:
    """(strip, 2): the bars across and through. Odd, near 2.2·√(size/skin depth), and fewer under the cap."""
    wanted, least = MESH_FACTOR * np.sqrt(skin_ratios(strips, stack, frequency_hz)), np.array([3, 3])
    wanted = np.minimum(wanted, max_bars)
    while True:
        counts = np.maximum(2 * np.ceil((wanted - 1) / 2).astype(int) + 1, least)
        if counts.prod(axis=1).sum() <= max_bars or counts.prod(axis=1).max() == 3:
            return counts
        wanted, least = 0.95 * wanted, np.array([3, 1])


def cut(strips: Strips, stack: Stack, counts: Array, mitred: bool = True) -> Bars:
    """Mitred bars are shorter on the inside of a corner, which draws the current there."""
    counts = np.broadcast_to(counts, (len(strips), 2))
    cells = []
    for k, (across, through) in enumerate(counts):
        y, z = cosine_cuts(across), cosine_cuts(through)
        in_width = np.repeat([(y[1:] + y[:-1]) / 2, np.diff(y)], through, axis=1)
        in_height = np.tile([(z[1:] + z[:-1] + 1) / 2, np.diff(z)], across)
        cells.append(np.vstack([np.full(across * through, k), in_width, in_height]))
    strip, left, width, up, thickness = np.hstack(cells)
    strip = strip.astype(int)
    metals = np.array([(one.height, one.thickness, one.conductivity) for one in stack.metals])
    base, thick, conductivity = metals[strips.lower[strip].astype(int)].T
    left, width, thickness = left * strips.widths[strip], width * strips.widths[strip], thickness * thick
    mitres, along = strips.mitres * mitred, strips.directions[strip]
    length = strips.lengths[strip] - left * (mitres[strip] + mitres[strip + 1])
    start = strips.points[strip] + along * left * (1j + mitres[strip])
    resistance = length / (conductivity * width * thickness)
    return Bars(strip, start, along, length, base + up * thick, width, thickness, resistance)


def mean_distance(dy: Array, dz: Array, w1: Array, t1: Array, w2: Array, t2: Array) -> RealArray:
    """The geometric mean distance of two rectangular sections whose centres are dy and dz apart."""
    squared = dy**2 + dz**2
    # The exact sum cancels badly at a distance.
    near = squared <= (2.5 * (np.maximum(w1, t1) + np.maximum(w2, t2))) ** 2
    squared = np.where(near, 1, squared)
    log = np.log(squared) / 2 + (t1**2 + t2**2 - w1**2 - w2**2) * (dy**2 - dz**2) / (24 * squared**2)
    if not near.any():
        return np.exp(log)
    dy, dz, w1, t1, w2, t2 = (np.broadcast_to(one, near.shape)[near] for one in (dy, dz, w1, t1, w2, t2))
    scale, signs = w1 + t1 + w2 + t2, np.array(list(product((1, -1), repeat=2)))
    first, second, weights = signs[:, :1], signs[:, 1:], signs.prod(axis=1)
    y = (np.abs(dy + (first * w1 + second * w2) / 2) / scale)[:, None]
    z = np.abs(dz + (first * t1 + second * t2) / 2) / scale
    y2, z2, yz, angle = y * y, z * z, y * z, np.arctan2(z, y)
    terms = (6 * yz * yz - y2 * y2 - z2 * z2) * np.log(y2 + z2 + 1e-300) / 48
    terms += yz * (y2 * angle + z2 * (np.pi / 2 - angle)) / 6
    total = np.outer(weights, weights).ravel() @ terms.reshape(16, -1)
    log[near] = total * scale**4 / (w1 * t1 * w2 * t2) - 25 / 12 + np.log(scale)
    return np.exp(log)


def _parallel(length: Array, start: Array, stop: Array, distance: Array) -> RealArray:
    """The mutual inductance of a line from 0 to `length` and a parallel one from `start` to `stop`."""

    def primitive(u: Array) -> RealArray:
        r = np.sqrt(u * u + distance * distance)
        return np.abs(u) * np.log((np.abs(u) + r) / distance) - r

    return 1e-7 * (primitive(stop) - primitive(start) - primitive(stop - length) + primitive(start - length))


def _coupling(a: Bars, b: Bars) -> RealArray:
    """Between bars `a`, which are all parallel or opposed, and any bars `b`."""
    turn, found = b.along / a.along[:, None], np.zeros((len(a.strip), len(b.strip)))
    parallel = np.abs(turn[0].imag) < 1e-6
    angled, a = ~parallel & (np.abs(turn[0].real) > 1e-9), a[:, None]
    if parallel.any():
        p = b[parallel]
        seen = (p.start - a.start) / a.along
        distance = mean_distance(seen.imag, p.height - a.height, a.width, a.thickness, p.width, p.thickness)
        stop = seen.real + p.length * turn[:, parallel].real
        found[:, parallel] = _parallel(a.length, seen.real, stop, distance)
    if angled.any():
        p, total = b[angled], 0
        seen, step = (a.start - p.start) / p.along, a.length * turn[:, angled].conj()
        rise = (p.height - a.height) ** 2 + 1e-30
        for point, weight in zip(_GAUSS_POINTS, _GAUSS_WEIGHTS, strict=True):
            x = seen.real + step.real * ((point + 1) / 2)
            off = (seen.imag + step.imag * ((point + 1) / 2)) ** 2 + rise
            both = np.sqrt(x * x + off) + np.sqrt((x - p.length) ** 2 + off)
            total = total + weight * np.log((both + p.length) / np.maximum(both - p.length, 1e-9 * p.length))
        found[:, angled] = 0.5e-7 * turn[:, angled].real * a.length * total
    return found


def partial_inductance(bars: Bars, mirrored: bool) -> RealArray:
    """(bar, bar). A ground plane at height 0 carries the opposite current in the `mirrored` bars."""
    count = len(bars.strip)
    matrix, heading = np.empty((count, count)), np.round(bars.along**2, 9)
    order = np.argsort(heading, kind="stable")
    changes = np.flatnonzero(np.diff(heading[order])) + 1
    edges = np.union1d(np.arange(0, count, max(1, _PAIRS_AT_ONCE // count)), np.append(changes, count))
    for first, last in pairwise(edges):
        rows, columns = order[first:last], order[first:]
        a, b = bars[rows], bars[columns]
        block = _coupling(a, b)
        if mirrored:
            block -= _coupling(a, replace(b, height=-b.height))
        matrix[np.ix_(rows, columns)], matrix[np.ix_(columns, rows)] = block, block.T
    return matrix


def modes(bars: Bars, mirrored: bool, top_hz: float) -> tuple[RealArray, RealArray]:
    """Time constants τ and shapes B: up to `top_hz`, the strips' admittance is Bᵀ·diag(1/(1 + jωτ))·B."""
    scale = bars.resistance**-0.5
    matrix = partial_inductance(bars, mirrored)
    matrix *= scale
    matrix *= scale[:, None]
    drive = (bars.strip[:, None] == np.arange(bars.strip[-1] + 1)) * scale[:, None]
    if len(matrix) > 1.5 * _KRYLOV_STEPS * drive.shape[1]:
        # Few current patterns matter. A Krylov space holds them, at a tenth of the cost of finding all.
        even, top = drive.sum(axis=1), 2 * np.pi * top_hz
        shift = np.sqrt(top * min(top, abs(even @ even / (even @ matrix @ even))))
        shifted = matrix.copy()
        shifted.flat[:: len(matrix) + 1] += 1 / shift
        factors = lu_factor(shifted.T, overwrite_a=True, check_finite=False)
        basis = block = drive / np.linalg.norm(drive, axis=0)
        for _ in range(_KRYLOV_STEPS - 1):
            block = lu_solve(factors, block, check_finite=False)
            for _ in range(2):
                block = qr(block - basis @ (basis.T @ block), mode="economic", check_finite=False)[0]
            basis = np.hstack([basis, block])
        matrix, drive = basis.T @ matrix @ basis, basis.T @ drive
    constants, shapes = np.linalg.eigh(matrix)
    return constants, shapes.T @ drive


def via_impedance(strips: Strips, stack: Stack) -> tuple[RealArray, RealArray]:
    """R and L as (strip, strip). A via is a post as wide as its strip, and counts with the strip after it."""
    resistance, inductance = np.zeros((2, len(strips), len(strips)))
    if (at := np.flatnonzero(strips.vias)).size:
        upper, lower = stack.metals[:2]
        rise, widths = np.array(abs(upper.height - lower.height)), strips.widths[at]
        resistance[at, at] = stack.via_resistance / stack.vias_across(widths) ** 2
        distance = np.maximum(np.abs(strips.points[at, None] - strips.points[at]), np.diag(0.447 * widths))
        sign = np.where(strips.lower[at], -1, 1)
        inductance[np.ix_(at, at)] = np.outer(sign, sign) * _parallel(rise, 0 * rise, rise, distance + 1e-15)
    return resistance, inductance


def crowding(strips: Strips, stack: Stack, frequency_hz: float) -> RealArray:
    """Carrasco's score: the loss that its neighbours' field adds to each strip, over its loss at DC."""
    bars = cut(strips, stack, np.array([2, 1]), mitred=False)
    matrix = partial_inductance(bars, stack.ground == "plane")
    own = np.diag(matrix)[::2] - np.diag(matrix, 1)[::2]
    others = (matrix[::2] - matrix[1::2]).sum(axis=1) / 2
    rate = 2 * np.pi * frequency_hz / bars.resistance[::2]
    return (rate * others) ** 2 / (1 + (rate * own) ** 2)
