from dataclasses import replace

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

from support.files import F, random_network, read
from wavebench.core import InputError, NoiseParameters
from wavebench.storage.formats import read_sparameters, read_table, write_sparameters

MDM_HEADER = """! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  vg    V  G GROUND SMU1 0.01 LIN 2 -1 0 2 1
  freq  F  LIST 1 2 1e9 2e9
 ICCAP_OUTPUTS
  id       I  D GROUND SMU2 M
  S        S  G D GROUND NWA M
  S_deemb  S  G D GROUND n/a B
END_HEADER
"""


def mdm_block(vg):
    names = [
        f"{part}:{name}({i},{j})" for name in ("S", "S_deemb") for i in "12" for j in "12" for part in "RI"
    ]
    rows = [f"{f}e+009 0.0{2 + vg} 11 {f} 12 {vg} 21 0 22 0 -11 0 -12 0 -21 0 -22 0" for f in (1, 2)]
    return "\n".join(
        ["BEGIN_DB", f" ICCAP_VAR vg {vg}", "", f" #freq id {' '.join(names)}", *rows, "END_DB\n"]
    )


MDM = MDM_HEADER + mdm_block(-1) + mdm_block(0)
CITI = """CITIFILE A.01.00
NAME DATA
VAR FREQ MAG 3
VAR Vg MAG 2
DATA S[1,1] MAGANGLE
SEG_LIST_BEGIN
SEG 1E9 3E9 3
SEG_LIST_END
VAR_LIST_BEGIN
-1
0
VAR_LIST_END
BEGIN
1,0
2,90
3,0
4,90
5,0
6,90
END
"""
PNA = """!CSV A.01.01
!Keysight Technologies,N5222B,MY1,A.13

BEGIN CH1_DATA
Freq(Hz),S22(DB),S22(DEG)
1000,-20,90
2000,-40,180
END
"""


def test_mdm_runs_along_rows_and_keeps_bias_and_current():
    batch = read("a.mdm", MDM)
    assert_array_equal(batch.s[0, 1], [[11 + 2j, 12 - 1j], [21, 22]])
    assert {name: list(values) for name, values in batch.coordinates.items()} == {
        "vg": [-1, 0],
        "id": [0.01, 0.02],
    }
    one = read("a.mdm", MDM, dataset="s_deemb", sweep="VG=0")
    assert_array_equal(one.s[0], [[-11, -12], [-21, -22]])
    assert one.coordinates["id"] == 0.02


def test_an_mdm_without_frequency_is_a_table(tmp_path):
    blocks = (f"BEGIN_DB\nICCAP_VAR vg {vg}\n#vd id\n0 0\n1 {2 + vg}e-003\nEND_DB\n" for vg in (-1, 0))
    (tmp_path / "iv.mdm").write_text("BEGIN_HEADER\nEND_HEADER\n" + "".join(blocks))
    table = {name: list(values) for name, values in read_table(tmp_path / "iv.mdm").items()}
    assert table == {"vg": [-1, -1, 0, 0], "vd": [0, 1, 0, 1], "id": [0, 1e-3, 0, 2e-3]}
    with pytest.raises(InputError, match="DC readings"):
        read_sparameters(tmp_path / "iv.mdm")


def test_citi_with_frequency_as_the_outer_variable():
    batch = read("a.cti", CITI)
    assert_array_equal(batch.frequency_hz, [1e9, 2e9, 3e9])
    assert_allclose(batch.s[..., 0, 0], [[1, 3, 5], [2j, 4j, 6j]], atol=1e-15)


def test_pna_csv_is_in_decibels_and_degrees():
    assert_allclose(read("a.csv", PNA).s[:, 0, 0], [0.1j, -0.01], atol=1e-15)


def test_mdif_sweeps_on_different_grids_are_read_one_at_a_time():
    text = "".join(
        f"VAR n = {f}\nBEGIN ACDATA\n# GHz Z RI R 25\n%F n11x n11y\n{f} 3 0\nEND\n" for f in (1, 2)
    )
    with pytest.raises(InputError, match=r"sweep 2 .* differs .*--read sweep=1"):
        read("a.mdf", text)
    one = read("a.mdf", text, sweep="n=2")
    assert (one.frequency_hz[0], one.s[0, 0, 0], one.z0[0, 0]) == pytest.approx((2e9, 0.5, 25), rel=1e-12)


THREE_TERMS = "F/MHz;Re S11;Im S11;S21 (dB);S21 (deg);S22 mag;S22 phase (rad)\n1;0,5;0,25;-20;0;0,5;0"


@pytest.mark.parametrize(
    ("text", "cause", "keys", "first"),
    [
        (
            THREE_TERMS,
            r"S\[1,2\] is missing",
            {"missing_terms": "reciprocal"},
            [[0.5 + 0.25j, 0.1], [0.1, 0.5]],
        ),
        (THREE_TERMS, r"S\[1,2\] is missing", {"missing_terms": "zero"}, [[0.5 + 0.25j, 0], [0.1, 0.5]]),
        (THREE_TERMS, r"S\[1,2\] is missing", {"ports": 2}, [[0.5]]),
        ("Freq,S[1,1]re,S[1,1]im\n10,0.5,0", "no unit", {"option_line": "MHz"}, [[0.5]]),
        (PNA + PNA.replace("CH1", "CH2").replace("-20", "0"), "2 channels", {"dataset": "CH2_DATA"}, [[1j]]),
        (
            CITI + CITI.replace("NAME DATA", "NAME MEMORY"),
            "2 packages",
            {"dataset": "memory", "sweep": 2},
            [[2j]],
        ),
    ],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(text, cause, keys, first):
    with pytest.raises(InputError, match=f"{cause}.*{next(iter(keys))}="):
        read("a.csv", text)
    assert_allclose(read("a.csv", text, **keys).s[0], first, atol=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MDM.removesuffix("END_DB\n"), "cut off"),
        (MDM.replace(" 12 0", " 12"), "line 22: expected 18 numbers"),
        (CITI.replace("6,90\n", ""), "line 13: S.1,1. has 5 values"),
        (CITI.removesuffix("END\n"), "cut off"),
        (PNA.removesuffix("END\n"), "cut off"),
        (PNA.replace("-40", "x"), "line 7: column 'S22.DB.'"),
        (PNA.replace("S22", "Sdd11"), "mixed-mode"),
        (PNA.replace("(DB)", "(MAG)"), "negative"),
    ],
)
def test_a_damaged_file_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read("a.txt", text)


NOISE = NoiseParameters(F[1:3], np.array([0.5, 0.7]), np.array([0.3j, -0.2]), np.array([9.0, 12.0]))
LABELS = {"vgs": np.array([-1.0, 0.0, 0.0]), "site name": np.array(["=A!1", 'b "2"\nEND', "é"])}
NETWORKS = {
    "plain": random_network(3),
    "references": random_network(z0=[50, 75], plane="probe tips", simulated=True),
    "complex references": random_network(z0=50 + 1j * F[:, None] / 1e9, wave="pseudo"),
    "modes": random_network(3, z0=[150, 50, 37.5], modes=("D3,1", "S2", "C3,1")),
    "differential only": random_network(z0=100, modes=("D1,2", "D3,4")),
    "noise": random_network(noise=NOISE),
    "batch": random_network(batch=(3,), coordinates={"vgs": np.array([-1.0, -0.5, 0.0])}),
    "labelled batch": random_network(batch=(3,), coordinates=LABELS),
    "eleven ports": random_network(11),
}
CANNOT_HOLD = {
    ".ts": {
        "complex references": "complex",
        "differential only": "modes",
        "batch": "3 sweeps",
        "labelled batch": "3 sweeps",
    },
    ".cti": {"noise": "noise"},
    ".mdf": {},
    ".csv": {
        "references": "50 ohm",
        "complex references": "50 ohm",
        "modes": "mixed-mode",
        "differential only": "mixed-mode",
        "noise": "noise",
    },
}


@pytest.mark.parametrize("suffix", CANNOT_HOLD)
@pytest.mark.parametrize("kind", NETWORKS)
def test_a_format_keeps_everything_or_says_what_it_cannot_hold(tmp_path, suffix, kind):
    written, path = NETWORKS[kind], tmp_path / f"a{suffix}"
    if obstacle := CANNOT_HOLD[suffix].get(kind):
        with pytest.raises(InputError, match=f"cannot hold .*{obstacle}"):
            write_sparameters(written, path)
        assert not path.exists()
        return
    write_sparameters(written, path)
    found = read_sparameters(path)
    for name in ("frequency_hz", "s", "z0", "modes", "wave", "plane", "simulated"):
        assert_array_equal(getattr(found, name), getattr(written, name))
    assert list(map(list, found.coordinates.values())) == list(map(list, written.coordinates.values()))
    for name in ("frequency_hz", "nf_min_db", "gamma_opt", "rn") if written.noise else ():
        assert_allclose(getattr(found.noise, name), getattr(NOISE, name), atol=1e-15)


def test_the_optimum_source_keeps_its_impedance_under_another_reference(tmp_path):
    write_sparameters(replace(NETWORKS["noise"], z0=75), tmp_path / "a.s2p")
    noise = read_sparameters(tmp_path / "a.s2p").noise
    impedances = [one.z0 * (1 + one.gamma_opt) / (1 - one.gamma_opt) for one in (noise, NOISE)]
    assert noise.z0 == 75
    assert_allclose(*impedances)


@pytest.mark.parametrize(("suffix", "reader"), [(".cti", skrf.io.Citi), (".mdf", skrf.io.Mdif)])
def test_scikit_rf_reads_the_batches_that_are_written(tmp_path, suffix, reader):
    write_sparameters(NETWORKS["batch"], tmp_path / f"a{suffix}")
    networks = reader(str(tmp_path / f"a{suffix}")).networks
    assert_allclose([network.s for network in networks], NETWORKS["batch"].s)
    assert [network.params["vgs"] for network in networks] == [-1, -0.5, 0]
