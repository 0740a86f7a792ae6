"""What one command knows reaches the next, and what no input can be is noticed on reading."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.files import F, amplifier, random_network, read, two_port
from wavebench import analysis
from wavebench.analysis.pipeline.inputs import as_network_file, load_contents, load_sparameters
from wavebench.core import Finding, History, InputError, NoiseParameters, SParameters, Verdict
from wavebench.core.files import InputFile
from wavebench.storage.formats import NetworkFile, read_sparameters, write_sparameters
from wavebench.storage.formats.writing import network_text

SUFFIXES = [".s2p", ".ts", ".cti", ".mdf", ".csv"]
DOUBT = Finding("line-phase", 'a "line", near 180°; S[2,1] \\ !\nEND', Verdict.FAIL, ((1e9, 2e9),))
HISTORY = History(((2, 2),), ((1, 2),), "trl", ("open", "2x-thru"), (DOUBT,))
NOISE = NoiseParameters(F, F / 1e10, 0.5 * np.exp(1j * F / 4e9), np.full(5, 12.0))
ONE_WAY = two_port(0.3 * np.exp(-1j * F / 5e9), 0, 0.8j, 0)


def contents(text, name="a.s2p", **keys):
    return load_contents(NetworkFile(file=InputFile(Path(name), text), **keys))


def codes(found):
    return [one.code for one in found.findings if one.verdict != Verdict.PASS]


def touchstone(s):
    return network_text(SParameters(F, s), Path("a.s2p"))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_history_plane_and_noise_survive_every_format(suffix):
    written = random_network(history=HISTORY, plane="probe tips; ä", noise=NOISE, simulated=True)
    found = read(f"a{suffix}", network_text(written, Path(f"a{suffix}")))
    assert (found.history, found.plane, found.simulated) == (HISTORY, written.plane, True)
    assert_array_equal(found.s, written.s)
    assert not found.coordinates
    for name in ("frequency_hz", "nf_min_db", "gamma_opt", "rn"):
        assert_allclose(getattr(found.noise, name), getattr(NOISE, name), rtol=1e-13)


@pytest.mark.parametrize("suffix", [".cti", ".mdf", ".csv"])
def test_a_batch_keeps_the_noise_of_each_sweep(suffix):
    noise = NoiseParameters(
        F, np.outer([1, 2], F / 1e10), np.outer([1, 1j], NOISE.gamma_opt), np.ones((2, 5)), 75
    )
    written = random_network(2, (2,), noise=noise, coordinates={"vg": np.array([-1.0, 0])})
    found = read(f"a{suffix}", network_text(written, Path(f"a{suffix}"))).noise
    z_opt = [one.z0 * (1 + one.gamma_opt) / (1 - one.gamma_opt) for one in (found, noise)]
    assert_allclose(*z_opt)
    assert_array_equal(found.nf_min_db, noise.nf_min_db)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_batch_of_one_is_written_as_its_sweep(suffix):
    written = random_network(2, (1,), coordinates={"vg": np.array([-1.0])})
    found = read(f"a{suffix}", network_text(written, Path(f"a{suffix}")))
    assert_array_equal(found.s, written.s[0])
    assert found.coordinates == {"vg": -1}


def test_history_follows_ports_and_scikit_rf():
    network = random_network(history=HISTORY)
    assert SParameters.from_network(network.to_network()).history == HISTORY
    turned = read("a.s2p", network_text(network, Path("a.s2p")), ports="2,1").history
    assert (turned.unmeasured, turned.assumed) == (((1, 1),), ((2, 1),))


def test_a_released_file_says_by_its_plane_that_it_is_de_embedded():
    text = '! wavebench plane: "device, after de-embedding (open-short)"\n# GHz RI\n1 0 0'
    assert read("a.s1p", text).history.deembedded == ("open-short",)


def test_a_doubt_is_told_once_after_any_number_of_commands(tmp_path):
    write_sparameters(
        random_network().with_doubts([DOUBT, Finding("a", "remark", Verdict.PASS)]), tmp_path / "0.ts"
    )
    names = ["0.ts", "1.csv", "2.cti", "3.mdf", "4.s2p"]
    for source, target in pairwise(names):
        result = analysis.convert(tmp_path / source, tmp_path / target)
        assert codes(result) == ["earlier-doubt"]
    assert read_sparameters(tmp_path / "4.s2p").history.doubts == (DOUBT,)


def test_an_exported_network_carries_the_warnings_of_its_result(tmp_path, wavebench):
    (tmp_path / "a.s2p").write_text(
        "# GHz MA\n# MHz MA\n1 0.9 -9 3 170 0.02 80 0.6 -5\n2 0.9 -18 3 160 0.04 70 0.6 -9"
    )
    assert wavebench("three-port", tmp_path / "a.s2p", "--out", tmp_path / "out").status == 0
    exported = read_sparameters(next((tmp_path / "out").glob("*.s3p")))
    assert "option-line" in [one.code for one in exported.history.doubts]


@pytest.mark.parametrize(
    ("s", "unmeasured"),
    [
        (ONE_WAY, ((1, 2), (2, 2))),
        (np.where(ONE_WAY == 0, 1e-10, ONE_WAY), ((1, 2), (2, 2))),
        (ONE_WAY[:, ::-1, ::-1], ((1, 1), (2, 1))),
        (two_port(0.4j, 0, 0, 0), ((1, 2), (2, 1), (2, 2))),
        (two_port(0, 0, F / 1e9, 0), ((1, 1), (1, 2), (2, 2))),
        # An ideal amplifier, thru and pair of opens, and a unilateral transistor.
        *((two_port(*terms), ()) for terms in ((0, 0, 10, 0), (0, 1, 1, 0), (1, 0, 0, 1), (0.9, 0, 4, 0.5))),
    ],
)
def test_blank_terms_count_as_unmeasured_unless_the_network_is_ideal(s, unmeasured):
    for found in (contents(touchstone(s)), load_contents(SParameters(F, s))):
        assert found.sparameters.history.unmeasured == unmeasured
        assert codes(found) == ["unmeasured-terms"] * bool(unmeasured)


def test_the_keys_that_settle_blank_terms():
    filled = contents(touchstone(ONE_WAY), missing_terms="symmetric")
    assert_array_equal(filled.sparameters.s, two_port(ONE_WAY[:, 0, 0], 0.8j, 0.8j, ONE_WAY[:, 0, 0]))
    assert (filled.sparameters.history.assumed, codes(filled)) == (((1, 2), (2, 2)), [])
    assert contents(touchstone(ONE_WAY), missing_terms="reciprocal").sparameters.history.unmeasured == (
        (2, 2),
    )
    assert codes(contents(touchstone(5 * ONE_WAY), missing_terms="symmetric")) == ["assumed-terms"]
    assert codes(contents(touchstone(ONE_WAY), missing_terms="none")) == []
    assert codes(contents(touchstone(ONE_WAY), ports=1)) == []
    assert codes(load_contents(SParameters(F, ONE_WAY), raw=True)) == []
    with pytest.raises(InputError, match=r"S12 and S22.*missing_terms"):
        as_network_file(SParameters(F, ONE_WAY)).read()


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("# GHz RI\n1 0.9 -40 3 140 0.02 60 0.6 -25", "magnitude"),
        ("# GHz MA\n1 -0.9 -40 9.5 140 -34 60 -4.4 -25", "magnitude"),
        ("# GHz DB\n1 0.9 -40 3 140 0.02 60 0.6 -25", "magnitude"),
        ("# GHz MA\n1 0.9 -40 3e7 140 0.02 60 0.6 -25", "magnitude"),
        ("# GHz MA\n1e9 0.9 -40 3 140 0.02 60 0.6 -25", "frequency-unit"),
        ("# GHz MA\n1 3.5 -40 3e3 140 0.02 60 -1 0", None),
    ],
)
def test_numbers_that_belie_their_option_line(text, code):
    assert codes(contents(text)) == [code] * bool(code)


@pytest.mark.parametrize(
    "text", ["# RI\n1 0 0 9.91e37 0 0 0 0 0", "# RI\n1e30 0 0 1 0 1 0 0 0", "# RI R 1e99\n1 0 0 1 0 1 0 0 0"]
)
def test_impossible_numbers_are_refused(text):
    with pytest.raises(InputError, match=r"a.s2p: .*(no reading|impossible)"):
        contents(text)


def test_an_imported_run_gives_back_noise_and_history(tmp_path, wavebench):
    (tmp_path / "in").mkdir()
    known = History(deembedded=("open",), doubts=(DOUBT,))
    for vg in (1, 2):
        noise = replace(NOISE, rn=vg * NOISE.rn).select(F < 6e9)
        write_sparameters(
            SParameters(F, amplifier(vg), noise=noise, history=known), tmp_path / f"in/{vg}.s2p"
        )
    analysis.import_files(tmp_path / "in", tmp_path / "run.h5", pattern="{vg}")
    found = load_sparameters(tmp_path / "run.h5")
    assert found.history == known
    assert_allclose(found.noise.rn, [[12] * 3, [24] * 3])
    for flags in ([], ["--raw"]):
        out = tmp_path / f"out{len(flags)}"
        assert wavebench("export", tmp_path / "run.h5", "--out", out, *flags).status == 0
        exported = read_sparameters(next(out.rglob("*vg=2.s2p")))
        assert_allclose(exported.noise.gamma_opt, NOISE.gamma_opt[:3])
        assert exported.history == known
    assert "near 180" in str(wavebench("analyze", tmp_path / "run.h5", "--json").json["warnings"])


def test_import_says_when_noise_cannot_go_with_a_batch(tmp_path):
    (tmp_path / "in").mkdir()
    for name, noise in (("a", NOISE), ("b", None)):
        write_sparameters(SParameters(F, amplifier(9), noise=noise), tmp_path / f"in/{name}.s2p")
    assert codes(analysis.import_files(tmp_path / "in", tmp_path / "run.h5")) == ["noise-left-out"]
    assert load_sparameters(tmp_path / "run.h5").noise is None
