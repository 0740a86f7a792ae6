"""One network as simulators and analysers write it. The forms are those reported on scikit-rf's tracker."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.files import read
from wavebench.core import InputError
from wavebench.core.files import InputFile
from wavebench.storage.formats import NetworkFile

S = np.array([[0.1, 0.01j], [-10, -0.1j]])
BY_ROW, BY_COLUMN = "0.1 0 0 0.01 -10 0 0 -0.1", "0.1 0 -10 0 0 0.01 0 -0.1"
IN_DB = "-20 0 -40 90 20 180 -20 -90"
TERMS = ("11", "12", "21", "22")
VERSION_2 = "[Version] {}\n# GHz S RI R 50\n[Number of Ports] 2\n{}\n[Network Data]\n2 {}\n[End]"


def names(template, terms=TERMS):
    return " ".join(template.format(*term) for term in terms)


def citi(arrays, name="SP1.SP", frequency="freq"):
    declared = "".join(f"DATA {key}\n" for key in arrays)
    blocks = "".join(f"BEGIN\n{value}\nEND\n" for value in arrays.values())
    head = f"CITIFILE A.01.01\nNAME {name}\nVAR {frequency} MAG 1\n"
    return f"{head}{declared}VAR_LIST_BEGIN\n2e9\nVAR_LIST_END\n{blocks}"


def citi_terms(name="S"):
    return {f"{name}[{i + 1},{j + 1}] RI": f"{S[i, j].real},{S[i, j].imag}" for i, j in np.ndindex(2, 2)}


def contents(name, text, **keys):
    return NetworkFile(file=InputFile(Path(name), text), **keys).contents()


FILES = {
    "wrapped names.mdf": "VAR x1 = 20\nBEGIN ACDATA\n# GHz S DB R 50\n% F N11X N11Y N12X N12Y\n\tN21X N21Y\n"
    "\tN22X N22Y\n2 -20 0 -40 90\n\t20 180 -20 -90\nEND",
    "no names.mdf": f"VAR state = 1.0 pF\nBEGIN ACDATA\n# GHZ S RI R 50\n2 {BY_COLUMN}\nEND",
    "bare terms.mdf": f"BEGIN ACDATA\n% Freq {names('S{}{}')}\n# Hz S RI R 50\n2e9 {BY_ROW}\nEND",
    "variable within.mdf": f"BEGIN ACDATA\nVAR w(real) = 1\n%Freq(GHz) {names('S[{},{}]')}\n2 {BY_ROW}\nEND",
    "r and i.mdf": f"BEGIN A\n# GHz S MA R 50\n% F {names('S{0}{1}R S{0}{1}I')}\n2 {BY_ROW}\nEND",
    "db and deg.mdf": f"BEGIN A\n%freq(real) \\\n {names('s{0}{1}_db(real) s{0}{1}_deg(real)')}"
    f"\n2e9 {IN_DB}\nEND",
    "ic-cap.mdf": f"VAR SWEEP.vg(real) = 1\nBEGIN meas\n"
    f"% SWEEP.freq(real) {names('OUT.S.s[{},{}](complex)')}\n"
    f"% {names('OUT.S.m[{},{}](complex)')}\n2e9 {'1 ' * 8} {BY_ROW}\nEND",
    "ads.mdf": "BEGIN DC1.DC\n% vd(real) id(real)\n1 2\nEND\n"
    f"BEGIN SP1.SP\n% freq(1) {names('SP1.SP.S[{},{}](3)')} Z0[1](3)\n2e9 {BY_ROW} 37 0\nEND",
    "attributes.mdf": 'BEGIN DSCR(fet)\n% TEMP(string)\n"27"\nEND\nBEGIN Spar\n# Power(real) = 10\n'
    f"% freq(real) {names('S[{},{}](complex)')} S21(real) OUT.Id.s(real)\n2e9 {BY_ROW} 20 0\nEND",
    "empty arrays.cti": citi({"sopt RI": "", **citi_terms(), "nfmin MAG": ""}),
    "equations.cti": citi({"Vswr1 MAG": "3.5"}, "equations") + citi(citi_terms()),
    "ic-cap.cti": citi(citi_terms("OUT.S.m"), frequency="SWEEP.freq"),
    "error terms.cti": citi({**citi_terms(), "E[1] RI": "1,1", "U[1,1] MAG": "0.01"}),
    **{
        f"order {number}.ts": VERSION_2.format(version, f"[Two-Port Data Order] {order}", row)
        for number, (version, order, row) in enumerate(
            [("2.0", "S21_S12", BY_COLUMN), ("2.00", "12-21", BY_ROW), ("2.1", "s12 s21", BY_ROW)]
        )
    },
    "complex 50.s2p": f"# GHz S RI R (50+0j)\n2 {BY_COLUMN}",
    "z0.s2p": f"# GHz S RI Z0 50\n2 {BY_COLUMN}",
    "terminals.s2p": f"# GHZ S RI\n2 {BY_COLUMN}\n! Gamma  0 4 0 0\n!   0 0 0 4\n"
    "! Port Impedance50 0 0 0\n!   0 0 50 0",
    "losses.csv": "FREQ (MHZ),S11 Return Loss (dB),Phase (deg),S12 (dB),Phase,"
    "Gain S21 dB,Angle,S22 return loss,Phase\n"
    "2000,20,0,-40,90,20,180,20,-90",
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_network(name):
    found = read(name, FILES[name])
    assert_allclose(found.s, [S], atol=1e-14)
    assert (found.frequency_hz.tolist(), found.z0.tolist()) == ([2e9], [[50, 50]])


def test_variables_lose_their_path_and_are_numbers_in_si():
    assert read("a.mdf", FILES["ic-cap.mdf"]).coordinates == {"vg": 1}
    assert read("a.mdf", FILES["no names.mdf"]).coordinates == {"state": 1e-12}
    assert read("a.mdf", FILES["attributes.mdf"]).coordinates == {"Power": 10, "S21": 20}
    assert_allclose(read("a.mdf", FILES["ic-cap.mdf"], dataset="OUT.S.s").s, 1 + 1j)


@pytest.mark.parametrize("between", ["", "END\nBEGIN NOISE\n% freq(real) {}\n2e9"])
def test_noise_columns_beside_s_or_in_their_own_block(between):
    noise = "Sopt(complex) Rn(real) NFmin(real)"
    head = f"BEGIN SP\n% freq(real) {names('S[{},{}](complex)')} {noise * (not between)}\n"
    found = read("a.mdf", f"{head}2e9 {BY_ROW}\n{between.format(noise)} 0.4 0.2 16 1.2\nEND").noise
    assert (found.gamma_opt, found.rn, found.nf_min_db, found.z0) == (0.4 + 0.2j, 16, 1.2, 50)


def test_columns_that_are_not_read_are_named():
    rows = "".join(f"{f}e9 {BY_ROW} {f} 0.02 {f}\n" for f in (1, 2))
    text = f"BEGIN SP\n% freq(real) {names('S[{},{}](complex)')} NFmin(real) Id(real) Mu1(real)\n{rows}END"
    found = contents("a.mdf", text)
    assert [(one.code, one.verdict) for one in found.findings] == [
        ("noise-left-out", "marginal"),
        ("unused-columns", "pass"),
    ]
    assert (found.sparameters.coordinates, found.readings) == ({"Id": 0.02}, {"Id": "current"})


def test_noise_at_only_some_biases_leaves_s_readable():
    block = f"BEGIN ACDATA\n# GHz S RI R 50\n2 {BY_COLUMN}\nEND\n"
    text = f"VAR Vg = -500 mV\n{block}BEGIN NDATA\n# GHz S MA R 50\n2 1 0.5 0 0.2\nEND\nVAR Vg = 0\n{block}"
    assert [one.code for one in contents("a.mdf", text).findings] == ["noise-left-out"]
    assert read("a.mdf", text, sweep="vgs=-0.5 V").noise.rn == 10


@pytest.mark.parametrize(
    ("name", "text", "cause", "keys"),
    [
        ("a.ts", VERSION_2.format("2.0", "", BY_ROW), "data_order", {"data_order": "12_21"}),
        ("a.mdf", f"BEGIN A\n% freq(real) {names('raw[{},{}](complex)')}\n2e9 {BY_ROW}\nEND",
         "dataset", {"dataset": "raw"}),
        ("a.cti", citi(citi_terms("raw")), "dataset=raw", {"dataset": "raw"}),
        (
            "a.csv",
            "Frequency (GHz),a,b,c,d,e,f,g,h\n2," + IN_DB.replace(" ", ","),
            "columns.s11_db",
            {"columns": dict(zip(names("s{0}{1}_db s{0}{1}_deg").split(), "abc5678h", strict=True))},
        ),
    ],
)  # fmt: skip
def test_a_refusal_names_the_key_that_settles_it(name, text, cause, keys):
    with pytest.raises(InputError, match=cause):
        read(name, text)
    assert_allclose(read(name, text, **keys).s, [S], atol=1e-14)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.mdf", "BEGIN A\n% Pin(real) S[1,1](complex)\n1 2 3\nEND", "swept in 'Pin'"),
        ("a.cti", citi({"S[1,1] MAG": "0.5"}), "only magnitudes"),
        ("a.csv", "Freq (GHz),Return loss (dB)\n1,20", "S11 needs two columns"),
    ],
)
def test_a_refusal_names_the_true_cause(name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(name, text)


@pytest.mark.parametrize(
    ("comments", "code"),
    [("! Port Impedance 60 0 9 0 9 0 60 0", "coupled-references"), ("", "z0-unknown")],
)
def test_a_solver_s_references_that_cannot_be_known(comments, code):
    found = contents("a.s2p", f"!Data is not renormalized\n# GHZ S RI\n2 {BY_COLUMN}\n{comments}")
    assert [one.code for one in found.findings] == [code]


@pytest.mark.parametrize(
    "rows", ["1,0,1,0\n1,5,2,0\n2,0,3,0\n2,5,4,0", "1,0,1,0\n2,0,3,0\n3,0,9,0\n1,5,2,0\n2,5,4,0"]
)
def test_a_table_s_sweeps_may_interleave_or_differ_in_length(rows):
    found = read("a.csv", f"f (GHz),vd,s11_re,s11_im\n{rows}", sweep="vd=5")
    assert found.s.ravel().tolist() == [2, 4]


def test_a_key_takes_effect_or_is_named():
    mixed = read("a.cti", citi(citi_terms()), modes="D1,2 C1,2")
    assert (mixed.modes, mixed.z0.tolist()) == (("D1,2", "C1,2"), [[100, 25]])
    assert [one.code for one in contents("a.s2p", FILES["z0.s2p"], sweep=3).findings] == ["idle-key"]
    assert [one.code for one in contents("a.cti", citi(citi_terms()), port_count=1).findings] == ["idle-key"]
    with pytest.raises(InputError, match="0 of the 1 sweeps"):
        read("a.s2p", '! wavebench coordinates: {"vg": 1}\n' + FILES["z0.s2p"], sweep="vg=2")
