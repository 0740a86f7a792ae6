"""LRM and LRRM, solved by scikit-rf and returned in our terms. Readings must be free of switch error."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ....core import InputError, SParameters
from ....core.arrays import ComplexArray, RealArray
from .roots import continuous_root
from .terms import ErrorTerms, assemble

Readings = Sequence[ComplexArray]
"""A reflection standard as read at port 1 and at port 2."""


def solve_lrm(
    frequency_hz: RealArray,
    raw_line: ComplexArray,
    raw: Sequence[Readings],
    line: ComplexArray,
    known: Sequence[ComplexArray],
) -> ErrorTerms:
    """A known line and match, and an unknown reflect. `raw` and `known` hold the reflect, then the match."""
    from skrf.calibration import LRM

    def solve(measured: list[Any]) -> Any:
        first = LRM(measured, _networks(frequency_hz, line, known))
        # scikit-rf picks the root point by point; a second pass keeps a drifting reflect continuous.
        reflect = continuous_root(first.solved_r.s[:, 0, 0] ** 2, known[0])
        return LRM(measured, _networks(frequency_hz, line, [reflect, known[1]]))

    return _solve_each(frequency_hz, raw_line, raw, solve)[0]


def solve_lrrm(
    frequency_hz: RealArray,
    raw_line: ComplexArray,
    raw: Sequence[Readings],
    line: ComplexArray,
    known: Sequence[ComplexArray],
    z0: float,
) -> tuple[ErrorTerms, RealArray]:
    """A known line, then a short, a lossless open and a match of known resistance, whose inductance is
    found and returned too (Davidson, Jones and Strid, 1990)."""
    from skrf.calibration import LRRM

    ideals = _networks(frequency_hz, line, known)
    reference: dict[str, Any] = {"z0": z0}  # scikit-rf declares a whole number and takes any
    terms, solved = _solve_each(
        frequency_hz, raw_line, raw, lambda measured: LRRM(measured, ideals, **reference)
    )
    return terms, np.reshape([np.real(one.solved_l[0]) for one in solved], raw_line.shape[:-3])


def _networks(frequency_hz: RealArray, line: ComplexArray, reflections: Sequence[Any]) -> list[Any]:
    pairs = (value if isinstance(value, list) else [value, value] for value in reflections)
    stacks = [line, *(assemble([[first, 0], [0, second]]) for first, second in pairs)]
    shape = (len(frequency_hz), 2, 2)
    return [SParameters(frequency_hz, np.broadcast_to(s, shape)).to_network() for s in stacks]


def _solve_each(
    frequency_hz: RealArray,
    raw_line: ComplexArray,
    raw: Sequence[Readings],
    solve: Callable[[list[Any]], Any],
) -> tuple[ErrorTerms, list[Any]]:
    """scikit-rf takes one sweep at a time, so this is the one solver that loops over trials."""
    batch, solved, coefficients = raw_line.shape[:-3], [], []
    # Its warnings are about switch terms, which are dealt with, or poor fits, which the residuals show.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for index in np.ndindex(batch):
            readings = [[port[index] for port in standard] for standard in raw]
            try:
                solved.append(solve(_networks(frequency_hz, raw_line[index], readings)))
                coefficients.append(solved[-1].coefs)
            except (np.linalg.LinAlgError, ValueError) as error:
                cause = f"the standards have no solution ({error}); was one of them measured twice?"
                raise InputError(cause) from None

    def term(name: str) -> ComplexArray:
        return np.reshape([one[name] for one in coefficients], (*batch, -1))

    directivity, match, (r1, r2) = (
        [term(f"{direction} {name}") for direction in ("forward", "reverse")]
        for name in ("directivity", "source match", "reflection tracking")
    )
    k = term("k")
    return ErrorTerms.from_boxes(directivity, match, [[r1, r1 / k], [r2 * k, r2]]), solved
