"""The bench, its file or the disk is not as the run believes."""

import json

import pytest

from support.engine import (
    BENCH,
    GRID,
    POINTS,
    assert_safe,
    at_saved,
    measured_points,
    plan,
    watched_simulator,
)
from wavebench import procedures
from wavebench.core import InputError, RunError
from wavebench.instruments import open_bench
from wavebench.instruments.bench import Bench
from wavebench.instruments.drivers.keysight_b2900 import KeysightB2900
from wavebench.instruments.protocols import BiasReading
from wavebench.procedures.engine.rewiring import require_same_supplies
from wavebench.procedures.engine.stops import StopError
from wavebench.procedures.jobs import measure_rest
from wavebench.storage import open_run

GAN = BENCH | {"simulation": {"device": "gan-hemt"}}
GATE, DRAIN = BENCH["bias"].values()


def stop():
    raise KeyboardInterrupt


def gan_plan(gate, gate_current, **drain):
    bias = {
        "gate": {"min": -5, "max_current": gate_current, "ramp_step": 1},
        "drain": {"max": 21, "max_current": "600 mA", "ramp_step": 3} | drain,
    }
    return plan(device="gan-hemt", bias=bias, steps=[GRID | {"bias": {"gate": gate, "drain": 21}}])


@pytest.mark.parametrize(
    "bias",
    [
        {"gate": DRAIN, "drain": GATE},
        {"gate": GATE, "drain": DRAIN | {"remote_sense": True}},
        {"drain": DRAIN},
    ],
)
def test_a_run_is_not_resumed_on_other_wiring_even_by_force(tmp_path, bias):
    with pytest.raises(KeyboardInterrupt):
        procedures.measure(plan(), BENCH, tmp_path / "run.h5", listener=at_saved(0, stop))
    simulator = watched_simulator()
    with pytest.raises(InputError, match="Only addresses may change"):
        measure_rest(tmp_path / "run.h5", bench=BENCH | {"bias": bias}, force=True, simulator=simulator)
    assert simulator.history == [{}]
    assert measure_rest(tmp_path / "run.h5", bench=BENCH).acquisitions == len(POINTS)


def test_exchanged_supplies_are_known_by_identity_or_else_by_address():
    def bench(*numbers):
        entries = [{"driver": "keithley-2400", "address": f"GPIB0::{one}::INSTR"} for one in numbers]
        wiring = {"gate": {"instrument": "g"}, "drain": {"instrument": "d"}}
        return Bench(instruments=dict(zip("gd", entries, strict=True)), bias=wiring)

    told, alike = {"g": "one", "d": "two"}, {"g": "same", "d": "same"}
    require_same_supplies(bench(1, 2), bench(2, 1), told, told)
    require_same_supplies(bench(1, 2), bench(3, 4), alike, alike)
    for given, before, now in [(bench(1, 2), told, {"g": "two", "d": "one"}), (bench(2, 1), alike, alike)]:
        with pytest.raises(StopError, match="would be exchanged") as refusal:
            require_same_supplies(bench(1, 2), given, before, now)
        assert "--force" not in refusal.value.ways_on


def test_no_drain_goes_on_under_a_gate_in_compliance_and_the_point_can_be_skipped(tmp_path):
    simulator = watched_simulator(GAN)
    with pytest.raises(RunError, match="gate reached its compliance"):
        procedures.measure(gan_plan(-2.6, "1 nA"), GAN, tmp_path / "run.h5", simulator=simulator)
    assert not any("drain" in state for state in simulator.history)
    assert_safe(simulator)
    simulator.history[:] = [{}]
    measure_rest(tmp_path / "run.h5", skip_point=True, simulator=simulator)
    assert simulator.history == [{}]


def test_a_ramp_ends_at_the_first_step_past_max_power(tmp_path):
    simulator = watched_simulator(GAN)
    hot = gan_plan([0, -4], "1 mA", max_power="2 W", ramp_step=1) | {"on_compliance": "skip"}
    hot["bias"]["drain"]["max_current"] = "1.5 A"
    result = procedures.run(hot, GAN, tmp_path / "run.h5", simulator=simulator)
    assert "passed its max_power" in result.findings[0].message
    assert max(state.get("drain", 0) for state in simulator.history if state.get("gate") == 0) < 8
    assert measured_points(result.run) == [(-4, 21)]
    assert_safe(simulator)


@pytest.mark.parametrize(("lags", "trips"), [((0.6, 0.3), False), ((0.6, 0.6), True)])
def test_a_gate_that_is_charging_a_capacitor_is_waited_for(tmp_path, monkeypatch, lags, trips):
    read, lagging = KeysightB2900.read, [BiasReading(-1 + lag, -0.012, True) for lag in lags]
    monkeypatch.setattr(
        KeysightB2900, "read", lambda self, channel: lagging.pop(0) if lagging else read(self, channel)
    )
    slow = plan(on_compliance="skip")
    slow["bias"]["gate"]["settle"] = 1
    procedures.measure(slow, BENCH, tmp_path / "run.h5")
    assert measured_points(open_run(tmp_path / "run.h5")) == POINTS[trips:]


@pytest.mark.parametrize("volts", [1.5, 5.0])
def test_a_level_changed_at_the_supply_trips_and_goes_down_from_where_it_is(tmp_path, volts):
    simulator = watched_simulator()

    def turn_the_knob():
        with open_bench(BENCH, None, simulator) as opened:
            opened.instrument("supply").set_level(2, volts)
        del simulator.history[:-1]

    steps = [GRID | {"bias": {"gate": [-1, -0.5], "drain": 3}}]
    with pytest.raises(RunError, match=rf"drain was set to 3 V but reads {volts:g} V.*1 acquisitions"):
        procedures.measure(
            plan(steps=steps),
            BENCH,
            tmp_path / "a.h5",
            simulator=simulator,
            listener=at_saved(0, turn_the_knob),
        )
    drains = [state["drain"] for state in simulator.history if "drain" in state]
    assert drains == sorted(drains, reverse=True)
    assert_safe(simulator)


@pytest.mark.parametrize("at", ["saved", "connected"])
@pytest.mark.skipif("os.name == 'nt'", reason="Windows does not rename a folder with an open file")
def test_a_run_whose_folder_is_moved_stops_whole_and_goes_on_in_its_new_place(tmp_path, at):
    simulator = watched_simulator()

    def move(event):
        if event["event"] == at and not (tmp_path / "new").exists():
            (tmp_path / "old").rename(tmp_path / "new")

    with pytest.raises(RunError, match=r"has been moved.*the path that it has now"):
        procedures.measure(plan(), BENCH, tmp_path / "old/run.h5", simulator=simulator, listener=move)
    assert_safe(simulator)
    assert not (tmp_path / "old").exists()
    assert measured_points(open_run(measure_rest(tmp_path / "new/run.h5").path)) == POINTS


@pytest.mark.parametrize(("driver", "stays_on"), [("anritsu-vectorstar", True), ("keysight-pna", False)])
def test_a_prompt_says_rf_is_off_only_if_it_is(tmp_path, driver, stays_on):
    bench, shown, answers = json.loads(json.dumps(BENCH)), [], ["pause", "yes", "yes"]
    bench["instruments"]["vna"]["driver"] = driver

    def ask(prompt):
        shown.append(prompt)
        return answers.pop(0)

    procedures.measure(plan(), bench, tmp_path / "run.h5", rehearse=True, ask=ask)
    assert ["RF may be on" in one.notice for one in shown] == [stays_on] * 3
    assert ("RF off" in shown[1]) != stays_on
