import csv

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from support.fet import (
    EXTRINSIC,
    SET_A,
    SET_B,
    SET_C,
    embedded,
    forward_s,
    hot_s,
    needs_ngspice,
    ngspice_s,
    pinched_s,
    write_recipe,
    write_s2p,
)
from support.fet_recipes import F, assert_recovered, codes, given, sweep, warnings
from wavebench.analysis import extract_fet
from wavebench.core import InputError
from wavebench.storage.formats import read_sparameters, write_sparameters


@pytest.mark.parametrize("method", ["joint", "direct"])
@pytest.mark.parametrize("elements", [SET_A, SET_B, SET_C])
def test_the_command_recovers_all_15_elements(wavebench, tmp_path, elements, method):
    document = wavebench("fet", write_recipe(tmp_path, elements), "--method", method, "--json").json
    assert (document["method"], document["extensions"]) == (method, [])
    assert_recovered(document, elements, rel=0.005)
    assert list(document["extrinsic"]) == list(EXTRINSIC)
    assert (document["intrinsic"][0]["vgs"], document["intrinsic"][0]["vds"]) == (0, 3)
    assert document["cold"]["closed_by"] == {"name": "rc", "value": 0.8, "source": "given"}
    assert document["warnings"] == []


@needs_ngspice
def test_all_15_elements_come_back_from_sweeps_that_ngspice_computed(wavebench, tmp_path):
    recipe = write_recipe(tmp_path)
    shell = """.subckt dut p1 p2 0v
Lg p1 a 270p
Cpg a 0v 40f
Rg a g 1
Ld p2 b 380p
Cpd b 0v 100f
Rd b n40 1.5
Rs n0 e 1.5
Ls e 0v 40p
{}
.ends"""
    hot = """Cgs g c 400f
Ri c n0 3
Cgd g n40 32f
Cds n40 n0 20f
Rds n40 n0 166.666667
E1 t1 0v g c 1
T1 t1 0v t2 0v Z0=50 TD=1.3p
Rt t2 0v 50
G1 n40 n0 t2 0v 74m"""

    def ladder(current):
        """The conducting gate as 20 sections of channel, each with its share of the diode."""
        channel = [f"Rc{k} n{k} n{k + 1} {0.8 / 40}" for k in range(40)]
        gate = [f"Rj{k} g n{k} {20 * 0.03 / current}\nCj{k} g n{k} 25f" for k in range(1, 40, 2)]
        return "\n".join(channel + gate)

    inner = {
        "hot": hot,
        "pinched": "C1 g n0 30f\nC2 g n40 30f\nRx n0 n40 1e12",
        "ig5": ladder(5e-3),
        "ig10": ladder(1e-2),
    }
    for name, lines in inner.items():
        write_s2p(tmp_path / f"{name}.s2p", *ngspice_s(tmp_path, shell.format(lines), "dut"))
    assert_recovered(wavebench("fet", recipe, "--json").json, SET_A, rel=0.005)


def test_the_variants_together(wavebench, tmp_path):
    elements = SET_B | {"rgd": 15.0}
    keys = "known: {rs_plus_rd: 10 ohm}\npads: outermost\nrgd: true\ncontrol: cgs-and-ri\ngate_width: 90 um\n"
    recipe = write_recipe(tmp_path, elements, keys, pads="outermost", control="cgs-and-ri")
    document = wavebench("fet", recipe, "--json").json
    assert_recovered(document, elements, rel=0.005)
    assert document["intrinsic"][0]["rgd"] == pytest.approx(15, rel=0.005)
    per_mm = document["per_mm"]["intrinsic"][0]
    assert (per_mm["gm"], per_mm["ri"]) == pytest.approx((23.7e-3 / 0.09, 12 * 0.09), rel=0.005)
    assert "tau" not in per_mm


def test_f9_cut_off_frequencies():
    for elements, formulas in ((SET_A, (29.44, 47.43, 74.62)), (SET_B, (37.72, 37.80, 48.21))):
        row = extract_fet({"biased": sweep(hot_s(elements, F)), "extrinsic": given(elements)}).values()[
            "intrinsic"
        ][0]
        found = [row[name] / 1e9 for name in ("ft_intrinsic_hz", "fmag_formula_hz", "fmax_formula_hz")]
        assert_allclose(found, formulas, atol=0.01)
    # fT of set B by the formula of Tasker and Hughes (1989), with the gate's pad added.
    shorted = 1 + 4.5e-3 * 10
    capacitance = 150e-15 * shorted + 50e-15 * 23.7e-3 * 10 + 20e-15 * (shorted + 23.7e-3 * 4.2)
    assert row["ft_extrapolated_hz"] == pytest.approx(23.7e-3 / (2 * np.pi * capacitance), rel=0.015)
    assert row["fmax_hz"] == pytest.approx(34.5e9, rel=0.04)


def test_f9_gains():
    result = extract_fet({"biased": sweep(hot_s(SET_A, F)), "extrinsic": given(SET_A)})
    gains = {name: values[F == 10e9][0] for name, values in result.gains().items()}
    found = [gains[name] for name in ("k", "maximum_gain_db", "u_db", "h21_db")]
    assert_allclose(found, [0.749, 14.754, 17.863, 9.308], atol=1e-3)


@needs_ngspice
def test_the_exported_files_hold_the_chosen_bias(wavebench, tmp_path):
    truths = [SET_A | {"gm": gm} for gm in (0.03, 0.05, 0.074)]
    batch = sweep(
        np.stack([hot_s(truth, F) for truth in truths]), vg=[-0.5, 0.0, 0.5], vd=[3.5] * 3, vs=[0.5] * 3
    )
    write_sparameters(batch, tmp_path / "hot.mdf")
    extra = "known: {rc: 0.8}\nmodel: {name: ne673, grid: {start: 1 GHz, stop: 60 GHz, points: 60}}\n"
    recipe = write_recipe(tmp_path, extra=extra)
    recipe.write_text(recipe.read_text().replace("{file: hot.s2p, vgs: 0 V, vds: 3 V}", "hot.mdf"))
    assert wavebench("fet", recipe, "--vgs", "-500 mV", "--out", tmp_path / "out").status == 0

    model = read_sparameters(tmp_path / "out/model.s2p")
    _, simulated = ngspice_s(tmp_path, (tmp_path / "out/model.cir").read_text(), "ne673", 1e9, 60e9, 60)
    assert_allclose(simulated, model.s, rtol=0, atol=1e-6)
    assert_allclose(model.s, hot_s(truths[1], model.frequency_hz), atol=2e-3)
    with (tmp_path / "out/elements-over-bias.csv").open(encoding="utf-8-sig") as file:
        rows = [(float(row["Vgs (V)"]), float(row["gm (mS)"])) for row in csv.DictReader(file)]
    assert_allclose(rows, [(-1, 30), (-0.5, 50), (0, 74)], atol=0.02)
    shared = extract_fet({"biased": batch, "extrinsic": tmp_path / "out/extrinsic.yaml"})
    assert_allclose(shared.intrinsic.gm, [0.03, 0.05, 0.074], rtol=1e-3)


@pytest.mark.parametrize("pads", ["inside", "outermost"])
def test_parasitics_from_dummies(pads):
    open_s = embedded(SET_A, F, np.zeros((len(F), 2, 2)), pads)
    short_s = embedded(SET_A, F, np.tile(1e7 * np.eye(2), (len(F), 1, 1)), pads)
    dummies = {"open": sweep(open_s), "short": sweep(short_s)}
    result = extract_fet({"biased": sweep(hot_s(SET_A, F, pads)), "dummies": dummies, "pads": pads})
    assert_recovered(result.values(), SET_A, rel=1e-3)
    assert result.parasitics.sources["cpg"] == "open dummy"


def test_a_fixture_is_removed_from_every_file_of_the_recipe(tmp_path):
    recipe = write_recipe(tmp_path, extra="known: {rc: 0.8}\ndeembed: {left: line.s2p}\n")
    for path in tmp_path.glob("*.s2p"):
        plain = read_sparameters(path)
        turn = np.exp(-2j * np.pi * plain.frequency_hz * 20e-12)[:, None, None] ** np.array([[2, 1], [1, 0]])
        write_s2p(path, plain.frequency_hz, plain.s * turn)
    f = np.arange(0.1e9, 26.6e9, 0.05e9)
    write_s2p(tmp_path / "line.s2p", f, np.exp(-2j * np.pi * f * 20e-12)[:, None, None] * (1 - np.eye(2)))
    assert_recovered(extract_fet(recipe).values(), SET_A, rel=0.005)


def test_networks_on_other_references_and_with_a_dc_point():
    f = np.concatenate([[1e-3], F])
    network = skrf.Network(frequency=skrf.Frequency.from_f([0, *F], unit="Hz"), s=hot_s(SET_A, f))
    network.renormalize([25, 75])
    result = extract_fet({"biased": network, "extrinsic": given(SET_A)})
    assert_recovered(result.values(), SET_A, rel=1e-5)
    assert_allclose(result.network.s, hot_s(SET_A, F), atol=1e-5)


def test_dc_files_close_the_cold_system(tmp_path):
    vgs = np.linspace(-1.0, 0.3, 9)
    rds = 3.0 + 0.8 / (1 - np.sqrt((0.8 - vgs + 0.005) / 2.3))
    np.savetxt(
        tmp_path / "rds.csv",
        np.c_[vgs, 0 * vgs + 10, 10 / rds],
        "%.9g",
        ",",
        header="Vgs (V),Vds (mV),Id (mA)",
        comments="",
    )
    (tmp_path / "access.csv").write_text("vds,ig,id\n0,0.01,-0.005\n0.019,0.01,0\n")
    result = extract_fet(write_recipe(tmp_path, extra="dc: {channel: rds.csv, access: access.csv}\n"))
    assert_recovered(result.values(), SET_A, rel=0.005)
    assert (result.parasitics.closing.source, result.dc.channel.pinch_off) == (
        "dc",
        pytest.approx(-1.5, abs=1e-4),
    )
    assert not warnings(result)
    (tmp_path / "access.csv").write_text("vds,ig,id\n0,0.01,-0.003958\n0.019,0.01,0\n")
    assert warnings(extract_fet(tmp_path / "recipe.yaml")) == {"rd-minus-rs"}


@pytest.mark.parametrize(
    ("truth", "stated", "code"),
    [
        ({"gd": 0.1, "cgd": 300e-15}, {}, "linear-region"),
        ({"gm": 1e-5, "gd": 1e-6, "cgs": 100e-15}, {}, "pinched-off"),
        ({}, {"rg": 5.0}, "negative-ri"),
        ({}, {"cpd": 170e-15}, "negative-cds"),
        ({}, {"lg": 600e-12}, "not-flat"),
        ({}, {"ld": 100e-12}, "model-error"),
        ({}, {"rs": -0.5}, "negative-rs"),
    ],
)
def test_doubts_are_flagged_and_nothing_is_clamped(truth, stated, code):
    result = extract_fet({"biased": sweep(hot_s(SET_A | truth, F)), "extrinsic": given(SET_A, **stated)})
    assert code in codes(result)
    if code == "negative-ri":
        assert result.intrinsic.ri[0] < 0


def test_the_direct_method_flags_cold_sweeps_that_are_not_what_they_claim(tmp_path):
    recipe = write_recipe(tmp_path, extra="known: {rc: 0.8}\nmethod: direct\n")
    moved = [sweep(pinched_s(SET_A | {"cpg": cpg}, F)) for cpg in (40e-15, 50e-15)]
    assert "pads-move" in codes(extract_fet(recipe, pinched=moved))
    assert {"cold-not-reciprocal", "not-pinched"} <= codes(extract_fet(recipe, pinched=tmp_path / "hot.s2p"))
    assert "negative-rc" in codes(extract_fet(recipe, known={"rs_plus_rd": 5}))
    recipe.write_text(recipe.read_text().replace("mA", "uA"))
    assert "gate-diode" in codes(extract_fet(recipe))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("known: {rc: 0.8 ohm}", "method: direct", "state one of rc, rg, rs, rd or rs_plus_rd"),
        ("known: {rc: 0.8 ohm}", "known: {rs: 1.5}\nextrinsic: {rs: 2}", "state it once"),
        ("rc: 0.8 ohm", "rc: 0.8 ohm, rg: 1", "line 7: known: give exactly one"),
        ("5 mA", "5 mV", "line 3: forward[1].gate_current"),
        ("5 mA", "10 mA", "two different gate currents"),
        (", gate_current: 5 mA", "", "ig5.s2p: a forward sweep needs its 'gate_current'"),
        ("pinched: pinched.s2p", "method: direct", "nothing gives cpg, cpd"),
        ("ig10.s2p", "ig5.s2p", "the same forward sweep is given for two gate currents"),
        ("ig10.s2p", "hot.s2p", "check that each file is what it is said to be"),
        ("pinched.s2p", "ig5.s2p", "the drain conducts in the pinched sweep"),
        ("ig10.s2p", "pinched.s2p", "the drain does not conduct in the forward sweep at 10 mA"),
        ("hot.s2p", "pinched.s2p", "no biased sweep has gain"),
        ("known:", "method: joint\nbands: {intrinsic: 5 GHz}\nknown:", "the joint fit has one band"),
        ("known:", "method: direct\nextensions: [leakage]\nknown:", "belong to the joint fit"),
        ("pinched:", "pinchd:", "did you mean 'pinched'"),
        ("hot.s2p", "absent.s2p", "no such file"),
        ("known:", "bands: {intrinsic: [30 GHz, 40 GHz]}\nknown:", "lies outside the data"),
        ("known:", "swap_ports: true\nknown:", "remove 'swap_ports'"),
        ("known:", "insulated_gate: true\nknown:", "an insulated gate carries no gate current"),
        ("known:", "extrinsic: {lg: 270}\nknown:", "extrinsic.lg"),
    ],
)
def test_a_bad_recipe_is_refused_with_its_cause(wavebench, tmp_path, old, new, message):
    recipe = write_recipe(tmp_path)
    recipe.write_text(recipe.read_text().replace(old, new))
    outcome = wavebench("fet", recipe)
    assert outcome.status == 2
    assert message in outcome.err


def test_what_is_not_a_recipe_or_not_a_full_two_port_is_refused():
    with pytest.raises(InputError, match="for a run, use `wavebench analyze`"):
        extract_fet("run.h5")
    with pytest.raises(InputError, match="zero throughout at sweep 1"):
        extract_fet({"biased": sweep(hot_s(SET_A, F) * [1, 0]), "extrinsic": given(SET_A)})


def test_files_of_which_only_some_are_reversed_are_named():
    s = hot_s(SET_A, F)
    with pytest.raises(InputError, match=r"reversed at Vgs = -1 V.*only some"):
        extract_fet(
            {"biased": sweep(np.stack([s, s[:, ::-1, ::-1]]), vgs=[0.0, -1.0]), "extrinsic": given(SET_A)}
        )


def test_a_wide_gate_whose_diode_does_not_short_its_capacitance():
    wide = SET_A | {"cgs": 9e-12, "cgd": 4e-13, "gm": 0.9, "gd": 0.04, "ri": 0.3, "rs": 0.15, "rd": 0.3}
    forward = [
        {"file": sweep(forward_s(wide, F, current, rc=0.06, cg=25e-12)), "gate_current": current}
        for current in (5e-3, 10e-3)
    ]
    files = {
        "forward": forward,
        "pinched": sweep(pinched_s(wide, F, cb=4e-13)),
        "biased": sweep(hot_s(wide, F)),
    }
    assert_recovered(extract_fet(files | {"known": {"rc": 0.06}}).values(), wide)


def test_what_is_odd_about_a_file_is_passed_on(wavebench, tmp_path):
    recipe, hot = write_recipe(tmp_path), tmp_path / "hot.s2p"
    hot.write_text(hot.read_text().replace("\n", "\n# GHz S MA R 50\n", 1))
    assert wavebench("fet", recipe, "--json").json["warnings"][0].startswith("hot.s2p: ")
    assert wavebench("cutoff", hot, "--json").json["findings"][0]["code"] == "option-line"
