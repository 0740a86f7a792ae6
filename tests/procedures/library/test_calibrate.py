"""Guided calibrations through the real drivers and the simulated operator, and their reuse."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.calibration import codes, finding
from wavebench.analysis.calibration.files import calibrate
from wavebench.analysis.pipeline.runs import analyze_run
from wavebench.core import InputError, RunError
from wavebench.instruments.bench import Bench
from wavebench.procedures import measure
from wavebench.storage import open_run

SWEEP = {"start": "4 GHz", "stop": "24 GHz", "points": 11}
SOLT = {"method": "solt", "kit": "simulated"}
# Higher up, the offsets of this kit make its short and open one standard to LRRM.
LRRM_BAND = {"stop": "15 GHz"}
LINES = {"lines": [{"length": "0.5 mm"}, {"length": "2.5 mm"}], "eps_eff": 6, "plane": "ends"}
IDEAL = {"error_boxes": False, "switch_terms": False}


def run(path, *steps, sweep=None, device="inductor", unattended=False, then="sparameters", **simulation):
    """The run, its prompts and the device's true S."""
    instruments = {"vna": {"driver": "keysight-pna", "address": "sim"}}
    bench = Bench(instruments=instruments, simulation={"noise": False, "device": device, **simulation})
    simulator, events = bench.simulator(), []
    steps = [*({"procedure": "calibrate", **step} for step in steps), {"procedure": then}]
    plan = {"device": device, "sweep": SWEEP | (sweep or {}), "steps": steps}
    measure(
        plan, bench, path, simulator=simulator, unattended=unattended, yes=unattended, listener=events.append
    )
    prompts = [event["message"] for event in events if event["event"] == "prompt"]
    return path, prompts, simulator.physics.device.s


def assert_true(path, truth, recipe=None, then="sparameters", warned=()):
    result = analyze_run(path, recipe and {"steps": {"calibrate": recipe}})
    doubts = [one for one in result.all_findings() if one.verdict != "pass"]
    assert [one.code for one in doubts] == list(warned), list(map(str, doubts))
    sweeps = result[then].sparameters
    assert_allclose(sweeps.s[0], truth(sweeps.frequency_hz), atol=1e-9, rtol=0)
    return result


@pytest.mark.parametrize(
    ("step", "simulation"),
    [
        (
            SOLT | {"isolation": True, "verify": [{"name": "mismatch"}, {"name": "attenuator"}]},
            {"leakage": True},
        ),
        (SOLT | {"sliding_load": {"positions": 5}}, {}),
        (SOLT | {"method": "unknown-thru"}, {}),
        (SOLT | {"method": "response", "open": {}}, IDEAL),
        (SOLT | {"method": "lrm"}, {}),
        (SOLT | {"method": "lrrm", "band": LRRM_BAND}, {}),
        (
            LINES | {"method": "lrl", "reflect": {"estimate": "open"}, "line_impedance": 45},
            {"line_impedance": 45},
        ),
        (LINES | {"method": "tsd", "kit": "simulated", "verify": {"length": "7 mm"}}, {}),
        (LINES | {"method": "td"}, IDEAL),
        (
            {"method": "offset-open", "eps_eff": 6, "kit": {"open": {"c0": "6 fF"}}}
            | {"offset_opens": [{"length": f"{n} mm"} for n in range(4)]},
            {},
        ),
    ],
    ids=lambda given: given.get("method", ""),
)
def test_each_method_guided(tmp_path, step, simulation):
    path, _, truth = run(tmp_path / "run.h5", step, **simulation)
    assert_true(path, truth)


def test_one_port_on_the_second_port(tmp_path):
    path, _, truth = run(tmp_path / "run.h5", SOLT | {"method": "one-port", "ports": 2}, **IDEAL)
    assert_true(path, lambda f: truth(f)[:, 1:, 1:], warned=["ports-left-out"])


def test_one_path_turns_the_device_round(tmp_path):
    path, prompts, truth = run(tmp_path / "run.h5", SOLT | {"method": "one-path"}, then="one-path")
    assert "Turn the device round" in prompts[-1]
    assert_true(path, truth, then="one-path")


@pytest.mark.parametrize(
    ("device", "ports", "method"),
    [("balun", [1, 2, 3], "unknown-thru"), ("differential-amplifier", [1, 2, 3, 4], "solt")],
)
def test_multiport(tmp_path, device, ports, method):
    step = SOLT | {"method": method, "simultaneous": True}
    path, prompts, truth = run(tmp_path / "run.h5", step, device=device, sweep={"ports": ports})
    assert len(prompts) == 3 + (len(ports) - 1) + 1
    assert_true(path, truth)


def test_a_second_tier_builds_on_the_first(tmp_path):
    path, _, truth = run(tmp_path / "run.h5", SOLT, LINES | {"method": "trl", "first_tier": "previous"})
    assert set(assert_true(path, truth)["calibrate-2"].exports()) == {
        "fixture-left",
        "fixture-right",
        "error-terms.csv",
    }


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    step = SOLT | {"baseline": True, "sweep": {"switch_terms": True}}
    return run(tmp_path_factory.mktemp("stored") / "cal.h5", step)


def test_raw_data_are_reanalysed_by_another_method_or_kit(stored):
    path, _, truth = stored
    for method in ("unknown-thru", "lrm", "lrrm"):
        keys = {"method": method, "band": LRRM_BAND}
        assert assert_true(path, truth, keys)["calibrate"].method == method
    ideal = analyze_run(path, {"steps": {"calibrate": {"kit": "ideal"}}})["sparameters"].sparameters
    assert np.abs(ideal.s[0] - truth(ideal.frequency_hz)).max() > 0.1
    lacking = analyze_run(path, {"steps": {"calibrate": {"method": "trl", **LINES}}})
    assert "holds no line-500um" in finding(lacking, "analysis-failed").message
    assert calibrate(path).simulated


def test_an_unattended_run_reuses_it_without_a_prompt_and_then_stands_alone(stored, tmp_path):
    first = tmp_path / "first.h5"
    _, prompts, truth = run(first, {"reuse": stored[0]}, unattended=True, sweep={"points": 6})
    assert not [prompt for prompt in prompts if "device" not in prompt]
    assert np.nanmax(assert_true(first, truth)["calibrate"].drift) < 1e-12
    second, _, _ = run(tmp_path / "second.h5", {"reuse": {"run": first, "check": "none"}}, unattended=True)
    first.unlink()
    calibration = assert_true(second, truth)["calibrate"]
    assert (calibration.drift, calibration.time_utc) == (None, calibrate(stored[0]).time_utc)


def test_unchecked_drift_is_said(stored, tmp_path):
    path, _, _ = run(tmp_path / "run.h5", {"reuse": stored[0]}, unattended=True, device="amplifier")
    assert codes(open_run(path), "pass") == {"drift-unchecked"}


@pytest.mark.parametrize("unattended", [False, True])
def test_drift_stops_the_run(stored, tmp_path, unattended):
    warmed = {"drift": "1 K/h", "elapsed": "5 h", "unattended": unattended}
    with pytest.raises(RunError, match="has drifted"):
        run(tmp_path / "stopped.h5", {"reuse": stored[0]}, **warmed)
    path, _, _ = run(tmp_path / "run.h5", {"reuse": stored[0], "on_fail": "continue"}, **warmed)
    assert codes(analyze_run(path)["calibrate"], "fail") == {"drift"}


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ({"points": 12}, "grids differ"),
        ({"power": -50}, "`attenuation: 20 dB`.*calibrate"),
        ({"ports": [1, 3]}, "is for ports 1 and 2"),
    ],
)
def test_a_sweep_that_does_not_fit_is_refused_before_anything_is_measured(stored, tmp_path, sweep, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path / "run.h5", {"reuse": stored[0]}, sweep=sweep)
    assert not list(tmp_path.iterdir())


def test_a_later_step_that_the_calibration_cannot_correct_is_refused_by_the_check(tmp_path):
    with pytest.raises(InputError, match="step 'sparameters': the frequency grids differ"):
        run(tmp_path / "run.h5", SOLT | {"sweep": {"points": 6}})
    assert not list(tmp_path.iterdir())


def test_the_simulated_kit_is_refused_for_a_real_bench(stored):
    real = open_run(stored[0])
    real = replace(real, header=replace(real.header, simulated=False))
    assert "this bench is real" in finding(analyze_run(real), "analysis-failed").message


def test_an_old_calibration_is_refused(stored, tmp_path, monkeypatch):
    class Tomorrow(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(hours=25)

    monkeypatch.setattr("wavebench.procedures.planning.procedure.datetime", Tomorrow)
    with pytest.raises(InputError, match="25 h old, past the max_age of 24 h"):
        run(tmp_path / "run.h5", {"reuse": stored[0]})
    assert run(tmp_path / "run.h5", {"reuse": {"run": stored[0], "max_age": "2 days"}})[0].exists()


def test_a_failed_calibration_stops_before_the_device(tmp_path):
    wrong = {"method": "solt", "kit": {"open": {"reflection": -1}, "short": {"reflection": 1}}}
    with pytest.raises(RunError, match="the calibration fails"):
        run(tmp_path / "run.h5", wrong | {"verify": {"name": "mismatch", "definition": {"resistance": 75}}})
    assert not open_run(tmp_path / "run.h5").step("sparameters").series
