"""Doubts about what a calibration's keys state: a kit that does not fit the sweep, a key without effect."""

from collections.abc import Iterator

from ...core import Finding, Verdict, format_quantity
from ...core.findings import flag_bands
from ...core.sparameters import in_band
from .solver import Solver


def judge_stated(solver: Solver) -> Iterator[Finding]:
    method, f = solver.method, solver.frequency_hz
    yield from method.judge_definitions(f, solver.known)
    defined = {id(one.definition): one for one in solver.standards if one.definition}
    for one in defined.values():
        if one.definition and one.definition.file:
            error = one.definition.interpolation_error(f)
            cause = (
                f"the definition of the {one.name} ({one.definition.file.name}) has too few points: "
                f"between them it may be off by {error.max():.2g}"
            )
            yield from flag_bands("interpolation", cause, f, error > method.setup.tolerance / 2)
    if defined and (
        tops := [kit.max_frequency for kit in (method.kit, *method.kit.ports) if kit.max_frequency]
    ):
        cause = f"the kit's definitions hold only up to {format_quantity(min(tops), 'Hz')}"
        yield from flag_bands("kit-band", cause, f, ~in_band(f, 0, min(tops)))
    if method.cutoff:
        cause = "no wave travels below the waveguide's cut-off"
        yield from flag_bands("kit-band", cause, f, f <= method.cutoff, Verdict.FAIL)
    for key, reason in _idle_keys(solver):
        yield Finding("unused-key", f"'{key}' has no effect: {reason}", Verdict.PASS)


def _idle_keys(solver: Solver) -> Iterator[tuple[str, str]]:
    setup, kinds = solver.method.setup, {one.kind for one in solver.standards}
    if "reflect" in solver.method.keys:
        given = [key for key in ("reflect", "short", "open") if getattr(setup, key)]
        yield from ((key, f"this method takes one reflect, which is '{given[0]}'") for key in given[1:])
    if (stated := setup.uncertainty) is None:
        if any(one.definition and one.definition.uncertainty for one in solver.standards):
            yield "uncertainty", "that of a definition counts only if the calibration has this key too"
        return
    applies = {
        "reflect_asymmetry": "reflect" in kinds or setup.method == "lrrm",
        "line_mismatch": "line" in kinds,
        "line_length": kinds & {"line", "offset-open"},
    }
    for key in (key for key, used in applies.items() if getattr(stated, key) and not used):
        yield key, "this method has no such standard"
