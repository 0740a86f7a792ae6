"""Noise through files, cropping, de-embedding and SPICE."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.fet import SET_A, circuit, needs_ngspice
from support.noise import FET, FET_HZ, lossy_network, ngspice_noise_figure, noisy_fet
from wavebench.analysis.deembedding.files import deembed
from wavebench.analysis.kernels.fet import spice_subcircuit
from wavebench.analysis.kernels.networks import matrix, renormalize, y_to_s, z_to_s
from wavebench.analysis.kernels.noise import (
    cascade_with_noise,
    chain_correlation,
    figure_db,
    noise_temperature,
)
from wavebench.analysis.kernels.noise.pospieszalski import FetNoiseModel
from wavebench.core import SParameters
from wavebench.storage.formats import read_sparameters, write_sparameters

OFF_GRID_HZ = np.array([2.05e9, 7.7e9, 13.31e9, 19.9e9])


def assert_same_noise(found, expected, rtol=1e-7):
    assert_allclose(found.frequency_hz, expected.frequency_hz)
    assert_allclose(chain_correlation(found), chain_correlation(expected), rtol=rtol)


@pytest.mark.parametrize("z0", [50, 75])
def test_touchstone_1_to_2_and_back_on_its_own_grid(wavebench, tmp_path, z0):
    fet = renormalize(noisy_fet(noise_hz=OFF_GRID_HZ), z0)
    write_sparameters(fet, tmp_path / "first.s2p")
    assert wavebench("convert", tmp_path / "first.s2p", tmp_path / "second.ts").status == 0
    assert wavebench("convert", tmp_path / "second.ts", tmp_path / "third.s2p").status == 0
    assert "[Noise Data]" in (tmp_path / "second.ts").read_text()
    for name in ("first.s2p", "second.ts", "third.s2p"):
        assert_same_noise(read_sparameters(tmp_path / name).noise, fet.noise)


def test_cropping_and_scikit_rf_keep_it():
    cropped = noisy_fet(noise_hz=OFF_GRID_HZ).cropped(5e9, 15e9)
    expected = noisy_fet(noise_hz=OFF_GRID_HZ[1:3]).noise
    assert_same_noise(cropped.noise, expected)
    assert_same_noise(SParameters.from_network(cropped.to_network()).noise, expected)


def test_fixture_halves_come_off():
    fet = noisy_fet()
    left, right = lossy_network(fet.frequency_hz, 1), lossy_network(fet.frequency_hz, 2)
    total = cascade_with_noise(left, fet, right, temperature=300)
    assert_same_noise(deembed(total, left=left, right=right, temperature=300).sparameters.noise, fet.noise)


def test_lossy_pads_and_leads_come_off_by_open_and_short():
    jw = 2j * np.pi * FET_HZ
    pads = matrix(1e-3 + jw * 40e-15, -jw * 3e-15, -jw * 3e-15, 2e-3 + jw * 30e-15)
    leads = matrix(3 + jw * 50e-12, 0.5 + jw * 5e-12, 0.5 + jw * 5e-12, 2 + jw * 60e-12)
    probed = FET.device(FET_HZ, 290, 2000).with_series(leads).with_shunt(pads)
    measured = SParameters(FET_HZ, probed.s, noise=probed.noise_parameters(FET_HZ))
    open_s, short_s = y_to_s(pads), z_to_s(np.linalg.inv(pads + np.linalg.inv(leads)))
    device = deembed(measured, open=SParameters(FET_HZ, open_s), short=SParameters(FET_HZ, short_s))
    assert_same_noise(device.sparameters.noise, noisy_fet().noise)


@needs_ngspice
@pytest.mark.parametrize(
    "variant", [{}, {"rgd": 8.0}, {"control": "cgs-and-ri"}, {"tau": -1e-12}], ids=lambda keys: "-".join(keys)
)
def test_ngspice_finds_the_same_noise_in_the_exported_circuit(tmp_path, variant):
    extrinsic, intrinsic = circuit(SET_A, pads="outermost" if variant else "inside")
    model, f = FetNoiseModel(extrinsic, replace(intrinsic, **variant), 310), np.linspace(2e9, 18e9, 9)
    text = spice_subcircuit(
        model.extrinsic,
        model.intrinsic,
        gate_temperature=350,
        drain_temperature=2200,
        ambient_temperature=310,
    )
    for resistance, inductance in ((50, 0), (20, 4e-10), (150, 1e-9)):
        z = resistance + 2j * np.pi * f * inductance
        ours = figure_db(noise_temperature(model.device(f, 350, 2200).chain, (z - 50) / (z + 50)))
        assert_allclose(ngspice_noise_figure(tmp_path, text, resistance, inductance), ours, atol=1e-4)
