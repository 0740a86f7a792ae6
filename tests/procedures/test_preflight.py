"""`check` finds what would spoil a night, and refuses what is too large without walking it."""

import pytest

from support.engine import BENCH, GRID, plan, write
from wavebench import procedures
from wavebench.configs import demo_plan, packaged
from wavebench.core import InputError
from wavebench.procedures.planning.rules import Rules

GAIN = {"quantity": "sparameters.s21_db", "min": "5 dB"}
MANY = {"start": -1, "stop": 0, "points": 10_000}


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        (GAIN | {"quantity": "sparameters.s12_bd"}, "did you mean"),
        (GAIN | {"quantity": "sparameter.s21_db"}, "did you mean 'sparameters.s21_db'"),
        (GAIN | {"quantity": "fet.gm"}, "no step gave it"),
        (GAIN | {"min": "5 mA"}, "unit"),
        (GAIN | {"step": "sparamters"}, "did you mean 'sparameters'"),
        (GAIN | {"where": {"gaet": 0}}, "did you mean 'gate'"),
        (GAIN | {"where": {"gate": "-0.7 V"}}, "nothing was measured"),
        (GAIN | {"band": "20 GHz to 30 GHz"}, "nothing was measured"),
    ],
)
def test_a_limit_that_could_never_be_judged_is_refused(tmp_path, limit, cause):
    with pytest.raises(InputError, match=rf"plan.yaml, line \d+: the limit on .*{cause}"):
        procedures.check(write(tmp_path / "plan.yaml", plan(limits=[GAIN, limit])), BENCH)


def test_a_sound_limit_passes_even_if_the_simulated_device_misses_it():
    limits = [GAIN | {"min": "50 dB", "where": {"gate": "-0.5 V"}, "band": "2 GHz to 4 GHz"}]
    assert procedures.check(plan(limits=limits, sites=["a", "b"]), BENCH).findings == ()


@pytest.mark.parametrize("name", ["fet", "noise", "balun", "compression"])
def test_the_packaged_plans_pass(name):
    assert procedures.check(demo_plan(name), packaged("bench.yaml")).verdict == "pass"


@pytest.mark.parametrize("site", ["report.html", "Results.H5", "晶" * 100])
def test_a_site_that_cannot_be_a_folder_is_refused(tmp_path, site):
    with pytest.raises(InputError, match="cannot name a folder"):
        procedures.check(plan(sites=["a", site]), BENCH)
    with pytest.raises(InputError, match="cannot name a folder"):
        procedures.run(plan(sites=[site]), BENCH, tmp_path / "run.h5")


@pytest.mark.parametrize("job", [procedures.check, procedures.run])
def test_a_results_folder_that_cannot_be_written_is_refused_before_measuring(tmp_path, job):
    (tmp_path / "file").write_text("")
    for results in ("file", "file/below", "x" * 300):
        with pytest.raises(InputError, match="cannot be written"):
            job(plan(), BENCH, out=tmp_path / "run.h5", results=tmp_path / results)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"steps": [GRID | {"bias": {"gate": MANY, "drain": MANY}}]}, "1000000 acquisitions"),
        ({"steps": [GRID | {"repeat": 10**9}]}, "1000000 acquisitions"),
        ({"steps": [GRID | {"bias": {"gate": MANY}}], "sites": list(map(str, range(101)))}, "1000000 acq"),
        ({"steps": [GRID] * 200, "sites": list(map(str, range(1000)))}, "sites times steps"),
        ({"steps": [GRID] * 1001}, "1000"),
        ({"steps": [GRID | {"bias": {"gate": [0] * 10_001}}]}, "10000"),
        ({"steps": [GRID | {"sweep": {"averages": 10**9}}]}, "averages"),
        ({"steps": [GRID | {"sweep": {"averages": 60_000, "if_bandwidth": 1}}]}, "24 h"),
        ({"bias": {"gate": {"min": -1, "max_current": 1e-3, "settle": 1e9}}}, "settle"),
        ({"bias": {"gate": {"min": -1, "max_current": 1e-3, "ramp_delay": 1e3}}}, "ramp_delay"),
    ],
)
def test_too_large_a_plan_is_refused_at_once(monkeypatch, changes, cause):
    walked, check = [], Rules.check
    monkeypatch.setattr(Rules, "check", lambda self, measure: (walked.append(1), check(self, measure)))
    with pytest.raises(InputError, match=cause):
        procedures.check(plan(**changes), BENCH)
    assert len(walked) <= 1
