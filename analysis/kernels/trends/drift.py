"""Drift in a series of readings: a steady slope, or a step, that their scatter does not explain."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ....core.arrays import RealArray

MIN_READINGS = 4

# Changes this small, relative to the readings, are rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Drift:
    """The better of two models. `change` is its rise from the first reading to the last.

    `start` is the first reading after a step. `chance` is the probability that independent normal scatter
    alone fits as well.
    """

    kind: Literal["slope", "step"]
    change: float
    scatter: float
    chance: float
    start: int = 0


def find_drift(time: RealArray, values: RealArray) -> Drift:
    """Student's t for a straight line, and for a step before each reading, with Bonferroni's correction.

    `time` rises, and there are at least `MIN_READINGS` finite `values`.
    """
    from scipy.special import stdtr

    n = len(values)
    centred, elapsed = values - values.mean(), time - time.mean()
    slope = centred @ elapsed / (elapsed @ elapsed) if elapsed.any() else 0.0
    before = np.arange(1, n)
    steps = -np.cumsum(centred)[:-1] * n / (before * (n - before))
    explained = steps**2 * before * (n - before) / n
    best = int(explained.argmax())
    if slope**2 * (elapsed @ elapsed) >= explained[best]:
        kind, change, start, fitted = "slope", slope * np.ptp(time), 0, slope * elapsed
    else:
        after = np.arange(n) > best
        kind, change, start, fitted = "step", steps[best], best + 1, steps[best] * (after - after.mean())
    scatter = float(np.sqrt(np.sum((centred - fitted) ** 2) / (n - 2)))
    floor = _ROUNDING * abs(values).max()
    t = np.linalg.norm(fitted) / max(scatter, floor) if abs(change) > floor else 0.0
    # One line and n - 1 steps were tried.
    return Drift(kind, float(change), scatter, min(1.0, 2 * n * float(stdtr(n - 2, -t))), start)
