"""The early part of a reflection, from a sweep on any grid.

The reflection is fitted as a train of real echoes, and the fit is repeated with the echoes found so far
as its prior (Gorodnitsky and Rao, 1997). Unlike a Fourier transform this needs no harmonic sweep and no
value at DC, and it hardly rings at the ends of the band.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.arrays import ComplexArray, RealArray

_ECHOES_PER_PERIOD = 3
_LEAD_IN = 12
_PASSES = 4
_LEAST_NOISE = 1e-4
_BLOCK = 1000


@dataclass(frozen=True, eq=False)
class Echoes:
    """`sizes` are (echo, m, m), at the round-trip `delays`."""

    frequency_hz: RealArray
    delays: RealArray
    sizes: RealArray

    def before(self, delay: float) -> tuple[ComplexArray, RealArray]:
        """The reflection of the echoes before this time, and its value at DC."""
        share = np.clip((delay - self.delays) / (self.delays[1] - self.delays[0]) + 0.5, 0, 1)
        sizes = (self.sizes * share[:, None, None])[share > 0]
        parts = [
            np.tensordot(waves, sizes, 1) for _, waves in _waves(self.frequency_hz, self.delays[share > 0])
        ]
        return np.concatenate(parts), sizes.sum(axis=0)


def fit_echoes(frequency_hz: RealArray, reflection: ComplexArray, latest: float) -> Echoes:
    """Echoes of `reflection` (frequency, m, m) up to the time `latest`, or as late as the grid can tell."""
    from scipy.linalg import solve, toeplitz

    step = 1 / (_ECHOES_PER_PERIOD * frequency_hz[-1])
    count = min(latest / step + 2 * _LEAD_IN, 1 / (np.diff(frequency_hz).max() * step) - _LEAD_IN)
    delays = np.arange(-_LEAD_IN, max(count, _LEAD_IN)) * step
    # Each point counts by the band that it stands for, so that a dense segment does not outweigh the rest.
    weights = np.gradient(frequency_hz) / np.gradient(frequency_hz).sum()
    data = reflection.reshape(len(weights), -1)
    overlap, seen = np.zeros(len(delays)), np.zeros((len(delays), data.shape[1]))
    for rows, waves in _waves(frequency_hz, delays):
        overlap += ((weights[rows] * waves[:, 0].conj()) @ waves).real
        seen += (waves.conj().T @ (weights[rows, None] * data[rows])).real
    gram, power = toeplitz(overlap), float(np.sum(weights @ np.abs(data) ** 2))
    sizes, prior, noise = seen, np.ones(len(delays)), 1e-3 * power + _LEAST_NOISE**2
    for _ in range(_PASSES):
        scaled = gram * np.outer(prior, prior) + noise * np.eye(len(delays)) / len(weights)
        sizes = prior[:, None] * solve(scaled, prior[:, None] * seen, assume_a="pos", check_finite=False)
        noise = max(power - np.sum(sizes * (2 * seen - gram @ sizes)), 0) + _LEAST_NOISE**2
        prior = np.sqrt(np.convolve(np.sum(sizes**2, axis=1), np.hanning(7)[1:-1] / 3, "same"))
    return Echoes(frequency_hz, delays, sizes.reshape(-1, *reflection.shape[1:]))


def _waves(frequency_hz: RealArray, delays: RealArray) -> Iterator[tuple[slice, ComplexArray]]:
    for start in range(0, len(frequency_hz), _BLOCK):
        rows = slice(start, start + _BLOCK)
        yield rows, np.exp(-2j * np.pi * np.outer(frequency_hz[rows], delays))
