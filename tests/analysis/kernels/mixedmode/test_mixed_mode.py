from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from support.multiport import PAIRS, STABLE_COMBINER, at_one_frequency, fet_pair, lna, polar, random_network
from wavebench.analysis.kernels.mixedmode import (
    PortMap,
    balance,
    check_pairing,
    mode_conversion_db,
    parameter,
    to_mixed_mode,
    to_single_ended,
)
from wavebench.analysis.kernels.networks import reorder_ports
from wavebench.core import InputError, SParameters


@st.composite
def pairings(draw):
    ports = draw(st.permutations(range(1, draw(st.integers(2, 9)) + 1)))
    count = draw(st.integers(1, len(ports) // 2))
    return len(ports), [tuple(ports[2 * i : 2 * i + 2]) for i in range(count)]


@given(st.integers(0, 2**32), pairings(), st.booleans(), st.booleans(), st.sampled_from(["power", "pseudo"]))
def test_conversion_agrees_with_scikit_rf_and_comes_back(seed, pairing, complex_legs, own_references, wave):
    ports, pairs = pairing
    network = random_network(seed, ports, 5, complex_legs, wave)
    z0 = random_network(seed + 1, ports, 5, True).z0 if own_references else None
    mixed = to_mixed_mode(network, pairs, z0)
    paired = [port for pair in pairs for port in pair]
    peer = reorder_ports(network, paired + sorted({*range(1, ports + 1)} - {*paired})).to_network()
    peer.se2gmm(len(pairs), None if z0 is None else z0[:, : 2 * len(pairs)].copy())
    if own_references:
        peer.renormalize(z0.copy())
    assert_allclose(mixed.s, peer.s, atol=1e-8)
    assert_allclose(mixed.z0, peer.z0)
    shuffled = reorder_ports(mixed, range(ports, 0, -1))
    assert_allclose(to_single_ended(shuffled, network.z0).s, network.s, atol=1e-9)


def test_labels_follow_the_named_pairs():
    network = random_network(1, 4)

    def s(i, j):
        return network.s[:, i - 1, j - 1]

    mixed = to_mixed_mode(network, [(1, 3), (2, 4)])
    assert mixed.modes == ("D1,3", "D2,4", "C1,3", "C2,4")
    assert_allclose(parameter(mixed, "Sdd21"), (s(2, 1) - s(2, 3) - s(4, 1) + s(4, 3)) / 2)
    assert_allclose(parameter(mixed, "SCD21"), (s(2, 1) - s(2, 3) + s(4, 1) - s(4, 3)) / 2)
    backward = to_mixed_mode(mixed, [(4, 2), (1, 3)])
    assert_allclose(parameter(backward, "Sdd12"), -parameter(mixed, "Sdd21"))
    assert_allclose(parameter(to_mixed_mode(network, [(2, 3)]), "Sds21"), (s(2, 1) - s(3, 1)) / np.sqrt(2))
    assert_allclose(parameter(to_mixed_mode(network, [(1, 2)]), "Ssc31"), (s(4, 1) + s(4, 2)) / np.sqrt(2))
    assert len(PortMap.from_pairs(12, [(1, 2)]).labels()) == 144


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([], "never guessed"),
        ([(1, 2), (2, 3)], "named twice"),
        ([(1, 5)], "no port 5"),
        ([(1, 2, 3)], "two ports"),
    ],
)
def test_bad_pairs_are_refused(pairs, cause):
    with pytest.raises(InputError, match=cause):
        to_mixed_mode(random_network(1, 4), pairs)


def test_a_map_that_leaves_out_a_mode_is_refused():
    with pytest.raises(InputError, match="do not describe"):
        to_single_ended(replace(random_network(1, 3), modes=("D1,2", "C1,3", "S3")))


def test_a_symmetric_fet_pair():
    mixed = to_mixed_mode(fet_pair([4.2e-9, 4.2e-9]), PAIRS)
    expected = np.zeros((4, 4), complex)
    expected[:2, 0] = 0.0012 - 0.0341j, -0.1831 + 5.3664j
    expected[2:, 2:] = [[0.9816 - 0.0188j, 0.0929 + 0.0950j], [0.0929 + 0.0950j, 0.5295 - 0.4811j]]
    assert_allclose(mixed.s[0], expected, atol=1e-4)
    figures = balance(mixed)
    assert [figures.cmrr_db[name][0] for name in ("gain-ratio", "total")] == approx([32.13] * 2, abs=0.01)
    assert figures.cmrr_db["conversion"] > 250 and mode_conversion_db(mixed) < -250


def test_an_asymmetric_fet_pair_has_three_different_cmrrs():
    network = fet_pair([4.2e-9, 5.04e-9])
    mixed = to_mixed_mode(network, PAIRS)
    printed = [
        [0.286 + 0.446j, 0, 0.003 - 0.014j, -0.017 + 0.073j],
        [2.4 + 3.835j, 0, -0.077 - 0.018j, 0.391 + 0.09j],
        [0.003 - 0.014j, 0, 0.981 - 0.019j, 0.095 + 0.094j],
        [-0.017 + 0.073j, 0, 0.095 + 0.094j, 0.521 - 0.476j],
    ]
    assert_allclose(mixed.s[0], printed, atol=0.016)
    figures = balance(mixed)
    cmrr = {name: values[0] for name, values in figures.cmrr_db.items()}
    assert cmrr == approx({"total": 29.41, "gain-ratio": 30.59, "conversion": 35.12}, abs=0.01)
    positive, negative = (network.s[0] @ [1, -1, 0, 0])[2:]
    assert polar(10 ** (figures.gain_imbalance_db / 20), figures.phase_imbalance_deg) == approx(
        [-positive / negative]
    )


def test_baluns():
    mixed = to_mixed_mode(at_one_frequency(STABLE_COMBINER), [(1, 2)])
    terms = [parameter(mixed, label)[0] for label in ("Sdd11", "Scc11", "Ssd21", "Ssc21")]
    assert terms == approx([0.1 + 0.1j, 0.5 + 0.1j, 1.909188 - 0.070711j, 0.070711 + 0.070711j], abs=1e-6)
    for network, name, expected in [
        (mixed, "combiner", (25.623, 0.6181, 4.399)),
        (lna(), "splitter", (14.895, -1.530, -17.859)),
    ]:
        figures = balance(network)
        found = (figures.cmrr_db[name][0], figures.gain_imbalance_db[0], figures.phase_imbalance_deg[0])
        assert found == approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("gain_db", "phase_deg", "cmrr_db"), [(1, 10, 19.602), (1, 0, 24.806), (0, 10, 21.161)]
)
def test_imbalance_limits_the_cmrr(gain_db, phase_deg, cmrr_db):
    s = np.zeros((3, 3), complex)
    s[1:, 0] = polar(10 ** (gain_db / 20), phase_deg), -1
    figures = balance(to_mixed_mode(at_one_frequency(s), [(2, 3)]))
    assert figures.cmrr_db["splitter"] == approx([cmrr_db], abs=1e-3)
    assert [figures.gain_imbalance_db[0], figures.phase_imbalance_deg[0]] == approx(
        [gain_db, phase_deg], abs=1e-9
    )


def skewed_lines():
    """Ports 1 to 3 and 2 to 4, more alike from end to end than from leg to leg."""
    s = np.zeros((4, 4), complex)
    s[2, 0], s[3, 1], s[1, 0], s[3, 2] = polar(0.95, -20), polar(0.9, -50), 0.02, 0.02
    return at_one_frequency(s + s.T)


def probed_loads():
    """Four nearly matched loads; the pads of ports 1 and 3, and of 2 and 4, are neighbours."""
    s = np.diag([0.2, 0.6, 0.2, 0]) + np.roll(np.diag([0.8, 0.4, 0.8, 0.4]), 2, 0) + 0.02
    f = np.linspace(1e9, 10e9, 10)
    return SParameters(f, 1j * f[:, None, None] / 1e11 * s)


@pytest.mark.parametrize(
    ("network", "pairs", "code", "hint"),
    [
        (probed_loads(), [(1, 3), (2, 4)], None, ""),
        (probed_loads(), PAIRS, "pairing", "1,3 and 2,4 show the crosstalk"),
        (skewed_lines(), PAIRS, None, ""),
        (skewed_lines(), [(1, 3), (2, 4)], "pairing", "two ends of one line"),
        (skewed_lines(), [(1, 2), (4, 3)], "polarity", "name the pair 3,4"),
        (fet_pair([4.2e-9, 5.04e-9]), PAIRS, None, ""),
        (fet_pair([4.2e-9, 5.04e-9]), [(1, 3), (2, 4)], "pairing", "pairing 1,2 and 3,4 would"),
        (at_one_frequency(STABLE_COMBINER), [(1, 2)], None, ""),
        (at_one_frequency(STABLE_COMBINER), [(2, 3)], "pairing", "pairing 1,2 would"),
    ],
)
def test_a_doubtful_pairing_is_pointed_out(network, pairs, code, hint):
    findings = check_pairing(network, pairs)
    assert [finding.code for finding in findings] == ([code] if code else [])
    assert all(hint in finding.message for finding in findings)
