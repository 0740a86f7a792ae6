"""Refining the direct values against the measured S, with the extrinsic elements shared by all biases.

The semi-analytic fit varies only the extrinsic elements and extracts the intrinsic ones at each step
(after Lienhart, as Dambrine, 1989, describes it). Its cost is the model's error in S: that is the
variation of the intrinsic elements with frequency, each weighed by how well the data determine it.
The full fit varies every element. Both are bounded, because many element sets fit equally well.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from ....core import InputError
from ....core.arrays import ComplexArray, RealArray
from .bands import Band, points_in
from .circuit import UNITS, Extrinsic, Intrinsic, model_s
from .intrinsic import IntrinsicMethod

FitMethod: TypeAlias = Literal["semi-analytic", "full"]

MAX_FULL_FIT_BIASES = 200
# Sizes below which an element counts as small: they keep a zero from freezing its own bounds and steps.
_SMALL = {"ohm": 0.5, "H": 5e-12, "F": 5e-15, "S": 1e-3, "s": 0.2e-12}
_STEP = 1e-6
_ON_BOUND = 1e-3


@dataclass(frozen=True, eq=False)
class Fit:
    """A refined model, and how well the data determine it.

    `condition` is that of the Jacobian with unit columns. `weakest` names the elements that can trade
    against each other at the least cost. `at_bounds` and `at_zero` name those that the fit would have taken
    further, or from a sizeable value to below zero.
    """

    extrinsic: Extrinsic
    intrinsic: Intrinsic
    condition: float
    weakest: tuple[str, ...]
    at_bounds: tuple[str, ...]
    at_zero: tuple[str, ...]


def refine(
    s: ComplexArray,
    frequency_hz: RealArray,
    extrinsic: Extrinsic,
    extraction: IntrinsicMethod,
    method: FitMethod,
    *,
    span: float = 0.3,
    hold: Collection[str] = (),
    band: Band | None = None,
) -> Fit:
    """Fit S, (bias, frequency, 2, 2), over `band`. Extrinsic elements stay within `span` of their start."""
    from scipy.optimize import least_squares

    if method == "full" and len(s) > MAX_FULL_FIT_BIASES:
        raise InputError(
            f"the full fit takes at most {MAX_FULL_FIT_BIASES} biases, not {len(s)}; "
            "use the semi-analytic fit, or choose a bias with 'at'"
        )
    problem = _Problem(s, frequency_hz, extrinsic, extraction, method, hold, band)
    if not problem.names:
        raise InputError("every extrinsic element is held, so the semi-analytic fit has nothing to vary")
    start = problem.start
    reach = np.where(np.arange(len(start)) < len(problem.shared), span, np.inf)
    # No element may turn negative, or more negative than it starts; only Cds may have either sign.
    floor = np.where(np.array(problem.names) == "cds", -np.inf, np.minimum(start, 0))
    low, high = np.maximum(start - reach, floor), start + reach
    fit = least_squares(problem.cost, start, problem.jacobian, (low, high), ftol=1e-6, max_nfev=100)  # type: ignore
    norms = np.linalg.norm(fit.jac, axis=0)
    _, singular, directions = np.linalg.svd(fit.jac / np.where(norms > 0, norms, 1), full_matrices=False)
    on_bound = (fit.x < low + _ON_BOUND) | (fit.x > high - _ON_BOUND)
    on_zero = on_bound & (fit.x < _ON_BOUND) & (start >= 1)
    found_extrinsic, found_intrinsic = problem.circuit(fit.x)
    return Fit(
        found_extrinsic,
        found_intrinsic,
        condition=float(singular[0] / max(singular[-1], np.finfo(float).eps)),
        weakest=problem.named(np.abs(directions[-1]) > 0.4 * np.abs(directions[-1]).max()),
        at_bounds=problem.named(on_bound),
        at_zero=problem.named(on_zero),
    )


class _Problem:
    """The unknowns, each in units of its own size: the shared ones, then those of each bias in turn."""

    def __init__(
        self,
        s: ComplexArray,
        frequency_hz: RealArray,
        extrinsic: Extrinsic,
        extraction: IntrinsicMethod,
        method: FitMethod,
        hold: Collection[str],
        band: Band | None,
    ) -> None:
        self.s, self.frequency_hz, self.extrinsic, self.extraction = s, frequency_hz, extrinsic, extraction
        self.fitted = points_in(frequency_hz, band) if band else slice(None)
        self.weights = np.sum(np.abs(s[:, self.fitted]) ** 2, axis=1, keepdims=True) ** -0.5
        self.direct = extraction.extract(s, extrinsic, frequency_hz)
        self.shared = [name for name in Extrinsic.names if name not in hold]
        varied = [name for name in Intrinsic.names if name != "rgd" or extraction.rgd]
        self.local = varied if method == "full" else []
        self.names = self.shared + self.local * len(s)
        by_bias = np.transpose([getattr(self.direct, name) for name in self.local])
        values = np.concatenate([[getattr(extrinsic, name) for name in self.shared], by_bias.ravel()])
        self.sizes = np.maximum(np.abs(values), [_SMALL[UNITS[name]] for name in self.names])
        self.start = values / self.sizes

    def named(self, chosen: np.ndarray) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name, taken in zip(self.names, chosen, strict=True) if taken))

    def circuit(self, unknowns: RealArray) -> tuple[Extrinsic, Intrinsic]:
        shared, local = np.split(unknowns * self.sizes, [len(self.shared)])
        extrinsic = replace(self.extrinsic, **dict(zip(self.shared, shared.tolist(), strict=True)))
        if not self.local:
            return extrinsic, self.extraction.extract(self.s, extrinsic, self.frequency_hz)
        by_element = local.reshape(len(self.s), -1).T
        return extrinsic, replace(self.direct, **dict(zip(self.local, by_element, strict=True)))

    def residuals(self, unknowns: RealArray) -> RealArray:
        model = model_s(*self.circuit(unknowns), self.frequency_hz[self.fitted])
        weighted = np.ascontiguousarray((model - self.s[:, self.fitted]) * self.weights)
        return weighted.view(float).reshape(len(self.s), -1)

    # The optimiser needs only the products of residuals and derivatives with each other. It is given them
    # rotated so that the residual lies along the first axis: a square matrix, however long the sweeps.

    def cost(self, unknowns: RealArray) -> RealArray:
        return np.concatenate([[np.linalg.norm(self.residuals(unknowns))], np.zeros(len(unknowns))])

    def jacobian(self, unknowns: RealArray) -> RealArray:
        shared, local, count = len(self.shared), len(self.local), len(unknowns)
        # Biases are independent, so one evaluation steps the same element of them all.
        groups = [*range(shared), *(slice(shared + index, None, local) for index in range(local))]
        columns = [self.residuals(unknowns)]
        for group in groups:
            stepped = unknowns.copy()
            stepped[group] += _STEP
            columns.append((self.residuals(stepped) - columns[0]) / _STEP)
        by_bias = _triangle(np.stack(columns, axis=-1))
        rows = np.zeros((*by_bias.shape[:2], 1 + count))
        rows[..., : 1 + shared] = by_bias[..., : 1 + shared]
        for bias, block in enumerate(by_bias):
            first = 1 + shared + bias * local
            rows[bias, :, first : first + local] = block[:, 1 + shared :]
        square = _triangle(np.vstack([*rows, np.zeros((1 + count, 1 + count))]))
        return np.copysign(1, square[0, 0]) * square[:, 1:]


def _triangle(columns: RealArray) -> RealArray:
    return np.asarray(np.linalg.qr(columns, mode="r"))
