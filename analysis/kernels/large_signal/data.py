"""What the model is fitted to, and how its errors are counted."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....core.arrays import Array, BoolArray, ComplexArray, RealArray

_SMALLEST_RMS = 0.05


@dataclass(frozen=True, eq=False)
class Currents:
    """Drain currents at terminal voltages."""

    vgs: RealArray
    vds: RealArray
    ids: RealArray

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(self.vgs[rows], self.vds[rows], self.ids[rows])

    def __len__(self) -> int:
        return len(self.ids)

    def __add__(self, other: Self) -> Self:
        return type(self)(np.r_[self.vgs, other.vgs], np.r_[self.vds, other.vds], np.r_[self.ids, other.ids])

    def inner(self, rs: Array | float, rd: Array | float) -> tuple[RealArray, RealArray]:
        return self.vgs - rs * self.ids, self.vds - (rs + rd) * self.ids


@dataclass(frozen=True, eq=False)
class Sweeps:
    """S in 50 ohm, (bias, frequency, 2, 2). Points that are not `sound`, (bias, frequency), are ignored."""

    bias: Currents
    frequency_hz: RealArray
    s: ComplexArray
    sound: BoolArray

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(self.bias[rows], self.frequency_hz, self.s[rows], self.sound[rows])

    def at(self, points: Array) -> Self:
        return type(self)(self.bias, self.frequency_hz[points], self.s[:, points], self.sound[:, points])

    def thinned(self, count: int) -> Self:
        """At most `count` frequencies, spread over the band."""
        f = self.frequency_hz
        return self.at(np.unique(np.abs(f - np.linspace(f[0], f[-1], count)[:, None]).argmin(axis=1)))

    def weights(self) -> RealArray:
        """Those that make the norm of a sweep's misfit its error: the rms of the four relative rms errors."""
        share = (self.sound / np.maximum(self.sound.sum(axis=1, keepdims=True), 1))[..., None, None]
        rms = np.sqrt((share * np.abs(self.s) ** 2).sum(axis=1, keepdims=True))
        return np.sqrt(share / 4) / np.maximum(rms, _SMALLEST_RMS)

    def errors(self, model_s: ComplexArray) -> RealArray:
        return np.sqrt((np.abs(self.weights() * (model_s - self.s)) ** 2).sum(axis=(1, 2, 3)))


def levels(voltages: RealArray) -> Array:
    """The number of each voltage's step, from 0. Readings that differ by noise or a lead's drop share one."""
    order = np.argsort(voltages)
    ordered = voltages[order]
    gaps = np.diff(ordered)

    def are_steps(rises: BoolArray) -> bool:
        """Few groups, and narrow beside the gaps between them; scattered voltages form none."""
        within = gaps[~rises].sum() / max(np.ptp(ordered), 1e-30)
        return bool(rises.sum() < len(ordered) / 3 and within < 0.3)

    choices = [gaps > max(share * np.ptp(ordered), 1e-4) for share in (1e-3, 3e-3, 1e-2, 3e-2)]
    return np.r_[0, np.cumsum(next(filter(are_steps, choices), choices[0]))][np.argsort(order)]


def typical_step(voltages: RealArray) -> float:
    steps = levels(voltages)
    step = np.median(np.diff(np.bincount(steps, voltages) / np.bincount(steps)))
    return float(max(step, 3 * np.ptp(voltages) / len(voltages)))  # scattered voltages resolve no more


def left_out(bias: Currents) -> BoolArray:
    """About a third of the biases, on diagonals of the grid, so that every line of it keeps some."""
    gate, drain = levels(bias.vgs), levels(bias.vds)
    _, place = np.unique(gate * (drain.max() + 1) + drain, return_inverse=True)
    # A grid with holes may have no such diagonals.
    choices = [(gate + drain) % 3 == 1, (gate + drain) % 4 == 1, place % 4 == 1]
    return next((chosen for chosen in choices if 0.2 <= chosen.mean() <= 0.4), choices[-1])
