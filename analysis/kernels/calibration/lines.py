"""Line methods: TRL, LRL, multiline TRL, TSD and TD, all on one closed-form solution of the lines.

Each line measures X·diag(z, y)·Y as a cascade matrix, with z = exp(-γl) and y = exp(γl) up to common
factors; so does any weighted sum of lines. The weights conj(z) and conj(y) of Hatab, Gadringer and
Bösch (2022) therefore reduce any number of lines to one well-conditioned pair, and the 2×2 eigenproblem
of Engen and Hoer (1979) finishes the job. The weights come from the data, not from an estimate.

Readings must be free of switch error. The planes are at the middle of the first line, and the
reference impedance is that of the lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....core import InputError
from ....core.arrays import Array, BoolArray, ComplexArray, RealArray
from ..networks import entries
from .phase import fit_delay, unwrapped_phase
from .roots import continuous_root, nearest_root
from .terms import ErrorTerms, quietly

_Entries = tuple[Array, Array, Array, Array]

# How far the estimate of β may be off, and how finely that range is searched.
_SCALES = np.geomspace(0.4, 2.5, 301, dtype=np.float32)
_SEARCH_POINTS = 24
_ROUNDING = 1e-10
_TRUSTED_SINE = np.sin(np.radians(8))


@dataclass(frozen=True, eq=False)
class LineSolution:
    """What lines alone tell: X = [[1, b], [p, 1]], Y = [[1, q], [d, 1]], and the first line's z and y.

    `separation` is the largest |sin| of the phase between two lines: 1 is best and 0 is singular.
    `transmissions` (line, ..., frequency) are those of the other lines, relative to the first.
    """

    b: ComplexArray
    p: ComplexArray
    d: ComplexArray
    q: ComplexArray
    z: ComplexArray
    y: ComplexArray
    gamma: ComplexArray
    separation: RealArray
    transmissions: ComplexArray

    @property
    def trusted(self) -> BoolArray:
        return self.separation > _TRUSTED_SINE

    def scaled_reflections(self, raw: Sequence[ComplexArray]) -> tuple[ComplexArray, ComplexArray]:
        """The reflections at both ports, each still times the one unknown factor of its error box."""
        return (raw[0] - self.b) / (1 - self.p * raw[0]), (raw[1] + self.d) / (1 + self.q * raw[1])

    def terms(self, first: ComplexArray, second: ComplexArray) -> ErrorTerms:
        """The error terms, once those two factors are known."""
        left, right = 1 - self.b * self.p, 1 - self.d * self.q
        return ErrorTerms.from_boxes(
            [self.b, -self.d],
            [-first * self.p, second * self.q],
            [[first * left, self.z * left * right], [1 / self.y, second * right]],
        )


@quietly
def solve_lines(
    raw: Sequence[ComplexArray], lengths: Sequence[float], gamma_estimate: ComplexArray
) -> LineSolution:
    """Solve two or more lines. `gamma_estimate` only counts whole turns and helps to order the roots."""
    if len(raw) < 2 or len(set(lengths)) < 2:
        raise InputError("a line calibration needs lines of at least two different lengths")
    offsets = np.asarray(lengths, float) - lengths[0]
    t = _cascade_matrices(raw)
    z, y, beta, alike = _eigenvalues(t, offsets, gamma_estimate.imag)

    # Taking from conj(y) its part along conj(z) changes no eigenvector, and makes one eigenvalue zero.
    along_z, along_y = z.conj(), y.conj()
    along_y -= along_z * ((along_y * z).sum(axis=0) / (along_z * z).sum(axis=0).real)
    u11, u12, u21, u22 = ((along_z * entry).sum(axis=0) for entry in t)
    v11, v12, v21, v22 = ((along_y * entry).sum(axis=0) for entry in t)
    c = u11 * v22 - u12 * v21, u12 * v11 - u11 * v12, u21 * v22 - u22 * v21, u22 * v11 - u21 * v12
    n11, n12, n21, n22 = (
        v22 * u11 - v12 * u21,
        v22 * u12 - v12 * u22,
        v11 * u21 - v21 * u11,
        v11 * u22 - v21 * u12,
    )
    half = (c[0] - c[3]) / 2
    root = nearest_root(half * half + c[1] * c[2], c[0] + c[3])
    left, right = 1 / (half + root), 1 / ((n11 - n22) / 2 + root)
    b, p, d, q = -c[1] * left, c[2] * left, -n21 * right, n12 * right

    if alike.any():
        # Lines that read exactly alike say nothing of the match. Their separation of zero flags the point.
        b, p, d, q = (np.where(alike, 0, term) for term in (b, p, d, q))

    scale = 1 / ((1 - b * p) * (1 - d * q))
    z = (t[0] - b * t[2] - d * (t[1] - b * t[3])) * scale
    y = (t[3] - p * t[1] - q * (t[2] - p * t[0])) * scale
    transmissions = (z[1:] * (1 / z[0]) + y[0] / y[1:]) / 2
    gamma = _fit_gamma(transmissions, offsets, beta)
    return LineSolution(b, p, d, q, z[0], y[0], gamma, separation(gamma.imag, lengths), transmissions)


def separation(beta: RealArray, lengths: Sequence[float]) -> RealArray:
    """The largest |sin| of the phase between any two of the lines."""
    steps = {abs(first - second) for first in lengths for second in lengths}
    # Single precision is ample for a margin, and its sine is many times faster.
    return np.abs(np.sin(np.multiply.outer(list(steps), beta).astype(np.float32))).max(axis=0).astype(float)


def _cascade_matrices(raw: Sequence[ComplexArray]) -> _Entries:
    """The four entries of T, each as (line, ..., frequency)."""
    s11, s12, s21, s22 = map(np.array, zip(*map(entries, np.broadcast_arrays(*raw)), strict=True))
    t22 = 1 / s21
    t12 = s11 * t22
    return s12 - t12 * s22, t12, -s22 * t22, t22


@quietly
def line_phase(short: ComplexArray, long: ComplexArray, frequency_hz: RealArray) -> RealArray:
    """How far the longer of two lines lags the other, from their readings alone; of a batch, the first.

    The error boxes tell the roots apart. Where they are too lossy to, the lag is taken to be under 180°.
    """
    pair = [reading.reshape(-1, *reading.shape[-3:])[0] for reading in (short, long)]
    r11, r12, r21, r22 = (entry[0] for entry in _over_first(_cascade_matrices(pair)))
    half = (r11 - r22) / 2
    root = nearest_root(half * half + r12 * r21, half)
    clear = np.abs(root + half) > 3 * np.abs(root - half)
    phase = -unwrapped_phase((r11 + r22) / 2 + np.where(clear | (root.imag < 0), root, -root))
    if np.ptp(phase) > 0.1 and (fit := fit_delay(frequency_hz, -phase))[0] > 0:
        phase += 2 * np.pi * np.round(fit[1] / (2 * np.pi))
    return phase


def _over_first(t: _Entries) -> _Entries:
    """Each other line times the inverse of the first."""
    scale = 1 / (t[0][0] * t[3][0] - t[1][0] * t[2][0])
    f11, f12, f21, f22 = (entry[0] * scale for entry in t)
    t11, t12, t21, t22 = (entry[1:] for entry in t)
    return t11 * f22 - t12 * f21, t12 * f11 - t11 * f12, t21 * f22 - t22 * f21, t22 * f11 - t21 * f12


def _eigenvalues(
    t: _Entries, offsets: RealArray, beta: RealArray
) -> tuple[Array, Array, RealArray, BoolArray]:
    """First values of z and y for each line relative to the first, a better β, and where z equals y."""
    r11, r12, r21, r22 = _over_first(t)
    mean, half = (r11 + r22) / 2, (r11 - r22) / 2
    # The line farthest from singular orients all the others.
    square = half * half + r12 * r21
    best = np.argmax(np.abs(square), axis=0, keepdims=True) if len(square) > 1 else None
    h, upper, lower, square = (
        (x if best is None else np.take_along_axis(x, best, axis=0))[0] for x in (half, r12, r21, square)
    )
    root = nearest_root(square, h)
    split = (half * h + (r12 * lower + r21 * upper) / 2) * (1 / root)

    beta = beta * _beta_scale(mean, offsets[1:], beta)
    expected = offsets[1:].reshape(-1, *[1] * (mean.ndim - 1)) * beta
    # Two witnesses say which root is z. The phase is clear away from multiples of 180°, and the more so
    # for short lines. The other holds for any usable error box: |e00·e11| < |e00·e11 − e01·e10|.
    sine = np.sin(expected.astype(np.float32))
    by_phase = -2 * (np.imag(split) * sine / (0.05 + 0.05 * np.abs(expected)) ** 2).sum(axis=0)
    by_box = np.log(np.abs(root + h) / np.abs(root - h)) / 2
    split *= np.where(by_phase + by_box < 0, -1, 1)
    first = np.ones((1, *mean.shape[1:]))
    return (
        np.concatenate([first, mean + split]),
        np.concatenate([first, mean - split]),
        beta,
        np.abs(root) < _ROUNDING,
    )


def _beta_scale(cosh: Array, offsets: RealArray, beta: RealArray) -> float:
    """The factor on the estimate of β that best fits cosh(γl), which needs no choice of root."""
    count = min(len(beta), _SEARCH_POINTS)
    points = np.arange(count) * (len(beta) - 1) // max(count - 1, 1)
    seen = cosh.reshape(len(offsets), -1, len(beta))[:, 0, points]
    seen = np.where(np.isfinite(seen), seen, 0)
    cosine = np.cos(np.imag(np.arccosh(seen))).ravel().astype(np.float32)
    phase = np.outer(offsets, beta[points]).ravel().astype(np.float32)
    misfit = np.square(np.cos(_SCALES[:, None] * phase) - cosine).mean(axis=1)
    # Among equally good fits, the one nearest to the user's estimate wins.
    return float(_SCALES[np.argmin((misfit + 1e-3) * (1 + np.abs(np.log(_SCALES))))])


def _fit_gamma(transmissions: ComplexArray, offsets: RealArray, beta: RealArray) -> ComplexArray:
    """The slope of -ln(transmission) over length. Shorter lines count the turns of the longer ones."""
    loss, phase = -np.log(np.abs(transmissions)), -np.angle(transmissions)
    moment = weight = 0.0
    for index in np.argsort(np.abs(offsets[1:])):
        offset = offsets[1 + index]
        phase[index] += 2 * np.pi * np.round((beta * offset - phase[index]) / (2 * np.pi))
        moment, weight = moment + offset * phase[index], weight + offset**2
        # The estimate keeps a say until the lines so far span enough phase to outweigh their own errors.
        beta = np.where(np.abs(beta) * abs(offset) > 0.3, np.divide(moment, weight), beta)
    centered = offsets - offsets.mean()
    slope = centered[1:] / (centered @ centered)
    return np.einsum("l,l...", slope, loss) + 1j * np.einsum("l,l...", slope, phase)


@quietly
def close_with_reflect(lines: LineSolution, raw: Sequence[ComplexArray], estimate: ArrayLike) -> ErrorTerms:
    """TRL: an unknown reflect, the same at both ports, within 90° of `estimate` where the band starts."""
    first, second = lines.scaled_reflections(raw)
    inverse = 1 / continuous_root(first * second * lines.y / lines.z, estimate, lines.trusted)
    return lines.terms(first * inverse, second * inverse)


@quietly
def close_with_short(
    lines: LineSolution, raw: Sequence[ComplexArray], known: Sequence[ComplexArray]
) -> tuple[ErrorTerms, ComplexArray]:
    """TSD: a known reflect on each port. Any error in a definition goes straight into all reflections.

    The lines find the product of the two as well, so the ratio of found to known comes with the terms.
    """
    first, second = (seen / value for seen, value in zip(lines.scaled_reflections(raw), known, strict=True))
    return lines.terms(first, second), np.sqrt(first * second * lines.y / lines.z)


@quietly
def close_by_symmetry(lines: LineSolution, asymmetry: float = 0.0) -> ErrorTerms:
    """TD: no reflect, for reciprocal boxes of equal transmission. Side 1 is longer by `asymmetry`."""
    left, right = 1 - lines.b * lines.p, 1 - lines.d * lines.q
    tracking, skew = (1 / lines.y + lines.z * left * right) / 2, np.exp(-lines.gamma * asymmetry)
    return lines.terms(tracking * skew / left, tracking / skew / right)
