import json
import threading

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from wavebench.analysis import export
from wavebench.core import InputError, RunError
from wavebench.storage import Acquisition, RunHeader, RunWriter, Step, open_run, run_summary

F = np.linspace(1e9, 2e9, 5)
S = np.random.default_rng(3).normal(size=(4, 5, 2, 2, 2)) @ [1, 1j]
STEPS = [
    Step("first", "p", "sparameters", {"key": 1}),
    Step("second", "p", "sparameters", {}, "A/1", {"x": 2.0}),
]


def start(path):
    writer = RunWriter.create(path, RunHeader("plan", "µ<dut>", True, {"limits": []}), STEPS)
    for row in range(3):
        writer.add(
            Acquisition(
                0, "hot", F, {"s": S[row]}, {"vgs": -row, "state": "é" * row}, {"power": -20 + row // 2}
            )
        )
    writer.add(Acquisition(1, "../odd name", F, {"s": S[3]}))
    writer.add(Acquisition(1, "dc", coordinates={"id": 0.1}))
    writer.log("started", instruments={"vna": "Maker,Model"})
    return writer


@pytest.mark.parametrize("sealed", [False, True])
def test_a_run_reads_the_same_before_and_after_sealing(tmp_path, sealed):
    with start(tmp_path / "run.h5") as writer:
        if sealed:
            writer.seal()
    run = open_run(tmp_path / "run.h5")
    hot = run.step("first").series["hot"]
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5" if sealed else "run.h5.part"]
    assert (run.summary.status, run.summary.acquisitions) == ("complete" if sealed else "interrupted", 5)
    assert run.summary == run_summary(tmp_path / "run.h5")
    assert (run.header.device, run.header.simulated, run.instruments) == (
        "µ<dut>",
        True,
        {"vna": "Maker,Model"},
    )
    assert_array_equal(hot.raw().s, S[:3])
    assert_array_equal(hot.frequency_hz, F)
    assert hot.coordinates["vgs"].tolist() == [0, -1, -2]
    assert hot.coordinates["state"].tolist() == ["", "é", "éé"]
    assert [settings["power"] for settings in hot.all_settings] == [-20, -20, -19]
    second = run.step("A/1/second")
    assert (list(second.series), second.site_details) == (["../odd name", "dc"], {"x": 2.0})
    assert second.series["dc"].index.tolist() == [4]


def test_a_sealed_run_opens_without_wavebench(tmp_path):
    with h5py.File(start(tmp_path / "run.h5").seal()) as file:
        assert open_run(tmp_path / "run.h5").summary.acquisitions == 5  # even while it is open here
        assert file.attrs["format_version"] == 1
        assert json.loads(file["steps/0000/config"][()]) == {"key": 1}
        assert_array_equal(file["steps/0000/series/hot/s"], S[:3])
        assert_array_equal(file["steps/0000/series/hot/acquisitions"]["vgs"], [0, -1, -2])
    assert b"GCOL" not in (tmp_path / "run.h5").read_bytes()  # the heap on whose damage HDF5 hangs


@pytest.mark.parametrize("change", ["number", "attribute", "series", "column name"])
def test_a_changed_run_fails_its_checksum(tmp_path, change):
    path = start(tmp_path / "run.h5").seal()
    with h5py.File(path, "r+") as file:
        if change == "number":
            file["steps/0000/series/hot/s"][1, 2, 0, 0] += 1e-12
        elif change == "attribute":
            file.attrs["simulated"] = False
        elif change == "column name":
            table = file["steps/0000/series/hot"].pop("acquisitions")[()]
            renamed = [(name.replace("vgs", "vds"), table.dtype[name]) for name in table.dtype.names]
            file["steps/0000/series/hot/acquisitions"] = table.view(renamed)
        else:
            del file["steps/0001/series/dc"]
    with pytest.raises(InputError, match="checksum"):
        open_run(path)


def test_damaged_foreign_and_newer_files_are_named_as_such(tmp_path):
    path = start(tmp_path / "run.h5").seal()
    (tmp_path / "cut.h5").write_bytes(path.read_bytes()[:3000])
    h5py.File(tmp_path / "other.h5", "w").close()
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    for name, cause in [
        ("cut", "cut off"),
        ("other", "not a wavebench run"),
        ("run", "newer"),
        ("absent", "no such run"),
    ]:
        with pytest.raises(InputError, match=cause):
            open_run(tmp_path / f"{name}.h5")


def test_a_half_written_record_is_ignored(tmp_path):
    start(tmp_path / "run.h5").close()
    (tmp_path / "run.h5.part/.0123.tmp").write_bytes(b"half")
    run = open_run(tmp_path / "run.h5")
    assert (run.summary.acquisitions, run.findings) == (5, ())


@pytest.mark.parametrize("sealed", [False, True])
def test_superseded_readings_stay_in_the_record_but_apart(tmp_path, sealed):
    with start(tmp_path / "run.h5") as writer:
        named = [[index, writer.read(index).time_utc] for index in (1, 3)]
        writer.log("superseded", acquisitions=[*named, [0, "another time"]])
        if sealed:
            writer.seal()
    first, second = open_run(writer.path).steps
    assert_array_equal(first.series["hot"].raw().s, S[[0, 2]])
    assert_array_equal(first.superseded["hot"].raw().s, S[[1]])
    assert first.series["hot"].coordinates["vgs"].tolist() == [0, -2]
    assert [settings["power"] for settings in first.series["hot"].all_settings] == [-20, -19]
    assert (list(second.series), list(second.superseded)) == (["dc"], ["../odd name"])
    names = [path.name for path in export(writer.path, tmp_path / "raw", raw=True).files]
    assert "hot_superseded.csv" in names


def test_a_run_has_one_writer_and_is_never_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr("wavebench.storage.writer._LOCK_WAIT", 0)
    with start(tmp_path / "run.h5") as writer:
        assert run_summary(writer.path).status == "running"
        with pytest.raises(RunError, match="still being measured"):
            RunWriter.reopen(writer.path)
        with pytest.raises(InputError, match="resume"):
            start(writer.path)
        with pytest.raises(InputError, match="one grid"):
            writer.add(Acquisition(0, "hot", F * 2, {"s": S[0]}))
        writer.seal()
    with pytest.raises(InputError, match="already exists"):
        start(writer.path)


def test_a_reader_sees_a_whole_run_at_every_moment_of_writing_and_sealing(tmp_path):
    writer = start(tmp_path / "run.h5")

    def finish():
        for _ in range(60):
            writer.add(Acquisition(1, "more", F, {"s": S[0]}))
        writer.seal()

    thread = threading.Thread(target=finish)
    thread.start()
    counts = [5]
    while thread.is_alive():
        counts.append(open_run(writer.path).summary.acquisitions)
    assert [*counts, 65] == sorted([*counts, open_run(writer.path).summary.acquisitions])
