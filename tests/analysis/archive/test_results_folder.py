"""A results folder changes whole or not at all."""

import errno
import os
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

from support.files import TRUE_KIT, write_run
from wavebench.analysis import analyze, analyze_run, export
from wavebench.analysis.report import write_results
from wavebench.core import Finding, InputError, WavebenchError, folders
from wavebench.storage import hdf5_output
from wavebench.storage.formats import read_sparameters


def contents(folder):
    """All but the private store of `analyze`."""
    found = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    return {
        name: path.is_file() and path.read_bytes()
        for name, path in found.items()
        if not name.startswith(".wavebench")
    }


@pytest.fixture
def runs(tmp_path):
    for day in (0, 1):
        write_run(tmp_path / f"{day}.h5", 10 + day, day, raw=True)
    return [tmp_path / "0.h5", tmp_path / "1.h5"]


@contextmanager
def held_open(path):
    """As by a spreadsheet. Only Windows minds, so elsewhere its refusal is imitated."""
    replace = Path.replace

    def refusing(source, target):
        if path in (source, target):
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    with path.open("rb"), pytest.MonkeyPatch.context() as patch:
        if os.name != "nt":
            patch.setattr(Path, "replace", refusing)
        yield


@pytest.mark.parametrize("held", ["results.csv", "results.h5"])
def test_a_file_held_open_leaves_the_folder_as_it_was_until_it_is_closed(tmp_path, runs, held):
    out = tmp_path / "out"
    analyze(runs[0], out, recipe=TRUE_KIT)
    before = contents(out)
    with held_open(out / held), pytest.raises(WavebenchError, match=f"{held}: .*as it was.*close it"):
        analyze(runs, out, recipe=TRUE_KIT, jobs=1)
    assert contents(out) == before
    analyze(runs, out, recipe=TRUE_KIT, jobs=1)
    analyze(runs, tmp_path / "fresh", recipe=TRUE_KIT, jobs=1)
    assert contents(out).keys() == contents(tmp_path / "fresh").keys()
    assert contents(out)["results.csv"] == contents(tmp_path / "fresh")["results.csv"]


@pytest.mark.parametrize("failure", [OSError(errno.EIO, "bad disk"), KeyboardInterrupt()])
def test_a_failure_at_any_rename_undoes_them_all_and_old_and_new_never_meet(tmp_path, monkeypatch, failure):
    folder, names, rename = tmp_path / "out", ["a", "new/deep/b", "report"], folders.rename

    def fill(where, text, names):
        for name in names:
            (where / name).parent.mkdir(parents=True, exist_ok=True)
            (where / name).write_bytes(text)

    def failing(source, target):
        rename(source, target)
        seen = {name: text for name, text in contents(folder).items() if text and name[0] != "."}
        assert len(set(seen.values())) <= 1
        assert "report" not in seen or len(seen) == 3
        if next(calls) == step:
            raise failure

    fill(folder, b"old", ["a", "old/c", "report"])
    before = contents(folder)
    monkeypatch.setattr(folders, "rename", failing)
    for step in range(6):  # noqa: B007 (read by `failing`)
        calls = count()
        with pytest.raises((WavebenchError, KeyboardInterrupt)), folders.draft_in(folder) as draft:
            fill(draft, b"new", names)
            folders.move_in(draft, folder, names, ["old/c"])
        assert contents(folder) == before


def test_a_folder_in_the_way_of_a_file_is_kept(tmp_path, runs):
    (tmp_path / "out/results.h5").mkdir(parents=True)
    (tmp_path / "out/results.h5/mine").write_bytes(b"mine")
    with pytest.raises(WavebenchError, match="cannot be replaced"):
        write_results(analyze_run(runs[0], TRUE_KIT), tmp_path / "out", overwrite=True)
    assert contents(tmp_path / "out") == {"results.h5": False, "results.h5/mine": b"mine"}


def test_an_exported_network_carries_the_warnings_of_its_result_and_of_its_run(tmp_path, runs):
    whole = analyze_run(runs[0], TRUE_KIT)
    *setup, last = whole.step_results
    last = replace(last, result=replace(last.result, findings=(Finding("own", "of the step"),)))
    whole = replace(whole, step_results=[*setup, last], findings=(Finding("above", "of the run"),))
    write_results(whole, tmp_path / "out")
    network = read_sparameters(next((tmp_path / "out" / last.step.name).glob("*.s2p")))
    assert [doubt.message for doubt in network.history.doubts][:2] == ["of the step", "of the run"]


def test_an_export_never_adds_to_half_of_another(tmp_path, runs):
    files = export(runs[0], tmp_path / "out", raw=True).files
    files[0].unlink()
    with pytest.raises(InputError, match="already exists"):
        export(runs[0], tmp_path / "out", raw=True)
    assert not files[0].exists()


@pytest.mark.parametrize("mode", ["w+", "r+"])
def test_a_disk_that_fills_under_either_part_of_the_hdf5_changes_nothing(tmp_path, runs, monkeypatch, mode):
    class Full(hdf5_output._Output):
        def __init__(self, path, opened_for):
            super().__init__(path, opened_for)
            self.failure = OSError(errno.ENOSPC, "No space left") if opened_for == mode else None

    analyze(runs[0], tmp_path / "out", recipe=TRUE_KIT)
    before = contents(tmp_path / "out")
    monkeypatch.setattr(hdf5_output, "_Output", Full)
    with pytest.raises(OSError, match="No space left"):
        analyze(runs[1], tmp_path / "out", recipe=TRUE_KIT)
    assert contents(tmp_path / "out") == before
