"""Unfinished runs whose records were cut short, changed or lost."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from wavebench.analysis import analyze_run, export, verify
from wavebench.core import InputError
from wavebench.storage import Acquisition, RunHeader, RunWriter, Step, open_run

F = np.linspace(1e9, 2e9, 3)
S = np.random.default_rng(5).normal(size=(6, 3, 2, 2, 2)) @ [1, 1j] / 4
HARMS = {
    "cut": lambda file: file.write_bytes(file.read_bytes()[:90]),
    "emptied": lambda file: file.write_bytes(b""),
    "zeroed": lambda file: file.write_bytes(bytes(file.stat().st_size)),
    "one bit": lambda file: file.write_bytes(file.read_bytes()[:-1] + bytes([file.read_bytes()[-1] ^ 1])),
    "gone": lambda file: file.unlink(),
}


def sweep(row):
    return Acquisition(0, "sweep", F, {"s": S[row]}, {"row": row})


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "run.h5"
    with RunWriter.create(path, RunHeader("plan", "dut"), [Step("step", "p", "sparameters")]) as writer:
        writer.log("started")
        for row in range(6):
            writer.add(sweep(row))
        writer.log("safe")
        writer.log("finished")
    return path


def record(run, name):
    return run.with_name("run.h5.part") / name


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("rows", [[0], [2, 3], [1, 5]])
def test_the_intact_sweeps_are_read_and_the_rest_take_their_old_places(run, harm, rows):
    for row in rows:
        HARMS[harm](record(run, f"acquisition-{row:08d}"))
    opened = open_run(run)
    assert_array_equal(opened.steps[0].series["sweep"].raw().s, np.delete(S, rows, 0))
    assert [(one.code, one.verdict) for one in opened.findings] == [("damaged-record", "fail")]

    RunWriter.reopen(run).close()  # as if killed straight after the repair
    with RunWriter.reopen(run) as writer:
        assert "finished" not in [event["event"] for event in writer.events]
        assert [writer.add(sweep(row)) for row in rows] == rows
        sealed = open_run(writer.seal())
    assert_array_equal(sealed.steps[0].series["sweep"].raw().s, S)
    assert {(one.code, one.verdict) for one in sealed.findings} == {("damaged-record", "pass")}
    assert (sealed.summary.acquisitions, verify(run).exit_status) == (6, 0)
    assert [path.name for path in run.parent.iterdir()] == ["run.h5"]


def test_every_reader_of_a_damaged_run_says_so(run):
    HARMS["cut"](record(run, "acquisition-00000005"))
    exported = export(run, run.parent / "raw", raw=True)
    assert sum(path.suffix == ".s2p" for path in exported.files) == 5
    for result in (exported, analyze_run(run), verify(run)):
        said = [str(one) for one in result.all_findings() if "acquisition 5 is damaged" in str(one)]
        assert len(said) == 1
        assert "wavebench resume" in said[0]
    assert verify(run).exit_status == 1


def test_a_lost_event_is_noted_once_and_overwrites_no_other(run):
    HARMS["cut"](record(run, "event-00000000"))
    assert open_run(run).findings[0].verdict == "marginal"
    RunWriter.reopen(run).close()
    with RunWriter.reopen(run) as writer:
        writer.log("resumed")
        events = open_run(writer.seal()).events
    assert [event["event"] for event in events] == ["safe", "finished", "finding", "resumed"]


def test_the_place_of_a_lost_superseded_sweep_is_not_given_to_another(run):
    with RunWriter.reopen(run) as writer:
        writer.log("superseded", acquisitions=[[1, writer.read(1).time_utc]])
    HARMS["gone"](record(run, "acquisition-00000001"))
    with RunWriter.reopen(run) as writer:
        assert writer.add(sweep(1)) == 6
        assert open_run(writer.seal()).summary.acquisitions == 6
    assert [path.name for path in run.parent.iterdir()] == ["run.h5"]


def test_the_header_has_a_copy_and_without_either_the_readings_remain(run):
    HARMS["zeroed"](record(run, "header"))
    assert (open_run(run).header.device, open_run(run).findings) == ("dut", ())
    HARMS["gone"](record(run, "header-copy"))
    assert sum(path.suffix == ".s2p" for path in export(run, run.parent / "raw", raw=True).files) == 6
    assert analyze_run(run).verdict == "fail"
    with pytest.raises(InputError, match="export --raw"):
        RunWriter.reopen(run)


@pytest.mark.parametrize("name", ["acquisition-00000002", "event-00000001"])
def test_damage_during_a_run_is_not_sealed_in(run, name):
    with RunWriter.reopen(run) as writer:
        HARMS["one bit"](record(run, name))
        with pytest.raises(InputError, match="resume"):
            writer.seal()


def test_a_stray_file_with_a_high_number_costs_nothing(run):
    record(run, "acquisition-99999999").write_text("stray")
    assert open_run(run).summary.acquisitions == 6
    with RunWriter.reopen(run) as writer:
        assert writer.count == 6
