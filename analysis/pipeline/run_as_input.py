"""A run where a network file is expected: the corrected sweeps of one of its series, or one result."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

from ...core import Finding, InputError, SParameters
from ...core.arguments import PathLike
from ...storage import Run, Series, Step, open_run
from ...storage.formats.named_columns import choose
from ...storage.formats.options import ReadOptions
from ...storage.formats.parameters import Contents
from ...storage.formats.selection import select
from ..report import Result
from ..report.sweep_labels import nominal_coordinates
from .corrections import Correction
from .recipe import Recipe
from .runs import analyze_run, analyze_steps, visible_results
from .step_analysis import STEP_ANALYSES, StepContext

R = TypeVar("R", bound=Result)


def run_sweeps(path: Path, options: ReadOptions, *, raw: bool) -> Contents:
    run = open_run(path)
    try:
        step, series = _chosen_series(run, options.dataset, raw)
        sweeps, findings = (series.raw(), ()) if raw and series else _corrected(run, step, series)
        coordinates = nominal_coordinates(sweeps.coordinates)
        sweeps = replace(sweeps, name=path.stem, coordinates=coordinates, simulated=run.header.simulated)
        return Contents(select(sweeps[0] if len(sweeps.s) == 1 else sweeps, options), findings)
    except InputError as error:
        raise InputError(error.cause, error.file or path, error.line) from None


def _is(step: Step, role: Literal["sets_up", "assembles"]) -> bool:
    """A step whose analysis is in a package that is not installed holds plain sweeps."""
    try:
        return getattr(STEP_ANALYSES.get(step.analysis), role)
    except InputError:
        return False


def series_in_run(path: Path, wanted: str | None) -> list[str]:
    """The labels of the series that `wanted` names, or else of all that are of a device."""
    try:
        return _matching_series(open_run(path), wanted, raw=False)[1]
    except InputError as error:
        raise InputError(error.cause, error.file or path, error.line) from None


def _matching_series(
    run: Run, wanted: str | None, raw: bool
) -> tuple[dict[str, tuple[Step, Series | None]], list[str]]:
    """Labelled "site/step/series". Any of those parts, or a run of them, picks those that have it."""
    every: dict[str, tuple[Step, Series | None]] = {}
    for step in run.steps:
        swept = {f"{step.label}/{one.name}": (step, one) for one in step.series.values() if "s" in one.arrays}
        every |= {step.label: (step, None)} if swept and not raw and _is(step, "assembles") else swept
    if wanted is None:
        labels = [label for label, (step, _) in every.items() if not _is(step, "sets_up")]
    elif wanted in every:
        labels = [wanted]
    else:
        labels = [label for label in every if f"/{wanted.lower()}/" in f"/{label.lower()}/"]
    if not labels and (wanted is None or not every):
        raise InputError("this run holds no S-parameters of a device")
    return every, labels


def _chosen_series(run: Run, wanted: str | None, raw: bool) -> tuple[Step, Series | None]:
    every, labels = _matching_series(run, wanted, raw)
    return every[choose(labels, None, "series of sweeps") if labels else choose(every, wanted, "series")]


def _corrected(run: Run, step: Step, series: Series | None) -> tuple[SParameters, tuple[Finding, ...]]:
    before = run.steps[: list(run.steps).index(step)]
    needed = [one for one in before if _is(one, "sets_up") and one.site in ("", step.site)]
    done, failures = analyze_steps(run, needed + [step] * (series is None), Recipe())
    if failures:
        raise InputError(failures[0].message)
    findings = [finding for one in done for finding in one.result.all_findings()]
    if series is None:
        sweeps = next(cast(Any, one.result).sparameters for one in done if one.result.name == "sparameters")
    else:
        context = StepContext(run, visible_results(done, step.site), Recipe().analysis_of(step).deembed)
        sweeps = context.corrected(series)
        findings += context.findings
    # Nothing downstream could say that it was given raw readings.
    if any(finding.code == "uncalibrated" for finding in findings):
        raise InputError("these sweeps are raw, with no calibration; `wavebench export --raw` writes them")
    return sweeps, tuple(findings)


def result_in_run(path: PathLike, kind: type[R], what: str, step: str | None = None) -> R:
    """The one result of this type in a run. `step` chooses among several."""

    analysed = analyze_run(path)
    found = {label: result for label, result in analysed.walk() if isinstance(result, kind)}
    if step in found or (step is None and len(found) == 1):
        result = found[step] if step else next(iter(found.values()))
        # What the run and its calibration have to say bears on this result too.
        calibrations = (part for _, part in analysed.walk() if isinstance(part, Correction))
        doubts = (*analysed.findings, *(one for part in calibrations for one in part.findings))
        return replace(result, findings=(*result.findings, *doubts))
    if not found:
        failures = "".join(f"; {one.message}" for one in analysed.findings if one.code == "analysis-failed")
        raise InputError(f"this run holds no {what}{failures}", path)
    raise InputError(f"give the step that holds the {what}, one of: {', '.join(found)}", path)
