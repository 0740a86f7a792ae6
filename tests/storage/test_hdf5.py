"""Run files that reach outside themselves or declare more than they hold, and the one guarded writer."""

import re
import shutil
import tracemalloc
from pathlib import Path

import h5py
import pytest
from numpy.testing import assert_array_equal

from wavebench.core import InputError
from wavebench.storage import open_run

ROOT = Path(__file__).parents[2]
FIXTURE = Path(__file__).with_name("fixtures") / "run-v1.h5"


@pytest.fixture
def run(tmp_path):
    shutil.copy(FIXTURE, tmp_path / "other.h5")
    return shutil.copy(FIXTURE, tmp_path / "run.h5")


def first_series(file):
    return next(iter(file["steps/0000/series"].values()))


@pytest.mark.parametrize("name", ["plan", "steps", "steps/0000", "steps/0000/series", "steps/0000/config"])
@pytest.mark.parametrize("soft", [False, True])
def test_a_link_is_not_followed_even_to_the_very_same_data(run, name, soft):
    with h5py.File(run, "r+") as file:
        del file[name]
        file["door"] = h5py.ExternalLink("other.h5", "/")
        file[name] = h5py.SoftLink(f"/door/{name}") if soft else h5py.ExternalLink("other.h5", name)
    with pytest.raises(InputError, match="is a link"):
        open_run(run)


@pytest.mark.parametrize("virtual", [False, True])
def test_data_kept_in_another_file_are_not_read(run, virtual):
    with h5py.File(run, "r+") as file:
        series = first_series(file)
        name, values = series["frequency_hz"].name, series.pop("frequency_hz")[()]
        if virtual:
            layout = h5py.VirtualLayout(values.shape, values.dtype)
            layout[:] = h5py.VirtualSource("other.h5", name, values.shape)
            series.create_virtual_dataset("frequency_hz", layout)
        else:
            series.create_dataset("frequency_hz", data=values, external=str(run.with_name("raw")))
    with pytest.raises(InputError, match="in another file"):
        open_run(run)


@pytest.mark.parametrize(
    "keys",
    [
        {"shape": (10**6, 10**6), "dtype": "c16", "chunks": True},
        {"shape": (10**8,), "dtype": "f8"},
        {"shape": (), "dtype": "S1000000000"},
        {"shape": (1,), "maxshape": (None,), "dtype": "f8", "chunks": (4 * 10**8,), "compression": "gzip"},
    ],
)
def test_a_huge_declared_size_is_refused_before_any_memory_is_taken(run, keys):
    with h5py.File(run, "r+") as file:
        first_series(file).create_dataset("extra", **keys)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="'extra' it declares more data than the limit"):
            open_run(run)
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


def test_one_dataset_under_many_names_counts_each_time(run):
    with h5py.File(run, "r+") as file:
        series = first_series(file)
        dataset = series.create_dataset("extra", (10**6,), "f8")
        for number in range(100):
            series[f"extra{number}"] = dataset
    with pytest.raises(InputError, match="more data than the limit"):
        open_run(run)


def test_a_run_whose_sweeps_were_compressed_still_opens(run):
    with h5py.File(run, "r+") as file:
        series = first_series(file)
        for name in [name for name in series if name in ("s", "switch_terms")]:
            series.create_dataset(name, data=series.pop(name)[()], compression="gzip")
    before, after = (next(iter(open_run(one).steps[0].series.values())) for one in (FIXTURE, run))
    assert_array_equal(before.arrays["s"], after.arrays["s"])


def test_only_the_guarded_writer_opens_hdf5_for_writing():
    sources = [
        path
        for folder in ("analysis", "cli", "core", "instruments", "procedures", "storage")
        for path in (ROOT / folder).rglob("*.py")
    ]
    writers = [
        path.name for path in sources if re.search(r'h5py\.File\((?!\w+, "r"[,)])', path.read_text("utf-8"))
    ]
    assert writers == ["hdf5_output.py"]
