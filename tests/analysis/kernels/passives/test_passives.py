from dataclasses import replace

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from pytest import approx

from support.multiport import asymmetric_inductor, gaussian
from wavebench.analysis.kernels.passives import (
    LineGeometry,
    characterize_inductor,
    drive_impedance,
    fit_substrate,
    line_constants,
)
from wavebench.core import SParameters

F = np.linspace(0.05e9, 12e9, 240)


@pytest.mark.parametrize(
    ("drive", "nanohenries", "q", "resonance_ghz"),
    [
        ("differential-open", 5.4846, 30.292, 8.319),
        ("differential-matched", 5.6494, 22.598, 7.695),
        ("differential-short", 5.6624, 25.177, 7.322),
        ("port-2-grounded", 5.6693, 29.751, 7.146),
        ("port-1-grounded", 7.6667, 11.054, 4.159),
    ],
)
def test_an_asymmetric_inductor_under_each_drive(drive, nanohenries, q, resonance_ghz):
    coil, at = characterize_inductor(F, drive_impedance(asymmetric_inductor(F), drive)), 48
    assert F[at] == approx(2.45e9)
    assert coil.inductance[at] * 1e9 == approx(nanohenries, abs=1e-4)
    assert [coil.q[at], coil.self_resonance_hz / 1e9] == approx([q, resonance_ghz], abs=1e-3)
    assert coil.dc_inductance == approx(5e-9, rel=2e-3)
    assert coil.dc_resistance == approx(2, rel=5e-3)
    assert coil.peak_q == coil.q[F < 4e9].max()


def test_noise_near_dc_is_not_a_resonance_and_batches_keep_their_axes():
    f = np.concatenate([[0], np.geomspace(1e4, 12e9, 600)])
    clean = asymmetric_inductor(np.maximum(f, 1)).s
    noisy = SParameters(f, clean + 1e-4 * gaussian(np.random.default_rng(1), 3, *clean.shape))
    coil = characterize_inductor(f, drive_impedance(noisy, "port-2-grounded"))
    assert coil.self_resonance_hz == approx([7.146e9] * 3, rel=1e-3)
    assert coil.dc_inductance == approx([5e-9] * 3, rel=5e-3)
    assert np.isnan(coil.least_inductance).all()


def test_figures_beyond_the_sweep_are_missing():
    coil = characterize_inductor(F[:20], drive_impedance(asymmetric_inductor(F[:20]), "differential-open"))
    assert np.isnan([coil.self_resonance_hz, coil.peak_q, coil.least_inductance, coil.flat_band_hz]).all()


def test_skin_effect_makes_a_flat_band():
    p = 2j * np.pi * F
    coil = characterize_inductor(F, 1 / (1 / (1 + p * 5e-9 + 1 / (1 / 4 + 1 / (p * 0.5e-9))) + p * 60e-15))
    assert coil.dc_inductance == approx(5.5e-9, rel=2e-3)
    assert coil.least_inductance == coil.inductance[F < 6e9].min()
    assert coil.least_inductance_hz < coil.flat_band_hz
    assert coil.inductance[coil.flat_band_hz == F] == approx([5.5e-9], rel=5e-3)


FR4 = LineGeometry("microstrip", 2.86e-3, 1.55e-3, 35e-6, 1.7e-8)


def board(f, geometry=FR4):
    keys = {"w": geometry.width, "h": geometry.height, "t": 35e-6, "rho": 1.7e-8, "ep_r": 4.5, "tand": 0.02}
    keys |= {"frequency": skrf.Frequency.from_f(f, unit="Hz"), "z0_port": 50, "diel": "frequencyinvariant"}
    if geometry.kind == "microstrip":
        return skrf.media.MLine(rough=0, **keys)
    return skrf.media.CPW(s=geometry.gap, has_metal_backside=geometry.kind != "coplanar", **keys)


def test_a_short_microstrip_on_fr4():
    f = np.array([0.5e9, 1e9])
    line = SParameters.from_network(board(f).line(13.45e-3, "m"))
    constants = line_constants(line, 13.45e-3)
    assert [constants.impedance[1].real, constants.eps_eff[1]] == approx([50.1, 3.378], rel=1e-3)
    fitted = fit_substrate(f, constants.gamma, FR4)
    assert [fitted.eps_r[1], fitted.loss_tangent[1]] == approx([4.5, 0.02], abs=1e-9)
    # One picosecond of connector, left in.
    late = fit_substrate(f, line_constants(line, 13.45e-3, delay=-0.5e-12).gamma, FR4)
    assert late.eps_r[1] == approx(4.62, abs=0.01)


@pytest.mark.parametrize("kind", ["microstrip", "coplanar", "grounded-coplanar"])
def test_two_long_lines_between_poor_connectors_on_a_sweep_that_starts_high(kind):
    f, geometry = np.linspace(4e9, 10e9, 301), replace(FR4, kind=kind, width=2e-3, gap=0.23e-3)
    media = board(f, geometry)
    launch = media.shunt_capacitor(0.2e-12) ** media.inductor(0.4e-9)
    long, short = (
        SParameters.from_network(launch ** media.line(size, "m") ** launch) for size in (0.12, 0.02)
    )
    fitted = fit_substrate(f, line_constants(long, 0.1, short).gamma, geometry)
    assert_allclose(fitted.eps_r, 4.5, atol=1e-7)
    assert_allclose(fitted.loss_tangent, 0.02, atol=1e-7)
    assert not fitted.thin_metal.any()


def test_a_phase_that_no_substrate_gives_is_flagged():
    f = np.array([1e9, 2e9])
    fitted = fit_substrate(f, 0.5j * 2 * np.pi * f / 3e8, FR4)
    assert np.isnan(fitted.eps_r).all()
    assert np.isnan(fitted.loss_tangent).all()


def test_peak_q_is_not_the_peak_of_the_noise():
    f = np.linspace(1e7, 12e9, 2001)
    z = 1 / (1 / (2 + 2j * np.pi * f * 5e-9) + 2j * np.pi * f * 75e-15)
    truth, noisy = (z.imag / z.real).max(), z + np.random.default_rng(0).normal(0, 0.15, len(f))
    clean_q, noisy_q = characterize_inductor(f, np.array([z, noisy])).peak_q
    assert clean_q == pytest.approx(truth, rel=1e-3)
    assert noisy_q == pytest.approx(truth, rel=0.01)
    assert np.isnan(characterize_inductor(f[:300], noisy[:300]).peak_q)
