import numpy as np
import pytest

from support.fet import (
    EXTRINSIC,
    INTRINSIC,
    SET_A,
    hot_s,
    noisy,
)
from support.fet_recipes import F, assert_recovered, codes, given, sweep
from wavebench.analysis import extract_fet
from wavebench.core import SParameters


@pytest.mark.parametrize("method", ["semi-analytic", "full"])
def test_refinement_finds_shared_parasitics_from_a_start_20_percent_off(method):
    s = np.stack(
        [hot_s(SET_A | {"gm": gm, "cgs": cgs}, F) for gm, cgs in ((0.074, 400e-15), (0.04, 300e-15))]
    )
    start = {name: SET_A[name] * (1 + 0.2 * (-1) ** index) for index, name in enumerate(EXTRINSIC)}
    document = extract_fet({"biased": sweep(s), "extrinsic": start, "refine": method}).values()
    assert_recovered(document, SET_A, rel=0.005)
    refinement = document["refinement"]
    assert refinement["accepted"]
    assert max(refinement["refined_error"]) < 1e-4 < 0.02 < min(refinement["direct_error"])
    assert refinement["condition"] > 10
    assert refinement["direct"]["extrinsic"] == start


def test_refinement_at_one_bias_keeps_held_elements_and_its_bounds():
    s = np.stack([hot_s(SET_A | {"gm": gm}, F) for gm in (0.074, 0.04)])
    refine = {"at": {"vgs": 0}, "hold": ["rs"], "span": "5 %"}
    result = extract_fet(
        {"biased": sweep(s, vgs=[0.0, -1.0]), "extrinsic": given(SET_A, ld=420e-12), "refine": refine}
    )
    assert (result.extrinsic.rs, result.extrinsic.ld) == pytest.approx((1.5, 399e-12), rel=1e-4, abs=0)
    assert "ld" in result.refinement.fit.at_bounds
    assert "refinement-at-bounds" in codes(result)
    assert result.intrinsic.gm[1] == pytest.approx(0.04, rel=0.03)


def test_a_refinement_that_goes_non_physical_is_rejected():
    s = noisy(hot_s(SET_A | {"rd": -1.0}, F), 1e-4, np.random.default_rng(1))
    refine = {"method": "semi-analytic", "span": 2}
    result = extract_fet({"biased": sweep(s), "extrinsic": given(SET_A), "refine": refine})
    assert not result.refinement.accepted
    assert result.extrinsic.rd == 1.5
    assert "refinement-rejected" in codes(result)
    assert "Rd" in result.findings[-1].message


def test_f5_stated_residuals_give_error_bars_of_the_size_that_they_cause():
    """A directivity of 40 dB, applied to the data at many phases, against the interval from that figure."""
    recipe = {"extrinsic": given(SET_A), "gate_width": "300 um"}
    phases = np.exp(2j * np.pi * np.random.default_rng(2).random((400, 1, 2)))
    disturbed = extract_fet(
        recipe | {"biased": sweep(hot_s(SET_A, F) + 0.01 * phases[..., None] * np.eye(2))}
    )
    uncertainty = {"residuals": {"directivity": "40 dB"}, "typed_values": 0, "trials": 400}
    result = extract_fet(recipe | {"biased": sweep(hot_s(SET_A, F)), "uncertainty": uncertainty})
    for name in INTRINSIC:
        assert result.uncertainty[name][0] == pytest.approx(
            1.96 * disturbed.columns()[name].std(), rel=0.1, abs=0
        )
    for name in ("ft_hz", "fmax_hz"):  # these also allow for being extrapolated
        assert result.uncertainty[name][0] > 1.96 * disturbed.columns()[name].std()
    assert not codes(result)


def test_without_residuals_the_error_bars_hold_the_trace_noise_and_say_so():
    f = np.linspace(0.5e9, 26.5e9, 201)
    s = noisy(np.stack([hot_s(SET_A, f)] * 60), 1e-3, np.random.default_rng(3))
    uncertainty = {"typed_values": 0, "trials": 30}
    result = extract_fet({"biased": SParameters(f, s), "extrinsic": given(SET_A), "uncertainty": uncertainty})
    assert result.uncertainty["cgs"].mean() == pytest.approx(
        1.96 * result.intrinsic.cgs.std(), rel=0.25, abs=0
    )
    assert codes(result) == {"uncertainty-incomplete"}


def test_error_bars_still_hold_the_truth_when_a_refinement_follows_the_noise():
    s = noisy(hot_s(SET_A, F), 1e-3, np.random.default_rng(4))
    keys = {"refine": "full", "uncertainty": {"typed_values": "1 %", "trials": 30}}
    document = extract_fet({"biased": sweep(s), "extrinsic": given(SET_A), **keys}).values()
    found, widths = (tree["extrinsic"] | tree["intrinsic"][0] for tree in (document, document["uncertainty"]))
    assert max(abs(found[name] / SET_A[name] - 1) for name in ("rg", "rs", "rd")) > 0.05
    assert [name for name in SET_A if abs(found[name] - SET_A[name]) > widths[name]] == []
