"""What a designer reads from noise parameters: circles of equal noise, and the gain at the optimum."""

import numpy as np
from numpy.typing import ArrayLike

from ....core import NoiseParameters
from ....core.arrays import Array, RealArray
from ..networks import impedance_to_reflection, quotient, reflection_to_impedance
from ..twoport import Circle, available_gain
from .correlation import T0, Z0, temperature_of


def noise_circle(noise: NoiseParameters, nf_db: ArrayLike) -> Circle:
    """The sources that give this noise figure. There is no circle below NFmin."""
    excess = (temperature_of(nf_db) - temperature_of(noise.nf_min_db)) / T0
    n = quotient(
        np.where(excess >= 0, excess, np.nan) * np.abs(1 + noise.gamma_opt) ** 2, 4 * noise.rn / noise.z0
    )
    with np.errstate(invalid="ignore"):
        return Circle(
            noise.gamma_opt / (1 + n), np.sqrt(n * (n + 1 - np.abs(noise.gamma_opt) ** 2)) / (1 + n)
        )


def associated_gain(noise: NoiseParameters, s: Array) -> RealArray:
    """The available gain at Γopt, from S in 50 ohm on the noise grid; NaN where |Γout| ≥ 1."""
    return available_gain(s, impedance_to_reflection(reflection_to_impedance(noise.gamma_opt, noise.z0), Z0))
