"""Seeded properties of the parsers, and their limits."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_array_equal

from support.files import F, random_network, read
from wavebench.core import InputError, NoiseParameters, SParameters
from wavebench.core.files import InputFile
from wavebench.storage.formats import numbers, read_table
from wavebench.storage.formats.writing import network_text

FINITE = st.floats(allow_nan=False, allow_infinity=False)
NOISY = random_network(noise=NoiseParameters(F[:2], np.ones(2), np.array([0.3j, 0.1]), np.full(2, 9.0)))
BATCH = random_network(1, (2,), coordinates={"vg": np.array([-1.0, 0.0])})
SAMPLES = {name: network_text(NOISY, Path(name)) for name in ("a.s2p", "a.ts", "a.mdf")}
SAMPLES |= {name: network_text(BATCH, Path(name)) for name in ("b.cti", "b.mdf", "b.csv")}
SAMPLES["b.mdm"] = (
    "BEGIN_DB\nICCAP_VAR vg 1\n#freq id R:S(1,1) I:S(1,1)\n1e9 2 0.1 0.2\n2e9 2 0.3 0.4\nEND_DB\n" * 2
)
STRAYS = [
    "",
    "\n",
    ",",
    ";",
    '"',
    "!",
    "#",
    "%",
    "[",
    "0",
    "-1",
    "1e999",
    "nan",
    "9" * 30,
    "é",
    "٣",
    "END",
    "BEGIN",
]


@given(st.data(), st.integers(1, 5), st.sampled_from([".ts", ".cti", ".mdf", ".csv"]), st.text(max_size=12))
def test_any_finite_network_reads_back_to_the_last_bit(data, ports, suffix, plane):
    frequency_hz = sorted(data.draw(st.sets(st.floats(0, 1e13), min_size=1, max_size=3)))
    values = np.resize(
        data.draw(st.lists(FINITE, min_size=1, max_size=9)), (len(frequency_hz), ports, ports, 2)
    )
    written = SParameters(
        np.array(frequency_hz), values.view(complex)[..., 0], plane=plane * (suffix != ".csv")
    )
    found = read(f"a{suffix}", network_text(written, Path(f"a{suffix}")))
    assert_array_equal(found.frequency_hz, written.frequency_hz)
    assert_array_equal(found.s, written.s)
    assert found.plane == written.plane


@given(
    st.lists(st.lists(FINITE, max_size=4), max_size=6),
    st.sampled_from(["%r", "%+.17E", "%.25g"]),
    st.integers(1, 40),
)
def test_numbers_and_their_lines_do_not_depend_on_where_the_text_is_split(lines, spelling, piece):
    text = "\n".join(" \t".join(spelling % value for value in line) for line in lines)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numbers, "_PIECE", piece)
        rows = numbers.parse_rows(text)
    assert rows.values.tolist() == [value for line in lines for value in line]
    assert list(zip(rows.lines, rows.counts, strict=True)) == [
        (n, len(line)) for n, line in enumerate(lines, 1) if line
    ]


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(STRAYS)), min_size=1, max_size=3))
def test_a_mangled_file_gives_a_sound_network_or_a_message(name, edits):
    words = re.findall(r"[^\s,]+|[\s,]", SAMPLES[name])
    for place, stray in edits:
        words[place % len(words)] = stray
    with suppress(InputError):
        found = read(name, "".join(words))
        assert np.isfinite(found.s).all()
        assert np.all(np.diff(found.frequency_hz) > 0)
        assert np.all(found.z0.real > 0)
    with suppress(InputError):
        assert (
            len({len(column) for column in read_table(InputFile(Path(name), "".join(words))).values()}) <= 1
        )


@pytest.mark.parametrize("name", SAMPLES)
def test_a_lost_number_never_shifts_the_others(name):
    text = SAMPLES[name]
    pairs = list(re.finditer(r"(?<=[ ,])-?0\.\d+(?=[ ,\n])", text))
    assert pairs
    for number in pairs:
        if "VAR" not in text[: number.start()].rpartition("\n")[2] and (
            name != "b.csv" or number[0] != "0.0"
        ):
            with pytest.raises(InputError):
                read(name, text[: number.start()] + text[number.end() :])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.s99999p", "# RI\n1 0 0"),
        ("a.ts", "[Version] 2.0\n[Number of Ports] 1025\n# RI\n1 0 0"),
        ("a.s1p", "!\n" * 100_001),
        ("a.s1p", "# " + "r 1 " * 30_000),
        ("a.cti", "CITIFILE\nVAR freq MAG 99999\nVAR a MAG 99999"),
        ("a.cti", "CITIFILE\n" + "VAR a MAG 1\n" * 65),
        ("a.mdf", "BEGIN A\n% F\n1\nEND\n" * 100_001),
        ("a.mdm", "BEGIN_DB\n" * 100_001),
        ("a.mdm", "BEGIN_DB\n#freq R:S(9999,1) I:S(9999,1)\n1 0 0\nEND_DB"),
        ("a.csv", "f,s11_re" + ",a" * 50_001),
        ("a.csv", "f,s11_re" + "\n" * 10_000_001),
    ],
    ids=lambda value: value[:12],
)
def test_input_past_a_limit_is_refused(name, text):
    with pytest.raises(InputError, match="limit"):
        read(name, text)
