"""Runs stored by each format version must open, whole, for good. The fixtures are never regenerated."""

import shutil
from pathlib import Path

import pytest

from wavebench.analysis import analyze_run
from wavebench.configs import packaged
from wavebench.instruments import Bench
from wavebench.procedures import resume
from wavebench.storage import open_run

FIXTURES = Path(__file__).with_name("fixtures")


def test_a_version_1_run_still_gives_the_simulated_device():
    result = analyze_run(FIXTURES / "run-v1.h5")
    device = Bench.load(packaged("bench.yaml")).simulator().physics.device_at("fet", "A1")
    assert result.run.summary.format_version == 1
    assert (result.exit_status, result["limits"].verdict) == (0, "pass")
    assert {one.step.name for one in result.step_results} == {step.name for step in result.run.steps}
    assert result["A1/fet"].intrinsic.gm[0] == pytest.approx(device.elements(0, 3).gm, rel=0.01)


def test_an_unfinished_version_1_run_still_resumes(tmp_path):
    shutil.copytree(FIXTURES / "unfinished-v1.h5.part", tmp_path / "run.h5.part")
    assert open_run(tmp_path / "run.h5").summary.acquisitions == 5
    result = resume(tmp_path / "run.h5", force=True)
    assert (result.run.summary.status, result.run.summary.acquisitions) == ("complete", 6)
