"""Third-party files against the values that come with them."""

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from wavebench.core import InputError
from wavebench.storage.formats import read_sparameters, read_table

EXTRA = {"ignore_extra_columns": True}
# Shape without the ports, and the first S21, or S11 of a one-port, as magnitude and angle.
FIRST_POINTS = {
    "ex_3.ts": ((2,), 121, 0), "ex_4.ts": ((1,), 21, 0), "ex_5.ts": ((2,), 0.4, -42.2),
    "ex_6.ts": ((2,), 0.4, -42.2),
    "ex_8.s1p": ((1,), 0.894, -12.136), "ex_11.s2p": ((1,), 2.245, -7.216), "ex_12.ts": ((1,), 2.245, -7.216),
    "ex_12_g.ts": ((1,), 2.246, -7.212), "ex_16.ts": ((1,), 2.23607, -26.565),
    "picovna.s1p": ((96,), 1.00233, 80.10), "2024-06-20-01-empty.s1p": ((10001,), 0.98082, 153.40),
    "thru.s2p": ((1601,), 1.175167, -54.762),
    "test_2p_citi.cti": ((4, 9), 0.000312274, 89.982), "test_2p_gmdif.mdf": ((4, 9), 0.000312274, 89.982),
    "test_2p_citi_2params_db.cti": ((24, 9), 5.73395e-5, 10.572), "test_2p_citi_2.cti": ((2,), 0.5, 6),
    "test_1p_citi_2_ri.cti": ((5,), 0.001978, -131.558), "seg_list.cit": ((10,), 0.902786, -84.514),
    "test_2p_gmdif_2.mdf": ((8, 2), 0.007383, 150.352), "test_2p_gmdif_3.mdf": ((3, 3), 16.6284, -117.09),
    "open0702.csv": ((201,), 1.000447, -0.88745), "cable_2m.csv": ((201,), 0.983773, -32.6637),
    "spar_vcb025.mdm": ((37, 74), 0.0648434, 179.706),
}  # fmt: skip
AMBIGUOUS = {
    "picovna.s1p": ("5 columns", EXTRA),
    "2024-06-20-01-empty.s1p": ("5 columns", EXTRA),
    "thru.s2p": ("no option line", {"option_line": "GHz S RI R 50"}),
    "uu_s21.txt": ("no option line", {"option_line": "MHz DB"}),
    "load_truemode_balbal.s4p": ("d1, c1, d2, c2", {"modes": "D1,3 C1,3 D2,4 C2,4"}),
    "cable_2m.csv": (r"S\[1,2\] is missing", {"missing_terms": "reciprocal"}),
    "cable_0p9.csv": (r"S\[1,2\] is missing", {"missing_terms": "reciprocal"}),
}
NO_NETWORK = {
    "ex_1.ts": "no data",
    "id_gm_meas_data.csv": "no network",
    "id_gm_sim_clipped_all_data.csv": "no network",
    "fg_vcb0_RF.mdm": "DC readings",
    ".dat": "rows of 2 numbers",
    ".w2p": "waves",
    ".cal": "calibration data",
    ".cstd": "kit",
}


@pytest.fixture(scope="module")
def files(shared_data):
    return [path for path in sorted(shared_data.rglob("*")) if path.is_file() and path.suffix != ".md"]


@pytest.fixture(scope="module")
def read(files):
    paths = {path.name: path for path in files}
    return lambda name, **keys: read_sparameters(paths[name], **AMBIGUOUS.get(name, ("", {}))[1], **keys)


def test_every_file_is_read_or_refused_for_its_reason(files):
    compared = 0
    for path in files:
        cause = (
            AMBIGUOUS.get(path.name, [None])[0] or NO_NETWORK.get(path.name) or NO_NETWORK.get(path.suffix)
        )
        if cause:
            with pytest.raises(InputError, match=cause):
                read_sparameters(path)
            continue
        found = read_sparameters(path)
        # scikit-rf refuses the one, and reorders the ports of the other.
        if path.suffix.lower()[-1] in "ps" and path.name not in ("Sparq_demo_16.s4p", "ex_16.ts"):
            network = skrf.Network()
            network.read_touchstone(str(path))
            for ours, theirs in (
                (found.frequency_hz, network.f),
                (found.s, network.s),
                (found.z0, network.z0),
            ):
                assert_allclose(ours, theirs, rtol=1e-11, atol=1e-15, err_msg=path.name)
            compared += 1
    assert compared > 110


@pytest.mark.parametrize("name", FIRST_POINTS)
def test_first_point(read, name):
    found, (shape, magnitude, angle) = read(name), FIRST_POINTS[name]
    first = found.s.reshape(-1, found.port_count**2)[0, found.port_count * (found.port_count > 1)]
    assert found.s.shape[:-2] == shape
    assert abs(first) == pytest.approx(magnitude, rel=3e-4)
    assert np.angle(first, deg=True) == pytest.approx(angle, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "keys", "z11"),
    [
        ("ex_2.ts", {}, 11 * np.exp(1j * np.radians(10))),
        *((name, {}, 74.25 * np.exp(-1j * np.radians(4))) for name in ("ex_7.ts", "ex_10.ts", "ex_9.s1p")),
        ("test_2p_gmdif_z.mdf", {"sweep": 1}, 11 - 13.2629119j),
    ],
)
def test_impedance_parameters(read, name, keys, z11):
    assert read(name, **keys).to_network().z[0, 0, 0] == pytest.approx(z11)


@pytest.mark.parametrize(
    ("name", "ghz", "published"),
    [
        ("ex_17.ts", 4, (0.7, 0.64, 69, 19)),
        ("ex_18.s2p", 4, (0.7, 0.64, 69, 19)),
        ("BFU520_05V0_010mA_NF_SP.s2p", 1, (0.950, 0.099, 162.93, 4.57)),
        ("TGF2018_Noise_parameters_Vds2V_Ids28mA.s2p", 10, (1.0, 0.5, 92.27, 8.65)),
        ("BFP640F.s2p", 2.4, (0.65, 0.32, 59, 7)),
    ],
)
def test_noise_blocks(read, name, ghz, published):
    noise = read(name).noise
    at = list(noise.frequency_hz).index(ghz * 1e9)
    found = (
        noise.nf_min_db[at],
        abs(noise.gamma_opt[at]),
        np.angle(noise.gamma_opt[at], deg=True),
        noise.rn[at],
    )
    assert_allclose(found, published, atol=6e-4)


def test_mixed_mode_files(read):
    assert read("ex_16.ts").modes == ("D2,3", "D6,5", "C2,3", "C6,5", "S4", "S1")
    true_mode = read("load_truemode_balbal.s4p").cropped(5e9, 5e9)
    assert_allclose(np.diag(true_mode.s[0])[:2], [-0.0012 - 0.0221j, 0.0001 + 0.0363j], atol=1e-4)
    assert true_mode.z0[0].tolist() == [100, 25, 100, 25]
    s = read("Sparq_demo_16.s4p").cropped(1e9, 1e9).s[0]
    assert 20 * np.log10(abs(s[2, 0] - s[2, 1] - s[3, 0] + s[3, 1]) / 2) == pytest.approx(-1.643, abs=1e-3)


def test_a_pna_load_is_a_good_match(read):
    assert 20 * np.log10(abs(read("R50p9_0702.csv").s[0, 0, 0])) == pytest.approx(-42.39, abs=0.01)


def test_mdm_against_published_values(read, shared_data):
    gain = read("spar_vcb025.mdm", dataset="S_deemb", sweep="vb=0.86").cropped(30e9, 30e9).s[0, 1, 0]
    assert (20 * np.log10(abs(gain)), np.angle(gain, deg=True)) == pytest.approx((14.371, 106.02), abs=0.01)
    assert read("ftfmax_vcb025.mdm", sweep="vb=0.69").s[:, 1, 0].tolist() == [0.123462 + 0.276005j]
    table = read_table(shared_data / "hbt-ihp-sg13g2/ftfmax_vcb025.mdm", ["vb", "ft", "fmax"])
    assert (table["vb"][18], table["ft"][18]) == pytest.approx((0.86, 265.7e9), rel=2e-4)


def test_a_fet_over_78_biases_with_empty_noise_arrays(read):
    fet = read("multi_dim_sweep.citi")
    assert (fet.s.shape, list(fet.coordinates), fet.noise) == (
        (78, 101, 2, 2),
        ["Vg", "Vd", "id", "ig"],
        None,
    )
    one = read("multi_dim_sweep.citi", sweep="vg=0.15, vd=0.75")
    assert one.coordinates["id"] == pytest.approx(23.310e-3, rel=1e-4)
    assert one.s[25, 1, 0] == pytest.approx(10 ** (15.766 / 20) * np.exp(1j * np.radians(106.41)), rel=2e-4)
