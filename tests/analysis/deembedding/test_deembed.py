import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from skrf.calibration.deembedding import IEEEP370_SE_NZC_2xThru
from skrf.media import DefinedGammaZ0

from support.fet import SET_C, hot_s, write_s2p
from wavebench.analysis import deembed
from wavebench.core import InputError, SParameters
from wavebench.storage.formats import read_sparameters

FREQUENCY = skrf.Frequency(0.1, 20, 200, "GHz")
F = FREQUENCY.f
MEDIUM = DefinedGammaZ0(FREQUENCY, gamma=2 * np.sqrt(F / 1e9) + 2j * np.pi * F / 1.5e8)
DEVICE = skrf.Network(frequency=FREQUENCY, s=hot_s(SET_C, F))
LEFT = MEDIUM.shunt_capacitor(60e-15) ** MEDIUM.line(30, "mm")
RIGHT = MEDIUM.resistor(4) ** MEDIUM.line(11, "mm") ** MEDIUM.inductor(0.2e-9)
JW = 2j * np.pi * F[:, None, None]
PADS = JW * np.array([[30e-15, -3e-15], [-3e-15, 45e-15]]) + 2e-4 * np.eye(2)
LEADS = JW * np.array([[50e-12, 8e-12], [8e-12, 35e-12]]) + np.array([[2.0, 0.4], [0.4, 1.0]])


def on_wafer(z):
    return skrf.Network(frequency=FREQUENCY, s=skrf.network.y2s(PADS + np.linalg.inv(LEADS + z)))


OPEN, SHORT = skrf.Network(frequency=FREQUENCY, s=skrf.network.y2s(PADS)), on_wafer(0)


@pytest.fixture
def files(tmp_path):
    networks = {"dut": on_wafer(DEVICE.z), "open": OPEN, "short": SHORT}
    return {name: write_s2p(tmp_path / f"{name}.s2p", F, network.s) for name, network in networks.items()}


def test_the_command_writes_the_device_and_never_overwrites(wavebench, files, tmp_path):
    arguments = (
        "deembed",
        files["dut"],
        "--open",
        files["open"],
        "--short",
        files["short"],
        "--out",
        tmp_path / "d.s2p",
    )
    assert wavebench(*arguments, "--json", "--report", tmp_path / "report").json["warnings"] == []
    assert_allclose(read_sparameters(tmp_path / "d.s2p").s, DEVICE.s, atol=1e-8)
    assert (tmp_path / "report/report.html").exists()
    again = wavebench(*arguments)
    assert again.status == 2
    assert "already exists" in again.err


def test_halves_come_off_the_dummies_too_and_the_references_are_kept():
    measured = LEFT ** on_wafer(DEVICE.z) ** RIGHT
    measured.renormalize([25, 75])
    found = deembed(
        measured, left=LEFT, right=RIGHT, open=LEFT**OPEN**RIGHT, short=LEFT**SHORT**RIGHT
    ).network
    assert_allclose(found.z0[0], [25, 75])
    assert_allclose(found.z, DEVICE.z, rtol=1e-5)


def test_a_2x_thru_comes_nearer_the_truth_than_scikit_rf_and_does_not_ring():
    thru, measured = LEFT ** LEFT.flipped(), LEFT**DEVICE ** LEFT.flipped()
    found, peer = deembed(measured, thru=thru), IEEEP370_SE_NZC_2xThru(dummy_2xthru=thru).deembed(measured)
    assert found.findings == ()
    assert_allclose(found.network.s, DEVICE.s, atol=0.005)
    assert_allclose(found.network.s[:150], peer.s[:150], atol=0.03)
    assert np.abs(peer.s - DEVICE.s).max() > 0.1


@pytest.mark.parametrize(("length_mm", "verdict"), [(0, "fail"), (2, "marginal"), (30, None), (250, "fail")])
def test_a_2x_thru_says_where_its_halves_do_not_part(length_mm, verdict):
    thru = MEDIUM.line(2 * length_mm, "mm")
    findings = {one.code: one for one in deembed(DEVICE, thru=thru).findings}
    assert getattr(findings.get("thru-length"), "verdict", None) == verdict


def test_a_2x_thru_with_rounded_frequencies_is_split_as_it_is():
    thru, measured = LEFT ** LEFT.flipped(), LEFT**DEVICE ** LEFT.flipped()
    rounded = F + 10 * (np.arange(len(F)) % 2)
    rounded[-1] = F[-1]
    found = deembed(SParameters(rounded, measured.s), thru=SParameters(rounded, thru.s))
    assert_allclose(found.sparameters.s, deembed(measured, thru=thru).sparameters.s, atol=1e-6)


def noisy_network(network, chain):
    network = network.copy()
    network.noise, network.noise_freq = chain, FREQUENCY
    return network


def test_noise_parameters_come_through_open_short():
    """The measurement is built by adding correlation matrices in Z and then in Y form."""
    device = DEVICE.copy()
    device.set_noise_a(FREQUENCY, 0.5 + F / 2e10, 0.6 * np.exp(1j * F / 1e10), 22 + 0 * F)
    thermal, measured = 4 * 1.380649e-23 * 300, on_wafer(DEVICE.z)
    one, zero, z = np.ones(len(F)), np.zeros(len(F)), DEVICE.z

    def turned(rows, correlation):
        transform = np.moveaxis(np.array(rows), -1, 0)
        return transform @ correlation @ transform.conj().mT

    in_z = turned([[one, -z[:, 0, 0]], [zero, -z[:, 1, 0]]], device.noise) + thermal * LEADS.real
    in_y = turned(np.moveaxis(np.linalg.inv(z + LEADS), 0, -1), in_z) + thermal * PADS.real
    chain = turned([[zero, measured.a[:, 0, 1]], [one, measured.a[:, 1, 1]]], in_y)
    found = deembed(
        noisy_network(measured, chain), open=OPEN, short=SHORT, temperature="300 K"
    ).sparameters.noise
    assert_allclose(found.nf_min_db, 0.5 + F / 2e10, atol=1e-5)
    assert_allclose(found.gamma_opt, 0.6 * np.exp(1j * F / 1e10), atol=1e-5)
    assert_allclose(found.rn, 22, rtol=1e-5)


def test_too_much_loss_removed_is_flagged():
    pad = MEDIUM.attenuator(-3)
    assert [finding.code for finding in deembed(RIGHT, left=pad).findings] == ["over-deembedded"]
    quiet = DEVICE.copy()
    quiet.set_noise_a(FREQUENCY, 1.0 + 0 * F, 0.1 + 0j * F, 8 + 0 * F)
    assert [finding.code for finding in deembed(quiet, left=pad).findings] == ["noise-no-solution"]


def test_another_grid_is_interpolated_only_when_asked():
    measured, coarse = (LEFT**DEVICE)[:-1], LEFT[::2]
    with pytest.raises(InputError, match=r"grids differ.*--interpolate"):
        deembed(measured, left=coarse)
    assert_allclose(deembed(measured, left=coarse, interpolate=True).network.s, DEVICE.s[:-1], atol=2e-3)
    assert_allclose(deembed(measured[::3], left=LEFT).network.s, DEVICE.s[:-1:3], atol=1e-10)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "nothing to remove"),
        ({"short": SHORT}, "needs its 'open'"),
        ({"open": SHORT, "short": OPEN}, "exchanged"),
        ({"open": OPEN, "short": OPEN}, "the same measurement"),
        ({"open": OPEN.s11}, "is a 1-port, and the measurement a 2-port"),
        ({"open": SParameters(F, np.stack([OPEN.s] * 2))}, "must be one single-ended sweep"),
        ({"thru": LEFT, "left": LEFT}, "either a 2x-thru or the halves"),
        ({"open": LEFT}, "is it a thru"),
        ({"dummies": "measured"}, "for a plan with a 'dummies' step"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, message):
    with pytest.raises(InputError, match=message):
        deembed(DEVICE, **keys)
