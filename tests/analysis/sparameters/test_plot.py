import numpy as np
import pytest

from support.everyday import DATA, codes, line, needs_data, network, real
from wavebench.analysis import analyze_run, convert, plot
from wavebench.analysis.report import Chart, Plot
from wavebench.analysis.report.shapes import colours
from wavebench.core import InputError

F = np.linspace(1e9, 3e9, 201)


@pytest.fixture
def file(tmp_path):
    line(F, (50, 2e-9), (75, 0.1e-9)).write_touchstone(str(tmp_path / "line"))
    return tmp_path / "line.s2p"


def test_json_has_each_trace_by_its_name(wavebench, file):
    answer = wavebench("plot", file, "--show", "s21_delay", "--show", "S11_VSWR,s21_phase", "--json").json
    assert answer["frequency_hz"] == pytest.approx(F)
    assert answer["traces"]["s21_delay"] == pytest.approx([2.1e-9] * 201, rel=0.005)
    # A quarter wave of 75 ohm turns 50 ohm into 112.5.
    assert max(answer["traces"]["S11_VSWR"]) == pytest.approx(2.25)
    assert answer["traces"]["s21_phase"] == answer["traces"]["s21_deg"]


@pytest.mark.parametrize(
    ("kind", "start"), [("html", b"<!DOCTYPE"), ("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_it_writes_each_kind_of_file_and_replaces_none(wavebench, file, kind, start):
    out = file.with_suffix(f".{kind}")
    assert wavebench("plot", file, file, "--out", out).status == 0
    assert out.read_bytes().startswith(start)
    assert "already exists" in wavebench("plot", file, "--out", out).err


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("s21_gain", "the forms are db, mag"),
        ("s31_db", "no parameter S31"),
        ("sdd21_db", "name the pairs"),
        ("s21_vswr", "a form of a reflection"),
    ],
)
def test_an_unknown_trace_gets_its_cure(file, name, message):
    with pytest.raises(InputError, match=message):
        plot(file, name)


def test_overlays_say_what_is_not_alike(file):
    load = network(F, np.full(201, 0.2), 75)
    assert codes(plot([file, load], ["s11_db", "s21_db"])) == {"references-differ", "no-such-trace"}
    result = plot({"line": file, "load": load}, "s11_resistance", z0=50)
    assert not result.findings
    assert result.table().query("file == 'load'")["s11_resistance"].to_numpy() == pytest.approx(112.5)


def test_a_phase_that_slips_turns_is_flagged():
    assert codes(plot(line(F, (50, 70e-9)), "delay")) == {"phase-aliased"}
    assert np.isnan(convert(line(F, (50, 70e-9))).metric("s21_delay").values).all()


def test_unmeasured_terms_are_not_drawn(file):
    forward = network(F, line(F, (60, 1e-10)).s * [1, 0])
    assert list(plot(forward, "db")["traces"]) == ["s11_db", "s21_db"]
    with pytest.raises(InputError, match="never measured"):
        plot(forward, "s22_db")


def test_limits_and_runs_use_the_same_names(demo_folder):
    run = demo_folder("sparameters") / "run.h5"
    traces = plot(run, ["s21_delay", "s22_vswr"])["traces"]
    limits = [{"quantity": f"sparameters.{name}", "max": 0} for name in traces]
    judged = analyze_run(run, {"limits": limits}).limits.judgements
    assert [one.worst for one in judged] == pytest.approx([values.max() for values in traces.values()], abs=0)


def test_a_run_with_several_series_is_overlaid(demo_folder):
    run = demo_folder("fet") / "run.h5"
    assert {"run.h5 fet/pinched", "run.h5 fet/hot"} <= set(plot(run, "s21").networks)
    assert list(plot({"file": run, "dataset": "hot"}).networks) == ["run.h5"]


@needs_data
def test_real_files_agree_with_scikit_rf():
    name = "cal-mtrl-microstrip/dut_stepline.s2p"
    peer = real(name)
    expected = {
        "s21_db": peer.s_db[:, 1, 0],
        "s21_deg": peer.s_deg[:, 1, 0],
        "s21_unwrapped": peer.s_deg_unwrap[:, 1, 0],
        "s21_delay": peer.group_delay[:, 1, 0].real,
        "s11_vswr": peer.s_vswr[:, 0, 0],
        "s11_reactance": peer.s11.z[:, 0, 0].imag,
        "y21_im": peer.y[:, 1, 0].imag,
    }
    traces = plot(DATA / name, list(expected))["traces"]
    for trace, values in expected.items():
        np.testing.assert_allclose(traces[trace], values, rtol=1e-7)
    name = "cal-onepath-nanovna/MiniCircuits_ZX10Q-2-19-S+___Plus25degC.s4p"
    peer = real(name)
    peer.se2gmm(p=2)
    mixed = plot(DATA / name, "sdd21_db", pairs=[(1, 2), (3, 4)])
    np.testing.assert_allclose(mixed["sdd21_db"], peer.s_db[:, 1, 0], atol=1e-8)


@pytest.mark.parametrize("files", [2, 3, 5])
def test_a_colour_means_one_thing_in_every_panel(files):
    sources = {name: line(F, (75, 1e-9)) for name in "abcde"[:files]}
    panels = [one for one in plot(sources, ["s21_db", "smith"]).blocks() if isinstance(one, Plot | Chart)]
    meanings = {}
    for curves in (one.traces if isinstance(one, Plot) else one.loci for one in panels):
        assert len(set(colours(curves))) == len(curves)
        for curve, colour in zip(curves, colours(curves), strict=True):
            assert meanings.setdefault(colour, curve.label) == curve.label
