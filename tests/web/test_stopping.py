"""What the stop button does beyond the plain case, which test_page.py has."""

import subprocess
import sys

import pytest

from support.engine import BENCH, assert_safe, plan, write
from support.ui import write_lab
from wavebench.instruments import serve_bench
from wavebench.procedures.engine.state_folder import bias_warnings
from wavebench.storage import RunHeader, RunWriter, Step, open_run
from wavebench.web import stopping
from wavebench.web.processes import Processes
from wavebench.web.watch import Watch

DIES_WITH_ITS_BIAS_ON = """
import os, signal, sys
from wavebench import procedures
def listener(event, guardian=[]):
    if event["event"] == "guarded":
        guardian.append(event["pid"])
    if event["event"] == "saved":
        os.kill(guardian[0], signal.SIGKILL)
        os._exit(0)
procedures.measure(*sys.argv[1:], yes=True, listener=listener)
"""


@pytest.fixture(autouse=True)
def own_state(tmp_path, monkeypatch):
    monkeypatch.setenv("WAVEBENCH_STATE_DIR", str(tmp_path / "state"))


def test_a_run_that_is_still_starting_measures_nothing(tmp_path):
    write_lab(tmp_path, plan=plan())
    processes, run = Processes(tmp_path), tmp_path / "run.h5"
    processes.start(run, ["run", "plan.yaml", "--bench", "bench.yaml", "--out", run, "--rehearse"])
    safe, said = stopping.stop(processes, processes.unfinished())
    assert (safe, "stopped" in said[0]) == (True, True)
    assert processes.commands[run].ended.wait(60)
    assert not (tmp_path / "run.h5.part").exists() or open_run(run).summary.acquisitions == 0


def test_a_run_that_cannot_start_says_why(tmp_path):
    write_lab(tmp_path, plan=plan(retries=-1))
    processes, run = Processes(tmp_path), tmp_path / "run.h5"
    processes.start(run, ["run", "plan.yaml", "--bench", "bench.yaml", "--out", run])
    assert processes.commands[run].ended.wait(120)
    state = Watch(run, processes).state()
    assert (state["status"], "retries" in state["message"]) == ("refused", True)


def test_a_run_that_does_not_heed_is_never_called_safe(tmp_path, monkeypatch):
    monkeypatch.setattr(stopping, "_PATIENCE", 0.2)
    with RunWriter.create(tmp_path / "deaf.h5", RunHeader("deaf", "fet"), [Step("a", "dc", "dc")]) as writer:
        (tmp_path / "empty.h5.part").mkdir()
        safe, said = stopping.stop(Processes(tmp_path), [tmp_path / "empty.h5", writer.path])
    assert not safe
    assert "empty.h5 could not be told" in said[0]
    assert "deaf.h5 is still running" in said[1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_bias_that_a_killed_run_and_its_guardian_left_on_goes_down(tmp_path):
    patient = {name: one | {"timeout": 60} for name, one in BENCH["instruments"].items()}
    with serve_bench(BENCH | {"instruments": patient}) as served:
        served.write_bench(tmp_path / "bench.yaml")
        files = write(tmp_path / "plan.yaml", plan()), tmp_path / "bench.yaml", tmp_path / "run.h5"
        subprocess.run([sys.executable, "-P", "-c", DIES_WITH_ITS_BIAS_ON, *files], check=True)
        assert bias_warnings()
        assert Watch(files[-1], Processes(tmp_path)).state()["safe"] is False
        assert stopping.stop(Processes(tmp_path), []) == (
            True,
            ["A bias that a run had left on was taken down."],
        )
        assert_safe(served.simulator)
