"""Joins calibrated ports by their thrus: SOLT for any port count, the unknown thru, response."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ....core import InputError
from ....core.arrays import ComplexArray, RealArray
from ..networks import entries
from .oneport import PortTerms
from .roots import continuous_root, delay_estimate
from .terms import ErrorTerms, assemble, quietly

Pair = tuple[int, int]


@quietly
def solve_thrus(
    ports: Sequence[PortTerms],
    raw: Mapping[Pair, ComplexArray],
    known: Mapping[Pair, ComplexArray],
) -> ErrorTerms:
    """All terms, from those of each port and thrus of known S between pairs of ports (counted from 0).

    The thrus must link every port to the others. Terms of a pair without its own thru follow from the
    rest, if an idle port presents the same match whichever port drives.
    """
    count = range(len(ports))
    leakage = [[ports[i].directivity if i == j else 0 for j in count] for i in count]
    match = {(i, i): ports[i].source_match for i in count}
    tracking = {(i, i): ports[i].tracking for i in count}
    for pair, reading in raw.items():
        for near, far in ((0, 1), (1, 0)):
            j, i, s = pair[near], pair[far], known[pair]
            seen = ports[j].correct(reading[..., near, near])
            excess = seen - s[..., near, near]
            match[i, j] = excess / (s[..., 0, 1] * s[..., 1, 0] + s[..., far, far] * excess)
            mismatch = (1 - ports[j].source_match * seen) * (1 - s[..., far, far] * match[i, j])
            tracking[i, j] = reading[..., far, near] * mismatch / s[..., far, near]
    _complete(ports, match, tracking)
    return ErrorTerms(
        assemble(leakage), *(assemble([[m[i, j] for j in count] for i in count]) for m in (match, tracking))
    )


def _complete(
    ports: Sequence[PortTerms], match: dict[Pair, ComplexArray], tracking: dict[Pair, ComplexArray]
) -> None:
    """Fill in each pair (i, j) that has no thru, by way of a port k that is linked to both."""
    count = range(len(ports))
    while missing := [(i, j) for i in count for j in count if (i, j) not in match]:
        routes = [(i, j, k) for i, j in missing for k in count if (i, k) in match and (k, j) in match]
        if not routes:
            raise InputError("the thrus must link every port to the others, directly or through other ports")
        i, j, k = routes[0]
        idle_k = ports[k].tracking + ports[k].directivity * (match[k, j] - ports[k].source_match)
        match[i, j], tracking[i, j] = match[i, k], tracking[i, k] * tracking[k, j] / idle_k


@quietly
def solve_unknown_thru(
    first: PortTerms,
    second: PortTerms,
    raw: ComplexArray,
    frequency_hz: RealArray,
    delay: float | None = None,
) -> ComplexArray:
    """The S of a reciprocal thru, from its reading free of switch error (Ferrero and Pisani, 1992).

    The sign of its transmission starts from `delay`, by default that of the measured phase slope.
    """
    # Any split of the transmission tracking gives the right S11, S22 and S21·S12.
    split = [[first.tracking, first.tracking], [second.tracking, second.tracking]]
    boxes = ErrorTerms.from_boxes(
        [first.directivity, second.directivity], [first.source_match, second.source_match], split
    )
    s11, s12, s21, s22 = entries(boxes.correct(raw))
    square = s12 * s21
    estimate = (
        delay_estimate(frequency_hz, square) if delay is None else np.exp(-2j * np.pi * frequency_hz * delay)
    )
    transmission = continuous_root(square, estimate)
    return assemble([[s11, transmission], [transmission, s22]])


@quietly
def solve_response(
    raw: Sequence[ComplexArray], known: Sequence[ArrayLike], raw_thru: ComplexArray, known_thru: ComplexArray
) -> ErrorTerms:
    """Tracking alone, from one known reflection a port and a thru. Directivity and match stay uncorrected."""
    r1, r2 = (np.divide(reading, actual) for reading, actual in zip(raw, known, strict=True))
    forward, reverse = (
        raw_thru[..., 1, 0] / known_thru[..., 1, 0],
        raw_thru[..., 0, 1] / known_thru[..., 0, 1],
    )
    none = [np.zeros_like(r1)] * 2
    return ErrorTerms.from_boxes(none, none, [[r1, reverse], [forward, r2]])


def join_directions(forward: ComplexArray, turned: ComplexArray) -> ComplexArray:
    """The full reading of a two-port from two one-path sweeps, the second with the device turned round."""
    return assemble([[forward[..., 0, 0], turned[..., 1, 0]], [forward[..., 1, 0], turned[..., 0, 0]]])


@quietly
def reciprocal_box(port: PortTerms, frequency_hz: RealArray) -> ComplexArray:
    """A port's error box as a reciprocal two-port, analyser side first: a probe or a fixture half."""
    transmission = continuous_root(port.tracking, delay_estimate(frequency_hz, port.tracking))
    return assemble([[port.directivity, transmission], [transmission, port.source_match]])
