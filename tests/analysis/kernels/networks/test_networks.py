from dataclasses import replace

import numpy as np
import pytest
import skrf
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from support.multiport import gaussian, polar, random_network
from wavebench.analysis.kernels import networks as nw
from wavebench.core import InputError, NoiseParameters, SParameters

seeds, port_counts, waves = st.integers(0, 2**32), st.integers(1, 5), st.sampled_from(["power", "pseudo"])


@given(seeds, port_counts, st.booleans(), waves)
def test_z_and_y_agree_with_scikit_rf(seed, ports, complex_references, wave):
    net = random_network(seed, ports, 7, complex_references, wave)
    peer = net.to_network()
    assert_allclose(nw.s_to_z(net.s, net.z0, wave), peer.z, rtol=1e-8)
    assert_allclose(nw.s_to_y(net.s, net.z0, wave), peer.y, rtol=1e-8)
    assert_allclose(nw.z_to_s(peer.z, net.z0, wave), net.s, atol=1e-9)
    assert_allclose(nw.y_to_s(peer.y, net.z0, wave), net.s, atol=1e-9)


@given(seeds, st.booleans())
def test_chain_and_transfer_matrices_agree_with_scikit_rf(seed, complex_references):
    net = random_network(seed, 2, 7, complex_references)
    peer = net.to_network()
    assert_allclose(nw.s_to_abcd(net.s, net.z0), peer.a, rtol=1e-8)
    assert_allclose(nw.abcd_to_s(peer.a, net.z0), net.s, atol=1e-9)
    assert_allclose(nw.s_to_t(net.s), peer.t, rtol=1e-9)
    assert_allclose(nw.t_to_s(peer.t), net.s, atol=1e-9)


@given(seeds, port_counts, waves, waves)
def test_renormalizing_agrees_with_scikit_rf(seed, ports, old_wave, new_wave):
    net = random_network(seed, ports, 7, True, old_wave)
    z0 = random_network(seed + 1, ports, 7, True).z0
    expected = skrf.network.z2s(net.to_network().z, z0.copy(), new_wave)
    assert_allclose(nw.renormalize(net, z0, new_wave).s, expected, atol=1e-8)


@given(seeds, port_counts)
def test_closed_forms_agree_with_lapack_on_a_batch(seed, n):
    a, b = gaussian(np.random.default_rng(seed), 2, 3, 4, n, n)
    assert_allclose(nw.inverse(a), np.linalg.inv(a), rtol=1e-9)
    assert_allclose(nw.determinant(a), np.linalg.det(a), rtol=1e-9)
    assert_allclose(nw.matmul(a, b[0], a), a @ b[0] @ a, rtol=1e-9)


def test_a_matrix_that_does_not_exist_is_nan_at_that_point_only():
    series = nw.abcd_to_s(np.array([[[1, 2 + 30j], [0, 1]], [[1, 2 + 30j], [0.01, 1.3]]]))
    assert np.isnan(nw.s_to_z(series)).all(axis=(1, 2)).tolist() == [True, False]
    assert np.isnan(nw.s_to_t(np.eye(2) * 0.5)).all()
    assert np.isnan(nw.s_to_abcd(np.eye(2) * 0.5)).all()
    assert np.isnan(nw.inverse(np.array([np.ones((3, 3)), np.eye(3)]))).all(axis=(1, 2)).tolist() == [
        True,
        False,
    ]


def test_cascade_agrees_with_scikit_rf():
    left, right = (random_network(seed, 2).to_network() for seed in (1, 2))
    assert_allclose(nw.cascade(left.s, right.s, left.s), (left**right**left).s, atol=1e-12)


def test_terminating_agrees_with_connecting_loads_in_scikit_rf():
    net, first, second = random_network(1, 4), random_network(2, 1), random_network(3, 1)
    peer = skrf.network.connect(net.to_network(), 3, second.to_network(), 0)
    peer = skrf.network.connect(peer, 1, first.to_network(), 0)
    assert_allclose(nw.terminate(net, {4: second.s[:, 0, 0], 2: first.s[:, 0, 0]}).s, peer.s, atol=1e-12)


def test_a_short_on_a_complex_reference_leaves_the_admittance():
    net = random_network(1, 2, 7, True)
    rest = nw.terminate(net, {2: nw.termination_reflection(0, net.z0[:, 1])})
    assert_allclose(
        nw.reflection_to_impedance(rest.s[:, 0, 0], rest.z0[:, 0]), 1 / net.to_network().y[:, 0, 0]
    )


@pytest.mark.parametrize(
    ("z", "magnitude", "degrees"),
    [
        (4.021 + 22.926j, 0.875, 130.503),
        (9.267 + 22.805j, 0.735, 129.711),
        (47.233 + 32.795j, 0.321, 76.185),
        (50.266 + 27.350j, 0.263, 74.186),
    ],
)
def test_printed_impedances_and_reflections(z, magnitude, degrees):
    gamma = nw.impedance_to_reflection(z)
    assert abs(gamma) == pytest.approx(magnitude, abs=1e-3)
    assert np.angle(gamma, deg=True) == pytest.approx(degrees, abs=0.01)


def test_references_and_modes_follow_their_ports_and_noise_never_describes_the_wrong_one():
    noise = NoiseParameters(*(np.array([value]) for value in (1e9, 1.0, 0.3j, 9.0)))
    net = replace(random_network(1, 2), z0=[100, 25], modes=("D1,2", "C1,2"), noise=noise)
    swapped = nw.reorder_ports(net, (2, 1))
    assert_array_equal(swapped.s[:, 0, 1], net.s[:, 1, 0])
    assert (swapped.modes, swapped.z0[0].tolist(), swapped.noise) == (("C1,2", "D1,2"), [25, 100], None)
    assert nw.renormalize(net, 75).noise is noise
    with pytest.raises(InputError, match="no port 3"):
        nw.reorder_ports(net, (1, 3))


def test_resampling_follows_a_turning_phase_and_never_extrapolates():
    def delay(frequency_hz):
        return SParameters(frequency_hz, polar(1, -frequency_hz / 1e7)[:, None, None])

    coarse, fine = delay(np.linspace(1e9, 9e9, 41)), delay(np.linspace(1e9, 9e9, 401))
    resampled = nw.resample(coarse, fine.frequency_hz)
    assert_allclose(resampled.s, fine.s, atol=5e-4)
    assert_array_equal(resampled.s[::10], coarse.s)
    with pytest.raises(InputError, match="nothing is extrapolated"):
        nw.resample(coarse, [5e9, 9.01e9])
