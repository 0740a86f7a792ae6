"""Noise of two-ports: correlation matrices, Y-factor measurements and the fits to them."""

from .correlation import (
    T0,
    chain_correlation,
    check_noise_parameters,
    figure_db,
    noise_figure_db,
    noise_from_waves,
    noise_parameters,
    noise_temperature,
    temperature_of,
    wave_correlation,
)
from .two_port import NoisyTwoPort, cascade_with_noise, deembed_with_noise, noise_grid
