"""No damaged file ends `convert`, `import`, `compression` or `intercept` in a traceback; and wildcards."""

import os
import random
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import typer

from support.files import F, random_network
from wavebench import analysis
from wavebench.analysis.report.document import json_document
from wavebench.cli import wildcards
from wavebench.cli.main import build_app
from wavebench.core import Finding, InputError, NoiseParameters
from wavebench.storage.formats import read_enr, read_sparameters
from wavebench.storage.formats.writing import network_text

TRIALS = int(os.environ.get("WAVEBENCH_MUTATIONS", "40"))
NOISY = random_network(noise=NoiseParameters(F, F / 1e10, np.full(5, 0.3j), np.full(5, 9.0)))
NOISY = NOISY.with_doubts([Finding("a", "doubt", bands_hz=((1e9, 2e9),))]).noting(assumed=[(1, 2)])
BATCH = random_network(1, (2,), coordinates={"vg": np.array([-1.0, 0.0])})
NETWORKS = {name: network_text(NOISY, Path(name)) for name in ("a.s2p", "a.ts", "a.mdf", "a.cti", "a.csv")}
NETWORKS |= {name: network_text(BATCH, Path(name)) for name in ("b.cti", "b.mdf", "b.csv")}
NETWORKS["c.mdf"] = "".join(
    f"VAR vg(real) = {vg}\nBEGIN SP\n% freq(real) S[1,1](complex) S[1,2](complex)\n"
    "% S[2,1](complex) S[2,2](complex) PortZ[1](complex) Sopt(complex) Rn(real) NFmin(real) Id(real)\n"
    "1e9 0.1 0 0 0.1 3 0 0.2 0 50 0 0.4 0.2 16 1.2 0.01\n"
    "2e9 0.2 0 0 0.1 2 0 0.2 0 50 0 0.4 0.3 15 1.3 0.01\nEND\n"
    for vg in (0, 1)
)
NETWORKS["c.s1p"] = "# GHZ S MA\n1 0.5 10\n! Port Impedance 60 1\n2 0.5 20\n! Port Impedance 61 1\n"
LEVELS = (-30, -25, -20, 0)
TABLES = {
    "long": "Freq (GHz),Vds,Pin,Pout,Phase,RL,S11 phase,IM3\n"
    + "".join(
        f"{f},{v},{p},{min(p + 9, 5)},{p / 9},12,{p},{3 * p}\n"
        for f, v in ((1, 3), (1, 5), (2, 3))
        for p in LEVELS
    ),
    "wide": "Pin,Pout 1GHz,IM3 1GHz,Pout 2GHz,IM3 2GHz\n"
    + "".join(f"{p},{p},{3 * p},{p},{3 * p}\n" for p in LEVELS),
    "titled": "".join(
        f"T = {t} C\nPin;Pout;IM3\n" + "".join(f"{p};{p};{3 * p}\n" for p in LEVELS) for t in (25, 85)
    ),
}
NUMBERS = [
    "0",
    "-0",
    "1",
    "-1",
    "2",
    "1e-300",
    "1e300",
    "-1e308",
    "1e15",
    "9.91e37",
    "-999",
    "nan",
    "inf",
    "",
    "1e9",
]
WORDS = [
    "",
    "\n",
    ",",
    ";",
    '"',
    "%",
    "#",
    "END",
    "BEGIN",
    "VAR",
    "S11",
    "freq",
    "é",
    "[]",
    "{}",
    "null",
    "a=1",
]


def mutations(text):
    for seed in range(TRIALS):
        rng = random.Random(seed)
        lines = text.splitlines(keepends=True)
        at = rng.randrange(len(lines))
        if (kind := seed % 4) == 0:
            yield "".join(
                rng.choice([lines[:at], lines[:at] + lines[at + 1 :], lines[: at + 1] + lines[at:]])
            )
            continue
        changed = text
        for _ in range(rng.randint(1, 2)):
            old = rng.choice(list(re.finditer(r"[^\s,;]+" if kind == 1 else r"-?\d[\d.e+-]*", changed)))
            changed = (
                changed[: old.start()] + rng.choice(WORDS if kind == 1 else NUMBERS) + changed[old.end() :]
            )
        yield changed


def outcome(function, *arguments):
    """The result, shown in each way that a command shows it; or None if the input is refused."""
    try:
        result = function(*arguments)
    except InputError:
        return None
    json_document(result), result.blocks(), result.exports(), result.metrics()
    return result


@pytest.mark.parametrize("name", NETWORKS)
def test_what_convert_accepts_it_writes_faithfully(tmp_path, name):
    for number, text in enumerate(mutations(NETWORKS[name])):
        (tmp_path / name).write_text(text, "utf-8")
        target = tmp_path / f"{number}{('.mdf', '.cti', '.csv', '.ts', '.mdf')[number % 5]}"
        if result := outcome(analysis.convert, tmp_path / name, target):
            again = read_sparameters(target)
            assert np.array_equal(again.s, result.sparameters.s), text
            assert bool(again.noise) == bool(result.sparameters.noise), text
            if number % 8 == 2 and outcome(analysis.import_files, tmp_path / name, tmp_path / f"{number}.h5"):
                assert np.array_equal(analysis.convert(tmp_path / f"{number}.h5").sparameters.s, again.s), (
                    text
                )


@pytest.mark.parametrize("function", [analysis.compression, analysis.intercept])
@pytest.mark.parametrize("name", TABLES)
def test_a_damaged_table_gives_a_result_or_a_message(tmp_path, function, name):
    results = []
    for text in (TABLES[name], *mutations(TABLES[name])):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        results.append(outcome(function, tmp_path / "t.csv"))
    assert results[0] is not None
    assert None in results


def test_a_damaged_enr_file_gives_numbers_or_a_message(tmp_path):
    for text in mutations(
        "[Filetype ENR]\n[Version 1.1]\n1e8, 15.3, 0.1\n1 GHz, 15.1, 0.1\n3e9, 14.8, 0.2\n"
    ):
        (tmp_path / "a.enr").write_text(text, "utf-8")
        try:
            table = read_enr(tmp_path / "a.enr")
        except InputError:
            continue
        assert np.isfinite(list(table.values())).all()


def test_on_windows_arguments_are_expanded_and_the_values_of_flags_are_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(wildcards, "os", SimpleNamespace(name="nt"))
    for name in ("b[1].s2p", "a.s2p"):
        Path(name).touch()
    typed = ["import", "--raw", "*.s2p", "--pattern", "*.s2p", "b[1].*", "*.h5"]
    found = wildcards.with_wildcards_expanded(typed, typer.main.get_command(build_app()))
    assert found == ["import", "--raw", "a.s2p", "b[1].s2p", "--pattern", "*.s2p", "b[1].s2p", "*.h5"]


def test_help_shows_no_value_beside_a_switch(wavebench):
    shown = wavebench("convert", "--help").out
    assert ("--drop-noise" in shown, "bool" in shown.lower()) == (True, False)


def test_a_network_file_is_not_called_a_damaged_run(tmp_path, wavebench):
    (tmp_path / "a.s2p").write_text(NETWORKS["a.s2p"], "utf-8")
    assert "not a run; `wavebench convert`" in wavebench("export", tmp_path / "a.s2p", "--out", tmp_path).err
