"""Scatter, stray readings and noise floors in tables against drive power."""

import numpy as np
import pytest

from support.calibration import codes
from wavebench.analysis import compression, intercept
from wavebench.analysis.kernels.active.compression import PowerSweep
from wavebench.storage.formats import TableFile

DRIVE = np.arange(-40, 6.0)
GAIN = 20 - 5 * np.log10(1 + 10 ** ((DRIVE + 2) / 5))
P1DB = 5 * np.log10(10**0.2 - 1) - 2
TONES = np.arange(-30, -9.0)


def compressed(gain_db, drive=DRIVE):
    result = compression(PowerSweep(np.array([1e9]), drive[:, None], 10 ** (gain_db[:, None] / 20)))
    return result.compression.input_p1db_dbm[0], [one.code for one in result.findings]


@pytest.mark.parametrize(("level", "error"), [(-15, -1.3), (-7, -0.9), (-4, 0.8), (-3, -0.5)])
def test_one_stray_reading_is_named_and_left_out(level, error):
    assert compressed(GAIN + error * (level == DRIVE)) == (pytest.approx(P1DB, abs=0.03), ["stray-reading"])


def test_a_step_in_the_gain_is_flagged_and_a_bend_is_not():
    assert compressed(GAIN - 0.6 * (DRIVE >= -15))[1] == ["gain-step"]
    assert compressed(GAIN - 2 * np.isin(DRIVE, (-15, -14)))[1] == ["gain-step"]
    assert compressed(GAIN - 0.6 * (DRIVE >= 2))[1] == []
    expanding = GAIN + 1.5 * np.exp(-(((DRIVE + 8) / 5) ** 2))
    for step in (1, 2, 3):
        assert compressed(expanding[::step], DRIVE[::step])[1] == []
    assert compressed(20 - np.maximum(DRIVE + 5, 0)) == (pytest.approx(-4), [])


def test_ordinary_scatter_passes_and_heavy_scatter_does_not():
    rng = np.random.default_rng(3)
    for _ in range(20):
        assert compressed(GAIN + rng.normal(0, 0.02, len(GAIN))) == (pytest.approx(P1DB, abs=0.25), [])
        assert "scatter" in compressed(GAIN + rng.normal(0, 0.2, len(GAIN)))[1]


def test_a_noise_floor_has_no_intercept_and_a_product_above_it_has():
    rng = np.random.default_rng(1)
    for _ in range(100):
        floor = rng.normal(-90, 2, len(TONES))
        table = {"input_dbm": TONES, "fundamental_dbm": TONES + 15}
        assert codes(intercept(table | {"im3_dbm": floor}), "fail") == {"wrong-slope"}
        found = intercept(table | {"im3_dbm": 10 * np.log10(10 ** (floor / 10) + 10 ** (0.3 * TONES - 2.5))})
        assert (found.verdict, found.intercepts[0].iip3_dbm) == ("pass", pytest.approx(20, abs=0.2))


@pytest.mark.parametrize(
    ("header", "columns", "named"),
    [
        ("Pin,Pout,IM3 lower (dBc),IM3 upper (dBc)", (TONES + 15, 12 - 2 * TONES, 2 * TONES - 10), {}),
        ("Pin (dBm),Pout (dBW),im3_dbw", (TONES - 15, 3 * TONES - 25), {}),
        ("Pin each (dBm),Pout (dBm),IM3 (dBm)", (TONES + 15, 3 * TONES + 5), {"input_dbm": "1"}),
    ],
)
def test_two_tone_tables_as_people_write_them(tmp_path, header, columns, named):
    np.savetxt(tmp_path / "t.csv", np.transpose([TONES, *columns]), "%g", ",", header=header, comments="")
    (found,) = intercept(TableFile.of({"file": tmp_path / "t.csv", "columns": named})).intercepts
    assert (found.iip3_dbm, found.gain_db) == pytest.approx((5, 15))
