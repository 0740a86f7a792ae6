"""The same verbs work on every result."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from support.everyday import network
from wavebench.analysis import analyze, analyze_run, convert, gains, list_runs
from wavebench.configs import packaged
from wavebench.core import InputError, SParameters
from wavebench.procedures import measure

F = np.linspace(1e9, 3e9, 201)
S = np.tile([[0.3 - 0.1j, 0.02], [3 + 1j, 0.2 + 0.1j]], (201, 1, 1))


@pytest.mark.parametrize("demo", ["fet", "noise", "balun", "compression"])
def test_every_part_of_a_run_has_every_verb(demo, demo_folder):
    for label, part in analyze(demo_folder(demo) / "run.h5").walk():
        assert len(repr(part)) < 2500, label
        assert isinstance(part.table(), pd.DataFrame), label
        assert all(isinstance(one, pd.DataFrame) for one in part.tables().values())
        assert isinstance(part.to_xarray(), xr.Dataset), label


def test_a_result_shows_itself_and_names_its_values():
    result = gains(network(F, S, name="<b>amplifier"))
    assert len(repr(result)) < 800
    assert (
        repr(result.sparameters)
        == "<SParameters '<b>amplifier': 2-port, 201 points from 1 GHz to 3 GHz, 50 ohm>"
    )
    html = result._repr_html_()
    assert "<table" in html
    assert "data:image/png" in html
    assert "<script" not in html
    assert result["S21"] == pytest.approx(3 + 1j)
    assert result.table("k", "s21_db")["s21_db"].to_numpy() == pytest.approx(10)
    for verb in (result.__getitem__, result.table, result.to_xarray, result.plot):
        with pytest.raises(InputError, match="nonsense"):
            verb("nonsense")


def test_plot_gives_a_matplotlib_figure():
    drawn = convert(network(F, S)).plot("s21_db")
    assert isinstance(drawn, Figure)
    assert drawn.axes[0].lines[0].get_ydata() == pytest.approx(10)
    own = Figure()
    assert gains(network(F, S)).plot(axes=own.add_subplot()) is own


def test_a_batch_slices_by_value():
    vgs, vds = np.repeat([-1.0, -0.5, 0.0], 2)[1:], np.tile([2.0, 3.0], 3)[1:]
    coordinates = {"vgs": vgs, "vds": vds, "ids": np.arange(5.0)}
    batch = SParameters(F, S * (vgs + 10 * vds)[:, None, None, None], coordinates=coordinates)
    assert batch.sel(vgs="-500 mV", vds=3).s == pytest.approx(29.5 * S)
    assert batch.sel(vds=3).batch_shape == (3,)
    with pytest.raises(InputError, match=r"it takes -1\.0, -0\.5, 0\.0"):
        batch.sel(vgs=-0.7)
    s21 = batch.to_xarray().s.sel(to_port=2, from_port=1, frequency_hz=2e9)
    assert s21.dims == ("vgs", "vds")
    assert complex(s21.sel(vgs=0, vds=2)) == pytest.approx(20 * (3 + 1j))
    assert np.isnan(s21.sel(vgs=-1, vds=2))


def test_a_run_slices_by_site_and_bias(tmp_path):
    plan = {
        "sweep": {"start": "1 GHz", "stop": "3 GHz", "points": 5, "power": -20},
        "bias": {
            "gate": {"min": -2, "max": 0, "max_current": 1e-3},
            "drain": {"max": 3, "max_current": 0.12},
        },
        "sites": ["A", "B"],
        "steps": [{"procedure": "sparameters", "bias": {"gate": [-1, -0.5], "drain": 2}}],
    }
    for name in "ab":
        measure(plan, packaged("bench.yaml"), tmp_path / f"{name}.h5")
    result = analyze_run(tmp_path / "a.h5")
    level = result.to_xarray("s21_db").s21_db.sel(site="B", gate=-0.5)
    assert level.values == pytest.approx(result["B/sparameters"]["s21_db"][1])
    assert len(result.table("s21_delay")) == 2 * 2 * 5
    archive = analyze(tmp_path, jobs=1)
    current = archive.to_xarray()["sparameters.drain_current"].sel(run="a.h5", site="B", gate=-0.5)
    assert float(current) == archive["a.h5"]["B/sparameters"]["drain_current"][1]
    assert len(list_runs(tmp_path).table()) == 2


def test_a_run_and_its_archive_agree_and_the_table_still_reads_as_a_dict_of_arrays(demo_folder):
    path = demo_folder("fet") / "run.h5"
    archive, run = analyze(path), analyze_run(path)
    assert archive["fet"].name == "fet"
    assert list(archive.table("fet.gm")["value"]) == list(run.table("gm")["value"])
    table, columns = run.table(), run.columns()
    assert list(table) == list(table.keys()) == list(dict(table)) == list(columns)
    assert [len(one) for one in table.values()] == [len(one) for one in columns.values()]
    for place in (0, -1):
        gm = table["value"][table["quantity"] == "fet.gm"][place]
        assert gm == columns["value"][columns["quantity"] == "fet.gm"][place]
    assert table["value"].reshape(-1, 1).shape == (len(columns["value"]), 1)
    assert table.groupby("quantity")["value"].max()["fet.gm"] == run["fet"].table()["gm"].max()
    assert pickle.loads(pickle.dumps(table)).equals(table)
