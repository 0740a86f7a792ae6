import csv
import json
import re
from dataclasses import dataclass
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from hypothesis import given, strategies as st

from wavebench.analysis.report import (
    Axis,
    Chart,
    Column,
    Histogram,
    Locus,
    Map,
    Note,
    Plot,
    Result,
    SiteMap,
    Table,
    Trace,
    write_results,
)
from wavebench.analysis.report.blocks import SITE_STATES
from wavebench.analysis.report.cells import format_table
from wavebench.analysis.report.document import json_document
from wavebench.analysis.report.figures import picture
from wavebench.analysis.report.markup import render_blocks
from wavebench.core import Finding, InputError, SParameters, Verdict

HOSTILE = "=1+1 <script>$\\frac$ _日本"
X = np.array([1e9, 2e9, 3e9])


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample(Result):
    name = "sample"
    title = HOSTILE

    figures: bool = False

    def values(self):
        rows = [{"c": 1e-15, "label": "a"}, {"c": None, "label": None}]
        return {
            "s": np.array([1 + 2j, np.nan]),
            "k": np.array([1.5, np.inf]),
            "rows": rows,
            "a/b": [[1], [1, 2]],
        }

    def blocks(self):
        axis = Axis(HOSTILE, "GHz", log=True)
        figures = [
            Plot(
                HOSTILE,
                axis,
                Axis("y"),
                [Trace("_" + HOSTILE, X, np.array([1, np.nan, -np.inf]), interval=(X * 0, X * 0 + 2))],
                [(1e9, 2e9)],
                [1],
            ),
            Plot("empty", axis, axis, [Trace("", X, X * np.nan)]),
            Chart("smith", [Locus(HOSTILE, np.array([0.5j, 2, np.nan]))]),
            Chart("polar", [Locus("", np.zeros(1))], "polar"),
            Map(
                "map",
                Axis("x"),
                Axis("y"),
                Axis("z"),
                np.array([0, 1, 0]),
                np.array([0, 0, 1]),
                np.array([1, np.nan, 2]),
            ),
            Histogram("same", Axis("x"), np.ones(5), [1]),
        ]
        table = Table(
            "../t",
            [
                Column("Name", [HOSTILE, None], links=["javascript:x", ""]),
                Column("C", [2e-13, np.nan], "fF"),
                Column("Z", [1 - 2j, 3j]),
            ],
        )
        return [Note(HOSTILE), table, *(figures if self.figures else [])]

    def exports(self):
        return {"../escape": SParameters(X, np.zeros((3, 1, 1))), "A.txt": "1", "a.txt": "2"}


def test_json_has_pairs_for_complex_numbers_and_null_for_missing_ones():
    findings = (Finding("a", "remark", Verdict.PASS), Finding("b", "bad", Verdict.FAIL))
    document = json.loads(json.dumps(json_document(Sample(findings=findings)), allow_nan=False))
    assert (document["s"], document["k"]) == ([[1, 2], None], [1.5, None])
    assert (document["verdict"], document["warnings"]) == ("fail", ["bad"])


def test_users_text_stays_text_in_the_page_its_figures_the_csv_and_file_names(tmp_path):
    page = write_results(Sample(figures=True, findings=(Finding("x", HOSTILE),)), tmp_path / "out").read_text(
        "utf-8"
    )
    assert "<script>" not in page
    assert not re.search(r'(src|href)="(?!data:|#|\./)', page)
    drawn = [json.loads(text) for text in re.findall(r'"application/json">(.*?)</script>', page)]
    assert len(drawn) == 6
    assert drawn[0]["curves"][0]["label"] == "_" + HOSTILE
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert {path.read_text() for path in (tmp_path / "out").glob("*.txt")} == {"1", "2"}
    header, first, _ = csv.reader(next((tmp_path / "out").glob("*.csv")).read_text("utf-8-sig").splitlines())
    assert header == ["Name", "C (fF)", "Re Z", "Im Z"]
    assert (first[0], float(first[1])) == (f"'{HOSTILE}", pytest.approx(200))


def test_matplotlib_draws_the_same_blocks_and_keeps_text_as_text():
    drawn = ElementTree.fromstring(picture(Sample(figures=True).blocks()[2:]))
    assert "_" + HOSTILE in "".join(drawn.itertext())


PLACES = st.one_of(st.integers(-20, 20), st.integers(-9000, 9000).map(lambda um: um / 7), st.just(np.nan))


@given(st.lists(st.tuples(PLACES, PLACES, st.sampled_from(SITE_STATES)), min_size=1, max_size=60))
def test_a_map_shows_every_site_that_has_a_place_and_counts_the_others(sites):
    x, y, verdicts = zip(*sites, strict=True)
    x, y = np.array(x, float), np.array(y, float)
    html = render_blocks([SiteMap("Sites", [f"D{n}" for n in range(len(sites))], x, y, verdicts)])
    placed = np.isfinite(x + y).sum()
    assert html.count("<rect") == placed
    assert "nan" not in html
    assert placed in (0, len(sites)) or f"{len(sites) - placed} without a position" in html


def test_hdf5_holds_the_same_values_and_several_results_get_a_place_each(tmp_path):
    write_results([Sample(), Sample()], tmp_path)
    with h5py.File(tmp_path / "results.h5") as file:
        assert list(file["results"]) == ["sample", "sample-2"]
        np.testing.assert_array_equal(file["results/sample/s"], [1 + 2j, np.nan])
        np.testing.assert_array_equal(file["results/sample/rows/c"], [1e-15, np.nan])
    with pytest.raises(InputError, match="already exists"):
        write_results(Sample(), tmp_path)


def test_a_long_sweep_is_sampled_to_its_ends_and_says_so():
    cells = format_table(Table("t", [Column("f", np.arange(1, 1002) * 1e9, "GHz")]), 5)
    assert [row[0] for row in cells.rows] == ["1", "251", "501", "751", "1001"]
    assert "5 of 1001 rows" in cells.thinning
