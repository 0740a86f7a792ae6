"""Public measurements (Hatab, 2021 and 2023; scikit-rf contributors) against published or peer values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.calibration import codes, finding
from wavebench.analysis.calibration.files import calibrate, correct
from wavebench.analysis.kernels.networks import db
from wavebench.storage.formats import read_sparameters


def at(result, *gigahertz):
    return [int(np.abs(result.frequency_hz - 1e9 * f).argmin()) for f in gigahertz]


def assert_polar(values, levels_db, angles_deg, db_within=0.002, deg_within=0.1):
    assert_allclose(db(values), levels_db, atol=db_within, rtol=0)
    assert_allclose(np.angle(values, deg=True), angles_deg, atol=deg_within, rtol=0)


@pytest.mark.parametrize("offset", ["0 um", "-100 um"])
def test_on_wafer_multiline_keeps_its_short_however_far_it_drifts(shared_data, offset):
    folder = shared_data / "cal-mtrl-onwafer"
    lines = [
        {"file": folder / f"MPI_line_{n:04d}u.s2p", "length": f"{n} um"}
        for n in (200, 450, 900, 1800, 3500, 5250)
    ]
    reflect = {"file": folder / "MPI_short.s2p", "estimate": "short", "offset": offset}
    keys = {"method": "multiline-trl", "lines": lines, "reflect": reflect, "eps_eff": 5}
    solved = calibrate(keys | {"switch_terms": folder / "VNA_switch_term.s2p"})
    points = at(solved, 10, 50, 100, 150)
    assert_allclose(solved.eps_eff.real[points], [5.1531, 5.0835, 5.1204, 5.2138], atol=3e-4)
    assert_allclose(solved.loss_db_per_m[points] / 1e3, [0.0671, 0.1795, 0.3790, 0.8247], atol=1e-3)
    s21 = solved.correct(lines[-1]["file"]).s[points, 1, 0]
    assert_polar(s21, [-0.337, -0.966, -1.879, -4.176], [-137.93, 35.76, 66.29, 82.43])
    short = solved.correct(reflect["file"]).s[:, 0, 0]
    assert_allclose(
        short[points],
        [-1.0003 + 0.0312j, -0.9825 + 0.1352j, -0.9718 + 0.2248j, -0.9033 + 0.2901j],
        atol=0.005,
    )
    assert short.real.max() < -0.8
    assert solved.verdict == "marginal"
    if offset != "0 um":
        assert finding(solved, "reflect-drift").bands_hz[0][0] > 135e9
        assert "switch-terms" in codes(calibrate(keys))


def test_microstrip_multiline(shared_data):
    folder = shared_data / "cal-mtrl-microstrip"
    lines = [
        {"file": folder / f"trl_line_{n.replace('.', '_')}mm.s2p", "length": f"{n} mm"}
        for n in ("0.0", "0.5", "4.0", "5.5", "6.5", "8.5")
    ]
    reflect = {"file": folder / "srm_open.s2p", "estimate": "open"}
    solved = calibrate({"method": "multiline-trl", "lines": lines, "reflect": reflect, "eps_eff": 2.5})
    points = at(solved, 5, 20, 40)
    s = solved.correct(folder / "dut_stepline.s2p").s[points]
    assert_allclose(solved.eps_eff.real[points], [2.4037, 2.3944, 2.4032], atol=3e-4)
    assert_allclose(solved.loss_db_per_m[points] / 1e3, [0.0054, 0.0198, 0.0359], atol=2e-4)
    assert_polar(s[:, 1, 0], [-0.972, -0.936, -1.233], [-77.20, 59.54, 111.40])
    assert_polar(s[:, 0, 0], [-7.104, -8.027, -7.480], [12.81, -28.12, 20.91], db_within=0.01)


def test_poor_lrrm_standards_are_reported_as_poor(shared_data):
    folder = shared_data / "cal-mtrl-microstrip"
    standards = {name: folder / f"srm_{name}.s2p" for name in ("short", "open", "match")}
    solved = calibrate({"method": "lrrm", "thru": folder / "trl_line_0_0mm.s2p", **standards})
    assert codes(solved, "fail") == {"poor-match", "residual"}
    assert solved.values()["solved"]["match_inductance"] == pytest.approx(-266e-12, rel=0.01)  # scikit-rf's


@pytest.fixture
def coax(shared_data):
    folder = shared_data / "cal-solt-coax"

    def raw(name):
        return [folder / f"raw/{name}_p{port}_S_param_001.s2p" for port in (1, 2)]

    def one(pattern):
        return next(folder.glob(pattern))

    return {
        "method": "solt",
        "band": {"stop": "40 GHz"},
        "kit": {name: one(f"kit/{name}*") for name in ("open", "short", "match", "Thru")},
        **{name: raw(name) for name in ("open", "short", "match")},
        "thru": folder / "raw/thru_S_param_001.s2p",
        "switch_terms": folder / "raw/thru_switch_001.s2p",
        "verify": [
            {
                "files": raw(name),
                "definition": one(f"verification/{stem}*"),
                "covariance": one(f"verification/{name}*"),
            }
            for name, stem in (("mismatch", "MISMATCH_FEMALE_Z"), ("offsetshort", "OFFSET"))
        ],
    }


def test_coaxial_solt_verifies_within_half_the_published_uncertainty(coax):
    solved = calibrate(coax)
    assert solved.findings == ()
    checks = solved.values()["verification"]
    assert len(checks) == 4
    assert all(np.all(check["error"] < check["tolerance"] / 2) for check in checks)
    assert_allclose(
        checks[3]["s"][at(solved, 1, 10, 40), 0, 0],
        [-0.7942 + 0.5933j, -0.9845 + 0.0383j, -0.9741 + 0.0822j],
        atol=1e-4,
    )
    terms = solved.terms.at_points(at(solved, 10))
    forward = [terms.leakage[0, 0, 0], *terms.match[0, :, 0], *terms.tracking[0, :, 0]]
    expected = [0.0424 + 0.0027j, 0.0884 - 0.0119j, -0.0579 - 0.0859j, -0.6934 + 0.2063j, -0.7097 + 0.1311j]
    assert_allclose(forward, expected, atol=1e-4)


@pytest.mark.parametrize("changes", [{}, {"switch_terms": None}, {"method": "unknown-thru"}])
def test_coaxial_open_and_short_swapped_on_both_ports(coax, changes):
    keys = coax | {"verify": []} | changes
    assert calibrate(keys).findings == ()
    solved = calibrate(keys | {"open": keys["short"], "short": keys["open"]})
    assert "open and the short on every port" in finding(solved, "swapped-standards").message


def test_coaxial_unknown_thru_finds_the_adapter(coax):
    solved = calibrate(coax | {"method": "unknown-thru", "verify": []})
    adapter = solved.correct(coax["thru"]).s
    assert_polar(adapter[at(solved, 10), 1, 0], -0.043, 83.15)
    assert np.abs(adapter - read_sparameters(coax["kit"]["Thru"]).cropped(1e8, 40e9).s).max() < 0.0165


def test_two_tier_one_port_gives_the_published_probe(shared_data):
    folder = shared_data / "cal-oneport-probe"

    def tier(name):
        standards = [
            {"file": path, "definition": folder / name / "ideals" / path.name.replace(",0", "")}
            for path in sorted((folder / name / "measured").iterdir())
        ]
        return {"method": "one-port", "standards": standards}

    first = calibrate(tier("tier1"))
    expected = [0.0322 - 0.0422j, -0.0447 - 0.0580j, -0.0737 + 0.0264j]
    assert_allclose(first.terms.leakage[at(first, 500, 625, 750), 0, 0], expected, atol=1e-4)
    probe = calibrate(tier("tier2") | {"first_tier": tier("tier1")}).fixtures[0].s
    published = read_sparameters(folder / "probe.s2p").s
    assert_allclose(probe * probe.mT, published * published.mT, atol=1e-12)
    assert_allclose(probe[:, 0, 0], published[:, 0, 0], atol=1e-12)


def test_one_path_on_a_hybrid(shared_data):
    folder = shared_data / "cal-onepath-nanovna"
    keys = {name: folder / f"cal_{name}_raw.s2p" for name in ("open", "short", "match", "thru")}
    forward, reverse = ([folder / f"dut_raw_{name}.s2p" for name in names] for names in ((21, 31), (12, 13)))
    result = correct({"method": "one-path", **keys}, forward, reverse=reverse)
    s21 = [one.sparameters.s[at(result.calibration, 1.5)[0], 1, 0] for one in result.corrected]
    assert_polar(s21, [-3.143, -3.492], [-94.23, 175.90], deg_within=0.01)
