from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from support.multiport import (
    COMMON_MODE_OSCILLATOR,
    CONVERSION_OSCILLATOR,
    PAIRS,
    STABLE_COMBINER,
    at_one_frequency,
    devices_with_known_ssv,
    fet_pair,
    gaussian,
    gaussian_devices,
    polar,
    random_network,
    reflective_devices,
    search_torus,
)
from wavebench.analysis.kernels import twoport
from wavebench.analysis.kernels.mixedmode import to_mixed_mode
from wavebench.analysis.kernels.networks import renormalize, terminate
from wavebench.analysis.kernels.ssv import (
    assess_stability,
    grid_says_stable,
    structured_singular_value,
    sweep_termination_phase,
)
from wavebench.analysis.kernels.ssv.torus import torus_test
from wavebench.core import InputError, SParameters

GRID_TRAP = np.array([[-0.43 - 0.89j, 0.01, 0.001], [0.01, -0.24 + 0.95j, -0.001], [0.5, -0.5, -0.6 - 0.76j]])


def doyle_example():
    gamma, beta = 3 + np.sqrt(3), np.sqrt(3) - 1
    a, b, d, f = np.sqrt(2 / gamma), gamma**-0.5, -np.sqrt(beta / gamma), (1 + 1j) / np.sqrt(gamma * beta)
    x = np.array([[a, 0], [b, b], [b, 1j * b], [d, f]])
    y = np.array([[0, a], [b, -b], [b, -1j * b], [-1j * f, -d]])
    return 1.1 * x @ y.conj().T


def assess(s, *arguments, **keys):
    s = np.asarray(s, complex).reshape(-1, *np.shape(s)[-2:])
    return assess_stability(SParameters(np.arange(1.0, len(s) + 1), s), *arguments, **keys)


def assert_witness(s, found):
    assert abs(np.linalg.det(np.eye(s.shape[-1]) - s @ found.witness)).max() < 1e-9
    assert_allclose(np.linalg.norm(found.witness, 2, axis=(-2, -1)), 1 / found.lower, rtol=1e-9)


def least_k(s, pairs, step=0.2):
    return [sweep_termination_phase(s, kept, step).k.min() for kept in pairs]


@pytest.mark.parametrize(
    ("s", "loads", "pairs", "ssv"),
    [
        (np.array([[0.2, 0.02], [4, 0.3]]), "independent", [], 0.537228),
        (np.array([[0.9, 0.2], [0.4, 0.7]]), "independent", [], 1.1),
        (COMMON_MODE_OSCILLATOR, "independent", [], 1.252126),
        (COMMON_MODE_OSCILLATOR, "symmetric", PAIRS, 1.1),
        (COMMON_MODE_OSCILLATOR, "coupled", PAIRS, 1.252126),
        (CONVERSION_OSCILLATOR, "independent", [], 1.187366),
        (CONVERSION_OSCILLATOR, "symmetric", PAIRS, 0.7),
        (GRID_TRAP, "independent", [], 1.008391),
        (doyle_example(), "independent", [], 0.959595),
        (doyle_example(), "coupled", PAIRS, 1.1),
        (STABLE_COMBINER, "independent", [], 0.553963),
        (STABLE_COMBINER, "coupled", PAIRS[:1], 0.555206),
        (np.diag([0.49, 0.49, 1.19]) + 0.01, "independent", [], 1.200290),
        (np.array([[0.5, 0, 0], [0, 0.4, 0], [3, -3, 0.2]]), "independent", [], 0.5),
        (0.999 * np.eye(4), "independent", [], 0.999),
        (np.array([[1.2j]]), "independent", [], 1.2),
    ],
)
def test_reference_devices(s, loads, pairs, ssv):
    found = assess(s, loads, pairs)
    assert found.ssv == approx([ssv], abs=1e-6)
    assert found.exact.all()
    assert found.verdict == ("stable" if ssv < 1 else "potentially-unstable")
    assert_witness(s, found)


def test_a_fet_pair_with_a_unilateral_differential_mode_and_a_passive_common_mode_can_oscillate():
    pair = fet_pair([4.2e-9, 4.2e-9])
    assert assess_stability(pair).ssv == approx([1.2146], abs=1e-4)
    assert assess_stability(renormalize(pair, 50)).ssv == approx([1.2173], abs=1e-4)


def test_each_mode_by_itself_misleads():
    s = to_mixed_mode(at_one_frequency(COMMON_MODE_OSCILLATOR), PAIRS).s[0]
    figures = (twoport.rollett_k, twoport.rollett_b1, twoport.mu_load, twoport.mu_source)
    assert [figure(s[:2, :2]) for figure in figures] == approx([5.44, 0.9496, 2.5, 3.1818], abs=1e-4)
    assert [twoport.rollett_k(s[2:, 2:]), twoport.mu_load(s[2:, 2:])] == approx([0.015625, 2 / 3])
    s = to_mixed_mode(at_one_frequency(CONVERSION_OSCILLATOR), PAIRS).s[0]
    assert [twoport.rollett_k(s[:2, :2]), twoport.rollett_k(s[2:, 2:])] == approx([5.760, 3.805], abs=1e-3)


def test_k_and_b_against_termination_phase():
    three = [(1, 2), (1, 3), (2, 3)]
    assert least_k(CONVERSION_OSCILLATOR, [(1, 2), (1, 3), (1, 4)]) == approx(
        [-0.1229, 0.4083, 0.2162], abs=1e-4
    )
    assert least_k(STABLE_COMBINER, three) == approx([5.3400, 4.5225, 4.7575], abs=1e-4)
    assert least_k(GRID_TRAP, three) == approx([1.4189, 1.2826, 1.2435], abs=1e-4)
    assert least_k(GRID_TRAP, three, 1e-4) == approx([-0.492, -0.176, -0.409], abs=1e-3)
    assert grid_says_stable(GRID_TRAP) and not grid_says_stable(GRID_TRAP, 0.1)
    assert least_k(np.diag([0.49, 0.49, 1.19]) + 0.01, [(1, 2)])[0] > 2838
    quarter_turns = sweep_termination_phase(STABLE_COMBINER, (1, 2), np.pi / 2)
    assert [quarter_turns.k[1], quarter_turns.b[1]] == approx([5.658958, 0.680733], abs=1e-6)
    assert twoport.mu_load(terminate(STABLE_COMBINER, {3: 1j})) == approx(2.960496, abs=1e-6)


def test_the_witness_of_the_device_that_the_grid_misses():
    loads = assess(GRID_TRAP).witness[0].diagonal()
    assert loads == approx(polar(0.991679, np.array([116.64, -104.48, 129.28])), abs=3e-4)
    reflection = terminate(GRID_TRAP, {1: loads[0] / abs(loads[0]), 2: loads[1] / abs(loads[1])})
    assert abs(reflection[0, 0]) == approx(1.043, abs=1e-3)


def test_lossless_networks_are_marginal_and_dead_ones_have_no_witness():
    circulator, thrus = np.roll(np.eye(3), 1, 0), np.roll(np.eye(4), 2, 0)
    assert [assess(s).verdict[0] for s in (circulator, thrus, np.eye(2)[::-1])] == ["marginal"] * 3
    for s in (np.zeros((3, 3)), np.zeros((2, 2)), 5 * np.tri(4, k=-1)):
        found = assess(s)
        assert found.ssv == approx([0], abs=1e-9) and found.unconditionally_stable.all()
        assert np.isnan(found.witness).all()


def test_missing_data_are_undecided():
    found = assess([STABLE_COMBINER, np.full((3, 3), np.nan)], uncertainty=0.01)
    assert found.verdict.tolist() == ["stable", "undecided"]
    assert assess(np.full((4, 4), np.nan)).verdict.tolist() == ["undecided"]


@pytest.mark.parametrize("ports", [3, 4])
def test_no_wrong_verdict_within_a_twentieth_of_a_per_cent_of_the_limit(ports):
    rng = np.random.default_rng(ports)
    truth = np.tile([0.9995, 1.0005], 500)
    s = devices_with_known_ssv(rng, 1000, ports) * truth[:, None, None]
    found = assess(s)
    assert (found.verdict == np.where(truth < 1, "stable", "potentially-unstable")).all()
    assert_allclose(found.ssv, truth, rtol=2e-6)
    assert_witness(s, found)


@pytest.mark.parametrize("ports", [3, 4])
@pytest.mark.parametrize("population", [gaussian_devices, reflective_devices])
def test_no_search_beats_the_upper_bound(population, ports):
    rng = np.random.default_rng(ports)
    s = population(rng, 500, ports)
    found = assess(s)
    assert found.exact.all()
    assert_witness(s, found)
    searched = search_torus(s[:40], rng)
    assert (searched <= found.upper[:40] * (1 + 1e-12)).all()
    assert np.median(searched / found.ssv[:40]) > 1 - 1e-4


@pytest.mark.parametrize("ports", [3, 4])
def test_the_torus_test_by_itself_decides_either_side_of_the_limit(ports):
    s = devices_with_known_ssv(np.random.default_rng(1), 200, ports)
    s = s[abs(np.linalg.eigvals(s)).max(-1) < 0.999]
    assert torus_test(0.9995 * s).proved.all()
    beyond = torus_test(1.0005 * s)
    assert beyond.refuted.all() and abs(beyond.loads).max() <= 1 + 1e-12
    assert abs(np.linalg.det(np.eye(ports) - 1.0005 * s * beyond.loads[:, None, :])).max() < 1e-9


def test_a_two_port_is_stable_exactly_where_mu_exceeds_one():
    s = 0.4 * gaussian(np.random.default_rng(1), 2000, 2, 2)
    found = assess(s)
    assert (found.unconditionally_stable == (twoport.mu_load(s) > 1)).all()
    assert_allclose(twoport.mu_load(s / found.ssv[:, None, None]), 1, rtol=1e-6)
    assert_witness(s, found)


def test_coupled_loads_contain_the_other_sets_and_reciprocal_ones_reach_the_limit():
    s, pairs = gaussian(np.random.default_rng(2), 200, 4, 4), [(1, 3), (4, 2)]
    coupled = assess(s, "coupled", pairs)
    assert coupled.exact.all()
    assert_witness(s, coupled)
    assert_allclose(coupled.witness, coupled.witness.mT, atol=1e-12)
    assert not coupled.witness[:, [0, 0, 2, 2], [1, 3, 1, 3]].any()
    for loads in ("independent", "symmetric"):
        found = assess(s, loads, pairs)
        assert (found.lower <= coupled.upper * (1 + 1e-12)).all()
        assert_witness(s, found)
    with pytest.raises(InputError, match="name the pairs"):
        assess(s, "coupled")


def test_more_ports_get_true_bounds_and_may_be_undecided():
    rng = np.random.default_rng(3)
    known = structured_singular_value(devices_with_known_ssv(rng, 20, 6))
    assert (known.lower <= 1 + 1e-12).all() and (known.upper >= 1 - 1e-12).all()
    assert known.upper.max() < 1.001 and known.lower.min() > 0.99
    s = np.zeros((5, 5), complex)
    s[:4, :4] = doyle_example()
    found = assess(s)
    assert (found.verdict[0], found.unconditionally_stable[0]) == ("undecided", False)
    assert [found.lower[0], found.ssv[0]] == approx([0.959595, 1.1], abs=1e-3)
    assert_witness(s, found)


def test_the_verdict_does_not_depend_on_references_or_on_mixed_mode():
    network = random_network(5, 4, 60)
    network = replace(network, s=0.8 * network.s)
    verdict = assess_stability(network).verdict
    assert len(set(verdict)) == 2
    for other in (renormalize(network, [20, 75 - 30j, 50, 90], "pseudo"), to_mixed_mode(network, PAIRS, 60)):
        assert (assess_stability(other).verdict == verdict).all()


def test_a_verdict_that_measurement_error_could_turn_is_marginal():
    rng = np.random.default_rng(4)
    s = devices_with_known_ssv(rng, 120, 3) * rng.uniform(0.8, 1.2, (120, 1, 1))
    verdict = assess(s, uncertainty=0.003).verdict
    assert set(verdict) == {"stable", "marginal", "potentially-unstable"}
    disturbed = structured_singular_value(s + 0.003 * np.exp(2j * np.pi * rng.random((10, *s.shape))))
    assert (disturbed.upper[:, verdict == "stable"] < 1).all()
    assert (disturbed.lower[:, verdict == "potentially-unstable"] > 1).all()
    unilateral = np.array([[0.5, 0], [10, 0.5]])
    assert [assess(unilateral, uncertainty=e).verdict[0] for e in (0.01, 0.03)] == ["stable", "marginal"]
