"""One fit of the hybrid-pi circuit over bias, started from the direct values."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....core.arrays import Array, RealArray
from ..circuit_fit.choice import COVERAGE_FACTOR, margin, reweighed
from ..circuit_fit.problem import NEGATIVE, VAGUE, Problem, Solution, guarded
from ..circuit_fit.sweeps import SharedErrors, Sweeps
from ..circuit_fit.unknowns import Unknown, Unknowns
from .circuit import layers


@dataclass(frozen=True)
class Belief:
    """What is known of a shared element before the fit, at one sigma. A `stated` one is held."""

    value: float
    sigma: float
    stated: bool = False


@dataclass(frozen=True, eq=False)
class HbtFit:
    """Values and standard uncertainties by element: numbers if shared, else arrays over bias."""

    values: Mapping[str, RealArray]
    sigmas: Mapping[str, RealArray]
    negative_ccs: float | None = None
    """Where Ccs would go if it could, if that is clearly below zero."""


@guarded()
def fit_hbt(
    sweeps: Sweeps,
    rows: Array,
    beliefs: Mapping[str, Belief],
    start: Mapping[str, RealArray],
    errors: SharedErrors,
) -> HbtFit:
    """The sweeps in `rows` give the shared elements; each sweep is then fitted with those."""
    unknowns, omega = Unknowns(len(rows)), 2 * np.pi * sweeps.frequency_hz.max()
    shared = {}
    for name, belief in beliefs.items():
        one = Unknown(name, belief.value, belief.sigma or 1.0, high=1.0 if name == "split" else np.inf)
        one.held = belief.sigma if belief.stated else None
        shared[name] = unknowns.add(slice(None), one)
        unknowns.assume({shared[name]: 1}, belief.value, belief.sigma or 1.0, firm=True)
    top = {name: float(np.max(np.abs(start[name][rows]))) for name in ("gm", "cpi", "cbc", "rbi")}
    sizes = top | {"gpi": top["gm"] / 50, "go": top["gm"] / 100, "split": 0.5, "tau": 0.3 / omega}
    sizes |= {"rbi": top["rbi"] + 3, "cpi": top["cpi"] + top["cbc"]}
    own = {
        name: np.maximum(x, 0.01 * sizes[name] * (name == "rbi"))
        for name, x in start.items()
        if name not in beliefs
    }
    for place, row in enumerate(rows):
        for name, values in own.items():
            low, high = -np.inf if name == "go" else 0.0, 1.0 if name == "split" else np.inf
            index = unknowns.add(place, Unknown(name, float(values[row]), sizes[name], low, high))
            unknowns.assume({index: 1}, 0, VAGUE * sizes[name])
    problem = Problem(layers, unknowns, sweeps[rows], Sweeps.weights, errors, signed=("ccs",))
    rough = problem.with_weights(lambda one: one.weights(0.02), None).solve(unknowns.column("start"), (), 8)
    first = problem.solve(rough.x, (), 30)
    problem, (solution, *_) = reweighed(problem, [first])
    # With no cold sweep to pin them, the calibration's errors take up what the circuit lacks. So that fit
    # gives the uncertainties, and the one that follows the sweeps as measured gives the values.
    plain = problem.with_weights(partial(_relative_weights, 2e-3 * np.sqrt(max(first.misfit, 0.1))), None)
    tables = []
    for one, found in ((problem, solution), (plain, plain.solve(solution.x, (), 30))):
        posterior = one.posterior(found)
        table = {name: (found.x[index], posterior.sigma[index]) for name, index in shared.items()}
        tables.append(table | posterior.local(sweeps, 0, own))
    cautious, closest = tables
    sigmas = {k: np.hypot(sigma, (x - closest[k][0]) / COVERAGE_FACTOR) for k, (x, sigma) in cautious.items()}
    values = {name: value for name, (value, _) in closest.items()}
    return HbtFit(values, sigmas, _below_zero(problem, solution, shared["ccs"]))


def _below_zero(problem: Problem, solution: Solution, index: int) -> float | None:
    if problem.held[index] or solution.x[index] > problem.posterior(solution).sigma[index]:
        return None
    freed = problem.solve(solution.x, (NEGATIVE,), 20)
    clear = freed.x[index] < 0 and freed.cost < solution.cost - margin(freed)
    return float(freed.x[index]) if clear else None


def _relative_weights(share: float, sweeps: Sweeps) -> RealArray:
    """Each S-parameter counts by its own rms, as in the model's error."""
    return np.isfinite(sweeps.noise) / (
        share * np.sqrt(np.mean(np.abs(sweeps.s) ** 2, axis=-1, keepdims=True))
    )
