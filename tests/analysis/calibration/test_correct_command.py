import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.calibration import Analyser
from wavebench.analysis.kernels.networks import cascade
from wavebench.storage.formats import read_sparameters, write_sparameters

BENCH = Analyser.random(np.linspace(30e9, 150e9, 21))
DEVICE = cascade(BENCH.line_s(-100e-6), BENCH.device(), BENCH.line_s(-100e-6))
CAL = """\
method: multiline-trl
lines:
  - {file: thru.s2p, length: 200 um}
  - {file: line1.s2p, length: 450 um}
reflect: {file: short.s2p, estimate: short}
eps_eff: 5
switch_terms: {forward: gf.s1p, reverse: gr.s1p}    # optional; or one .s2p holding both
"""


@pytest.fixture
def cal(tmp_path, monkeypatch):
    """Writes CAL.yaml with changes, beside its raw files, in the working folder."""
    monkeypatch.chdir(tmp_path)
    networks = {"thru": BENCH.line(200e-6), "line1": BENCH.line(450e-6), "dut": BENCH.read(BENCH.device())}
    networks |= {"short": BENCH.reflect(-np.exp(-200e-6 * BENCH.gamma)), "switch": BENCH.switch_terms()}
    networks |= {
        "gf": BENCH.network(BENCH.switch[:, 1:, None]),
        "gr": BENCH.network(BENCH.switch[:, :1, None]),
    }
    networks["coarse"] = networks["short"].cropped(40e9, 150e9)
    for name, network in networks.items():
        write_sparameters(network, f"{name}.s{network.port_count}p")

    def write(old="", new="", more=""):
        (tmp_path / "cal.yaml").write_text(CAL.replace(old, new) + more)
        return "cal.yaml"

    return write


def test_files_are_corrected_under_their_own_names_and_never_overwritten(cal, wavebench, tmp_path):
    outcome = wavebench("correct", cal(), "dut.s2p", "thru.s2p", "--out", "out", "--json")
    assert (outcome.status, outcome.json["verdict"], outcome.json["warnings"]) == (0, "pass", [])
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["dut.s2p", "thru.s2p"]
    corrected = read_sparameters("out/dut.s2p")
    assert_allclose(corrected.s, DEVICE, atol=1e-9)
    assert "middle of the first line (200 um long)" in corrected.plane
    before = (tmp_path / "dut.s2p").read_bytes()
    refused = wavebench("correct", cal(), "dut.s2p", "--out", ".")
    assert (refused.status, (tmp_path / "dut.s2p").read_bytes()) == (2, before)


@pytest.mark.parametrize("impedance", ["1", "0", "75"])
def test_the_impedance_of_raw_files_means_nothing(cal, wavebench, tmp_path, impedance):
    for name in ("dut.s2p", "line1.s2p", "switch.s2p"):
        text = (tmp_path / name).read_text()
        assert "R 50" in text
        (tmp_path / name).write_text(text.replace("R 50", f"R {impedance}"))
    wavebench("correct", cal("{forward: gf.s1p, reverse: gr.s1p}", "switch.s2p"), "dut.s2p", "--out", "out")
    corrected = read_sparameters("out/dut.s2p")
    assert_allclose(corrected.s, DEVICE, atol=1e-9)
    assert np.all(corrected.z0 == 50)


def test_the_report_and_the_samples(cal, wavebench, tmp_path):
    more = "uncertainty: {trials: 50, noise: -60 dB}\nresiduals: {directivity: 40 dB}\n"
    outcome = wavebench(
        "correct", cal(more=more), "dut.s2p", "--out", "out", "--report", "--samples", "--json"
    )
    values = outcome.json["results"]["dut"]
    samples = read_sparameters("out/dut.samples.mdf").s
    assert samples.shape == (50, 21, 2, 2)
    assert np.mean(np.abs(samples - DEVICE) < values["uncertainty"]) == pytest.approx(0.95, abs=0.02)
    assert values["worst_case"][0][0][0] == pytest.approx(0.01)
    assert "They include: noise. Left out" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("eps_eff", "eps_ef", "line 6: eps_ef: unknown key 'eps_ef'; did you mean 'eps_eff'?"),
        ("450 um", "450 GHz", "line 4: lines[2].length: expected a value in m"),
        ("line1.s2p", "absent.s2p", "no such file"),
        ("short.s2p", "coarse.s2p", "grids differ: thru.s2p has 21 points"),
        ("short.s2p", "gf.s1p", "gf.s1p: this 1-port file cannot hold the reflect on port 2"),
        ("450 um", "200 um", "at least two of different 'length'"),
        ("multiline-trl", "multiline", "did you mean 'multiline-trl'?"),
        ("multiline-trl", "solt", "solt does not use 'lines'"),
        ("method: multiline-trl\n", "", "the key 'method' is missing"),
        (", length: 200 um", "", "each line needs its 'length'"),
        ("reflect: {file: short.s2p, estimate: short}\n", "", "needs 'reflect'"),
        ("estimate: short", "estimate: shrot", "expected short, open or a reflection"),
        (", reverse: gr.s1p", "", "line 7: switch_terms: give both 'forward' and 'reverse'"),
        ("eps_eff: 5", "kit: {open: {c0: 49.4}}", "kit.open.c0: 49.4 is far too large"),
        ("eps_eff: 5", "kit: simulatd", "did you mean 'simulated'?"),
        ("eps_eff: 5", "first_tier: cal.yaml", "include each other"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(cal, wavebench, tmp_path, old, new, cause):
    outcome = wavebench("correct", cal(old, new), "dut.s2p", "--out", "out")
    assert outcome.status == 2
    assert cause in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_sweep_off_the_grid_is_refused_and_nothing_is_written(cal, wavebench, tmp_path):
    write_sparameters(Analyser.random().line(0), "other.s2p")
    outcome = wavebench("correct", cal(), "dut.s2p", "other.s2p", "--out", "out")
    assert (outcome.status, (tmp_path / "out").exists()) == (2, False)
    assert "other.s2p: the frequency grids differ" in outcome.err


def test_correcting_loads_no_heavy_library(cal):
    script = (
        f"import sys; from wavebench.cli import main; main(['correct', {cal()!r}, 'dut.s2p', '--out', "
        "'out']); "
        "print(sorted({'skrf', 'scipy', 'pandas', 'matplotlib', 'h5py', 'pyvisa'} & set(sys.modules)))"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert printed.endswith("Verdict: pass\n[]\n")


def test_planned_lines(wavebench):
    plan = wavebench(
        "plan-lines", "1GHz", "26.5GHz", "--eps-eff", 6.85, "--thru-length", "200um", "--json"
    ).json
    assert [line["length"] for line in plan["lines"]] == pytest.approx([9.516e-3, 2.010e-3], abs=1e-6)
    assert plan["least_margin_deg"] == pytest.approx(29.3, abs=0.1)
    assert wavebench("plan-lines", "1GHz", "10GHz", "--eps-eff", 6.85, "--count", 1, "--json").json[
        "warnings"
    ]
    guide = wavebench(
        "plan-lines", "8.2GHz", "12.4GHz", "--eps-eff", 1, "--cutoff", "6.557GHz", "--json"
    ).json
    assert guide["lines"][0]["length"] == pytest.approx(9.70e-3, abs=1e-5)
