"""Headings as people write them, columns named by hand, and tables of several curves."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from wavebench.analysis.fet.file_recipe import read_dc_table
from wavebench.core import InputError
from wavebench.core.files import InputFile
from wavebench.storage.formats import TableFile, load_table, read_enr, read_table


def file(text, name="t.csv", **keys):
    return TableFile(file=InputFile(Path(name), text), **keys)


def codes(findings):
    return [(one.code, str(one.verdict)) for one in findings]


@pytest.mark.parametrize(
    ("name", "headings", "value"),
    [
        ("input_dbm", ["Pin", "PIN", "P_in", "Input Power (dBm)", "PIN [DBM]", "PinDbm", "Pin in dBm"], 10),
        ("input_dbm", ["Pin (mW)", "PIN (MW)", "pin_mw", '"Drive, mW"'], 10),
        ("input_dbm", ["Pin (W)", "Input power / Watts"], 40),
        ("ids", ["I_D", "DrainI", "Id_A", "Drain Current (Amps)", "ID(A)", "Id meas"], 10),
        ("ids", ["ID (MA)", "Id (MA)", "I_DS [mA]", "IdmA", "drain_current_ma"], 0.01),
        ("vgs", ["GateV", "V_GS (V)", "Vg set", "Gate voltage (volts)"], 10),
        ("reflection_db", ["Return Loss (dB)", "RL", "input return loss"], -10),
        ("reflection_db", ["S11 (dB)", "|S11| dB"], 10),
        ("gain_db", ["Insertion loss [dB]"], -10),
        ("phase_deg", ["S21 (deg)", "S21 phase", "Phase (°)", "PHASE (DEGREES)"], 10),
        ("nf_db", ["Noise Figure (dB)", "NF"], 10),
    ],
)
def test_spellings(name, headings, value):
    for heading in headings:
        assert read_table(file(f"other,{heading}\n1,10"), [name])[name] == pytest.approx([value]), heading


def test_a_return_loss_written_as_a_level_keeps_its_sign():
    table = load_table(file("x,Return loss (dB)\n1,-12"), ["reflection_db"])
    assert (table.columns["reflection_db"], codes(table.findings)) == (-12, [("loss-sign", "pass")])


def test_the_exact_name_wins_and_a_mapping_wins_over_that():
    text = "Vg,Vgs,SMU2,P1\n1,2,3,4"
    assert read_table(file(text), ["vgs"])["vgs"] == 2
    mapped = file(text, columns={"vgs": "vg", "ids (mA)": "smu2", "input_mw": 4})
    found = read_table(mapped, ["vgs", "ids", "input_w"])
    assert_allclose(list(found.values()), [[1], [0.003], [0.004]])
    assert read_table(file("1 2\n3 4", columns={"ids": 2}), ["ids"])["ids"].tolist() == [2, 4]


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("a,b\n1,2", {}, "no column 'ids'.*--column \"ids=HEADING"),
        ("a,Id (mA/mm)\n1,2", {}, r"unit of 'Id \(mA/mm\)'"),
        ("a,Drain curent\n1,2", {}, "If 'Drain curent' is 'ids'"),
        ("Id,Id\n1,2", {}, "could both be.*ids=1"),
        ("a,id\n1,2", {"columns": {"ids": "c"}}, "no one column is 'c'"),
        ("a,id\n1,2", {"columns": {"idz": "a"}}, "'idz', which is not used"),
        ("a,id\n1,2", {"where": {"a": 3}}, "no row has a = 3"),
    ],
)
def test_refusals_name_the_cure(text, keys, cause):
    with pytest.raises(InputError, match=cause):
        read_table(file(text, **keys), ["ids"])


def test_a_misspelt_optional_column_is_named_and_a_different_one_is_not():
    optional = ["phase_deg", "tuner_loss_db", "cal_hot_w", "gamma_mag"]
    found = load_table(
        file("pin,phsae_deg,tuner_los_db,cold_dbm,Gain,PAE\n1,2,3,4,5,6"), ["input_dbm"], optional=optional
    )
    assert ["phsae_deg" in found.findings[0].message, "tuner_los_db" in found.findings[1].message] == [
        True
    ] * 2
    assert len(found.findings) == 2


def test_a_column_without_a_unit_whose_size_belies_the_usual_one():
    table = load_table(file("Freq,Id\n2.4,35"), ["frequency_hz", "ids"])
    assert codes(table.findings) == [("column-unit", "marginal")] * 2


def curves(vds, drive, **more):
    columns = {"pin": drive, "vds": vds, **more}
    rows = [",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True))]
    found, findings = load_table(file("\n".join(rows)), ["input_dbm"]).curves("input_dbm")
    return [(one.coordinates, len(one.columns["input_dbm"])) for one in found], codes(findings)


@pytest.mark.parametrize("seed", range(8))
def test_curves_are_told_apart_whether_set_or_read_back(seed):
    rng = np.random.default_rng(seed)
    vds, drive = np.repeat([3.0, 5, 28], 12), np.tile(np.arange(12.0), 3)
    vds_read, drive_read = (x + rng.normal(0, 0.002, 36).round(3) for x in (vds, drive))
    for pair in ((vds, drive), (vds_read, drive), (vds, drive_read), (vds_read, drive_read)):
        found, findings = curves(*pair, time=range(36), pae=rng.random(36))
        assert [(round(point["vds"]), count) for point, count in found] == [(3, 12), (5, 12), (28, 12)]
        assert (list(found[0][0]), findings) == (["vds"], [("unused-columns", "pass")])


def test_readings_that_flicker_or_follow_the_drive_make_no_curves():
    flicker, ranges = [5, 5.001, 5, 5, 5.001, 5.001, 5, 5.001], [1, 1, 1, 2, 2, 2, 3, 3]
    assert curves(flicker, range(8), meter=ranges) == ([({}, 8)], [("unused-columns", "pass")])


def test_a_column_that_would_be_averaged_away_is_a_warning():
    text = "f (GHz),hot,vds,time\n1,5,3,1\n1,6,5,2"
    (finding,) = load_table(file(text), ["frequency_hz", "hot_w"]).unused("frequency_hz")
    assert (finding.verdict, '--where "vds=3"' in finding.message) == ("marginal", True)
    assert read_table(file(text, where={"vds": "5000 mV"}), ["hot_w"])["hot_w"] == 6


def test_where_takes_a_setting_with_its_scatter():
    text = "Vd (mV),id\n2999,1\n3002,2\n3000.5,3\n5001,4\n4998,5"
    assert read_table(file(text, where={"vds": 3000}), ["ids"])["ids"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("GateV,DrainV,DrainI\n-1,0.5,0.001\n-1,2,0.002\n0,0.5,0.003", {}),
        ("VG,VD,VS,ID (MA)\n0,1.5,1,1\n0,3,1,2\n1,1.5,1,3", {}),
        ("Vds (V),Id (mA) @ Vgs=-1V,Id (mA) @ Vgs=0V\n0.5,1,3\n2,2,", {}),
        ("Vds;Id(V_G=-1,0) [mA];Id(V_G=0,0) [mA]\n0,5;1;3\n2;2;", {}),
        ("Vds,Vgs=-1 V,Vgs=0 V\n0.5,1,3\n2,2", {"columns": {"ids (mA)": "value"}}),
        ("Vgs = -1 V\nVds,Id (mA)\n0.5,1\n2,2\n\nVgs = 0 V\nVds,Id (mA)\n0.5,3", {}),
        ("Vds\tId (mA)\n# Vg: -1000 mV\n0.5\t1\n2\t2\n# Vg: 0\n0.5\t3", {}),
    ],
)
def test_an_iv_family_in_any_layout(text, keys):
    points, findings = read_dc_table("output", file(text, **keys))
    assert_allclose([points.vgs, points.vds, points.ids], [[-1, -1, 0], [0.5, 2, 0.5], [1e-3, 2e-3, 3e-3]])
    assert not findings


def test_iv_curves_at_two_temperatures_are_not_mixed_in_silence():
    rows = "".join(f"{vgs},3,{vgs + t / 1000},{t}\n" for t in (25, 85) for vgs in (0, 1))
    assert codes(read_dc_table("transfer", file("vgs,vds,id,T (C)\n" + rows))[1]) == [
        ("varying-column", "marginal")
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.enr", "# Source\n[Filetype ENR]\n[Version 1.1]\n[Temperature 23C]\n"
         "100000000, 15.3, 0.15\n4100000000, 15.1, 0.2"),
        ("a.txt", "[Filetype ENR]\n[Version 1.0]\n! Frequency ENR\n! Hz dB\n"
         "100000000 15.30000\n4.1e+009 15.10000"),
        ("a.enr", "[Filetype ENR]\n100 MHz 15.3 dB 0.1 0.02 30 0.03 -40\n4.1GHz\t15.1dB"),
        ("a.enr", "1e8 15.3\n4.1e9 15.1"),
        ("a.enr", "Freq (GHz);Excess Noise Ratio (dB)\n0,1;15,3\n4,1;15,1"),
    ],
)  # fmt: skip
def test_enr_files(name, text):
    found = read_enr(file(text, name))
    assert_allclose([found["frequency_hz"], found["enr_db"]], [[1e8, 4.1e9], [15.3, 15.1]], rtol=1e-15)
    assert list(found.get("uncertainty_db", [])) == [0.15, 0.2] * ("0.15" in text)


@pytest.mark.parametrize(
    ("row", "cause"), [("1e9", "line 2: expected"), ("1.5, 15", "in hertz"), ("", "no data")]
)
def test_a_damaged_enr_file(row, cause):
    with pytest.raises(InputError, match=cause):
        read_enr(file(f"[Filetype ENR]\n{row}"))
