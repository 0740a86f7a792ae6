"""A transistor as a three-port, and what a termination on one port does to another (Aidel, 2011).

It holds for a device with no other path to ground, on one real reference impedance.
"""

import numpy as np
from numpy.typing import ArrayLike

from ....core.arrays import ComplexArray, RealArray
from ..networks import entries, inverse, quotient, terminate
from ..noise.correlation import T0, transformed
from ..twoport import Circle


def three_port(s: ComplexArray, common: ArrayLike = -1.0) -> ComplexArray:
    """From a two-port measured with its third terminal on the reflection `common`.

    Kirchhoff's current law makes each row and each column of the result sum to 1.
    """
    gamma, total = np.asarray(common), sum(entries(s))
    corner = quotient(total - gamma - 1, (total - 3) * gamma + 1)
    scale = quotient(1 - gamma * corner, 1 - gamma)[..., None]
    column, row = scale * (1 - s.sum(axis=-1)), scale * (1 - s.sum(axis=-2))
    echo = quotient(gamma, 1 - gamma * corner)[..., None, None]
    result = np.empty((*corner.shape, 3, 3), complex)
    result[..., :2, :2] = s - echo * column[..., :, None] * row[..., None, :]
    result[..., :2, 2], result[..., 2, :2], result[..., 2, 2] = column, row, corner
    return result


def with_common_terminal(
    full: ComplexArray, ports: tuple[int, int, int], feedback: ArrayLike = -1.0
) -> ComplexArray:
    """The two-port from `ports` (input, output, common), with the common one on the reflection `feedback`."""
    index = np.array(ports) - 1
    return terminate(full[..., index[:, None], index], {3: feedback})


def converted_noise(
    waves: ComplexArray,
    full: ComplexArray,
    measured: tuple[tuple[int, int, int], ComplexArray],
    wanted: tuple[tuple[int, int, int], ComplexArray],
) -> ComplexArray:
    """The correlation of a two-port's noise waves, from one mounting of the three-port `full` to another.

    A mounting is the `ports` and the `feedback` of `with_common_terminal`; the feedback is at 290 K.
    """
    (before, removed), (after, added) = _noise_paths(full, *measured), _noise_paths(full, *wanted)
    return transformed(waves - removed, after @ inverse(before)) + added


def _noise_paths(
    full: ComplexArray, ports: tuple[int, int, int], feedback: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """What carries the noise waves of terminals 1 and 2 to the two-port, and the feedback's noise there."""
    index, gamma = np.array(ports) - 1, feedback[..., None, None]
    ordered = full[..., index[:, None], index]
    from_lead = quotient(ordered[..., :2, 2:], 1 - ordered[..., 2:, 2:] * gamma)
    # By the current law, the noise waves of the three terminals sum to zero.
    sources = np.array([[1, 0], [0, 1], [-1, -1]])[index]
    return sources[:2] + from_lead * gamma * sources[2], transformed(T0 * (1 - np.abs(gamma) ** 2), from_lead)


def scale_coefficient(s: ComplexArray, one: int = 1, other: int = 2) -> ComplexArray:
    """N: how strongly a termination on either port moves the other's reflection. It depends on Z0."""
    i, j = one - 1, other - 1
    return quotient(s[..., i, j] * s[..., j, i], s[..., i, i] * s[..., j, j])


def reachable_reflection(s: ComplexArray, limit: float = 1.0) -> tuple[Circle, RealArray]:
    """Port 1's reflection under every load of modulus `limit`, and its largest modulus for loads up to that.

    The largest is infinite, and the circle NaN, where such a load reaches the pole 1/S22.
    """
    s11, s12, s21, s22 = entries(s)
    room = 1 - (limit * np.abs(s22)) ** 2
    scale = np.where(room > 0, quotient(limit, room), np.nan)
    circle = Circle(s11 + s12 * s21 * s22.conj() * limit * scale, np.abs(s12 * s21) * scale)
    return circle, np.where(room <= 0, np.inf, np.abs(circle.center) + circle.radius)
