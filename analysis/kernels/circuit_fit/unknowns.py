"""The unknowns of a fit: which sweeps share each, its bounds, and what is assumed of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Array, RealArray


@dataclass
class Unknown:
    """`size` is its order of magnitude. It is free only in circuits that have its `group`, and else zero.

    One that is `held` stays at its start, and this standard uncertainty of it reaches the others.
    """

    name: str
    start: float
    size: float
    low: float = 0.0
    high: float = np.inf
    group: str = ""
    held: float | None = None


class Unknowns:
    """`place[element][sweep]` is the index of the unknown that gives that element in that sweep."""

    def __init__(self, sweeps: int) -> None:
        self.sweeps = sweeps
        self.all = [Unknown("zero", 0.0, 1.0, held=0.0)]
        self.place: dict[str, Array] = {}
        self._assumed: list[tuple[Mapping[int, float], float, Mapping[int, float], float, bool]] = []

    def add(self, rows: Any, unknown: Unknown) -> int:
        self.place.setdefault(unknown.name, np.zeros(self.sweeps, int))[rows] = len(self.all)
        self.all.append(unknown)
        return len(self.all) - 1

    def column(self, field: str) -> Array:
        return np.array([getattr(one, field) for one in self.all])

    def assume(
        self,
        terms: Mapping[int, float],
        value: float,
        sigma: float,
        sigma_terms: Mapping[int, float] | None = None,
        *,
        firm: bool = False,
    ) -> None:
        """A sum of unknowns is `value`, within `sigma` plus the sum `sigma_terms`; `firm` if measured."""
        self._assumed.append((terms, value, sigma_terms or {}, sigma, firm))

    def assume_alike(self, first: int, second: int, share: float, ratio: float = 1.0) -> None:
        """The first is `ratio` times the second, within this share of their mean."""
        least = 0.01 * share * self.all[first].size
        self.assume({first: 1, second: -ratio}, 0, least, {first: share / 2, second: ratio * share / 2})

    def assumptions(self) -> "Assumptions":
        above, below = np.zeros((2, len(self._assumed), len(self.all)))
        for row, (terms, _, sigma_terms, _, _) in enumerate(self._assumed):
            above[row, list(terms)] = list(terms.values())
            below[row, list(sigma_terms)] = list(sigma_terms.values())
        value, sigma, firm = (np.array([one[k] for one in self._assumed]) for k in (1, 3, 4))
        return Assumptions(above, value, below, sigma, firm)


@dataclass(frozen=True, eq=False)
class Assumptions:
    """Extra residuals (above x - value)/(below x + sigma), never equalities."""

    above: RealArray
    value: RealArray
    below: RealArray
    sigma: RealArray
    firm: Array

    def residuals(self, x: RealArray, free: Array, weight: float) -> tuple[RealArray, RealArray]:
        """Those that concern a free unknown, and their Jacobian. All but the firm ones have this weight."""
        spread = self.below @ x + self.sigma
        residuals = (self.above @ x - self.value) / spread
        counted = self.above[:, free].any(axis=1) * np.where(self.firm, 1, np.sqrt(weight))
        return residuals * counted, (self.above - residuals[:, None] * self.below) * (counted / spread)[
            :, None
        ]
