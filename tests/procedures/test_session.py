"""The bench without a plan, and calibrating from a driver's own sweeps."""

import threading
import time

import numpy as np
import pytest
import skrf

from wavebench.analysis import analyze_run, calibrate, correct
from wavebench.configs import packaged
from wavebench.core import Connection, InputError, RunError
from wavebench.instruments import Bench, SweepSettings, open_bench
from wavebench.procedures import measure, resume, session, stop_run
from wavebench.storage import open_run

SWEEP = {"start": "1 GHz", "stop": "10 GHz", "points": 10, "power": "-20 dBm"}
LIMITS = {
    "gate": {"min": -3, "max": 0, "max_current": "1 mA"},
    "drain": {"max": 3.5, "max_current": "120 mA"},
}
SOLT = {"procedure": "calibrate", "method": "solt", "kit": "simulated"}


@pytest.fixture
def wired():
    bench = Bench.load(packaged("bench.yaml"))
    return bench.model_copy(update={"simulation": bench.simulation.model_copy(update={"noise": False})})


@pytest.fixture
def simulator(wired):
    return wired.simulator()


@pytest.fixture
def opened(wired, simulator, tmp_path):
    def open_session(**keys):
        keys = {"sweep": SWEEP, "bias": LIMITS, "device": "fet", "simulator": simulator} | keys
        return session(wired, tmp_path / "runs", **keys)

    return open_session


@pytest.fixture
def biased(wired, simulator):
    def outputs_on():
        with open_bench(wired, simulator=simulator) as bench:
            return [bench.instrument("supply").state(channel).on for channel in (1, 2)]

    return outputs_on


def test_five_lines_give_what_a_plan_gives(opened, wired, simulator, biased, tmp_path):
    with opened() as bench:
        bench.calibrate("solt", kit="simulated")
        readings = bench.set_bias(gate="-0.5 V", drain="3 V")
        network = bench.sweep()
        assert biased() == [True, True]
        assert bench.result()["session.sparameters"].sparameters.s[0] == pytest.approx(network.s)
    assert (biased(), simulator.status()["damage"]) == ([False, False], [])
    assert isinstance(network, skrf.Network)
    assert network.params["simulated"]
    assert readings["drain_voltage"] == pytest.approx(3, abs=0.01)
    step = {"procedure": "sparameters", "bias": {"gate": -0.5, "drain": 3}}
    measure(
        {"device": "fet", "sweep": SWEEP, "bias": LIMITS, "steps": [SOLT, step]}, wired, tmp_path / "plan.h5"
    )
    assert network.s == pytest.approx(
        analyze_run(tmp_path / "plan.h5")["sparameters"].sparameters.s[0], abs=1e-4
    )
    assert [open_run(one).summary.status for one in bench.runs] == ["complete"] * 2
    with opened() as again:
        again.reuse(bench.runs[0])
        again.set_bias(gate=-0.5, drain=3)
        assert again.sweep().s == pytest.approx(network.s, abs=1e-4)


def test_limits_hold_and_a_slip_leaves_the_bench_as_it_was(opened, biased):
    with pytest.raises(InputError, match="max_rf_power"):
        opened(sweep=SWEEP | {"power": 10})
    with opened() as bench:
        with pytest.raises(InputError, match="no calibration"):
            bench.sweep()
        bench.set_bias(gate=-1, drain=2)
        for levels, message in (({"gate": -1, "drain": 9}, "drain"), ({"gate": [-1, 0]}, "one level")):
            with pytest.raises(InputError, match=message):
                bench.set_bias(**levels)
        assert biased() == [True, True]
        first = bench.sweep(raw=True)
        bench.set_bias()
        assert biased() == [False, False]
        assert np.abs(bench.sweep(raw=True).s - first.s).max() > 0.01
    assert set(open_run(bench.runs[0]).steps[0].series) == {"bias", "sweep", "off", "sweep-2"}


def test_a_trip_raises_with_the_bias_off_and_the_session_goes_on(opened, biased):
    with opened(bias=LIMITS | {"drain": {"max": 3.5, "max_current": "20 mA"}}) as bench:
        with pytest.raises(RunError, match=r"drain reached its compliance.*bias is off"):
            bench.set_bias(gate=0, drain=3)
        assert biased() == [False, False]
        regulated = bench.set_bias(drain=2, gate={"regulate": "drain", "current": "10 mA"})
        assert regulated["drain_current"] == pytest.approx(0.01, rel=0.03)


def test_an_error_in_the_block_makes_the_bench_safe(opened, biased):
    with pytest.raises(ZeroDivisionError), opened() as bench:
        bench.set_bias(gate=-1, drain=2)
        raise ZeroDivisionError
    assert biased() == [False, False]


def test_prompts_come_to_the_callers_thread_and_ctrl_c_there_ends_the_run(opened, biased):
    asked = []

    def ask(prompt):
        asked.append((prompt, threading.current_thread()))
        if "amplifier" in prompt:
            raise KeyboardInterrupt

    with opened(rehearse=True, ask=ask) as bench:
        bench.set_bias(gate=-1, drain=2)
        bench.connect("amplifier")
        assert biased() == [False, False]
        with pytest.raises(KeyboardInterrupt):
            bench.sweep(raw=True)
    assert asked == [
        (f"Connect the device {name}.", threading.current_thread()) for name in ("fet", "amplifier")
    ]
    assert [open_run(one).summary.status for one in bench.runs] == ["complete", "interrupted"]


def test_a_one_path_analyser_has_the_device_turned_round(tmp_path):
    def swept(driver, method):
        wired = {"instruments": {"vna": {"driver": driver, "address": "sim"}}, "simulation": {"noise": False}}
        sweep = {"start": "400 MHz", "stop": "470 MHz", "points": 101}
        with session(wired, tmp_path, sweep=sweep, device="filter") as bench:
            bench.calibrate(method, kit="simulated")
            return bench.sweep().s

    assert swept("nanovna", "one-path") == pytest.approx(swept("keysight-pna", "solt"), abs=2e-3)


def test_a_forgotten_session_takes_its_bias_down_and_says_so(opened, biased):
    bench = opened(max_idle=0.05)
    bench.set_bias(gate=-1, drain=2)
    while "bias off" not in repr(bench):
        time.sleep(0.02)
    with pytest.raises(RunError, match="set_bias"):
        bench.sweep(raw=True)
    assert biased() == [False, False]


def test_a_session_can_be_stopped_from_outside_and_its_run_sealed(opened, biased):
    bench = opened()
    bench.set_bias(gate=-1, drain=2)
    bench.sweep(raw=True)
    assert stop_run(bench.runs[0]).status == "interrupted"
    assert biased() == [False, False]
    with pytest.raises(RunError, match="stopped"):
        bench.close()
    run = resume(bench.runs[0]).run
    assert (run.summary.status, len(run.steps[0].series["sweep"])) == ("complete", 1)


@pytest.mark.parametrize("method", ["solt", "unknown-thru"])
def test_a_drivers_own_sweeps_calibrate_and_correct(method, wired, simulator, tmp_path):
    plan = {
        "device": "fet",
        "sweep": SWEEP,
        "steps": [SOLT | {"method": method}, {"procedure": "sparameters"}],
    }
    measure(plan, wired, tmp_path / "plan.h5")
    with open_bench(wired, simulator=simulator) as bench:
        vna = bench.instrument("vna")
        vna.configure(SweepSettings(**SWEEP, switch_terms=True))

        def swept(kind, **details):
            bench.operator(Connection(kind, "", details))
            return vna.sweep()

        both = {name: swept(name, ports=[1, 2]) for name in ("open", "short", "load")}
        thru = swept(method.replace("solt", "thru"), ports=[1, 2])
        device = swept("device", device="fet")
    solved = calibrate({"method": method, "kit": "simulated", "thru": thru, **both})
    network = skrf.Network(f=device.frequency_hz, s=device.s, f_unit="Hz")
    expected = analyze_run(tmp_path / "plan.h5")["sparameters"].sparameters.s[0]
    for corrected in correct(solved, [device, network, network], tmp_path / "out").networks:
        assert corrected.s == pytest.approx(expected, abs=1e-4)
