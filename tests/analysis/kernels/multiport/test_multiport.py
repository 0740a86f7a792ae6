from itertools import combinations

import numpy as np
import pytest
import skrf
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from support.multiport import assert_polar, gaussian, lna, polar, random_network
from wavebench.analysis.kernels import multiport, twoport
from wavebench.analysis.kernels.networks import db, power_db, renormalize
from wavebench.core import InputError

LNA = lna().s[0]


def reconnected(network, loads):
    """The two-port sweeps, with scikit-rf connecting the idle loads. Every other one is turned round."""
    sweeps, peer = {}, network.to_network()
    for count, pair in enumerate(combinations(range(1, network.port_count + 1), 2)):
        rest = peer
        for port in sorted(loads.keys() - set(pair), reverse=True):
            rest = skrf.network.connect(
                rest, port - 1, skrf.Network(frequency=peer.frequency, s=loads[port]), 0
            )
        sweeps |= {pair[::-1]: rest.s[:, ::-1, ::-1]} if count % 2 else {pair: rest.s}
    return sweeps


@pytest.mark.parametrize("ports", [3, 4, 5])
@pytest.mark.parametrize("size", [0.1, 1.0])
def test_assembly_is_exact_even_for_loads_that_absorb_nothing(ports, size):
    network, rng = random_network(ports, ports, 21), np.random.default_rng(1)
    loads = {port: polar(size, rng.uniform(0, 360, 21)) for port in range(1, ports + 1)}
    sweeps = reconnected(network, loads)
    whole = multiport.assemble_ports(sweeps, loads)
    assert_allclose(whole.s, network.s, atol=1e-10)
    assert whole.disagreement.max() < 1e-9
    assert multiport.assemble_ports(sweeps, {}).disagreement.max() > 0.01


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([(1, 2), (1, 3)], "no sweep of ports 2 and 3"),
        ([(1, 2), (2, 1), (1, 3), (2, 3)], "more than one"),
        ([(1, 2)], "3 to"),
    ],
)
def test_each_pair_is_needed_once(pairs, cause):
    with pytest.raises(InputError, match=cause):
        multiport.assemble_ports(dict.fromkeys(pairs, np.zeros((1, 2, 2))), {})


@pytest.mark.parametrize(
    ("common", "k", "gain_db", "maximum_db", "source", "load"),
    [
        (0, 4.0785, 13.9794, 14.9308, (0.3449, 75.23), (0.2930, 47.46)),
        (1, 5.4120, 13.7369, 14.8867, (0.3934, 72.41), (0.2992, 50.08)),
        (-1, 3.8362, 13.9883, 14.8971, (0.3377, 78.07), (0.2909, 47.19)),
    ],
)
def test_an_lna_under_each_common_mode_termination(common, k, gain_db, maximum_db, source, load):
    s = multiport.reduce_to_two_port(LNA, (1, 2), {3: common})
    found = [twoport.rollett_k(s), db(s[1, 0]), power_db(twoport.maximum_gain(s).gain)]
    assert found == approx([k, gain_db, maximum_db], abs=1e-4)
    for gamma, expected in zip(twoport.simultaneous_match(s), (source, load), strict=True):
        assert_polar(gamma, *expected)


def test_the_largest_transmission_is_not_the_largest_matched_gain():
    strongest = multiport.strongest_transmission(LNA)
    s = multiport.reduce_to_two_port(LNA, (1, 2), {3: strongest})
    assert_polar(strongest, 1, 51.29)
    assert [db(s[1, 0]), power_db(twoport.maximum_gain(s).gain)] == approx([14.3132, 15.1997], abs=1e-4)
    best, bounded = multiport.best_terminations(LNA, (1, 2), [3], {})
    assert bounded
    assert_polar(best[3], 1, 39.86)
    s = multiport.reduce_to_two_port(LNA, (1, 2), best)
    assert power_db(twoport.maximum_gain(s).gain) == approx(15.2360, abs=1e-4)


def test_two_unused_modes_are_tuned_together():
    s = 0.12 * gaussian(np.random.default_rng(1), 10, 4, 4)
    best, bounded = multiport.best_terminations(s, (3, 1), [2, 4], {})
    turns = polar(1, np.arange(0, 360, 6))

    def gain(loads):
        return twoport.maximum_gain(multiport.reduce_to_two_port(s, (3, 1), loads)).gain

    assert bounded.all()
    assert (
        gain(best) >= gain({2: turns[:, None, None], 4: turns[:, None]}).max(axis=(0, 1)) * (1 - 1e-6)
    ).all()


def test_an_lna_between_mismatched_terminations():
    loads = {1: polar(0.3, 40), 2: polar(0.2, -60), 3: polar(0.8, 120)}
    for port, expected in enumerate([(0.3122, -68.12), (0.2694, -42.89), (0.6071, -29.69)], 1):
        assert_polar(multiport.port_reflection(LNA, port, loads), *expected)
    gain = twoport.transducer_gain(multiport.reduce_to_two_port(LNA, (1, 2), loads), loads[1], loads[2])
    assert power_db(gain) == approx(14.1439, abs=1e-4)
    s = renormalize(lna(), [30 + 20j, 200 - 50j, 25]).s[0]
    assert_polar(s[0, 0], 0.2977, -23.09)
    assert_polar(s[1, 0], 4.9451, 104.83)
    assert_polar(s[1, 1], 0.3784, -97.54)


@given(st.integers(0, 2**32))
def test_the_gain_of_a_path_is_the_transmission_on_the_terminations_as_references(seed):
    network, peer = random_network(seed, 4), random_network(seed, 4).to_network()
    z = random_network(seed + 1, 4, 7, True).z0
    loads = dict(enumerate(((z - 50) / (z + 50)).T, 1))
    peer.renormalize(z.copy())
    gain = twoport.transducer_gain(multiport.reduce_to_two_port(network.s, (4, 2), loads), loads[4], loads[2])
    assert_allclose(gain, abs(peer.s[:, 1, 3]) ** 2, rtol=1e-7)


def test_column_sums_do_not_prove_passivity():
    assert multiport.largest_gain(np.full((2, 2), 0.6)) == approx(1.2)
    circulator = np.roll(np.eye(3), 1, 0)
    assert [multiport.lossless_error(circulator), multiport.reciprocity_error(circulator)] == approx([0, 1])


def test_a_branch_line_coupler_off_its_centre_frequency():
    angle, y = 0.9 * np.pi / 2, np.zeros((4, 4), complex)
    for a, b, admittance in [(0, 2, 2**0.5), (1, 3, 2**0.5), (0, 1, 1), (2, 3, 1)]:
        y[np.ix_([a, b], [a, b])] += (
            admittance / (1j * np.sin(angle)) * np.array([[np.cos(angle), -1], [-1, np.cos(angle)]])
        )
    figures = multiport.coupler_figures(skrf.network.y2s(y[None] / 50)[0], 1, 3, 4, 2, phase_deg=90)
    losses = [figures.return_loss_db, figures.isolation_db, figures.insertion_loss_db, figures.coupling_db]
    assert losses == approx([14.338, 14.891, 3.620, 3.043], abs=1e-3)
    assert [figures.directivity_db, figures.amplitude_balance_db] == approx([11.848, -0.577], abs=2e-3)
    assert figures.phase_balance_deg == approx(-1.22, abs=0.01)


def test_a_tee_divides_without_loss_and_isolates_poorly():
    h = -1j / np.sqrt(2)
    figures = multiport.coupler_figures(np.array([[0, h, h], [h, 0.5, -0.5], [h, -0.5, 0.5]]), 1, 2, 3)
    assert [figures.excess_loss_db, figures.isolation_db, figures.output_return_loss_db] == approx(
        [0, 6.0206, 6.0206], abs=1e-4
    )
    assert (figures.return_loss_db, figures.directivity_db) == (np.inf, None)
