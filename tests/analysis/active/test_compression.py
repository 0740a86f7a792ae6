import numpy as np
import pytest
from numpy.testing import assert_allclose

from wavebench.analysis.active.compression import compression
from wavebench.analysis.active.intercept import intercept
from wavebench.analysis.kernels.active.compression import PowerSweep
from wavebench.core import InputError
from wavebench.storage.formats import csv_text


def codes(result):
    return [finding.code for finding in result.findings]


def cubic(x):
    return x - 0.1 * x**3


def tones(input_dbm, *cycles):
    """The spectrum in dB of tones passed through the cubic, with an amplitude of 1 as 0 dBm."""
    time = np.arange(256) / 256
    x = 10 ** (input_dbm[:, None] / 20) * sum(np.cos(2 * np.pi * count * time) for count in cycles)
    return 20 * np.log10(np.abs(np.fft.rfft(cubic(x))) / 128 + 1e-30)


def two_tone_table(input_dbm):
    spectrum = tones(input_dbm, 20, 21)
    return {"input_dbm": input_dbm, "fundamental_dbm": spectrum[:, 20], "im3_dbm": spectrum[:, 19]}


def limiter(start=-40, stop=10):
    """20 dB of gain, 1 dB down at 10·log10(10^0.1 - 1) dBm, and a phase that rises by 3 degrees a mW."""
    input_dbm = np.arange(start, stop + 1.0)[:, None] * [1, 1]
    mw = 10 ** (input_dbm / 10)
    gain = 10 / np.sqrt(1 + mw) * np.exp(1j * np.radians(179.5 + 3 * mw))
    return PowerSweep(np.array([1e9, 2e9]), input_dbm, gain, 0.5j / (1 + mw))


def test_r9_a_cubic_has_its_intercept_9_636_db_above_compression():
    levels = np.arange(-60, 4, 0.25)
    gain = 10 ** ((tones(levels, 20)[:, 20] - levels) / 20)
    p1db = compression(
        PowerSweep(np.array([1e9]), levels[:, None], gain[:, None])
    ).compression.input_p1db_dbm[0]
    (found,) = intercept(two_tone_table(np.array([-60.0, -55, -50]))).intercepts
    assert found.iip3_dbm - p1db == pytest.approx(9.636, abs=1e-3)


def test_p1db_am_to_pm_and_retreat():
    result, mw = compression(limiter()), 10**0.1 - 1
    found = result.compression
    assert_allclose(found.input_p1db_dbm, 10 * np.log10(mw), atol=0.01)
    assert_allclose(found.output_p1db_dbm, 10 * np.log10(mw) + 19, atol=0.01)
    assert_allclose(found.phase_shift_at_p1db_deg, 3 * mw, rtol=0.01)
    assert_allclose(found.am_to_pm_at_p1db, 3 * mw * np.log(10) / 10, rtol=0.01)
    assert_allclose(result.retreat[-1], 1 / 11, rtol=1e-3)
    assert codes(result) == []


def test_doubtful_sweeps_are_flagged():
    short = compression(limiter(stop=-10))
    assert codes(short) == ["not-compressed"]
    assert np.isnan(short.compression.input_p1db_dbm).all()
    assert codes(compression(limiter(start=-15))) == ["not-small-signal"]
    assert codes(compression(limiter(), dc_power=0.08)) == ["output-above-dc"]
    assert codes(compression(limiter(), dc_power=0.1)) == []


def test_the_exported_table_reads_back_in_any_row_order(tmp_path):
    result = compression(limiter())
    header, *rows = result.exports()["power-sweep.csv"].splitlines()
    (tmp_path / "t.csv").write_text("\n".join([header, *rows[::-1]]))
    again = compression(tmp_path / "t.csv")
    assert_allclose(again.sweep.transmission, result.sweep.transmission)
    assert_allclose(again.retreat, result.retreat)


def test_power_meter_readings_give_no_am_to_pm(wavebench, tmp_path):
    rows = "".join(f"2;{level};{level + 10 - drop}\n" for level, drop in ((-30, 0), (-28, 0), (0, 1), (5, 3)))
    (tmp_path / "t.csv").write_text("Freq (GHz);Input (dBm);Output (dBm)\n" + rows)
    got = wavebench("compression", tmp_path / "t.csv", "--dc-power", "10mW", "--json").json
    assert got["input_p1db_dbm"] == pytest.approx([0], abs=1e-9)
    assert got["am_to_pm_at_p1db"] == [None]
    assert "above the DC power" in str(got["warnings"])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1e9,0,9\n1e9,1,8\n", "3 levels"),
        ("1e9,0,9\n1e9,1,8\n1e9,1,8\n", "no repeats"),
        ("1e9,0,9\n1e9,1,8\n2e9,1,8\n", "3 levels or more, not 2 at frequency"),
    ],
)
def test_unusable_tables_are_refused(tmp_path, rows, cause):
    (tmp_path / "t.csv").write_text("frequency_hz,input_dbm,gain_db\n" + rows)
    with pytest.raises(InputError, match=f"t.csv.*{cause}"):
        compression(tmp_path / "t.csv")


def test_the_intercept_leaves_out_noise_floor_and_compression(wavebench, tmp_path):
    table = two_tone_table(np.arange(0, -61, -3.0))
    table["im3_dbm"] = 10 * np.log10(10 ** (table["im3_dbm"] / 10) + 1e-14)
    (tmp_path / "t.csv").write_text(csv_text(table))
    got = wavebench("intercept", tmp_path / "t.csv", "--json").json
    assert got["iip3_dbm"] == pytest.approx([10 * np.log10(4 / 0.3)], abs=0.1)
    assert got["im3_slope"] == pytest.approx([3], abs=0.02)


def test_a_wrong_slope_gives_no_intercept_at_that_frequency():
    levels = np.array([-30.0, -25, -20] * 2)
    table = {"input_dbm": levels, "fundamental_dbm": levels + 10, "im3_dbm": levels * np.repeat([3, 2], 3)}
    result = intercept(table | {"frequency_hz": np.repeat([1e9, 2e9], 3)})
    assert_allclose(result.values()["iip3_dbm"], [5, np.nan])
    assert [(one.code, one.bands_hz) for one in result.findings] == [("wrong-slope", ((2e9, 2e9),))]


@pytest.mark.parametrize("seed", range(5))
def test_scatter_on_finely_stepped_readings_is_not_a_wrong_slope(seed):
    levels, rng = np.arange(-45, -15, 0.5), np.random.default_rng(seed)
    over_floor = 10 * np.log10(10 ** ((3 * levels - 5) / 10) + 1e-11)
    fundamental, im3 = levels + 15 + rng.normal(0, 0.03, 60), over_floor + rng.normal(0, 0.2, 60)
    (found,) = intercept({"input_dbm": levels, "fundamental_dbm": fundamental, "im3_dbm": im3}).intercepts
    assert found.iip3_dbm == pytest.approx(10, abs=0.1)
    assert found.used.sum() >= 15
    assert not found.used[levels < -36].any()
