"""Standards that were measured twice, or in each other's place."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...core import Finding, InputError, Verdict
from ...core.arrays import RealArray
from ..kernels.calibration.terms import largest, median
from .methods.base import Raw, Standard
from .readings import SWITCH_TERMS
from .residuals import Residual, find_residuals, worst_match
from .solver import Solved, Solver
from .verification import Comparison, compare_verifications

_REPEATED = 0.02
_POINTS_COMPARED = 64
_WORTH_A_SWAP = 1e-3


def find_repeats(solver: Solver, raw: Raw) -> Iterator[Finding]:
    some, known = slice(None, None, 1 + len(solver.frequency_hz) // _POINTS_COMPARED), solver.known
    for first, second in _like_pairs(solver.standards):
        if {first.kind, second.kind} <= {"sliding-load", "load"} or _meant_alike(first, second):
            continue
        a, b = raw[first.label][some], raw[second.label][some]
        differ = largest(a - b) / largest(a)
        if not (differ < 2 * _REPEATED).any():  # no two passive standards are more than 2 apart
            continue
        if first.label in known and second.label in known and first.kind != "offset-open":
            apart = largest(known[first.label][some] - known[second.label][some])
        else:
            apart = 0.5 if first.kind != second.kind else 0.1
        if np.count_nonzero(differ < _REPEATED * apart) > len(a) / 2:
            cause = "one was measured twice, or its file is named twice"
            yield Finding(
                "repeated-standard", f"the {first} and the {second.name} read alike: {cause}", Verdict.FAIL
            )


def _meant_alike(first: Standard, second: Standard) -> bool:
    return (first.kind, first.details, first.definition) == (second.kind, second.details, second.definition)


def _like_pairs(standards: Sequence[Standard]) -> list[tuple[Standard, Standard]]:
    return [(first, second) for first, second in combinations(standards, 2) if first.ports == second.ports]


def find_swaps(
    solver: Solver, raw: Raw, solved: Solved, residuals: Sequence[Residual], comparisons: Sequence[Comparison]
) -> list[Finding]:
    """Solve again with each two standards exchanged: a swap that cures the residuals is their cause."""
    before, tolerance = _errors(solved, residuals, comparisons), solver.method.setup.tolerance
    lines, typical = solved.solution.gamma is not None, median(before)
    # Open and short differ by little more than their sign in a good kit. Exchanged on every port, they
    # show only in the part of the band where they differ by more. Lines have singular bands of their own.
    wrong = before > tolerance
    in_part = not lines and np.count_nonzero(wrong) >= max(3, len(wrong) / 20)
    throughout = typical >= (tolerance / 2 if lines else _WORTH_A_SWAP)
    if not (in_part or throughout):
        return []
    cures: dict[str, float] = {}
    # Any other swap would have left a larger trace than a calibration within its tolerance has.
    for what, exchanged in _exchanges(solver, raw, signs_only=not (lines or in_part or typical > tolerance)):
        try:
            again = solver.solve(exchanged)
        except InputError:
            continue
        after = _errors(
            again, find_residuals(solver, exchanged, again), compare_verifications(solver, exchanged, again)
        )
        passes = np.count_nonzero(after > tolerance) <= np.count_nonzero(wrong) / 10
        if (throughout and median(after) < typical / 5) or (
            in_part and passes and median(after[wrong]) < median(before[wrong]) / 2
        ):
            cures[what] = median(after)
    if not cures:
        return []
    likely = " or ".join(what for what, left in cures.items() if left <= 2 * min(cures.values()) + 1e-9)
    cause = f"{likely} seem swapped, or wrongly defined: exchanging them cures the residuals"
    return [Finding("swapped-standards", cause, Verdict.FAIL)]


def _errors(solved: Solved, residuals: Sequence[Residual], comparisons: Sequence[Comparison]) -> RealArray:
    """The worst of all signs of trouble, at each frequency."""
    errors = [np.maximum(worst_match(solved) - 0.9, 0), *(one.values for one in residuals)]
    errors += [np.nan_to_num(one.error) for one in comparisons]
    if (gamma := solved.solution.gamma) is not None:
        errors.append(gamma.imag < 0)
    worst = np.max(errors, axis=0)
    return np.where(np.isnan(worst), np.inf, worst)


def _exchanges(solver: Solver, raw: Raw, signs_only: bool) -> Iterator[tuple[str, Raw]]:
    """The readings after each possible swap, or with `signs_only` that of open and short on all ports."""
    by_names: dict[tuple[str, str], list[tuple[Standard, Standard]]] = {}
    for first, second in _like_pairs([one for one in solver.standards if one.kind != "sliding-load"][:24]):
        if not signs_only or {first.kind, second.kind} == {"open", "short"}:
            by_names.setdefault((first.name, second.name), []).append((first, second))

    def exchanged(*pairs: tuple[Standard, Standard]) -> Raw:
        return {**raw, **{a.label: raw[b.label] for pair in pairs for a, b in (pair, pair[::-1])}}

    for (first_name, second_name), pairs in by_names.items():
        for pair in pairs if len(pairs) == 1 or not signs_only else ():
            yield f"the {first_name} and the {pair[1]}", exchanged(pair)
        if len(pairs) > 1:
            yield f"the {first_name} and the {second_name} on every port", exchanged(*pairs)
    if SWITCH_TERMS in raw and not signs_only:
        yield "the forward and the reverse switch term", {**raw, SWITCH_TERMS: raw[SWITCH_TERMS].mT}
