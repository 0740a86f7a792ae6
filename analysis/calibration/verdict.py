"""Judges a calibration by all that its data can tell, and names the likely cause of what is wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...core import Finding, InputError, Verdict
from ...core.arrays import BoolArray
from ...core.findings import flag_bands
from ..kernels.calibration.medium import USABLE_MARGIN_DEG
from ..kernels.calibration.terms import quietly
from .methods.base import Raw
from .mixups import find_repeats, find_swaps
from .readings import SWITCH_TERMS
from .residuals import Residual, find_residuals, worst_match
from .solver import Solved, Solver
from .verification import Comparison, compare_verifications

FAIL_FACTOR = 5
"""A residual is marginal above its tolerance, and fails above this many times it."""

_SWITCH_ERROR = 0.01


@dataclass(frozen=True, eq=False)
class Judgement:
    findings: tuple[Finding, ...]
    residuals: Sequence[Residual]
    comparisons: Sequence[Comparison]


@quietly
def judge(solver: Solver, raw: Raw, solved: Solved) -> Judgement:
    frequency_hz, method = solver.frequency_hz, solver.method
    terms, tolerance = solved.terms, method.setup.tolerance
    repeated = list(find_repeats(solver, raw))
    solvable = np.isfinite(terms.leakage) & np.isfinite(terms.match) & np.isfinite(terms.tracking)
    solvable = (solvable & (terms.tracking != 0)).all(axis=(1, 2))
    separation = solved.solution.separation
    if not solvable.any() or (separation is not None and not np.any(separation > 1e-6)):
        cause = repeated[0].message if repeated else "is a reading empty, or a thru not connected?"
        raise InputError(f"the standards have no solution at any frequency: {cause}")
    residuals, comparisons = find_residuals(solver, raw, solved), compare_verifications(solver, raw, solved)
    usable = _usable(solved)
    findings = [*repeated, *(() if repeated else find_swaps(solver, raw, solved, residuals, comparisons))]
    findings += flag_bands(
        "singular", "the standards have no solution", frequency_hz, ~solvable, Verdict.FAIL
    )
    cause = (
        "a port's match comes out as no passive port can be: standards were swapped, "
        "repeated or wrongly defined"
    )
    findings += flag_bands(
        "active-port", cause, frequency_hz, usable & (worst_match(solved) > 1), Verdict.FAIL
    )
    findings += _switch_findings(solver, raw, solved)
    findings += _weak_thru(solver, solved)
    findings += method.judge(frequency_hz, solved.solution)
    for cause in dict.fromkeys(residual.cause for residual in residuals):
        group = [residual for residual in residuals if residual.cause == cause]
        values = np.fmax([residual.values * usable for residual in group], 0)
        if not values.max() > tolerance:
            continue
        worst = group[int(values.max(axis=1).argmax())].name
        message = (
            f"residuals reach {values.max():.2g} ({worst}), against a tolerance of {tolerance:g}: {cause}"
        )
        # One stray point is not a band: the verdict fails only where a residual stays high.
        verdict = (
            Verdict.FAIL if _persists(values.max(axis=0) > FAIL_FACTOR * tolerance) else Verdict.MARGINAL
        )
        findings += flag_bands("residual", message, frequency_hz, values > tolerance, verdict)
    for comparison in comparisons:
        findings += comparison.findings(frequency_hz)
    return Judgement(tuple(findings), residuals, comparisons)


def _persists(flagged: BoolArray) -> bool:
    return bool(flagged.all() or np.any(flagged[1:] & flagged[:-1]))


def _usable(solved: Solved) -> BoolArray:
    """Where the lines are well conditioned. Elsewhere one finding says so, and others would only echo it."""
    separation = solved.solution.separation
    if separation is None or not (usable := separation >= np.sin(np.radians(USABLE_MARGIN_DEG))).any():
        return np.ones(solved.terms.tracking.shape[-3], bool)
    return usable


def _switch_findings(solver: Solver, raw: Raw, solved: Solved) -> Sequence[Finding]:
    if not solver.method.removes_switch_terms or SWITCH_TERMS in raw or solver.first_tier:
        return ()
    # Without switch error, S12/S21 reads the same for every reciprocal standard.
    ratios = [
        raw[one.label][:, 0, 1] / raw[one.label][:, 1, 0] for one in solver.standards if one.kind == "line"
    ]
    if ratios:
        skew = np.abs(np.array(ratios) / ratios[0] - 1).max(axis=0)
        if np.nanmedian(skew) > _SWITCH_ERROR / 10 and np.nanpercentile(skew, 90) > _SWITCH_ERROR:
            cause = (
                "switch terms are missing, and the lines show it: "
                f"they read non-reciprocal by up to {np.nanmax(skew):.2g}"
            )
            return flag_bands("switch-terms", cause, solver.frequency_hz, skew > _SWITCH_ERROR)
    if solver.method.setup.switch_terms == "none":
        return ()
    if ratios:
        return [
            Finding("switch-terms", "no switch terms are given; the lines show no need of them", Verdict.PASS)
        ]
    cause = (
        "switch terms are missing; this method needs them. If the data are free of switch error, "
        "say `switch_terms: none`"
    )
    return [Finding("switch-terms", cause)]


def _weak_thru(solver: Solver, solved: Solved) -> Sequence[Finding]:
    tracking, weak = solved.terms.tracking, np.zeros(len(solver.frequency_hz), bool)
    for i, j in combinations(range(solved.terms.port_count), 2):
        weak |= abs(tracking[:, i, i] * tracking[:, j, j]) > 1e4 * abs(tracking[:, i, j] * tracking[:, j, i])
    cause = "the thru passes far less than the reflections return; was it connected?"
    return flag_bands("thru", cause, solver.frequency_hz, weak & _usable(solved), Verdict.FAIL)
