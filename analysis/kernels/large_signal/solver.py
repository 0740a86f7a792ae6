"""Named, bounded unknowns, and least squares over them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ....core.arrays import RealArray
from ..circuit_fit.descent import Normal, descend

_NUDGE = 1e-6
_NOTICEABLE = 1 / 300  # an rms misfit that counts as one standard deviation


@dataclass(frozen=True)
class Unknown:
    """`scale` is the size of a change that matters."""

    value: float
    scale: float
    low: float = -np.inf
    high: float = np.inf


Unknowns: TypeAlias = Mapping[str, Unknown]
Values: TypeAlias = dict[str, Any]


class Point:
    """Trial values of the unknowns, beside those that are held."""

    def __init__(self, unknowns: Unknowns, held: Values, scaled: RealArray) -> None:
        self.names = list(unknowns)
        self._scales = np.array([one.scale for one in unknowns.values()])
        self.values = held | dict(zip(self.names, scaled * self._scales, strict=True))

    def derivatives(self, function: Callable[[Values], Any], names: Iterable[str]) -> RealArray:
        """Those of a function of `names`, with a last axis over all unknowns.

        All nudged values go through in one call, as columns that broadcast against the biases. The function
        keeps that axis first.
        """
        columns = [self.names.index(name) for name in names if name in self.names]
        nudges = np.eye(len(columns) + 1)[:, :-1] * _NUDGE * self._scales[columns]
        nudged = {
            self.names[at]: self.values[self.names[at]] + nudges[:, k, None] for k, at in enumerate(columns)
        }
        results = function(self.values | nudged)
        if not columns:
            return np.zeros((*results.shape, len(self.names)), results.dtype)
        found = np.zeros((*results.shape[1:], len(self.names)), results.dtype)
        found[..., columns] = np.moveaxis(results[:-1] - results[-1], 0, -1) / _NUDGE
        return found


def solve(
    residuals: Callable[[Values], RealArray],
    jacobian: Callable[[Point], RealArray],
    unknowns: Unknowns,
    held: Values,
    steps: int,
) -> tuple[dict[str, Unknown], float]:
    """The unknowns after at most `steps` steps, and their cost, which is infinite if it is no number."""
    scales, low, high, start = (
        np.array([getattr(one, key) for one in unknowns.values()])
        for key in ("scale", "low", "high", "value")
    )

    def normal(scaled: RealArray) -> Normal:
        point = Point(unknowns, held, scaled[0])
        wrong, slopes = residuals(point.values) / _NOTICEABLE, jacobian(point) / _NOTICEABLE
        return np.array([wrong @ wrong]), (wrong @ slopes)[None], (slopes.T @ slopes)[None]

    scaled, (cost, _, _) = descend(normal, (start / scales)[None], low / scales, high / scales, steps)
    found = zip(unknowns.items(), (scaled[0] * scales).tolist(), strict=True)
    fitted = {name: replace(one, value=value) for (name, one), value in found}
    return fitted, float(cost[0]) if np.isfinite(cost[0]) else np.inf


def values_of(unknowns: Unknowns) -> Values:
    return {name: one.value for name, one in unknowns.items()}
