"""From a method and its readings to a solved and judged calibration."""

from dataclasses import replace

from ...core import Finding, InputError
from .keys import ADOPTED, Calibration
from .methods.base import Method
from .methods.choice import choose_method, refuse_unused_keys
from .monte_carlo import MonteCarlo
from .readings import Readings, read_files
from .result import CalibrationResult
from .scope import require_same_state
from .solver import Solver
from .verdict import judge


def solve_calibration(
    method: Method, readings: Readings, first_tier: CalibrationResult | None = None
) -> CalibrationResult:
    outer, findings = None, [*readings.findings]
    if first_tier:
        if first_tier.one_path:
            raise InputError("a one-path calibration cannot be a first tier")
        if isinstance(method.setup.first_tier, Calibration):
            findings += [replace(one, message=f"first tier: {one.message}") for one in first_tier.findings]
        first_tier.scope.require_power(*map(readings.settings.get, ("power_dbm", "segment_powers")))
        require_same_state(first_tier.settings, readings.settings)
        outer = first_tier.terms_for(readings.frequency_hz, method.ports, "the second tier")
    solver = Solver(method, readings.frequency_hz, outer)
    solved = solver.solve(readings.raw)
    judgement = judge(solver, readings.raw, solved)
    stated = method.setup.uncertainty
    monte_carlo = MonteCarlo(stated, solver, readings, solved) if stated else None
    if monte_carlo and not any(monte_carlo.sources().values()):
        cause = "no source of error is stated under 'uncertainty' or in the kit, so its intervals are empty"
        findings.append(Finding("uncertainty", cause))
    return CalibrationResult(
        method=method.setup.method or "",
        ports=method.ports,
        frequency_hz=readings.frequency_hz,
        terms=solved.terms,
        z0=solver.z0,
        plane=solver.plane,
        gamma=solved.solution.gamma if method.measures_medium else None,
        time_utc=readings.time_utc,
        settings=readings.settings,
        from_simulation=readings.simulated,
        findings=(*judgement.findings, *findings),
        takes_corrected=readings.corrected,
        _solver=solver,
        _solved=solved,
        _judgement=judgement,
        _monte_carlo=monte_carlo,
    )


def solve_files(setup: Calibration) -> CalibrationResult:
    if setup.method in ADOPTED:
        raise InputError(f"the method {setup.method} is for a plan; to use it on files, give that plan's run")
    refuse_unused_keys(setup)
    if setup.first_tier == "previous":
        raise InputError("'first_tier: previous' is for a plan; here, name the first tier's YAML file")
    method = choose_method(setup)
    return solve_calibration(
        method, read_files(method), solve_files(setup.first_tier) if setup.first_tier else None
    )
