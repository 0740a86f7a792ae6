import shutil

import numpy as np

from support.engine import BENCH, plan
from support.ui import wafer_plan
from wavebench import procedures
from wavebench.storage import Acquisition, RunHeader, RunWriter, Step, open_run
from wavebench.storage.following import RunFollower


def contents(run):
    def of(series):
        return {
            name: [
                one.index,
                one.time_utc,
                one.frequency_hz,
                one.arrays,
                one.coordinates,
                list(one.all_settings),
            ]
            for name, one in series.items()
        }

    return [vars(run.summary), list(run.events), [[of(one.series), of(one.superseded)] for one in run.steps]]


def test_it_sees_what_a_fresh_reading_sees_at_every_event_through_a_redo_and_the_seal(tmp_path):
    out, answers, first_steps = tmp_path / "run.h5", ["yes", "yes", "redo"], []
    follower = RunFollower(out)

    def listener(event):
        run = follower.look()
        np.testing.assert_equal(contents(run), contents(open_run(out)))
        first_steps.append(run.steps[0])

    given = wafer_plan(steps=plan()["steps"], sites=["a", "b", "c"], limits=[])
    procedures.measure(
        given, BENCH, out, rehearse=True, ask=lambda _: (answers or ["yes"]).pop(0), listener=listener
    )
    listener({})
    assert follower.look().summary.status == "complete"
    assert follower.look().steps[1].superseded
    assert len(set(first_steps[len(first_steps) // 3 :])) == 1


def test_it_notices_a_filled_hole_a_new_coordinate_and_another_run_of_the_same_name(tmp_path):
    out, steps = tmp_path / "run.h5", [Step("dc", "sparameters", "sparameters")]
    follower = RunFollower(out)

    def add(writer, **coordinates):
        writer.add(Acquisition(0, "points", coordinates=coordinates))
        np.testing.assert_equal(contents(follower.look()), contents(open_run(out)))

    with RunWriter.create(out, RunHeader("first", "fet"), steps) as writer:
        for coordinates in ({"v": 1.0}, {"v": 2.0}, {"v": 3.0, "note": "hot"}):
            add(writer, **coordinates)
    (tmp_path / "run.h5.part/acquisition-00000001").write_bytes(b"damaged")
    with RunWriter.reopen(out) as writer:
        add(writer, v=2.5)
    assert list(follower.look().steps[0].series["points"].coordinates["v"]) == [1, 2.5, 3]
    shutil.rmtree(tmp_path / "run.h5.part")
    with RunWriter.create(out, RunHeader("second", "fet"), steps) as writer:
        add(writer, v=9.0)
