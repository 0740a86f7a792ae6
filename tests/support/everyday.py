"""Lines, parts and filters with known answers, built with scikit-rf and SciPy."""

from pathlib import Path

import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public measurements are not here")
HARMONIC = np.linspace(20e6, 20e9, 1000)


def network(f, s, z0=50, name="part"):
    return skrf.Network(f=f, s=s, z0=z0, f_unit="Hz", name=name)


def real(name):
    read = skrf.Network()
    read.read_touchstone(str(DATA / name))
    return read


def line(f, *sections):
    """Each section is an impedance and a one-way delay. The ports are 50 ohm."""
    grid = skrf.Frequency.from_f(f, unit="Hz")
    media = (DefinedGammaZ0(grid, z0_port=50, z0=z, gamma=2j * np.pi * f * delay) for z, delay in sections)
    joined = skrf.network.cascade_list([one.line(1, "m") for one in media])
    return network(f, joined.s, name="line")


def echoes(f, *sizes_and_times):
    return sum(size * np.exp(-2j * np.pi * f * time) for size, time in sizes_and_times)


def from_abcd(f, a, b, c, d, z0=50):
    abcd = np.stack(np.broadcast_arrays(a, b, c, d), -1).reshape(-1, 2, 2)
    return network(f, skrf.network.a2s(abcd.astype(complex), z0), z0)


def codes(result):
    return {finding.code for finding in result.findings}
