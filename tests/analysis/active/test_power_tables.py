"""`compression` and `intercept` on tables as people keep them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from wavebench.analysis import compression, intercept
from wavebench.core import InputError

ONE_DB = 10 * np.log10(10**0.1 - 1)


def output_dbm(drive, knee):
    """A limiter with 20 dB of gain, which is 1 dB down at `knee` + ONE_DB."""
    return drive + 20 - 10 * np.log10(1 + 10 ** ((drive - knee) / 10))


@pytest.fixture
def table(tmp_path):
    def write(header, rows):
        (tmp_path / "t.csv").write_text(
            "\n".join([header, *(",".join(map(str, row)) for row in rows)]), "utf-8"
        )
        return tmp_path / "t.csv"

    return write


def test_one_curve_needs_no_frequency(table, wavebench, tmp_path):
    path = table("Pin,Pout", [(level, output_dbm(level, 0)) for level in range(-40, 5)])
    found = wavebench("compression", path, "--json", "--out", tmp_path / "out").json
    assert (found["frequency_hz"], found["warnings"]) == ([None], [])
    assert_allclose(found["input_p1db_dbm"], [ONE_DB], atol=0.01)


def test_curves_of_any_length_at_each_bias_and_frequency(table, wavebench, tmp_path):
    rows = [
        (f, vds, level, output_dbm(level, vds + f), level**2)
        for f, vds, top in ((1, 3, 4), (2, 3, 8), (1, 5, 9), (2, 5, -10))
        for level in range(-40, top)
    ]
    path = table(
        "FREQ (GHZ),Vdd (V),Input Power (dBm),Output Power (dBm),PAE",
        np.random.default_rng(0).permutation(rows),
    )
    result = compression(path)
    assert result.sweep.coordinates["vdd"].tolist() == [3, 3, 5, 5]
    assert_allclose(result.compression.input_p1db_dbm - ONE_DB, [4, 5, 6, np.nan], atol=0.01)
    (short,) = (one for one in result.findings if one.verdict != "pass")
    assert (short.code, short.message[:6], short.bands_hz) == ("not-compressed", "vdd=5:", ((2e9, 2e9),))
    assert wavebench("compression", path, "--out", tmp_path / "out").status == 0
    again = compression(tmp_path / "out" / "power-sweep.csv")
    assert_allclose(again.compression.input_p1db_dbm, result.compression.input_p1db_dbm)
    chosen = wavebench("compression", path, "--where", "vdd=3", "--where", "freq=2", "--json").json
    assert_allclose(chosen["input_p1db_dbm"], [5 + ONE_DB], atol=0.01)


def test_curves_side_by_side_and_named_by_hand(table, wavebench):
    rows = [(level, output_dbm(level, 1), output_dbm(level, 2)) for level in range(-40, 5)]
    path = table("Pin (dBm),Pout_900MHz (dBm),Pout_2.4GHz (dBm)", rows)
    found = compression(path)
    assert_allclose(
        [found.sweep.frequency_hz / 1e9, found.compression.input_p1db_dbm - ONE_DB],
        [[0.9, 2.4], [1, 2]],
        atol=0.01,
    )
    flags = ["--column", "input_dbm=Gen", "--column", "output_dbm=3", "--json"]
    got = wavebench("compression", table("Gen,A,B", rows), *flags).json
    assert_allclose(got["input_p1db_dbm"], [2 + ONE_DB], atol=0.01)


def test_doubts_and_refusals(table):
    rows = [(level, output_dbm(level, 0), 100) for level in range(-40, 5)]
    assert "gain-disagrees" in [one.code for one in compression(table("Pin,Pout,Gain", rows)).findings]
    for step, expected in ((3, []), (5, []), (20, ["coarse-levels"])):
        coarse = [(level, output_dbm(level, 0)) for level in (-45, -43, *range(-40, 25, step))]
        assert [one.code for one in compression(table("Pin,Pout", coarse)).findings] == expected
    (remark,) = compression(table("Pin,Pout", [row[:2] for row in rows]), step="a").findings
    assert (remark.code, remark.verdict) == ("unused-key", "pass")
    with pytest.raises(InputError, match="add a column that tells them apart"):
        compression(table("Pin,Pout,Gain", rows * 2))
    with pytest.raises(InputError, match=r"9\.91e\+37, which is no reading"):
        compression(table("Pin,Pout,Gain", [*rows, (6, 9.91e37, 1)]))


@pytest.mark.parametrize(
    ("headings", "products"),
    [
        ("IMD3 (dBm)", lambda fundamental, im3: [im3]),
        ("IM3 Lower,IM3 Upper", lambda fundamental, im3: [im3 - 1, im3]),
        ("IM3 (dBc)", lambda fundamental, im3: [im3 - fundamental]),
        ("IMD3 (dBc)", lambda fundamental, im3: [fundamental - im3]),
    ],
)
def test_an_intercept_for_each_sample(table, headings, products):
    rows = [
        (name, level, level + 15, *products(level + 15, 3 * level + 15 - 2 * iip3))
        for name, iip3 in (("A", 5), ("B", 8))
        for level in (-30, -25, -20)
    ]
    result = intercept(table(f"Sample,Pin (dBm),Pout (dBm),{headings}", rows))
    assert (result.coordinates["sample"].tolist(), result.findings) == (["A", "B"], ())
    assert_allclose(result.values()["iip3_dbm"], [5, 8])


def test_output_and_gain_suffice_and_every_label_of_a_curve_is_kept(table):
    rows = [
        (lot, vdd, output_dbm(level, vdd), output_dbm(level, vdd) - level)
        for lot, vdd in (("A", 3), ("B", 5))
        for level in range(-40, 8)
    ]
    result = compression(table("Lot,Vdd,Pout (dBm),Gain (dB)", rows))
    assert list(result.sweep.coordinates) == ["lot", "vdd"]
    assert_allclose(result.compression.input_p1db_dbm - ONE_DB, [3, 5], atol=0.01)


def test_oscillation_takes_one_bias_of_a_table(table, wavebench, tmp_path):
    rows = [
        (f, vdd, level, vdd - 5 * 10 ** (level / 10), 0)
        for f in (1, 2, 3)
        for vdd in (3, 4)
        for level in range(-40, 3, 2)
    ]
    path, resonator = table("F (GHz),Vdd,Pin,S11 (dB),S11 (deg)", rows), tmp_path / "r.s1p"
    resonator.write_text("# GHz MA\n1 0.9 40\n2 0.9 0\n3 0.9 -40", "utf-8")
    assert "one curve at each" in wavebench("oscillation", path, resonator).err
    assert wavebench("oscillation", path, resonator, "--where", "vdd=3").status == 0
