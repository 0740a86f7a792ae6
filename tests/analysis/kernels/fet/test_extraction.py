import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.fet import (
    EXTRINSIC,
    INTRINSIC,
    SET_A,
    SET_B,
    SET_C,
    circuit,
    embedded,
    forward_s,
    hot_s,
    noisy,
    pinched_s,
)
from wavebench.analysis.kernels.fet.bands import bands_for_width, equivalent_width, nearest_band
from wavebench.analysis.kernels.fet.cold import ColdPoints, solve_cold
from wavebench.analysis.kernels.fet.intrinsic import IntrinsicMethod
from wavebench.analysis.kernels.fet.sensitivity import sensitivity
from wavebench.core import InputError

F = np.linspace(1e9, 26.5e9, 52)
LOW, HIGH = np.linspace(1e9, 5e9, 21), np.linspace(5e9, 10e9, 21)
METHOD = IntrinsicMethod((2e9, 6e9), (5e9, 10e9))
FLOOR = {"r": 1e-3, "l": 2e-14, "c": 1e-17, "g": 0, "t": 0}


def forward(elements, currents=(5e-3, 7.5e-3, 10e-3, 15e-3), frequency_hz=LOW, **cold):
    s = np.concatenate([forward_s(elements, frequency_hz, current, **cold) for current in currents])
    return ColdPoints(np.tile(frequency_hz, len(currents)), s, np.repeat(currents, len(frequency_hz)))


def pinched(elements, **cold):
    return ColdPoints(HIGH, pinched_s(elements, HIGH, **cold), 0 * HIGH)


def assert_elements(found, truth, names, rtol, floor=1):
    for name in names:
        assert_allclose(getattr(found, name), truth[name], rtol, floor * FLOOR[name[0]], err_msg=name)


def test_f7_the_cold_round_trip():
    cold = solve_cold(forward(SET_A), pinched(SET_A), ("rc", 0.8))
    assert_elements(cold.extrinsic, SET_A, EXTRINSIC, rtol=0)
    assert (cold.cb, cold.diode_voltage) == pytest.approx((30e-15, 0.03), rel=1e-3, abs=0)
    assert cold.converged
    assert cold.misfit < 1e-3
    assert_elements(METHOD.extract(hot_s(SET_A, F), cold.extrinsic, F), SET_A, INTRINSIC, rtol=0.004)


@pytest.mark.parametrize("pads", ["inside", "outermost"])
@pytest.mark.parametrize("elements", [SET_A, SET_B, SET_C])
def test_narrow_gates_at_low_currents_need_no_short_across_cg(elements, pads):
    points = forward(elements, (1.5e-3, 3e-3), np.linspace(1e9, 10e9, 19), rc=2.4, cg=0.17e-12, pads=pads)
    cold = solve_cold(points, pinched(elements, cb=10e-15, pads=pads), ("rc", 2.4), pads=pads)
    assert_elements(cold.extrinsic, elements, EXTRINSIC, rtol=0.005)


def test_a_lumped_channel_is_recovered_as_well_as_a_distributed_one():
    currents = np.repeat([5e-3, 10e-3], len(LOW))
    z = 0.8 * np.array([[1 / 3, 1 / 2], [1 / 2, 1]]) + np.multiply.outer(0.03 / currents, [[1, 0], [0, 0]])
    points = ColdPoints(np.tile(LOW, 2), embedded(SET_C, np.tile(LOW, 2), np.linalg.inv(z)), currents)
    assert_elements(solve_cold(points, pinched(SET_C), ("rc", 0.8)).extrinsic, SET_C, EXTRINSIC, rtol=0)


@pytest.mark.parametrize("known", [("rg", 4.9), ("rs", 4.2), ("rd", 5.8), ("rs_plus_rd", 10.0)])
def test_any_one_resistance_closes_the_system(known):
    cold = solve_cold(forward(SET_B), pinched(SET_B), known)
    assert_elements(cold.extrinsic, SET_B, ("rg", "rs", "rd"), rtol=0.001)
    assert cold.rc == pytest.approx(0.8, abs=0.005)


@pytest.mark.parametrize("pads", ["inside", "outermost"])
@pytest.mark.parametrize(("elements", "cg"), [(SET_A, 200e-15), (SET_B, 200e-15), (SET_C, 40e-15)])
def test_an_insulated_gate_gives_its_series_elements_without_gate_current(elements, cg, pads):
    channel = forward(elements, (0.0,), F[:20], rc=3.0, cg=cg, cb=cg / 7, pads=pads)
    cold = solve_cold(channel, pinched(elements, cb=cg / 7, pads=pads), ("rc", 3.0), pads=pads)
    assert cold.converged
    assert_elements(cold.extrinsic, elements, EXTRINSIC, rtol=0.001)


def test_a_share_of_the_pinched_drain_capacitance_can_stay_inside():
    points = forward(SET_A), pinched(SET_A, cds=20e-15), ("rc", 0.8)
    assert solve_cold(*points).extrinsic.cpd == pytest.approx(120e-15, abs=0.5e-15)
    assert solve_cold(*points, cds_share=1 / 6).extrinsic.cpd == pytest.approx(100e-15, abs=0.05e-15)


def test_fixed_pads_stand_in_for_the_pinched_sweep():
    cold = solve_cold(forward(SET_A), None, ("rc", 0.8), fixed={"cpg": 40e-15, "cpd": 100e-15})
    assert_elements(cold.extrinsic, SET_A, EXTRINSIC, rtol=0)


def test_a_batch_of_trials_equals_each_trial_alone():
    generator = np.random.default_rng(1)
    clean = forward(SET_A), pinched(SET_A)
    trials = [noisy(np.stack([points.s] * 3), 1e-3, generator) for points in clean]

    def solve(index, rc):
        parts = [
            ColdPoints(p.frequency_hz, s[index], p.gate_current) for p, s in zip(clean, trials, strict=True)
        ]
        return solve_cold(*parts, ("rc", rc)).extrinsic

    assert_elements(solve(slice(None), np.array([0.7, 0.8, 0.9]))[2], solve(2, 0.9).elements(), EXTRINSIC, 0)


def test_one_gate_current_is_refused():
    with pytest.raises(InputError, match="two different gate currents"):
        solve_cold(forward(SET_A, (5e-3, 5e-3)), pinched(SET_A), ("rc", 0.8))


@pytest.mark.parametrize("control", ["cgs", "cgs-and-ri"])
def test_the_intrinsic_extraction_is_exact_at_every_frequency(control):
    elements = SET_A | {"rgd": 7.0, "tau": 25e-12}
    method = IntrinsicMethod((2e9, 6e9), (5e9, 10e9), control, rgd=True)
    found = method.by_frequency(hot_s(elements, F, control=control), circuit(elements)[0], F)
    assert_elements(found, elements, (*INTRINSIC, "rgd"), rtol=1e-9, floor=0)
    assert max(method.flatness(found, F).values()) < 1e-9


def test_a_wrong_inductance_shows_as_a_lack_of_flatness():
    found = METHOD.by_frequency(hot_s(SET_A, F), circuit(SET_A | {"lg": 170e-12})[0], F)
    assert METHOD.flatness(found, F)["cgs"] > 0.015


def test_f4_the_sensitivity_table_matches_a_changed_circuit():
    table = sensitivity(hot_s(SET_A, F), F, circuit(SET_A)[0], METHOD)
    assert table.changes["cgs"][table.causes.index("cpg")] == pytest.approx(-4 / 400, rel=0.25)
    moved = METHOD.extract(hot_s(SET_A, F), circuit(SET_A | {"ls": 40.4e-12})[0], F)
    assert table.changes["ri"][table.causes.index("ls")] == pytest.approx(10 * (moved.ri / 3 - 1), rel=0.01)
    for element, governing in {"cgs": "s11", "cgd": "s12", "ri": "s11"}.items():
        assert table.changes[element][table.causes.index(governing)] > table.changes[element][-2]


@pytest.mark.parametrize(
    ("width", "used"), [(300e-6, (2, 6)), (200e-6, (4, 10)), (150e-6, (5, 16)), (64e-6, (5, 20))]
)
def test_bands_follow_the_gate_width_as_in_the_thesis(width, used):
    assert_allclose(bands_for_width(width).intrinsic, np.multiply(used, 1e9), atol=2e9)


def test_the_input_capacitance_stands_in_for_an_unknown_width():
    assert equivalent_width(hot_s(SET_A, F), F) == pytest.approx(300e-6, rel=0.15)
    assert equivalent_width(hot_s(SET_C, F), F) == pytest.approx(100e-6, rel=0.15)


def test_a_band_beyond_the_sweep_falls_back_on_its_top_octave():
    assert nearest_band(LOW, (8e9, 20e9)) == pytest.approx((2.6e9, 5e9))
