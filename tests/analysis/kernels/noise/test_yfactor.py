from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.noise import FET, FET_HZ, lossy_network, polar
from wavebench.analysis.kernels.networks import matrix, power_db
from wavebench.analysis.kernels.noise import NoisyTwoPort, chain_correlation, noise_temperature
from wavebench.analysis.kernels.noise.uncertainty import NoiseUncertainties, noise_budget
from wavebench.analysis.kernels.noise.yfactor import (
    Loss,
    NoiseSetup,
    Reading,
    enr_at,
    matched_loss,
    powers_from_results,
)
from wavebench.analysis.kernels.twoport import available_gain, mismatch_factor, output_reflection
from wavebench.core import InputError, NoiseParameters

HOT, COLD = 9460.605, 296.5


def reading(y, gain_db, cold=COLD):
    step = np.array([10 ** (gain_db / 10)])
    return Reading(step * y / (y - 1), step / (y - 1), cold)


DEVICE = reading(20.659404, 12)
SETUP = NoiseSetup(np.array([10e9]), np.array([15.0]), calibration=reading(6.101088, 0))


def test_the_second_stage_comes_off():
    result = SETUP.reduce(DEVICE)
    assert_allclose(SETUP.receiver_temperature(0), 1500.0, atol=0.1)
    assert_allclose([result.system_temperature, result.temperature], [[169.644], [75.000]], atol=1e-3)
    assert_allclose([result.nf_db, power_db(result.gain)], [[0.9989], [12]], atol=1e-4)


def test_the_known_wrong_answers_come_from_the_known_mistakes():
    assert_allclose(replace(SETUP, calibration=None).reduce(DEVICE).nf_db, 2.000, atol=1e-3)
    at_290 = replace(SETUP, calibration=reading(6.101088, 0, 290))
    assert_allclose(at_290.reduce(reading(20.659404, 12, 290)).nf_db, 1.074, atol=1e-3)
    assert_allclose(replace(SETUP, convention="fixed-excess").reduce(DEVICE).nf_db, 1.0019, atol=1e-4)
    assert_allclose(replace(SETUP, enr_db=np.array([15.1])).reduce(DEVICE).nf_db, 1.096, atol=1e-3)


def test_losses_before_and_after_come_off():
    setup = replace(SETUP, before=Loss(matched_loss(0.5), COLD), after=Loss(matched_loss(1.0), COLD))
    result = setup.reduce(reading(17.483612, 10.5))
    assert_allclose([result.system_temperature, result.temperature], [[259.452], [75.000]], atol=1e-3)
    assert_allclose(power_db(result.gain), 12)


def test_the_second_stage_uses_available_gain():
    s = FET.device(np.array([10e9]), 290, 2000).s
    result = SETUP.reduce(reading((HOT + 287.233) / (COLD + 287.233), 8.913), s)
    assert_allclose(result.nf_db, 1.7709, atol=1e-4)
    assert_allclose(power_db([result.gain, result.measured_gain]), 10.262, atol=1e-3)
    assert_allclose(SETUP.reduce(reading((HOT + 287.233) / (COLD + 287.233), 8.913)).nf_db, 1.226, atol=1e-3)


def test_an_isolator_reflects_its_own_noise_off_the_device():
    assert_allclose(replace(SETUP, isolator_temperature=300).receiver_temperature(0.5), 1575 / 0.75, atol=0.1)


@pytest.mark.parametrize(
    ("before_db", "after", "gain_db", "nf_db"),
    [
        (0, Loss(matched_loss(1), 290), 20, 4.3033),
        (1, Loss(matched_loss(1), 290), 19, 5.3033),
        (0, Loss(matched_loss(10 * np.log10(2)), 30 * 290), 17.990, 4.668),
    ],
    ids=["output-hybrid", "both-hybrids", "one-output-with-common-mode-noise"],
)
def test_a_differential_amplifier_between_hybrids(before_db, after, gain_db, nf_db):
    hot, cold = powers_from_results(np.array([nf_db]), np.array([gain_db]), np.array([HOT]), COLD)
    setup = replace(
        SETUP,
        calibration=Reading(np.array([HOT]), np.array([COLD]), COLD),
        before=Loss(matched_loss(before_db), 290),
        after=after,
    )
    result = setup.reduce(Reading(hot, cold, COLD))
    digit = 1e-4 if gain_db % 1 == 0 else 1e-3
    assert_allclose([result.nf_db, power_db(result.gain)], [[4.3], [21]], atol=digit)


def test_y_at_or_below_one_gives_no_number_and_a_negative_temperature_is_kept():
    setup = replace(SETUP, frequency_hz=FET_HZ[:3], calibration=None)
    result = setup.reduce(Reading(np.array([1, 0.9, 40]), np.ones(3), COLD))
    assert_allclose(result.temperature, [np.nan, np.nan, (HOT - 40 * COLD) / 39], atol=1e-3)
    assert result.temperature[2] < 0


def test_enr_is_interpolated_in_db_and_never_extrapolated():
    table = np.array([1e9, 3e9]), np.array([15.0, 14.0])
    assert_allclose(enr_at(*table, np.array([1e9, 1.5e9, 3e9])), [15, 14.75, 14])
    with pytest.raises(InputError, match=r"3\.1 GHz is outside the ENR table.*1 GHz to 3 GHz"):
        enr_at(*table, np.array([2e9, 3.1e9]))


class MismatchedBench:
    """Powers from one cascaded correlation matrix, where the reduction goes stage by stage."""

    source, receiver_reflection = polar(0.06, FET_HZ / 1e8), polar(0.25, -FET_HZ / 7e7)
    ones = np.ones(len(FET_HZ))
    receiver = NoisyTwoPort(
        matrix(receiver_reflection, 0, 1, 0),
        chain_correlation(NoiseParameters(FET_HZ, 5 * ones, polar(0.3, 50) * ones, 60 * ones)),
    )
    before, after = lossy_network(FET_HZ, 1).s, lossy_network(FET_HZ, 2).s
    fet = FET.device(FET_HZ, 290, 2000)
    gamma = polar(0.5, [0, 80, 170, 260])[:, None] * ones
    tuners = matrix(-gamma.conj(), 0.8, 0.8, gamma) * 0.98

    def powers(self, *stages):
        front = NoisyTwoPort.passive(matched_loss(0 * self.ones))
        for stage in stages:
            front = front.then(stage)
        mismatch = mismatch_factor(output_reflection(front.s, self.source), self.receiver_reflection)
        added = noise_temperature(front.then(self.receiver).chain, self.source)
        return [3e-15 * available_gain(front.s, self.source) * mismatch * (t + added) for t in (HOT, 301)]

    def reduce(self, through=lambda hot, cold: (hot, cold)):
        before, after, tuners = (NoisyTwoPort.passive(s, 310) for s in (self.before, self.after, self.tuners))
        setup = NoiseSetup(
            FET_HZ,
            15 * self.ones,
            source_reflection=self.source,
            before=Loss(self.before, 310),
            after=Loss(self.after, 310),
            tuner_temperature=310,
            calibration=Reading(*through(*self.powers()), 301),
            calibration_states=Reading(*through(*self.powers(tuners)), 301, self.tuners),
            receiver_reflection=self.receiver_reflection,
        )
        result = setup.reduce(
            Reading(*through(*self.powers(tuners, before, self.fet, after)), 301, self.tuners), self.fet.s
        )
        assert_allclose(result.temperature, noise_temperature(self.fet.chain, result.gamma_s), rtol=1e-5)
        assert_allclose(result.measured_gain, result.gain)
        return setup


def test_a_bench_that_is_mismatched_everywhere_returns_the_device():
    assert_allclose(MismatchedBench().reduce().receiver_fit.noise.nf_min_db, 5, atol=1e-5)


def test_a_meters_own_results_serve_as_well_even_with_its_wrong_enr_and_temperature():
    bench = MismatchedBench()
    cal_hot, cal_cold = bench.powers()
    assumed_hot, assumed_cold = 8000 * bench.ones, 296.5

    def through_the_meter(hot, cold):
        total, own = ((assumed_hot - y * assumed_cold) / (y - 1) for y in (hot / cold, cal_hot / cal_cold))
        gain = (hot - cold) / (cal_hot - cal_cold)
        nf_db = power_db(1 + (total - own / gain) / 290)
        return powers_from_results(nf_db, power_db(gain), assumed_hot, assumed_cold)

    bench.reduce(through_the_meter)


def test_the_budget_matches_the_analytic_sensitivities():
    stated = NoiseUncertainties(enr=0.1, gain=0.1, loss=0.05)
    setup = replace(SETUP, before=Loss(matched_loss(0), 290))
    budget = noise_budget(lambda setup, one: setup.reduce(one).nf_db, setup, DEVICE, None, stated)
    assert_allclose(budget.terms["enr"], 1.096 - 0.9989, atol=1e-3)
    assert_allclose(budget.terms["cold_temperature"], (0.9989 - 1.074) / 6.5, atol=2e-4)
    assert_allclose(budget.terms["gain"], 0.1 * 1500 / 10**1.2 / 365, atol=5e-4)
    assert_allclose(budget.terms["loss_before"], -0.05)
    assert_allclose(budget.expanded, 2 * np.linalg.norm(list(budget.terms.values())))
