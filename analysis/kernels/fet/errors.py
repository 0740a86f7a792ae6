"""The errors in a corrected two-port sweep, for Monte Carlo trials."""

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..calibration.bounds import Residuals
from ..circuit_fit.sweeps import TERMS, residual_sizes
from ..networks import entries, matrix


def random_phases(generator: np.random.Generator, trials: int) -> RealArray:
    """For `with_residuals`: a turn from -1 to 1 for each of the six terms and the cable, at each port."""
    return generator.uniform(-1, 1, (len(TERMS) + 1, 2, trials, 1, 1))


def with_residuals(
    s: ComplexArray, frequency_hz: RealArray, residuals: Residuals, phases: RealArray
) -> ComplexArray:
    """S, (sweep, frequency, 2, 2), as each trial would read it, to first order in the residuals.

    Each term has its stated size, and a phase that is held over frequency: one that turned would partly
    average out over a band.
    """
    sizes = residual_sizes(residuals, frequency_hz)
    directivity, source, load, isolation, reflection, transmission = (
        size * np.exp(1j * np.pi * turn) for size, turn in zip(sizes, phases[:-1], strict=True)
    )
    first, second = 0.5j * np.radians(residuals.cable_phase) * frequency_hz * phases[-1]
    s11, s12, s21, s22 = entries(s)
    return s + matrix(
        directivity[0] + s11 * (reflection[0] + 2 * first + source[0] * s11) + load[1] * s12 * s21,
        isolation[1] + s12 * (transmission[1] + first + second + source[1] * s22 + load[0] * s11),
        isolation[0] + s21 * (transmission[0] + first + second + source[0] * s11 + load[1] * s22),
        directivity[1] + s22 * (reflection[1] + 2 * second + source[1] * s22) + load[0] * s12 * s21,
    )
