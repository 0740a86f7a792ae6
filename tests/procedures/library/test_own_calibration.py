"""`method: analyzer` and `method: ecal`, against the device that the simulator hides."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.engine import at_saved
from wavebench.analysis import analyze_run, load_sparameters
from wavebench.core import InputError, RunError
from wavebench.instruments import Bench
from wavebench.procedures import check, measure, upload_calibration
from wavebench.procedures.engine.station import Station
from wavebench.procedures.jobs import measure_rest

SWEEP = {"start": 1e9, "stop": 3e9, "points": 51, "power": -10, "if_bandwidth": 100}
DEVICE = {"procedure": "sparameters"}


def bench(driver="keysight-pna", entry=(), **simulation):
    vna = {"driver": driver, "address": "sim", **dict(entry)}
    keys = {"own_calibration": SWEEP, "repeatability": False} | simulation
    return Bench.model_validate({"instruments": {"vna": vna}, "simulation": keys})


def plan(sweep=SWEEP, later=(DEVICE,), **keys):
    calibrate = {"procedure": "calibrate"} | ({} if "reuse" in keys else {"method": "analyzer"}) | keys
    return {"device": "differential-amplifier", "sweep": sweep, "steps": [calibrate, *later]}


def job(path, keys, wired, simulator=None, **options):
    simulator = simulator or wired.simulator()
    return analyze_run(measure(keys, wired, path, simulator=simulator, **options).path), simulator


def assert_true(result, simulator, step="sparameters"):
    sweeps = result[step].sparameters
    assert_allclose(sweeps.s[0], simulator.physics.true_s(sweeps.frequency_hz), atol=3e-3)


def codes(result):
    return {one.code for one in result.all_findings()}


def without_terms(simulator):
    """Its terms are of another definition than our raw sweeps, while it corrects its own well."""
    twin = simulator.twins["vna"]
    stored, corrected = twin.stored_term, twin._corrected

    def own(sweep):
        twin.stored_term = stored
        try:
            return corrected(sweep)
        finally:
            twin.stored_term = other

    def other(kind, receiver, source):
        return stored(kind, receiver, source) * (
            1.03 if (kind, receiver, source) == ("tracking", 2, 1) else 1
        )

    twin.stored_term, twin._corrected = other, own
    return simulator


@pytest.mark.parametrize(
    ("driver", "method"),
    [(one, "analyzer") for one in ("keysight-pna", "anritsu-vectorstar", "hp-8753")]
    + [(one, "ecal") for one in ("rs-znb", "keysight-ena", "copper-mountain")],
)
def test_proved_terms_are_stored_beside_raw_sweeps(tmp_path, driver, method):
    wired = bench(driver, **({"own_calibration": None} if method == "ecal" else {}))
    result, simulator = job(tmp_path / "run.h5", plan(method=method), wired)
    assert result.verdict == "pass" and result["calibrate"].proof.worst_ratio <= 1
    assert result.run.step("sparameters").series["sweep"].settings["correction"] is False
    assert_true(result, simulator)


@pytest.mark.parametrize("killed", [False, True])
def test_the_analyzer_is_given_back_with_rf_off_even_after_a_stop(tmp_path, monkeypatch, killed):
    wired = bench()
    simulator = wired.simulator()
    twin = simulator.twins["vna"]

    def panel():
        return twin.correction, dict(twin.measurements), twin.points, twin.power, twin.continuous

    def stop():
        raise KeyboardInterrupt

    found, keys = panel(), plan(SWEEP | {"points": 26, "power": -14}, [DEVICE | {"repeat": 2}])
    with pytest.raises(KeyboardInterrupt), monkeypatch.context() as patch:
        if killed:
            patch.setattr(Station, "tidy_up", lambda _: None)
        measure(keys, wired, tmp_path / "run.h5", simulator=simulator, listener=at_saved(5, stop))
    assert (panel() != found) == killed and not twin.rf_on
    result = analyze_run(measure_rest(tmp_path / "run.h5", simulator=simulator).path)
    assert panel() == found and not twin.rf_on
    assert_true(result, simulator)


def test_terms_that_do_not_fit_give_marked_corrected_data_that_resume_and_are_reused(tmp_path):
    def stop():
        raise KeyboardInterrupt

    wired, path = bench(), tmp_path / "run.h5"
    simulator = without_terms(wired.simulator())
    keys = plan(later=[DEVICE | {"repeat": 2}], kit="simulated", verify=[{"name": "attenuator"}])
    with pytest.raises(KeyboardInterrupt):
        measure(keys, wired, path, simulator=simulator, listener=at_saved(6, stop))
    result = analyze_run(measure_rest(path, simulator=simulator).path)
    assert result.verdict == "marginal" and codes(result) == {"analyzer-corrected"}
    series = result.run.step("sparameters").series["sweep"]
    assert all(one["correction"] for one in series.all_settings) and series.raw().history.corrected
    assert 0 < result["calibrate"].values()["verification"][0]["error"].max() < 0.005
    assert_true(result, simulator)
    assert load_sparameters(path).s.shape == (2, 51, 2, 2)
    with pytest.raises(InputError, match="no error terms"):
        upload_calibration(path, wired)
    again, _ = job(tmp_path / "again.h5", plan(reuse=str(path)), wired, simulator)
    assert np.nanmax(again["calibrate"].drift) < 0.005
    assert_true(again, simulator)
    simulator.twins["vna"].error_terms["tracking", 2, 1] *= 1.3
    with pytest.raises(RunError, match="drifted"):
        job(tmp_path / "third.h5", plan(reuse=str(path)), wired, simulator)


def test_a_calibration_that_has_drifted_fails_its_verification_and_its_reuse(tmp_path):
    wired = bench(drift="1 K/h")
    _, simulator = job(tmp_path / "cal.h5", plan(later=[]), wired)
    again, _ = job(tmp_path / "fresh.h5", plan(reuse=str(tmp_path / "cal.h5")), wired, simulator)
    assert_true(again, simulator)
    simulator.physics.elapsed += 100 * 3600
    with pytest.raises(RunError, match="drifted"):
        job(tmp_path / "late.h5", plan(reuse=str(tmp_path / "cal.h5")), wired, simulator)
    with pytest.raises(RunError, match="verification standard"):
        job(tmp_path / "new.h5", plan(kit="simulated", verify=[{"name": "short"}]), wired, simulator)


def test_a_recipe_moves_the_planes_of_an_adopted_calibration(tmp_path):
    result, _ = job(tmp_path / "run.h5", plan(), bench())
    moved = analyze_run(tmp_path / "run.h5", {"steps": {"calibrate": {"port_delay": "10 ps"}}})
    before, after = (one["sparameters"].sparameters for one in (result, moved))
    assert_allclose(after.s, before.s * np.exp(2j * np.pi * before.frequency_hz * 20e-12)[:, None, None])


@pytest.mark.parametrize(
    ("wired", "sweep", "message"),
    [
        (bench(own_calibration=None), SWEEP, "no calibration of yours"),
        (bench(), SWEEP | {"stop": 4e9}, "calibrated for 51 points from 1 GHz to 3 GHz"),
        (bench("rs-znb"), SWEEP | {"power": -20}, "calibrated at -10 dBm"),
        (bench(own_calibration=SWEEP | {"ports": [1]}), SWEEP, "leaves port 2 uncorrected"),
    ],
    ids=["none", "band", "power", "ports"],
)
def test_a_calibration_that_does_not_cover_the_plan_stops_the_run(tmp_path, wired, sweep, message):
    with pytest.raises(RunError, match=message):
        job(tmp_path / "run.h5", plan(sweep) | {"device": "inductor"}, wired)


def test_interpolation_in_the_analyzer_is_warned_of(tmp_path):
    result, _ = job(tmp_path / "run.h5", plan(SWEEP | {"points": 40}), bench())
    assert result.verdict == "marginal" and "interpolates" in result.all_findings()[0].message


@pytest.mark.parametrize(
    ("driver", "keys", "message"),
    [
        ("nanovna", plan(SWEEP | {"stop": 2e9, "ports": [1]}), "cannot give its own calibration"),
        ("hp-8753", plan(method="ecal"), "runs no calibration unit"),
        ("keysight-pna", plan(uncertainty=True), "takes no 'uncertainty'"),
        ("nanovna", plan(SWEEP | {"stop": 2e9}, method="solt", kit="simulated"), "use `method: one-path`"),
        ("nanovna", plan(SWEEP | {"stop": 2e9}, method="one-path", kit="simulated"), "`procedure: one-path`"),
        (
            "nanovna",
            {"sweep": SWEEP | {"stop": 2e9}, "steps": [DEVICE, DEVICE | {"sweep": {"power": -5}}]},
            "cannot set its power",
        ),
    ],
)
def test_check_refuses_what_the_analyzer_cannot_do(driver, keys, message):
    with pytest.raises(InputError, match=message):
        check(keys, bench(driver))


def test_another_power_than_the_calibrations_is_allowed_only_where_no_attenuator_moves(tmp_path):
    def at(power):
        return plan(later=[DEVICE | {"sweep": {"power": power}}], method="solt", kit="simulated")

    assert_true(*job(tmp_path / "pna.h5", at(-25), bench()))
    with pytest.raises(InputError, match="attenuation: 20 dB"):
        check(at(-45), bench())
    with pytest.raises(InputError, match="fixed_attenuator: true"):
        check(at(-25), bench("rs-znb"))
    assert_true(*job(tmp_path / "znb.h5", at(-25), bench("rs-znb", {"fixed_attenuator": True})))


def test_each_segment_is_held_to_the_power_limit_and_to_the_calibration(tmp_path):
    def segments(second):
        return {
            "segments": [SWEEP | {"points": 5}, {"start": 3e9, "stop": 4e9, "points": 3, "power": second}]
        }

    keys = plan(segments(-5), method="solt", kit="simulated")
    result, simulator = job(tmp_path / "run.h5", keys, bench("rs-znb"))
    assert len(result["sparameters"].sparameters.frequency_hz) == 7
    assert_true(result, simulator)
    with pytest.raises(InputError, match="max_rf_power"):
        check(plan(segments(3), method="solt", kit="simulated"), bench())
    with pytest.raises(InputError, match="powers of their segments"):
        check(keys | {"steps": [keys["steps"][0], DEVICE | {"sweep": segments(-10)}]}, bench("rs-znb"))
