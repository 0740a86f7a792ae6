from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.active import COMMON_BASE, COMMON_EMITTER, polar
from wavebench.analysis.active.three_port import three_port
from wavebench.analysis.kernels.active.three_port import reachable_reflection, scale_coefficient
from wavebench.analysis.kernels.networks import s_to_y, s_to_z, y_to_s, z_to_s
from wavebench.analysis.kernels.noise import NoisyTwoPort, chain_correlation
from wavebench.analysis.kernels.twoport import input_reflection, mason_gain
from wavebench.core import InputError, SParameters
from wavebench.storage.formats import write_sparameters


def assert_printed(got, text):
    wanted = polar(text).reshape(np.shape(got))
    assert_allclose(np.abs(got), np.abs(wanted), atol=1e-4)
    assert_allclose(np.angle(got / wanted, deg=True), 0, atol=0.01)


def test_b2_three_port_and_scale_coefficients():
    result = three_port(COMMON_EMITTER, common="emitter")
    assert_printed(
        result.three_port.s[0],
        """0.6169@-111.06 0.5109@32.00 0.8454@21.15   1.6141@71.34 0.6435@-73.81 0.9608@-71.54
           1.1861@-53.51 0.5202@41.88 0.6133@98.69""",
    )
    n = result.scale_coefficients
    assert_printed(n["emitter-base"], "2.6499@-19.99 3.0619@3.65")
    assert_printed(n["base-collector"][0], "2.0770@-71.79")
    assert_printed(n["emitter-collector"][0], "1.2663@-54.54")
    assert_allclose(result.two_port.s, COMMON_EMITTER.s, atol=1e-12)


@pytest.mark.parametrize(
    ("common", "printed"),
    [
        ("base", "1.2449@154.72 0.2857@139.52 2.3337@-59.31 1.4326@-54.58"),
        ("collector", "1.0594@-79.96 0.5728@41.69 1.8037@-48.53 0.7762@127.06"),
    ],
)
def test_b2_other_common_terminals_and_back(common, printed):
    converted = three_port(COMMON_EMITTER, common=common).two_port
    assert_printed(converted.s[0], printed)
    assert mason_gain(converted.s)[0] == pytest.approx(136.844, abs=1e-3)
    assert_allclose(three_port(converted, measured_common=common).two_port.s, COMMON_EMITTER.s, atol=1e-12)


def test_b2_reachable_reflection():
    s = COMMON_BASE.s[0]
    circle, largest = reachable_reflection(s, 0.5)
    assert_printed(scale_coefficient(s), "0.1020@-42.00")
    assert_printed(circle.center, "0.9506@150.36")
    assert (circle.radius, largest) == pytest.approx((0.0740, 1.0246), abs=1e-4)
    reached = input_reflection(s, 0.5 * np.exp(1j * np.linspace(0, 6, 20)))
    assert_allclose(np.abs(reached - circle.center), circle.radius)
    assert reachable_reflection(s, 1.0)[1] == np.inf


def test_it_equals_the_indefinite_admittance_matrix():
    y = s_to_y(COMMON_EMITTER.s)
    spread = np.array([[1, 0], [0, 1], [-1, -1]])
    assert_allclose(three_port(COMMON_EMITTER).three_port.s, y_to_s(spread @ y @ spread.T), atol=1e-12)


def test_feedback_adds_to_every_impedance_and_can_be_taken_out():
    f, lead = COMMON_EMITTER.frequency_hz, {"resistance": 3, "inductance": "0.5 nH"}
    fed_back = three_port(COMMON_EMITTER, feedback=lead).two_port
    assert_allclose(fed_back.s, z_to_s(s_to_z(COMMON_EMITTER.s) + (3 + 1j * np.pi * f * 1e-9)[:, None, None]))
    assert_allclose(three_port(fed_back, measured_lead=lead).two_port.s, COMMON_EMITTER.s)


def test_a_batch_gives_a_result_for_each_sweep():
    batch = SParameters(
        COMMON_BASE.frequency_hz, np.stack([COMMON_BASE.s] * 2), coordinates={"vgs": np.array([0, 1])}
    )
    assert [part.description[:5] for part in three_port(batch).parts().values()] == ["vgs=0", "vgs=1"]


def test_a_one_port_is_refused():
    with pytest.raises(InputError, match="needs a 2-port, not a 1-port"):
        three_port(SParameters(np.array([1e9]), np.zeros((1, 1, 1))))


def test_the_command(wavebench, tmp_path):
    write_sparameters(COMMON_EMITTER, tmp_path / "ce.s2p")
    got = wavebench("three-port", tmp_path / "ce.s2p", "--common", "Base", "--json").json
    assert_printed(complex(*got["s"][0][0][0]), "1.2449@154.72")
    assert wavebench("three-port", tmp_path / "ce.s2p", "--inductance", "1 pF").status == 2


@pytest.mark.parametrize("common", ["gate", "drain", "source"])
def test_noise_follows_the_terminals_as_the_nodal_currents_do(common):
    rng, f = np.random.default_rng(1), COMMON_EMITTER.frequency_hz
    y, roots = s_to_y(COMMON_EMITTER.s), rng.standard_normal((len(f), 2, 2, 2)) @ [1, 1j]
    currents = 20 * roots @ roots.conj().mT
    given = replace(COMMON_EMITTER, noise=NoisyTwoPort.from_admittance(y, currents).noise_parameters(f))
    spread = np.array({"gate": [[-1, -1], [0, 1]], "drain": [[1, 0], [-1, -1]], "source": np.eye(2)}[common])
    wanted = NoisyTwoPort.from_admittance(spread @ y @ spread.T, spread @ currents @ spread.T)
    wanted = wanted.with_series((3 + 1j * np.pi * f * 1e-9)[:, None, None] * np.ones((2, 2)))
    lead = {"resistance": 3, "inductance": "0.5 nH"}
    converted = three_port(given, common=common, feedback=lead).two_port
    assert_allclose(chain_correlation(converted.noise), wanted.chain, rtol=1e-8)
    back = three_port(converted, measured_common=common, measured_lead=lead).two_port
    assert_allclose(chain_correlation(back.noise), chain_correlation(given.noise), rtol=1e-8)
