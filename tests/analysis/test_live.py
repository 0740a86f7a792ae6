"""What is shown of a run in progress, against what its finished analysis says."""

import numpy as np
import pytest

from support.engine import BENCH
from support.ui import GAIN, wafer_plan
from wavebench import procedures
from wavebench.analysis.live.analyses import Analyses
from wavebench.analysis.live.latest import latest_blocks, latest_series
from wavebench.analysis.live.so_far import SoFar
from wavebench.analysis.pipeline.runs import analyze_run
from wavebench.analysis.report import Note, Plot, SiteMap, Table
from wavebench.analysis.report.markup import render_blocks
from wavebench.storage import open_run
from wavebench.storage.following import RunFollower


def watched(given, out, ask=lambda _: "yes"):
    """The latest blocks, the findings and the blocks so far, at each saved acquisition and each prompt."""
    follower, analyses, seen = RunFollower(out), Analyses(), []
    so_far = SoFar(analyses)

    def listener(event):
        if event["event"] in ("saved", "prompt"):
            run = follower.look()
            latest = latest_blocks(run, *found, analyses) if (found := latest_series(run)) else []
            seen.append((event, latest, *so_far.of(run)))

    procedures.measure(given, BENCH, out, rehearse=True, ask=ask, listener=listener)
    return seen


def block(blocks, kind, title=None):
    return next(one for one in blocks if isinstance(one, kind) and title in (None, one.title))


def test_traces_and_verdicts_are_those_of_the_report_and_nothing_fails_for_being_unmeasured(tmp_path):
    # The second limit has nothing to judge until a site's second sweep.
    given = wafer_plan(limits=[GAIN, GAIN | {"where": {"gate": 0}}])
    seen = watched(given, tmp_path / "run.h5", lambda prompt: "skip" if "B1" in prompt else "yes")
    final = analyze_run(tmp_path / "run.h5")
    maps = [tuple(block(blocks, SiteMap).verdicts) for *_, blocks in seen]
    part, none = "partly measured", "not reached"
    assert list(dict.fromkeys(maps)) == [
        (none, none, none, none),
        (part, none, none, none),
        ("pass", none, none, none),
        ("pass", "skipped", none, none),
        ("pass", "skipped", part, none),
        ("pass", "skipped", "pass", none),
        ("pass", "skipped", "pass", part),
    ]
    assert list(block(final.section().blocks(), SiteMap).verdicts) == ["pass", "skipped", "pass", "pass"]
    assert {one.code for _, _, findings, _ in seen for one in findings} == {"site-skipped"}
    assert block(seen[-1][3], Table, "Limits").rows == 2
    latest, _, before, _ = block(seen[-1][1], Plot, "Transmission").traces
    truth = 20 * np.log10(abs(final["B2/sparameters"].sparameters.s[:, :, 1, 0]))
    np.testing.assert_allclose([before.y, latest.y], truth, atol=1e-9)
    standards = [block(latest, Table).rows for event, latest, *_ in seen if event.get("step") == "calibrate"]
    assert standards == list(range(1, len(final.run.steps[0].series) + 1))


def test_a_limit_fails_a_die_at_once_and_sweeps_without_a_calibration_are_called_raw(tmp_path):
    given = wafer_plan(limits=[GAIN | {"min": "50 dB"}])
    seen = watched(given | {"steps": given["steps"][1:]}, tmp_path / "run.h5")
    event, latest, _, blocks = seen[1]
    assert (event["index"], list(block(blocks, SiteMap).verdicts)) == (0, ["fail", *["not reached"] * 3])
    assert "raw analyser readings" in next(one.text for one in latest if isinstance(one, Note))


@pytest.mark.parametrize("name", ["fet", "noise", "balun", "compression"])
def test_every_kind_of_acquisition_is_drawn(name, demo_folder):
    run, analyses = open_run(demo_folder(name) / "run.h5"), Analyses()
    for step in run.steps:
        for series in step.series.values():
            html = render_blocks(latest_blocks(run, step, series, analyses))
            assert 'class="drawn"' in html, (step.label, series.name)
            assert "cannot be corrected" not in html, (step.label, series.name)
