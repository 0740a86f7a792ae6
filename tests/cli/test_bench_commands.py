import json

import pytest

from support.engine import BENCH, plan, write
from wavebench.configs import packaged
from wavebench.storage import open_run
from wavebench.storage.formats import read_sparameters

PLANS = sorted(path.name for path in packaged("plans").glob("*.yaml"))


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [write(tmp_path / "plan.yaml", plan()), "--bench", write(tmp_path / "bench.yaml", BENCH)]


def test_init_writes_plans_that_all_fit_its_bench_and_never_replaces_a_file(tmp_path, wavebench):
    assert wavebench("init", tmp_path).status == 0
    for name in PLANS:
        bench = own if (own := tmp_path / "benches" / name).exists() else tmp_path / "bench.yaml"
        outcome = wavebench("check", tmp_path / name, "--bench", bench, "--json")
        assert outcome.status == 0, outcome.err
        assert outcome.json["acquisitions"] > 0
    (tmp_path / "fet.yaml").write_text("mine")
    again = wavebench("init", tmp_path)
    assert (again.status, (tmp_path / "fet.yaml").read_text()) == (2, "mine")
    assert "already exists" in again.err


def test_events_are_all_that_standard_output_holds(files, wavebench):
    outcome = wavebench("run", *files, "--out", "run.h5", "--yes", "--events")
    events = [json.loads(line) for line in outcome.out.splitlines()]
    assert outcome.status == 0
    assert [event["index"] for event in events if event["event"] == "saved"] == list(range(6))
    assert [event["event"] for event in events[-3:]] == ["safe", "finished", "analyzed"]
    info = wavebench("info", "run.h5", "--json").json
    assert (info["status"], info["acquisitions"], info["simulated"], info["warnings"]) == (
        "complete",
        6,
        True,
        [],
    )
    assert wavebench("resume", "run.h5", "--yes").status == 0
    assert wavebench("run", *files, "--out", "run.h5").status == 2


def test_an_error_is_a_message_and_a_status(files, wavebench):
    write(files[0], plan(devise="fet"))
    outcome = wavebench("run", *files, "--out", "run.h5", "--json")
    assert outcome.status == 2
    assert "plan.yaml, line" in outcome.err
    assert "did you mean 'device'" in outcome.json["error"]
    assert wavebench("demo", "fett", "--out", "demo").status == 2
    assert wavebench("run", "--no-such-flag").status == 2


def test_a_raw_export_holds_the_stored_numbers_and_is_never_overwritten(files, wavebench):
    wavebench("run", *files, "--out", "run.h5", "--no-analysis")
    assert wavebench("export", "run.h5", "--out", "raw", "--raw").status == 0
    exported = read_sparameters("raw/sparameters/sweep_gate=-0.5,drain=3.s2p")
    assert exported.s == pytest.approx(open_run("run.h5").steps[0].series["sweep"].raw().s[3], abs=1e-12)
    assert wavebench("export", "run.h5", "--out", "raw", "--raw").status == 2


def test_safe_reads_every_output_back(files, wavebench):
    assert wavebench("safe", *files[1:], "--json").json["outputs"] == {
        "drain": "off",
        "gate": "off",
        "vna RF": "off",
    }
