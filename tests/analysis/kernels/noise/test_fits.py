from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.noise import FET, FET_HZ, STATES, STATES_NF_DB, lossy_network, polar
from wavebench.analysis.kernels.deembedding.fixture import Fixture
from wavebench.analysis.kernels.fet.circuit import Extrinsic
from wavebench.analysis.kernels.networks import reflection_to_impedance
from wavebench.analysis.kernels.noise import NoisyTwoPort, figure_db, noise_temperature, temperature_of
from wavebench.analysis.kernels.noise.pospieszalski import fit_f50
from wavebench.analysis.kernels.noise.source_pull import fit_source_pull
from wavebench.core import InputError

NF50_DB = figure_db(noise_temperature(FET.device(FET_HZ, 290, 2000).chain))


def pull(gamma, nf_db):
    nf_db = np.reshape(nf_db, (len(gamma), -1))
    return fit_source_pull(
        10e9 + np.arange(nf_db.shape[1]), np.reshape(gamma, (len(gamma), -1)), temperature_of(nf_db)
    )


def test_lanes_fit_returns_the_reference_fet():
    fit = pull(STATES, STATES_NF_DB)
    assert_allclose(fit.noise.nf_min_db, 1.0981, atol=1e-4)
    assert_allclose(fit.noise.rn, 16.311, atol=1e-3)
    assert_allclose(np.abs(fit.noise.gamma_opt), 0.5413, atol=1e-4)
    assert_allclose(np.degrees(np.angle(fit.noise.gamma_opt)), 63.74, atol=0.02)
    assert_allclose(fit.condition, 12.4, atol=0.1)
    assert fit.findings() == ()


def test_noisy_readings_scatter_the_fit_as_expected_and_it_says_so():
    fit = pull(STATES, STATES_NF_DB[:, None] + np.random.default_rng(1).normal(0, 0.05, (7, 4000)))
    assert fit.noise.nf_min_db.std() == pytest.approx(0.036, abs=0.002)
    assert fit.noise.rn.std() == pytest.approx(0.45, abs=0.02)
    assert np.sqrt(np.mean(fit.scatter[0] ** 2)) == pytest.approx(0.036, rel=0.3)


@pytest.mark.parametrize(
    "gamma",
    [
        STATES[2:],
        np.round(0.2 + polar(0.5, [0, 50, 130, 200, 290]), 3),
        np.linspace(-0.6, 0.6, 5),
        np.full(5, 0.3),
    ],
    ids=["ring", "rounded-off-centre", "line", "one-point"],
)
def test_states_on_one_circle_are_refused(gamma):
    with pytest.raises(InputError, match="one circle"):
        pull(gamma, STATES_NF_DB[2:]).findings()


def test_three_states_are_too_few():
    with pytest.raises(InputError, match="fewer than 4"):
        pull(STATES[:3], STATES_NF_DB[:3]).findings()


def test_noise_that_falls_towards_the_rim_has_no_physical_solution():
    with pytest.raises(InputError, match="no physical solution"):
        pull(STATES, 3 - 2 * np.abs(STATES)).findings()


def test_a_frequency_that_loses_its_inner_states_is_flagged_alone():
    readings = np.tile(STATES_NF_DB[:, None], 2)
    readings[:2, 1] = np.nan
    fit = pull(STATES, readings)
    assert_allclose(fit.noise.nf_min_db, [1.0981, np.nan], atol=1e-4)
    assert [finding.code for finding in fit.findings()] == ["states-on-one-circle"]


def test_one_wrong_state_shows_in_the_residuals():
    fit = pull(STATES, STATES_NF_DB + 0.5 * np.eye(7)[1])
    assert "source-pull-residual" in [finding.code for finding in fit.findings()]


def test_the_intrinsic_fet_follows_pospieszalskis_closed_form():
    inner = replace(FET, extrinsic=Extrinsic(), intrinsic=replace(FET.intrinsic, cgd=0, cds=0, tau=0))
    device = inner.device(FET_HZ, 290, 2000)
    noise = device.noise_parameters(FET_HZ)
    assert noise.nf_min_db[2] == pytest.approx(0.7305, abs=1e-4)
    assert noise.rn[2] == pytest.approx(12.600, abs=1e-3)
    assert reflection_to_impedance(noise.gamma_opt[2]) == pytest.approx(35.754 + 63.662j, abs=1e-3)
    f50 = 1 + noise_temperature(device.chain) / 290
    assert_allclose(f50, 1.251571 + 3.36327e-23 * (2 * np.pi * FET_HZ) ** 2, atol=2e-6)


@pytest.mark.parametrize(
    ("offset_db", "gate", "expected"),
    [(0, None, (290, 2000)), (0, 290, (290, 2000)), (0.1, 290, (290, 2147)), (0.1, None, (412, 2059))],
)
def test_f50_returns_the_temperatures(offset_db, gate, expected):
    fit = fit_f50(FET, FET_HZ, temperature_of(NF50_DB + offset_db), gate_temperature=gate)
    assert (fit.gate_temperature, fit.drain_temperature) == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(("gate", "expected"), [(290, (0, 38)), (None, (82, 76))])
def test_freeing_the_gate_temperature_doubles_the_scatter(gate, expected):
    fits = [
        fit_f50(FET, FET_HZ, temperature_of(NF50_DB + error), gate_temperature=gate)
        for error in 0.05 * np.eye(5)
    ]
    # The fit is linear, so the effects of the five readings' errors add in squares.
    moved = np.array([(fit.gate_temperature - 290, fit.drain_temperature - 2000) for fit in fits])
    assert np.linalg.norm(moved, axis=0) == pytest.approx(expected, abs=1.5)
    assert np.linalg.norm([fit.drain_scatter for fit in fits]) == pytest.approx(expected[1], rel=0.2)


def test_f50_sees_through_a_fixture_behind_a_mismatched_source():
    left, right, source = lossy_network(FET_HZ, 1).s, lossy_network(FET_HZ, 2).s, polar(0.2, FET_HZ / 1e8)
    total = NoisyTwoPort.passive(left).then(FET.device(FET_HZ, 290, 2000)).then(NoisyTwoPort.passive(right))
    readings = noise_temperature(total.chain, source)
    readings[1] = np.nan
    fit = fit_f50(replace(FET, fixture=Fixture.from_halves(left, right, 2)), FET_HZ, readings, source, 290)
    assert fit.drain_temperature == pytest.approx(2000)


def test_f50_needs_a_reading():
    with pytest.raises(InputError, match="0 usable reading"):
        fit_f50(FET, FET_HZ, np.full(5, np.nan))
