import hashlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.files import (
    TRUE_KIT,
    F,
    amplifier,
    as_measured,
    gains,
    random_network,
    raw_standards,
    two_port,
    write_run,
)
from wavebench.analysis.archive.comparison import compare
from wavebench.analysis.archive.importing.details import NamePattern
from wavebench.analysis.archive.importing.folder import import_files
from wavebench.analysis.archive.reanalysis import analyze
from wavebench.analysis.pipeline.inputs import as_network_file, load_sparameters
from wavebench.analysis.pipeline.runs import analyze_run
from wavebench.core import InputError, SParameters
from wavebench.storage import open_run
from wavebench.storage.formats import read_sparameters, write_sparameters

NOISY = "# GHz S RI R 50\n1 11 1 21 2 12 3 22 4\n2 0 0 0 0 0 0 0 0\n1 0.7 0.64 69 0.38\n"


def save(path, s, **more):
    write_sparameters(SParameters(F, s, **more), path)


def test_convert_prints_s_by_frequency_row_and_column(tmp_path, wavebench):
    (tmp_path / "a.s2p").write_text(NOISY)
    found = wavebench("convert", tmp_path / "a.s2p", "--json").json
    assert found["frequency_hz"] == [1e9, 2e9]
    assert [text[:18] for text in found["warnings"]] == ["S22 is about 11.2 "]
    assert found["s"][0] == [[[11, 1], [12, 3]], [[21, 2], [22, 4]]]
    assert found["noise"]["rn"] == [19]


def test_convert_loses_nothing_unasked(tmp_path, wavebench):
    source = tmp_path / "a.s2p"
    source.write_text(NOISY)
    for target, cause in (
        ("a.cti", "cannot hold noise"),
        ("a.s2p", "exists"),
        ("b.s3p", "2 ports"),
        ("a.xyz", ".mdf"),
    ):
        outcome = wavebench("convert", source, tmp_path / target)
        assert (outcome.status, cause in outcome.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["a.s2p"]
    assert wavebench("convert", source, tmp_path / "a.cti", "--drop-noise").status == 0
    assert_array_equal(read_sparameters(tmp_path / "a.cti").s, read_sparameters(source).s)


def test_the_flag_in_the_message_settles_the_file(tmp_path, wavebench):
    (tmp_path / "a.s1p").write_text("1 0.5 0.25 9 9")
    assert '--read "option_line=GHz S RI R 50"' in wavebench("convert", tmp_path / "a.s1p").err
    flags = ["--read", "option_line=GHz S RI R 50", "--read", "ignore-extra-columns"]
    assert wavebench("convert", tmp_path / "a.s1p", *flags, "--json").json["s"] == [[[[0.5, 0.25]]]]
    assert "did you mean 'ports'" in wavebench("convert", tmp_path / "a.s1p", "--read", "port=1").err


def test_a_run_serves_as_a_network_file(tmp_path, wavebench):
    run = write_run(tmp_path / "a.h5", raw=True)
    assert_array_equal(load_sparameters(run).s, analyze_run(run)["gain"].sparameters.s)
    assert_array_equal(load_sparameters(run, raw=True).s[1], as_measured(amplifier(10)))
    wafer = write_run(tmp_path / "w.h5", sites={(0, 0): 5, (1, 0): 6})
    assert "--read dataset=X0Y0/gain/sweeps" in wavebench("convert", wafer).err
    wavebench("convert", wafer, tmp_path / "a.s2p", "--read", "dataset=X1Y0", "--read", "sweep=vgs=0")
    assert_array_equal(read_sparameters(tmp_path / "a.s2p").s, amplifier(6))


@pytest.mark.parametrize(
    ("pattern", "name", "details"),
    [
        (
            "Vgs_{vgs}_Vds_{vds}_{temperature}.s2p",
            "a/VGS_-10mV_Vds_0p75V_300K.S2P",
            {"vgs": -0.01, "vds": 0.75, "temperature": 300},
        ),
        (
            "{site}_vg{vgs:V}_{temperature:C}",
            "die_7_vgm0p5_Plus25DegC.s2p",
            {"site": "die_7", "vgs": -0.5, "temperature": 298.15},
        ),
        ("{lot:text}/X{x}Y{y}*", "007/X-3Y12 (copy).s2p", {"lot": "007", "x": -3, "y": 12}),
        ("{vds}V_{ids}mA", "3V_20mA.s2p", {"vds": 3, "ids": 0.02}),
        ("{vds}_{ids}*", "3V_20mA_b.s2p", {"vds": 3, "ids": 0.02}),
        ("id{ids:mA}", "id2.5.s2p", {"ids": 0.0025}),
        ("vg{vgs}", "thru.s2p", None),
    ],
)
def test_name_patterns(pattern, name, details):
    assert NamePattern(pattern).details(name) == details


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("a_{temperature}", "needs a unit"),
        ("{x}_{x}", "twice"),
        ("a_{value}", "keep for themselves"),
        ("a_{x", "not a field"),
        ("b{x}", "no file matches"),
    ],
)
def test_a_doubtful_pattern_is_refused(tmp_path, pattern, cause):
    save(tmp_path / "a_25.s2p", amplifier(1))
    with pytest.raises(InputError, match=cause):
        import_files(tmp_path, tmp_path / "run.h5", pattern=pattern)


def test_import_by_pattern_keeps_references_and_checksums(tmp_path, wavebench):
    for name, gain in (("X1Y2_0V", 3), ("X1Y2_-500mV", 2), ("X1Y10_0V", 4), ("notes", 0)):
        save(tmp_path / f"in/{name}.s2p", amplifier(gain), z0=75)
    outcome = wavebench(
        "import",
        tmp_path / "in",
        "--out",
        tmp_path / "a.h5",
        "--pattern",
        "X{x}Y{y}_{vgs}",
        "--date",
        "2019-05-04",
    )
    assert "1 file left out by the pattern: notes.s2p" in outcome.out
    run = open_run(tmp_path / "a.h5")
    assert [(step.site, step.site_details) for step in run.steps] == [
        ("x1 y2", {"x": 1, "y": 2}),
        ("x1 y10", {"x": 1, "y": 10}),
    ]
    series = run.steps[0].series["sweeps"]
    assert_array_equal(series.raw().s, [amplifier(2), amplifier(3)])
    assert (series.coordinates["vgs"].tolist(), series.raw().z0[0, 0]) == ([-0.5, 0], 75)
    assert (
        series.all_settings[1]["sha256"]
        == hashlib.sha256((tmp_path / "in/X1Y2_0V.s2p").read_bytes()).hexdigest()
    )
    assert run.header.created_utc.startswith("2019-05-04")
    assert analyze_run(run).verdict == "pass"


def test_import_by_table_with_files_of_different_shapes(tmp_path):
    save(tmp_path / "sub/A.s2p", amplifier(1))
    (tmp_path / "b.s2p").write_text(NOISY)
    rows = "File;Site;Vgs (mV);Temperature (°C)\r\nsub\\a.S2P;Café;-0,5;25\r\nb.s2p;Café;10;85\r\n"
    (tmp_path / "files.csv").write_bytes(rows.encode("cp1252"))
    import_files(tmp_path, tmp_path / "a.h5", table=tmp_path / "files.csv")
    series = open_run(tmp_path / "a.h5").step("Café/sparameters").series
    assert {name: values[0] for name, values in series["sweeps"].coordinates.items()} == {
        "vgs": -5e-4,
        "temperature": 298.15,
    }
    assert series["sweeps-2"].raw().s[0, 0, 1, 0] == 21 + 2j
    assert series["sweeps noise"].arrays["rn"] == 19
    assert analyze_run(tmp_path / "a.h5").exit_status == 0


def test_raw_files_with_their_calibration_can_take_another_kit_later(tmp_path):
    folder = tmp_path / "in"
    for name, s in raw_standards().items():
        save(folder / f"{name}.s2p", s, z0=1)
    save(folder / "dut_0.s2p", as_measured(amplifier(9)), z0=1)
    (folder / "cal.yaml").write_text(
        "{method: solt, open: open.s2p, short: short.s2p, load: load.s2p, thru: thru.s2p}"
    )
    result = import_files(folder, tmp_path / "a.h5", pattern="dut_{vgs}", calibration=folder / "cal.yaml")
    assert result.findings == ()
    import_files(folder / "dut_0.s2p", tmp_path / "b.h5", pattern="dut_{vgs}", calibration=tmp_path / "a.h5")
    folder.rename(tmp_path / "gone")
    assert gains(analyze(tmp_path, recipe=TRUE_KIT, jobs=1).table()) == pytest.approx({"a.h5": 9, "b.h5": 9})


def test_the_fixtures_of_a_calibration_file_come_off_the_imported_sweeps(tmp_path):
    keys = {"method": "solt", "kit": TRUE_KIT["steps"]["calibrate"]["kit"]}
    keys |= {name: SParameters(F, s) for name, s in raw_standards().items()}
    pad = SParameters(F, two_port(0, 0.5, 0.5, 0))
    save(tmp_path / "a.s2p", as_measured(two_port(0, 0, 2, 0)))
    import_files(tmp_path, tmp_path / "a.h5", calibration=keys | {"deembed": {"left": pad, "right": pad}})
    assert_allclose(load_sparameters(tmp_path / "a.h5").s, two_port(0, 0, 8, 0), atol=1e-12)


def test_raw_files_without_a_calibration_are_never_passed_on_as_corrected(tmp_path):
    save(tmp_path / "a.s2p", amplifier(1))
    import_files(tmp_path, tmp_path / "a.h5", raw=True)
    with pytest.raises(InputError, match="raw, with no calibration"):
        load_sparameters(tmp_path / "a.h5")


def test_a_failed_import_leaves_nothing(tmp_path):
    save(tmp_path / "a.s2p", amplifier(1))
    write_sparameters(random_network(z0=[100, 25], modes=("D1,2", "C1,2")), tmp_path / "b.s2p")
    with pytest.raises(InputError, match=r"b\.s2p: .*mixed-mode"):
        import_files(tmp_path, tmp_path / "a.h5")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.s2p", "b.s2p"]


def test_real_multiline_trl_files_give_the_same_device_from_a_run(tmp_path, shared_data):
    folder = shared_data / "cal-mtrl-onwafer"
    calibration = {
        "method": "multiline-trl",
        "lines": [
            {"file": folder / f"MPI_line_{um:04d}u.s2p", "length": um * 1e-6}
            for um in (200, 450, 900, 1800, 3500, 5250)
        ],
        "reflect": {"file": folder / "MPI_short.s2p", "estimate": "short"},
        "eps_eff": 5,
        "switch_terms": folder / "VNA_switch_term.s2p",
    }
    import_files(folder / "MPI_line_5250u.s2p", tmp_path / "a.h5", calibration=calibration)
    s21 = load_sparameters(tmp_path / "a.h5").cropped(50e9, 50e9).s[0, 1, 0]
    assert_allclose([20 * np.log10(abs(s21)), np.angle(s21, deg=True) / 50], [-0.966, 35.76 / 50], atol=3e-3)


def test_a_second_option_line_is_never_passed_over_in_silence(tmp_path):
    path = tmp_path / "a.s1p"
    path.write_text("# GHz S MA R 50\n# MHz S RI R 50\n1 0.5 0.1\n")
    with pytest.raises(InputError, match=r"a\.s1p.*option_line"):
        as_network_file(path).read()
    assert read_sparameters(path, option_line="MHz RI").s.item() == 0.5 + 0.1j
    import_files(tmp_path, tmp_path / "a.h5")
    assert str(analyze_run(tmp_path / "a.h5").findings[0]).startswith("a.s1p: the option line on line 2")


@pytest.mark.parametrize(("site", "encoding"), [("Плата", "cp1251"), ("Größe", "cp1252"), ("Плата", "utf-8")])
def test_a_table_in_another_code_page_is_noticed(tmp_path, site, encoding):
    save(tmp_path / "a.s2p", amplifier(1))
    (tmp_path / "files.csv").write_bytes(f"file;site\na.s2p;{site}\n".encode(encoding))
    result = import_files(tmp_path, tmp_path / "a.h5", table=tmp_path / "files.csv")
    assert [one.code for one in result.findings] == ["encoding"] * (encoding == "cp1251")


def test_the_currents_of_an_mdm_file_are_quantities_and_do_not_tell_points_apart(tmp_path):
    for name, current in (("a", 0.010), ("b", 0.011)):
        (tmp_path / f"{name}.mdm").write_text(
            "BEGIN_HEADER\nICCAP_OUTPUTS\n id I\n S S\nEND_HEADER\nBEGIN_DB\nICCAP_VAR vg 0\n"
            f"#freq id R:S(1,1) I:S(1,1)\n1e9 {current} 0.5 0\n2e9 {current} 0.5 0\nEND_DB\n"
        )
        import_files(tmp_path / f"{name}.mdm", tmp_path / f"{name}.h5")
    changes = compare(tmp_path / "a.h5", tmp_path / "b.h5").changes
    assert {one.quantity: one.difference for one in changes} == pytest.approx(
        {"sparameters.id_measured_current": 0.001, "sparameters.s11_mean_db": 0}
    )
