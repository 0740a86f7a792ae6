import numpy as np
import pytest

from support.fet import SET_A, SET_C, hot_s, noisy, pinched_s
from support.fet_recipes import F, codes, given, sweep
from wavebench.analysis import cutoff, extract_fet

PINCHED = noisy(pinched_s(SET_A, F), 1e-3, np.random.default_rng(1))


def test_a_sweep_without_gain_has_no_cutoff():
    result = cutoff(sweep(np.stack([PINCHED, hot_s(SET_C, F)])))
    assert np.isnan([result.ft_hz, result.fmax_hz]).tolist() == [[True, False]] * 2
    assert (codes(result), result.verdict.value) == ({"no-gain"}, "pass")
    assert cutoff(sweep(PINCHED)).verdict.value == "marginal"


def test_a_model_of_nothing_but_a_pinched_sweep_does_not_pass():
    result = extract_fet({"biased": sweep(PINCHED), "extrinsic": given(SET_A)})
    assert (codes(result), result.verdict.value) == ({"pinched-off"}, "marginal")
    assert "the device has no gain" in result.blocks()[0].text


def test_a_gain_that_does_not_fall_by_20_db_a_decade_is_flagged():
    flat = cutoff(sweep(np.tile([[0, 0], [10 + 0j, 0]], (len(F), 1, 1))))
    assert codes(flat) == {"cutoff-slope"}
    assert "0 dB;" in flat.findings[0].message
    probed = extract_fet({"biased": sweep(hot_s(SET_C, F)), "extrinsic": given(SET_C)})
    assert probed.gain_slopes_db() == pytest.approx([-20, -20], abs=1)
