"""Runs a refinement, and adopts its model only if that is physical and fits better."""

from dataclasses import replace

import numpy as np

from ...core import Finding, Verdict
from ...core.arrays import RealArray
from ..kernels.fet.checks import negative_elements
from ..kernels.fet.circuit import Intrinsic, fit_errors, overall_error, symbol
from ..kernels.fet.refinement import Fit, refine
from .keys import RefineOptions
from .measured import Biases, band_of
from .model import Refinement
from .result import FetResult

# Beyond this, an error of 0.1 % in S can move some combination of the elements by its own size.
_ILL_CONDITIONED = 1e3
# The data barely determine these, so one of them held at zero at some bias does not spoil a fit.
_MAY_VANISH = ("ri", "tau", "rgd")


def refine_model(
    direct: FetResult, options: RefineOptions, merit: RealArray
) -> tuple[FetResult, list[Finding]]:
    s, f, method = direct.measured.s, direct.measured.frequency_hz, direct.method
    rows = np.arange(len(s))
    if options.at:
        rows = rows[[Biases(direct.vgs, direct.vds).nearest(options.at, merit)]]
    band = options.band and band_of(direct.measured, options.band, options.band)
    fit = refine(
        s[rows], f, direct.extrinsic, method, options.method, span=options.span, hold=options.hold, band=band
    )
    by_frequency = method.by_frequency(s, fit.extrinsic, f)
    intrinsic = method.reduce(by_frequency, f)
    for name, values in intrinsic.elements().items():
        values[rows] = getattr(fit.intrinsic, name)
    errors = fit_errors(s, fit.extrinsic, intrinsic, f)
    before, after = overall_error(direct.errors), overall_error(errors)
    reason = _unphysical(direct, intrinsic, fit)
    if not reason and not np.sum(after[rows] ** 2) <= np.sum(before[rows] ** 2) * (1 + 1e-9):
        reason = "it fits the whole sweep worse"
    record = Refinement(options.method, not reason, fit, direct.extrinsic, direct.intrinsic, before, after)
    if reason:
        cause = f"the {options.method} fit is rejected because {reason}; the direct values stand"
        return replace(direct, refinement=record), [Finding("refinement-rejected", cause)]
    findings = []
    if fit.at_bounds:
        cause = f"the fit stopped at the bounds of {_listed(fit.at_bounds)}: the data did not set these"
        findings.append(Finding("refinement-at-bounds", cause))
    if fit.condition > _ILL_CONDITIONED:
        cause = (
            f"the fit's condition number is {fit.condition:.0f}: the data hardly determine "
            f"{_listed(fit.weakest)}, so trust the refined S more than the refined elements"
        )
        verdict = Verdict.MARGINAL if fit.condition > _ILL_CONDITIONED**2 else Verdict.PASS
        findings.append(Finding("refinement-ill-conditioned", cause, verdict))
    refined = replace(direct, extrinsic=fit.extrinsic, intrinsic=intrinsic, errors=errors, refinement=record)
    return replace(refined, flatness=method.flatness(by_frequency, f)), findings


def _unphysical(direct: FetResult, intrinsic: Intrinsic, fit: Fit) -> str:
    already, conducting = negative_elements(direct.intrinsic), direct.region != "off"
    turned = [
        name
        for name, now in negative_elements(intrinsic).items()
        if np.any(now & ~already[name] & conducting)
    ]
    if turned:
        return f"it makes {_listed(turned)} negative"
    vanished = [name for name in fit.at_zero if name not in _MAY_VANISH]
    return f"it drives {_listed(vanished)} to zero" if vanished else ""


def _listed(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(map(symbol, names))
