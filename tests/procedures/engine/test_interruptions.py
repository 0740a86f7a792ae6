"""What must hold across an interruption, beyond the plain ways out of test_engine.py."""

import io
import os
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from support.engine import BENCH, GRID, at_saved, plan, write
from wavebench import procedures
from wavebench.core import RunError
from wavebench.instruments.bench import Bench, OpenBench
from wavebench.procedures.engine.locks import BenchLock
from wavebench.procedures.engine.prompts import ask_at_terminal
from wavebench.procedures.jobs import measure_rest
from wavebench.storage import open_run

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal or a file-size limit")


def interrupt(given, out, index, **options):
    stop = at_saved(index, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        procedures.measure(given, BENCH, out, listener=stop, **options)


def test_a_person_resumes_an_unattended_run_whose_reused_calibration_has_since_expired(tmp_path, monkeypatch):
    calibrate = {"procedure": "calibrate", "method": "solt", "kit": "simulated", "simultaneous": True}
    stored = procedures.measure(plan(steps=[calibrate]), BENCH, tmp_path / "cal.h5")
    reuse = {"procedure": "calibrate", "reuse": {"run": str(stored.path), "max_age": "1 h"}}
    interrupt(
        plan(steps=[reuse, GRID]), tmp_path / "run.h5", stored.acquisitions + 1, yes=True, unattended=True
    )

    class Later(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(UTC) + timedelta(hours=2)

    for module in ("engine.lifecycle", "planning.procedure"):
        monkeypatch.setattr(f"wavebench.procedures.{module}.datetime", Later)
    assert measure_rest(tmp_path / "run.h5").acquisitions == stored.acquisitions + 6


@pytest.mark.parametrize(("index", "asked_for"), [(0, "B"), (1, "B"), (2, "")])
def test_yes_on_resuming_vouches_only_for_what_was_connected_last(tmp_path, monkeypatch, index, asked_for):
    def dc_only(self, context):
        for gate in (-1, 0):
            yield procedures.Measure("dc", context.device, None, {"gate": procedures.Volts(gate)})

    monkeypatch.setattr("wavebench.procedures.library.sparameters.SParametersProcedure.measurements", dc_only)
    interrupt(plan(sites=["A", "B"]), tmp_path / "run.h5", index)
    monkeypatch.setattr(OpenBench, "operator", None)
    asked = []
    measure_rest(tmp_path / "run.h5", yes=True, ask=asked.append)
    assert "".join(prompt[-2] for prompt in asked) == asked_for


@posix_only
def test_an_enter_pressed_before_the_prompt_does_not_answer_it(monkeypatch):
    keyboard, terminal = os.openpty()
    os.set_blocking(terminal, False)
    with os.fdopen(keyboard, "wb", 0) as keys, os.fdopen(terminal, encoding="ascii") as stdin:
        keys.write(b"\n")
        assert os.read(keyboard, 9)  # the echo: the terminal has it
        monkeypatch.setattr("sys.stdin", stdin)
        monkeypatch.setattr("sys.stderr", io.StringIO())
        with pytest.raises(RunError, match="nobody is there"):
            ask_at_terminal("Connect the short.")


@posix_only
def test_a_disk_that_fills_up_in_sealing_costs_nothing_and_the_bench_is_not_needed_again(tmp_path):
    given = write(tmp_path / "plan.yaml", plan(sweep=plan()["sweep"] | {"points": 101}))
    bench, out = write(tmp_path / "bench.yaml", BENCH), tmp_path / "run.h5"
    limited = (
        "import resource, sys; from wavebench.cli import main; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)); sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-B", "-P", "-c", limited, "run", given, "--bench", bench, "--out", out],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 1
    assert "too large. 6 acquisitions are saved" in done.stderr and "Traceback" not in done.stderr
    (tmp_path / "run.h5.part/.left-by-a-kill.tmp").write_bytes(b"half")
    with BenchLock(Bench.load(bench), str(bench.resolve())):
        assert measure_rest(out).status == "complete"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bench.yaml", "plan.yaml", "run.h5"]
    assert len(open_run(out).steps[0].series["sweep"]) == 6


@posix_only
def test_a_run_at_a_terminal_is_answered_and_stopped_from_another_window(tmp_path, wavebench):
    given, bench = (
        write(tmp_path / "plan.yaml", plan(sites=["A", "B", "C"])),
        write(tmp_path / "b.yaml", BENCH),
    )
    out, (keyboard, terminal) = tmp_path / "run.h5", os.openpty()
    command = [sys.executable, "-P", "-m", "wavebench.cli", "run", given, "--bench", bench, "--out", out]
    with subprocess.Popen([*command, "--rehearse"], stdin=terminal, stderr=subprocess.PIPE, text=True) as run:

        def await_prompt(site):
            assert any(line.endswith(f"site {site}.\n") for line in run.stderr)

        await_prompt("A")
        os.write(keyboard, b"skip\n")
        await_prompt("B")
        assert "yes, no, redo, back, skip" in wavebench("answer", out).out
        assert wavebench("answer", out, "yes").status == 0
        await_prompt("C")
        assert wavebench("stop", out).status == 0
        assert "6 acquisitions are saved" in run.stderr.read()
    os.close(keyboard)
    os.close(terminal)
    assert run.returncode == 1
