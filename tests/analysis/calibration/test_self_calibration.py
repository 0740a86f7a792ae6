"""LRM, LRRM and TRL with the standards that people really have."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.calibration import EPS_EFF, Analyser, codes, finding, reflection_of, two_port
from wavebench.analysis import calibrate
from wavebench.core import InputError

BENCH = Analyser.random()
JW = 2j * np.pi * BENCH.f
ADAPTER = two_port(0.1 * np.exp(-JW * 1e-11), *[0.9 * np.exp(-JW * 3e-12)] * 2, -0.04j)
OFFSET = np.exp(-JW * 2e-12)


def recovered(keys, bench=BENCH):
    solved = calibrate(keys)
    assert_allclose(solved.correct(bench.read(bench.device())).s, bench.device(), atol=1e-8)
    assert solved.verdict == "pass", [str(one) for one in solved.findings]
    return solved


def lrrm(bench=BENCH, opened=None):
    opened = reflection_of(1 / (JW * 30e-15)) if opened is None else opened
    ends = {
        "short": 0.98 * reflection_of(JW * 9e-12),
        "open": opened,
        "load": reflection_of(49 + JW * 14e-12),
    }
    kit = {name: {"delay": "1 ps"} for name in ends} | {"thru": bench.network(ADAPTER)}
    kit["load"]["resistance"] = 49
    keys = {
        "method": "lrrm",
        "kit": kit,
        "thru": bench.between(ADAPTER),
        "switch_terms": bench.switch_terms(),
    }
    return keys | {name: bench.reflect(end * OFFSET) for name, end in ends.items()}


def test_lrm_with_an_asymmetric_thru_and_unlike_loads():
    load = {
        "file": BENCH.read(np.diag([0.2, -1 / 9])),
        "definition": [{"resistance": 75}, {"resistance": 40}],
    }
    recovered(lrrm() | {"method": "lrm", "open": None, "load": load})


def test_lrm_takes_the_sign_of_a_long_short_from_the_kit():
    keys = {"method": "lrm", "kit": {"short": {"delay": "50 ps"}}, "switch_terms": BENCH.switch_terms()}
    recovered(
        keys | {"thru": BENCH.line(0), "load": BENCH.reflect(0), "short": BENCH.reflect(-np.exp(-JW * 1e-10))}
    )


def test_lrrm_with_an_asymmetric_thru_and_offset_standards():
    found = recovered(lrrm()).values()["solved"]
    assert found["match_inductance"] == pytest.approx(14e-12, rel=1e-6)
    low, high = found["match_inductance_interval"]
    assert 12e-12 < low < 14e-12 < high < 16e-12


def test_lrrm_says_when_its_open_does_not_fix_the_inductance():
    flush = {"kit": None, "thru": BENCH.line(0), "short": BENCH.reflect(-1), "open": BENCH.reflect(1)}
    assert codes(calibrate(lrrm() | flush | {"load": BENCH.reflect(reflection_of(50 + JW * 14e-12))})) == {
        "loose-fit"
    }
    lossy = reflection_of(1 / (JW * 30e-15)) * (1 - 0.04 * np.sqrt(BENCH.f / 24e9))
    assert "loose-fit" in codes(calibrate(lrrm(opened=lossy)))


def test_the_trials_of_lrrm_spread_as_noisy_calibrations_do():
    noisy = BENCH.but(noise=1e-3)
    really = [calibrate(lrrm(noisy)).values()["solved"]["match_inductance"] for _ in range(60)]
    low, high = calibrate(lrrm() | {"uncertainty": {"noise": 1e-3, "trials": 400}}).intervals[
        "match_inductance"
    ]
    assert high - low == pytest.approx(3.92 * np.std(really), rel=0.3)


def unknown_line(bench=BENCH, length=2e-3):
    return bench.trl() | {"lines": [], "eps_eff": None, "thru": bench.line(0), "line": bench.line(length)}


@pytest.mark.parametrize(
    ("bench", "length"),
    [
        (BENCH, 2e-3),
        (Analyser.random(loss_db=20), 2e-3),
        (Analyser.random(np.linspace(20e9, 24e9, 9)), 3.9e-3),
        (Analyser.random(np.array([1e10])), 2e-3),
    ],
    ids=["usual", "lossy boxes", "three quarters of a wave", "one point"],
)
def test_trl_needs_neither_length_nor_permittivity(bench, length):
    solved = recovered(unknown_line(bench, length), bench)
    assert (solved.gamma, solved.eps_eff) == (None, None)
    assert solved.values()["solved"]["line_delay"] == pytest.approx(length * EPS_EFF**0.5 / 299_792_458)


def test_trl_finds_whichever_of_length_and_permittivity_is_left_out():
    assert recovered(unknown_line() | {"eps_eff": EPS_EFF}).values()["solved"][
        "line_length"
    ] == pytest.approx(2e-3)
    keys = BENCH.trl([0, 11e-3, 2e-3]) | {"eps_eff": None}
    assert_allclose(recovered(keys).gamma, BENCH.gamma)
    keys["lines"] = [line | {"length": 1e3 * line["length"]} for line in keys["lines"]]
    assert "its unit" in finding(calibrate(keys), "eps-eff").message


def test_an_unknown_line_cannot_be_the_shorter_nor_move_the_planes():
    keys = unknown_line()
    assert "negative-delay" in codes(calibrate(keys | {"thru": keys["line"], "line": keys["thru"]}), "fail")
    with pytest.raises(InputError, match="'plane' needs the line's 'length'"):
        calibrate(keys | {"plane": "-1 mm"})


def test_the_lines_check_the_known_short_of_tsd():
    keys = BENCH.trl(method="tsd", reflect=-np.exp(-JW * 2e-12))
    assert "other than it is defined" in finding(calibrate(keys), "residual").message
