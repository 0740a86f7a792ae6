import numpy as np
import pytest
from pytest import approx

from wavebench.analysis.kernels.networks import db
from wavebench.analysis.multiport.assembly import assemble
from wavebench.analysis.multiport.gains import gains
from wavebench.analysis.multiport.mixed_mode import mixed_mode
from wavebench.analysis.multiport.passivity import passivity
from wavebench.analysis.passives.coupler import coupler
from wavebench.analysis.passives.inductor import inductor
from wavebench.storage.formats import read_sparameters

SPLITTER = "mixed-mode/EP2C+_Plus25DegC_Unit1.S3P"


def nearest(result, frequency_hz):
    return abs(result.frequency_hz - frequency_hz).argmin()


def assert_level(result, label, frequency_hz, level_db, degrees=None):
    value = result[label][nearest(result, frequency_hz)]
    assert db(value) == approx(level_db, abs=1e-3)
    assert degrees is None or np.angle(value, deg=True) == approx(degrees, abs=0.01)


def test_the_conversion_matches_the_analysers_own_true_mode_file(shared_data):
    ours = mixed_mode(shared_data / "mixed-mode/load_se.s4p", [(1, 3), (2, 4)])
    path = shared_data / "mixed-mode/load_truemode_balbal.s4p"
    theirs = mixed_mode(read_sparameters(path, modes="D1,3 C1,3 D2,4 C2,4"))
    assert max(abs(ours[label] - theirs[label]).max() for label in ours.parameters) < 0.003
    assert not ours.findings


def test_a_lattice_balun_from_its_three_sweeps(shared_data):
    folder = shared_data / "balun-lc-lattice"
    whole = assemble({(i, j): folder / f"lattice ports {i} {j}.s2p" for i, j in [(1, 2), (1, 3), (2, 3)]})
    error = abs(whole.sparameters.s - read_sparameters(folder / "lattice.s3p").s)
    # The author took each reflection from one sweep; we take the mean of two.
    assert (error <= whole.disagreement[:, None, :] * np.eye(3) / 2 + 1e-6).all()
    assert whole.disagreement[:, 0].max() == approx(0.004, abs=5e-4)
    result = mixed_mode(folder / "lattice.s3p", "2,3")
    assert_level(result, "Sds21", 300e6, -0.391, -106.71)
    assert_level(result, "Scs21", 300e6, -23.504, 71.37)
    assert_level(result, "Sdd22", 300e6, -12.273, -85.40)
    figures, at = result.balance, nearest(result, 300e6)
    found = [figures.cmrr_db["splitter"][at], figures.gain_imbalance_db[at], figures.phase_imbalance_deg[at]]
    assert found == approx([23.11, -1.215, 0.27], abs=0.005)
    assert not result.findings


def test_an_in_phase_splitter(shared_data):
    result = mixed_mode(shared_data / SPLITTER, "2,3")
    assert_level(result, "Scs21", 6e9, -0.691, 118.18)
    assert_level(result, "Sds21", 6e9, -33.055)
    assert not result.findings
    divider = coupler(shared_data / SPLITTER, input=1, through=2, coupled=3).figures
    assert divider.excess_loss_db[nearest(result, 6e9)] == approx(0.691, abs=0.005)
    assert passivity(shared_data / SPLITTER).passive.all()


def test_a_channel(shared_data):
    result = mixed_mode(shared_data / "mixed-mode/Sparq_demo_16.s4p", [(1, 2), (3, 4)])
    assert_level(result, "Sdd21", 1e9, -1.643, -171.88)
    assert_level(result, "Sdd21", 5e9, -5.476, -79.78)
    assert_level(result, "Scd21", 5e9, -26.671)
    assert not result.findings


@pytest.mark.parametrize(
    ("file", "pairs", "hint"),
    [
        ("mixed-mode/load_se.s4p", ["1,2", "3,4"], "1,3 and 2,4 show the crosstalk"),
        ("mixed-mode/Sparq_demo_16.s4p", ["1,3", "2,4"], "two ends of one line"),
        ("mixed-mode/Sparq_demo_16.s4p", ["1,2", "4,3"], "name the pair 3,4"),
        ("balun-lc-lattice/lattice.s3p", ["1,2"], "pairing 2,3"),
        (SPLITTER, ["1,3"], "pairing 2,3"),
    ],
)
def test_the_usual_mix_ups_are_noticed(shared_data, file, pairs, hint):
    (finding,) = mixed_mode(shared_data / file, pairs).findings
    assert hint in finding.message


def test_a_toroid(shared_data):
    result = inductor(shared_data / "inductor-toroid/ft240-43.s1p")
    coil, low, high = result.inductor, nearest(result, 1.04034e6), nearest(result, 9.9534e6)
    assert coil.impedance[[low, high]] == approx([0.1559 + 6.7321j, 24.7003 + 25.9915j], abs=1e-4)
    assert coil.inductance[low] == approx(1.030e-6, abs=1e-9)
    # The core's permeability falls from 2 MHz on, a hundredth of the sweep.
    assert coil.dc_inductance == approx(1e-6, rel=0.03)
    assert result.findings[0].code == "negative-resistance"


def test_a_transistor(shared_data):
    result = gains(shared_data / "transistors-noise-blocks/BFU520_05V0_010mA_NF_SP.s2p")
    at = nearest(result, 1e9)
    assert [result.figures["k"][at], result.figures["maximum_gain_db"][at]] == approx(
        [0.7868, 21.243], abs=5e-4
    )
    assert result.maximum_gain_kind[at] == "MSG"
    assert result.network.noisy


def test_a_substrate_from_two_uncalibrated_lines(shared_data, wavebench):
    folder = shared_data / "cal-mtrl-microstrip"
    lines = [
        folder / "trl_line_8_5mm.s2p",
        "--length",
        "8.5mm",
        "--shorter",
        folder / "trl_line_0_0mm.s2p",
        "0",
    ]
    # The board's cross-section is not published, so only εeff, which needs none, is checked.
    found = wavebench("substrate", *lines, "--width", "0.3mm", "--height", "0.13mm", "--json").json
    # Multiline TRL on all six lines gives these; two lines see a little more of the connectors' scatter.
    assert np.interp([5e9, 20e9, 40e9], found["frequency_hz"], found["eps_eff"]) == approx(
        [2.4037, 2.3944, 2.4032], rel=0.01
    )
