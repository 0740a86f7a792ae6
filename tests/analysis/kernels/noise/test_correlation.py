import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.noise import FET, FET_HZ, amplifier, assert_polar, lossy_network, noisy_fet, pad, polar
from wavebench.analysis.kernels.networks import abcd_to_s, matrix, power_db, renormalize, s_to_y, s_to_z
from wavebench.analysis.kernels.noise import (
    NoisyTwoPort,
    cascade_with_noise,
    check_noise_parameters,
    deembed_with_noise,
    figure_db,
    noise_figure_db,
    noise_from_waves,
    noise_temperature,
    wave_correlation,
)
from wavebench.analysis.kernels.noise.circles import associated_gain, noise_circle
from wavebench.analysis.kernels.twoport import available_gain
from wavebench.core import InputError, NoiseParameters, SParameters

AT_10_GHZ = np.array([10e9])


def test_the_reference_fet_has_its_tabulated_noise():
    device = FET.device(FET_HZ, 290, 2000)
    noise = device.noise_parameters(FET_HZ)
    assert_polar(
        device.s[:, 1, 0], [4.2871, 3.5619, 2.7903, 2.2097, 1.7956], [163.66, 135.79, 115.89, 101.5, 90.38]
    )
    assert_allclose(noise.nf_min_db, [0.2246, 0.6668, 1.0981, 1.5175, 1.9236], atol=1e-4)
    assert_allclose(noise.rn, [16.354, 16.340, 16.311, 16.268, 16.213], atol=1e-3)
    assert_polar(
        noise.gamma_opt, [0.8544, 0.6473, 0.5413, 0.5066, 0.5107], [12.66, 38.35, 63.74, 86.10, 103.62]
    )
    assert_allclose(noise_figure_db(noise), [1.2523, 1.4330, 1.7709, 2.2278, 2.7619], atol=1e-4)
    assert_allclose(
        power_db(associated_gain(noise, device.s)), [20.360, 15.148, 12.506, 10.637, 9.156], atol=1e-3
    )


def test_every_source_on_a_noise_circle_gives_its_figure():
    noise = noisy_fet(noise_hz=AT_10_GHZ).noise
    circle = noise_circle(noise, 1.5)
    assert_polar(circle.center, 0.4629, 63.74)
    assert_allclose(circle.radius, 0.3296, atol=1e-4)
    assert_allclose(noise_figure_db(noise, circle.points().T), 1.5)
    assert np.isnan(noise_circle(noise, 1.0).radius).all()


def test_a_passive_network_before_the_fet():
    s = abcd_to_s(matrix([1], 10 + 20j, 0, 1) @ matrix([1], 0, 4e-3 + 10e-3j, 1))
    network = NoisyTwoPort.passive(s, 296)
    assert_allclose(network.waves[0, 0, 1] / 296, -0.1164j, atol=1e-4)
    assert_allclose(power_db(available_gain(s)), -1.8184, atol=1e-4)
    assert_allclose(figure_db(noise_temperature(network.chain)), 1.8491, atol=1e-4)
    noise = network.then(FET.device(AT_10_GHZ, 290, 2000)).noise_parameters(AT_10_GHZ)
    assert_allclose([noise.nf_min_db, noise_figure_db(noise)], [[3.8390], [3.9073]], atol=1e-4)
    assert_allclose(noise.rn, 20.751, atol=1e-3)
    assert_polar(noise.gamma_opt, 0.1365, 140.83)


def test_a_3_db_pad_before_a_2_db_amplifier_gives_5_db_and_2_db_once_removed():
    total = cascade_with_noise(pad(FET_HZ, 3), amplifier(FET_HZ))
    assert_allclose(noise_figure_db(total.noise), 5)
    assert_allclose(noise_figure_db(deembed_with_noise(total, before=pad(FET_HZ, 3)).noise), 2)


def test_a_cascade_of_two_noisy_stages_agrees_with_scikit_rf():
    first, second = noisy_fet(FET_HZ), amplifier(FET_HZ, 3.0)
    theirs = first.to_network() ** second.to_network()
    ours = cascade_with_noise(first, second)
    assert_allclose(ours.s, theirs.s, atol=1e-12)
    assert_allclose(ours.noise.nf_min_db, theirs.nfmin_db)
    assert_allclose(ours.noise.rn, theirs.rn)
    assert_allclose(ours.noise.gamma_opt, theirs.g_opt)


def test_noise_comes_back_on_its_own_grid_from_between_warm_mismatched_networks():
    fet = noisy_fet(noise_hz=np.array([2.1e9, 7.7e9, 13.3e9]))
    grid = np.linspace(0.5e9, 30e9, 150)
    before, after = lossy_network(grid, 1), renormalize(lossy_network(grid, 2), 75)
    total = cascade_with_noise(before, fet, after, temperature=330)
    assert (total.noise.nf_min_db > fet.noise.nf_min_db + 0.5).all()
    back = deembed_with_noise(total, before, after, temperature=330)
    assert_allclose(back.s, fet.s, atol=1e-10)
    assert_allclose(back.noise.frequency_hz, fet.noise.frequency_hz)
    assert_allclose(back.noise.nf_min_db, fet.noise.nf_min_db, atol=1e-4)
    assert_allclose(back.noise.gamma_opt, fet.noise.gamma_opt, atol=1e-4)


def test_networks_at_one_temperature_stay_in_equilibrium_however_joined():
    first, second = (NoisyTwoPort.passive(lossy_network(FET_HZ, seed).s, 77) for seed in (1, 2))
    joined = first.then(second).with_shunt(s_to_y(first.s), 77).with_series(s_to_z(second.s), 77)
    source = polar(0.7, 130)
    assert_allclose(noise_temperature(joined.chain, source), 77 * (1 / available_gain(joined.s, source) - 1))


def test_shunt_and_series_networks_come_off_as_they_went_on():
    fet, s = FET.device(FET_HZ, 290, 2000), lossy_network(FET_HZ, 3).s
    y, z = s_to_y(s) / 20, s_to_z(s) / 50
    back = fet.with_series(z, 300).with_shunt(y, 300).with_shunt(-y, 300).with_series(-z, 300)
    assert_allclose(back.chain, fet.chain)


def test_waves_on_another_reference_describe_the_same_noise():
    fet = noisy_fet(FET_HZ)
    s = renormalize(fet, 75).s
    noise = noise_from_waves(FET_HZ, wave_correlation(fet.noise, s, 75), s, 75)
    assert_allclose(noise_figure_db(noise, -0.2), noise_figure_db(fet.noise))
    assert_allclose(associated_gain(noise, fet.s), associated_gain(fet.noise, fet.s))


def test_a_lossless_network_is_noiseless():
    noise = cascade_with_noise(pad(FET_HZ, 0)).noise
    assert_allclose(noise_figure_db(noise, 0.5), 0, atol=1e-12)
    assert check_noise_parameters(noise, "") == ()


def test_removing_too_much_loss_is_flagged_and_not_clamped():
    noise = deembed_with_noise(amplifier(FET_HZ), before=pad(FET_HZ, 2.3)).noise
    assert_allclose(noise.nf_min_db, -0.3)
    assert [finding.code for finding in check_noise_parameters(noise, "why")] == ["negative-temperature"]


def test_impossible_parameters_are_flagged():
    noise = NoiseParameters(FET_HZ[:2], np.array([3.0, np.nan]), np.array([0.5, 0]), np.array([2.0, 1.0]))
    found = {finding.code: finding.bands_hz for finding in check_noise_parameters(noise, "why")}
    assert found == {"noise-unphysical": ((2e9, 2e9),), "noise-no-solution": ((6e9, 6e9),)}


def test_an_amplifier_without_noise_data_is_not_taken_for_passive():
    with pytest.raises(InputError, match=r"bare.*has gain.*no noise data"):
        cascade_with_noise(noisy_fet(FET_HZ), SParameters(FET_HZ, amplifier(FET_HZ).s, name="bare"))


def test_networks_with_no_band_in_common_are_refused():
    with pytest.raises(InputError, match="share no frequency"):
        cascade_with_noise(noisy_fet(), pad(np.array([30e9, 40e9]), 1))
