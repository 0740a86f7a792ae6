import errno
import io
import signal
from itertools import pairwise

import numpy as np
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
    write,
)
from wavebench import procedures
from wavebench.core import InputError, RunError
from wavebench.instruments import serve_bench
from wavebench.instruments.bench import OpenBench, open_bench
from wavebench.storage import open_run, run_summary
from wavebench.storage.journal import Journal


@pytest.fixture
def simulator():
    return watched_simulator()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.h5"


@pytest.fixture
def measure(simulator, out):
    return lambda given=None, bench=BENCH, **options: procedures.measure(
        given or plan(), bench, out, simulator=simulator, **options
    )


def assert_orderly(history):
    assert history[-1] == {}
    for before, after in pairwise(history):
        assert "gate" in after or "drain" not in after
        assert abs(after.get("gate", 0) - before.get("gate", 0)) <= 0.25 + 1e-9
        assert abs(after.get("drain", 0) - before.get("drain", 0)) <= 0.5 + 1e-9


@pytest.mark.parametrize("written_first", ["gate", "drain"])
def test_the_gate_is_on_first_and_off_last_and_every_change_is_ramped(measure, simulator, out, written_first):
    limits = plan()["bias"]
    measure(plan(bias={written_first: limits[written_first]} | limits))
    assert_orderly(simulator.history)
    assert_safe(simulator)
    first_drain = next(state for state in simulator.history if "drain" in state)
    assert first_drain == {"gate": -1, "drain": 0}
    # The gate moves only at the lower drain voltage.
    assert {
        after["drain"]
        for before, after in pairwise(simulator.history)
        if after.get("drain") and before["gate"] != after["gate"]
    } == {1}
    assert measured_points(open_run(out)) == POINTS


def test_a_change_from_voltage_to_current_takes_the_drain_off_first(measure, simulator, out):
    forward = {"procedure": "sparameters", "bias": {"gate": ["5 mA", "10 mA"], "drain": 0}}
    measure(plan(steps=[GRID, forward, GRID]))
    assert_orderly(simulator.history)
    assert_safe(simulator)
    readings = open_run(out).steps[1].series["sweep"].coordinates
    assert readings["gate_current"] == pytest.approx([5e-3, 10e-3], rel=1e-3)
    assert np.all((readings["gate_voltage"] > 0.6) & (readings["gate_voltage"] < 1))


def test_the_run_records_what_was_read_back_and_each_saved_event_is_on_disk(measure, out):
    seen = []
    summary = measure(
        listener=lambda event: (
            event["event"] == "saved" and seen.append((event["index"], open_run(out).summary.acquisitions))
        )
    )
    assert seen == [(index, index + 1) for index in range(6)]
    assert (summary.status, summary.simulated) == ("complete", True)
    run = open_run(out)
    assert "Keysight" in run.instruments["vna"]
    assert run.steps[0].series["sweep"].coordinates["drain_current"][-1] == pytest.approx(0.073, abs=0.002)
    assert run.steps[0].series["sweep"].settings["if_bandwidth_hz"] == 1000


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"steps": [GRID, GRID | {"bias": {"gate": 0, "drain": 5}}]},
            r"plan.yaml, line \d\d: .*5 V is outside .* 0 V to 4 V",
        ),
        ({"steps": [GRID | {"bias": {"gate": "20 mA"}}]}, "20 mA is outside"),
        ({"steps": [GRID | {"bias": {"drain": 1}}]}, "'drain' would be on while 'gate' floats"),
        ({"steps": [GRID | {"bias": {"gaet": 0}}]}, "did you mean 'gate'"),
        ({"steps": [GRID | {"sweep": {"power": "3 dBm"}}]}, "above the plan's max_rf_power"),
        ({"steps": [GRID | {"sweep": {"points": 150_000}}]}, "vna .keysight-pna.: .*points"),
        ({"steps": [GRID | {"sweep": {"stop": "5 V"}}]}, r"steps\[1\].sweep.stop: .*wrong unit"),
        ({"steps": [GRID | {"bias": {"gate": {"start": 0, "stop": 1, "step": 0.3}}}]}, "does not divide"),
        ({"steps": [{"procedure": "sparameter"}]}, "did you mean 'sparameters'"),
        ({"bias": {"screen": {"max": 1, "max_current": 1}}}, "the bench has no bias channel 'screen'"),
        ({"bias": {"gate": {"max": 500, "max_current": 1}}}, "supply .keysight-b2900."),
        ({"device": "a\0b"}, "null character"),
        ({"sweep": {}}, "needs a `sweep`"),
        ({"sites": ["a", "a"]}, "'a' is used twice"),
    ],
)
def test_a_bad_plan_is_refused_with_nothing_switched_on_or_written(
    measure, simulator, tmp_path, changes, cause
):
    with pytest.raises(InputError, match=cause):
        measure(write(tmp_path / "plan.yaml", plan(**changes)))
    assert simulator.history == [{}]
    assert [path.name for path in tmp_path.iterdir()] == ["plan.yaml"]


def test_an_absent_instrument_or_an_existing_file_stops_the_run_before_it_starts(measure, simulator, out):
    simulator.inject("dead", "vna")
    with pytest.raises(InputError, match=r"vna.*switched on"):
        measure()
    assert list(out.parent.iterdir()) == []
    out.write_text("precious")
    with pytest.raises(InputError, match="already exists"):
        measure()
    assert (out.read_text(), simulator.history) == ("precious", [{}])


def test_bias_that_somebody_else_left_on_is_not_touched(measure, simulator):
    with open_bench(BENCH, simulator=simulator) as opened:
        opened.instrument("supply").prepare(1, "voltage", 1e-3)
        opened.instrument("supply").set_output(1, True)
    with pytest.raises(RunError, match="'gate' is on already"):
        measure()
    assert simulator.history[-1] == {"gate": 0}


@pytest.mark.parametrize(
    "kind",
    [
        "timeout",
        "late-reply",
        "cut-block",
        "padded-block",
        "dropped-connection",
        "left-averaging",
        "left-correction",
        "slow-sweep",
    ],
)
def test_a_passing_fault_changes_no_result(tmp_path, kind):
    bench = BENCH | {"simulation": {"noise": False}}
    simulator = watched_simulator(bench)
    procedures.measure(plan(), bench, tmp_path / "clean.h5")
    inject = at_saved(1, lambda: simulator.inject(kind, "vna", seconds=0.1 if kind == "slow-sweep" else 0.4))
    procedures.measure(plan(), bench, tmp_path / "run.h5", simulator=simulator, listener=inject)
    clean, faulty = (
        open_run(tmp_path / name).steps[0].series["sweep"].raw().s for name in ("clean.h5", "run.h5")
    )
    assert len(simulator.status()["faults"]) == 1
    np.testing.assert_allclose(faulty, clean, atol=1e-12)
    assert_safe(simulator)


def fail(error):
    raise error


@pytest.mark.parametrize(
    ("mishap", "raised", "cause"),
    [
        (lambda simulator, patch: simulator.inject("instrument-error", "vna"), RunError, "vna"),
        (lambda simulator, patch: simulator.inject("instrument-error", "supply"), RunError, "supply"),
        (lambda simulator, patch: signal.raise_signal(signal.SIGINT), KeyboardInterrupt, "SIGINT"),
        (lambda simulator, patch: signal.raise_signal(signal.SIGTERM), KeyboardInterrupt, "SIGTERM"),
        (lambda simulator, patch: fail(ZeroDivisionError("a defect")), ZeroDivisionError, "a defect"),
        (
            lambda simulator, patch: patch.setattr(
                Journal, "_write", lambda *_, **__: fail(OSError(errno.ENOSPC, "No space left"))
            ),
            RunError,
            "No space left.*4 acquisitions are saved",
        ),
    ],
    ids=["vna-error", "supply-error", "ctrl-c", "sigterm", "defect", "full-disk"],
)
def test_every_way_out_leaves_a_safe_bench_and_a_run_that_resumes(
    measure, simulator, out, mishap, raised, cause
):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(raised, match=cause):
        measure(listener=at_saved(3, lambda: mishap(simulator, patch)))
    assert_orderly(simulator.history)
    assert_safe(simulator)
    before = open_run(out).steps[0].series["sweep"].raw().s
    assert len(before) == 4

    result = procedures.resume(out, simulator=simulator)
    assert measured_points(result.run) == POINTS
    np.testing.assert_array_equal(result.run.steps[0].series["sweep"].raw().s[:4], before)
    assert {"resumed", "verified"} <= {event["event"] for event in result.run.events}
    assert_orderly(simulator.history)
    assert_safe(simulator)


def test_a_second_ctrl_c_does_not_cut_the_shutdown_short(measure, simulator):
    drive = simulator.physics.drive

    def impatient(*arguments):
        drive(*arguments)
        if simulator.history[-1].get("drain", 0) > 1:
            signal.raise_signal(signal.SIGINT)

    simulator.physics.drive = impatient
    with pytest.raises(KeyboardInterrupt):
        measure()
    assert_orderly(simulator.history)
    assert_safe(simulator)


def test_the_shutdown_goes_on_past_a_dead_analyser(measure, simulator):
    with pytest.raises(RunError, match="MAY NOT BE SAFE: drain off; gate off; vna RF may still be on"):
        measure(listener=at_saved(1, lambda: simulator.inject("dead", "vna")))
    assert_orderly(simulator.history)


def test_the_gate_is_held_while_a_dead_supply_may_still_drive_the_drain(tmp_path):
    smu = {"driver": "keithley-2400", "address": "sim", "timeout": 0.3}
    bench = {
        "instruments": BENCH["instruments"] | {"smu": smu},
        "bias": BENCH["bias"] | {"drain": {"instrument": "smu"}},
    }
    simulator, file = watched_simulator(bench), write(tmp_path / "bench.yaml", bench)
    kill = at_saved(1, lambda: simulator.inject("dead", "smu"))
    with pytest.raises(RunError, match=r"drain may still be on.*gate is held at -1 V on purpose.*vna RF off"):
        procedures.measure(plan(), file, tmp_path / "first.h5", simulator=simulator, listener=kill)
    with pytest.raises(RunError, match="cannot be made safe"):
        procedures.measure(plan(), file, tmp_path / "second.h5", simulator=simulator)

    simulator.clear_faults()
    procedures.measure(plan(), file, tmp_path / "second.h5", simulator=simulator)
    assert open_run(tmp_path / "second.h5").events[0]["event"] == "made-safe"
    assert_orderly(simulator.history)
    assert_safe(simulator)


def tight_plan(**changes):
    limits = plan()["bias"]
    return plan(
        bias=limits | {"drain": limits["drain"] | changes.pop("drain", {"max_current": "55 mA"})}, **changes
    )


@pytest.mark.parametrize(
    ("drain", "cause"), [({"max_current": "55 mA"}, "compliance"), ({"max_power": "150 mW"}, "max_power")]
)
def test_a_trip_stops_the_run(measure, simulator, out, drain, cause):
    with pytest.raises(RunError, match=f"drain .*{cause}.* at gate 0 V"):
        measure(tight_plan(drain=drain))
    assert run_summary(out).status == "failed"
    assert_safe(simulator)


def test_a_trip_skips_the_point_if_the_plan_says_so_and_resuming_does_not_try_it_again(
    measure, simulator, out
):
    backwards = GRID | {"bias": {"gate": [0, -1], "drain": [2, 3]}}
    with pytest.raises(KeyboardInterrupt):
        measure(
            tight_plan(on_compliance="skip", steps=[backwards]),
            listener=at_saved(2, lambda: signal.raise_signal(signal.SIGINT)),
        )
    result = procedures.resume(out, simulator=simulator)
    assert measured_points(result.run) == [(-1, 2), (-1, 3)]
    assert result.run.steps[0].series["skipped"].coordinates["drain_limited"].tolist() == [1, 1]
    assert [finding.code for finding in result.run.findings] == ["skipped", "skipped"]
    assert_safe(simulator)


@pytest.fixture
def interrupted(measure, out):
    def make(**changes):
        with pytest.raises(KeyboardInterrupt):
            measure(plan(**changes), listener=at_saved(2, lambda: signal.raise_signal(signal.SIGINT)))
        return out

    return make


@pytest.mark.parametrize(
    ("changes", "bench", "cause"),
    [
        ({}, {"simulation": {"drift": "1 K/h", "elapsed": "200 h"}}, "has drifted"),
        ({"resume": {"max_age": 1e-6}}, {}, "past resume.max_age"),
        (
            {},
            {
                "instruments": BENCH["instruments"]
                | {"vna": {"driver": "keysight-pna", "address": "sim", "model": "N5245A"}}
            },
            "vna was .* and is now",
        ),
    ],
)
def test_resuming_checks_that_the_bench_still_holds(interrupted, changes, bench, cause):
    run = interrupted(**changes)
    with pytest.raises(RunError, match=cause):
        procedures.resume(run, bench=BENCH | bench)
    assert run_summary(run).acquisitions == 3
    result = procedures.resume(run, bench=BENCH | bench, force=True)
    assert "forced-resume" in [finding.code for finding in result.findings]


@pytest.fixture
def by_hand(monkeypatch):
    """A bench whose connections only a person can make."""
    monkeypatch.setattr(OpenBench, "operator", None)


def test_the_operator_is_asked_with_bias_and_rf_off_and_yes_answers_only_the_first_prompt(
    measure, simulator, by_hand
):
    asked = []
    sites = ["A1", {"name": "A2", "temperature": "85 C"}]
    measure(plan(sites=sites), yes=True, ask=lambda prompt: (assert_safe(simulator), asked.append(prompt)))
    assert asked == ["Connect the device fet at site A2, and let it settle at 85 °C."]


def test_resuming_asks_for_the_right_site(interrupted, by_hand, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    run = interrupted(sites=["A1", "A2"])
    with pytest.raises(RunError, match=r"nobody is there .* site A1"):
        procedures.resume(run)
    asked = []
    procedures.resume(run, ask=asked.append)
    assert [prompt[-3:] for prompt in asked] == ["A1.", "A2."]


@pytest.mark.parametrize(("changes", "yes"), [({}, False), ({"sites": ["A1", "A2"]}, True)])
def test_an_unattended_run_that_needs_a_person_does_not_start(measure, out, changes, yes):
    with pytest.raises(InputError, match="nobody to do this"):
        measure(plan(**changes), unattended=True, yes=yes)
    assert list(out.parent.iterdir()) == []


def test_one_run_at_a_time_holds_a_bench(measure, tmp_path):
    bench, refusals = write(tmp_path / "bench.yaml", BENCH), []

    def intrude():
        for attempt in (
            lambda: procedures.safe(bench),
            lambda: procedures.measure(plan(), bench, tmp_path / "b.h5"),
        ):
            with pytest.raises(RunError, match=r"in use by the run .*run.h5") as refusal:
                attempt()
            refusals.append(refusal)

    measure(bench=bench, listener=at_saved(0, intrude))
    assert len(refusals) == 2
    assert procedures.safe(bench).safe


def test_any_number_of_channels_go_up_in_order_and_down_in_reverse(tmp_path):
    second = {"driver": "keysight-b2900", "address": "sim"}
    extra = {"vcc": {"instrument": "second", "channel": 1}, "trim": {"instrument": "second", "channel": 2}}
    bench = {"instruments": BENCH["instruments"] | {"second": second}, "bias": BENCH["bias"] | extra}
    limits = plan()["bias"] | {name: {"max": 3, "max_current": 0.1} for name in ("trim", "vcc")}
    step = GRID | {"bias": {"drain": 1, "vcc": 2, "trim": 1, "gate": -1}}
    simulator = watched_simulator(bench)
    procedures.measure(plan(bias=limits, steps=[step]), bench, tmp_path / "run.h5", simulator=simulator)
    switched = [
        (set(before) ^ set(after)).pop()
        for before, after in pairwise(simulator.history)
        if set(before) != set(after)
    ]
    assert switched == ["gate", "trim", "vcc", "drain", "drain", "vcc", "trim", "gate"]


def test_settling_is_waited_for_at_each_new_point_and_again_on_resuming(interrupted, monkeypatch):
    limits, waits = plan()["bias"], []
    run = interrupted(bias=limits | {"drain": limits["drain"] | {"settle": "2 s"}})
    monkeypatch.setattr("wavebench.procedures.engine.station.sleeper", lambda opened: waits.append)
    procedures.resume(run)
    assert sum(waits) == 2.0 * 4  # the repeat of the last saved point, and the three that were left


def test_check_counts_what_the_run_then_does(measure):
    check = procedures.check(plan(sites=["a", "b"]), BENCH)
    assert (check.acquisitions, len(check.prompts)) == (measure(plan(sites=["a", "b"])).acquisitions, 2)
    assert check.duration > 12 * 11 * 2 / 1000


def test_rf_is_off_for_dc_readings_and_whenever_a_bias_channel_is_switched(measure, simulator):
    drive, rf_on = simulator.physics.drive, []

    def switching(*arguments):
        drive(*arguments)
        if simulator.history[-1].keys() != simulator.history[-2:][0].keys():
            rf_on.append(simulator.twins["vna"].outputs()["rf_on"])

    def listener(event):
        if event["event"] == "saved" and event["step"] == "fet-dc":
            rf_on.append(simulator.status()["outputs"]["vna"]["rf_on"])

    simulator.physics.drive = switching
    dc = {"procedure": "fet-dc", "vgs": 0, "vds": 3, "insulated_gate": True}
    measure(plan(steps=[{"procedure": "sparameters"}, GRID, dc, GRID]), listener=listener)
    assert len(rf_on) > 10 and not any(rf_on)


def test_a_simulated_instrument_that_the_plan_does_not_use_leaves_a_run_real(tmp_path, monkeypatch, by_hand):
    monkeypatch.setattr("wavebench.instruments.bench.SERIAL_NUMBER", "none that a twin has")
    with serve_bench(BENCH) as served:
        instruments = served.bench.model_dump()["instruments"]
        bench = BENCH | {
            "instruments": instruments | {"noise_meter": {"driver": "keysight-nfa", "address": "sim"}}
        }
        assert not procedures.measure(plan(), bench, tmp_path / "run.h5", yes=True).simulated


def test_check_refuses_the_simulators_kit_for_a_real_analyser():
    bench = {"instruments": {"vna": {"driver": "keysight-pna", "address": "GPIB0::16::INSTR"}}}
    with pytest.raises(InputError, match="this bench is real"):
        procedures.check(
            plan(bias={}, steps=[{"procedure": "calibrate", "method": "solt", "kit": "simulated"}]), bench
        )


def test_the_device_goes_on_the_ports_that_the_plan_sweeps(measure, out):
    measure(plan(sweep=plan()["sweep"] | {"ports": [4, 2]}))
    run = open_run(out)
    assert "Connect the device fet to analyser port 4, then 2." in [one.get("message") for one in run.events]
    s = abs(run.steps[0].series["sweep"].raw().s[-1, 0])
    assert s[1, 0] > 1 > s[0, 1]
