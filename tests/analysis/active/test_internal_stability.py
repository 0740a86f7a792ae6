import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.active import one_port, ring_admittance, ring_elements
from wavebench.analysis.active.ndf import ndf
from wavebench.analysis.active.poles import poles
from wavebench.analysis.kernels.active.determinant import NodalModel, determinant_function
from wavebench.analysis.kernels.active.poles import identify_poles
from wavebench.analysis.kernels.fet import Extrinsic, Intrinsic, model_s
from wavebench.analysis.kernels.networks import s_to_z, z_to_s
from wavebench.analysis.kernels.twoport import mu_load
from wavebench.core import InputError, SParameters
from wavebench.storage.formats import write_sparameters

RING_HZ = np.linspace(0.1e9, 10e9, 201)


def node_impedance(gm):
    return np.linalg.inv(ring_admittance(RING_HZ, gm))[:, 0, 0]


def with_noise(response, size, seed):
    return response * (1 + size * np.random.default_rng(seed).standard_normal((len(response), 2)) @ [1, 1j])


@pytest.mark.parametrize(
    ("gm", "count", "printed"), [(0.015, 0, [-25, -2.5 + 12.990j]), (0.03, 2, [-40, 5 + 25.981j])]
)
def test_r8_ring(gm, count, printed):
    function = ndf({"elements": ring_elements(gm)}).function
    assert function.half_turns == pytest.approx(count, abs=1e-3)
    assert_allclose(
        function.ndf, 1 + (gm * 100 / (1 + 2j * np.pi * function.frequency_hz * 1e-10)) ** 3, rtol=1e-6
    )
    fit = identify_poles(RING_HZ, node_impedance(gm))
    assert_allclose(fit.poles / 1e9, printed, atol=1e-3)
    # A double zero splits by the square root of the rounding error; its mean and the response do not move.
    assert np.mean(fit.zeros.real) / 1e9 == pytest.approx(-10, abs=1e-3)
    assert_allclose(fit.fitted, node_impedance(gm), rtol=1e-5)
    assert (fit.order, fit.stable) == (3, not count)


def test_r8_a_two_port_with_mu_above_38_oscillates_inside():
    f = np.concatenate([RING_HZ, np.geomspace(11e9, 1e12, 30)])
    y = np.zeros((len(f), 5, 5), complex)
    y[:, 2:, 2:] = ring_admittance(f, 0.03)
    for port in (0, 1):
        y[:, port, port] += 0.02
        y[np.ix_(range(len(f)), [port, port + 2], [port, port + 2])] += np.array([[1, -1], [-1, 1]]) / 1000
    s = z_to_s(np.linalg.inv(y)[:, :2, :2])
    assert mu_load(s).min() > 38.3
    result = poles(SParameters(f, s), response="s21", band={"stop": "10 GHz"})
    assert_allclose(result.fit.poles[result.fit.poles.real > 0] / 1e9, [4.351 + 25.978j], atol=1e-3)
    ports = [
        {"resistance": r, "nodes": nodes}
        for n in "ab"
        for r, nodes in ((1000, [n, n + "1"]), (25, [n + "1", 0]))
    ]
    assert ndf({"elements": ring_elements(0.03) + ports}).function.unstable_poles == 2


@pytest.mark.parametrize("seed", range(4))
def test_noise_neither_hides_an_unstable_pole_nor_invents_one(seed):
    assert identify_poles(RING_HZ, with_noise(node_impedance(0.015), 0.01, seed)).findings == ()
    found = identify_poles(RING_HZ, with_noise(node_impedance(0.03), 0.01, seed)).poles
    assert_allclose(found[found.real > 0] / 1e9, [5 + 25.981j], atol=0.1)


def test_a_weak_unstable_mode_is_found_among_many_resonances():
    s = 2j * np.pi * RING_HZ[:, None] / 1e9
    truth = np.array([-0.5 + 8j, -0.7 + 17j, 0.6 + 29j, -0.9 + 38j, -1.5 + 47j, -1 + 58j])
    residues = np.array([1, 2, 0.05, 1.5, 3, 1])
    response = 0.3 + (residues / (s - truth) + residues / (s - truth.conj())).sum(axis=1)
    assert_allclose(identify_poles(RING_HZ, with_noise(response, 1e-3, 0)).poles / 1e9, truth, atol=0.02)


def test_a_lossy_cable_is_not_called_unstable():
    gamma = 0.8 * np.exp(-0.1 * np.sqrt(RING_HZ / 1e9) * (1 + 1j) - 2j * np.pi * RING_HZ * 0.3e-9)
    assert poles(one_port(RING_HZ, with_noise(gamma, 1e-3, 1))).fit.stable


def test_a_response_that_cannot_be_fitted_is_not_called_stable():
    fit = identify_poles(RING_HZ, np.exp(-2j * np.pi * RING_HZ * 5e-9), max_order=6)
    assert fit.stable is None
    assert "poor-fit" in [one.code for one in fit.findings]


def test_the_extracted_fet_between_terminations(demo_folder):
    fet = {"fet": demo_folder() / "run.h5", "vgs": 0, "vds": 3, "nodes": ["g", "d", 0]}
    ends = [{"resistance": 2, "inductance": "1.5 nH", "nodes": [node, 0]} for node in "gd"]
    result = ndf({"elements": [fet, *ends]})
    assert (result.function.unstable_poles, result.simulated) == (2, True)


@pytest.mark.parametrize(("gate_inductance", "count"), [(0.05e-9, 0), (1.5e-9, 2)])
@pytest.mark.parametrize("pads", ["inside", "outermost"])
def test_a_fet_between_inductors_by_both_methods(gate_inductance, count, pads):
    extrinsic = Extrinsic(
        rg=1, rs=1.5, rd=1.5, lg=0.27e-9, ls=0, ld=0.38e-9, cpg=40e-15, cpd=100e-15, pads=pads
    )
    intrinsic = Intrinsic(cgs=400e-15, cgd=32e-15, cds=20e-15, gm=0.074, gd=0.006, ri=3, tau=1.3e-12)

    def source(f):
        return (2 if count else 60) + 2j * np.pi * f * gate_inductance

    def load(f):
        return 3 + 2j * np.pi * f * 1e-9

    model = NodalModel()
    model.fet("g", "d", "0", extrinsic, intrinsic)
    model.impedance(("g", "0"), source)
    model.impedance(("d", "0"), load)
    assert determinant_function(model).unstable_poles == count
    loop = s_to_z(model_s(extrinsic, intrinsic, RING_HZ))
    loop[:, 0, 0] += source(RING_HZ)
    loop[:, 1, 1] += load(RING_HZ)
    assert identify_poles(RING_HZ, np.linalg.inv(loop)[:, 0, 0]).stable == (not count)


@pytest.mark.parametrize(("gm", "count"), [(-0.9e-6, 0), (-1.1e-6, 2)])
def test_a_resonance_far_sharper_than_the_first_grid_is_counted(gm, count):
    tank = [
        {"resistance": 1e6},
        {"inductance": 1.234e-9},
        {"capacitance": 1e-12},
        {"transconductance": gm, "control": ["a", "GND"]},
    ]
    result = ndf({"elements": [element | {"nodes": ["A", 0]} for element in tank]})
    assert result.function.unstable_poles == count
    assert len(result.findings) == count // 2


def test_a_lossless_resonance_is_undecided():
    tank = [{"inductance": 1.234e-9, "nodes": ["a", 0]}, {"capacitance": 1e-12, "nodes": ["a", 0]}]
    assert [one.code for one in ndf({"elements": tank}).findings] == ["phase-unresolved"]


@pytest.mark.parametrize(
    ("elements", "cause"),
    [
        (
            [{"resistance": 1, "nodes": ["a", 0]}, {"resistance": 1, "nodes": ["b", 0]}],
            "nothing else is on the node 'a'",
        ),
        ([{"resistance": 1, "nodes": ["a", "b"]}] * 2, "no passive path to ground"),
        ([{"transconductance": 1, "nodes": ["a", 0]}], "'transconductance' with 'control'"),
    ],
)
def test_broken_models_are_refused(elements, cause):
    with pytest.raises(InputError, match=cause):
        ndf({"elements": elements})


def test_the_commands(wavebench, tmp_path):
    z = node_impedance(0.03)
    write_sparameters(one_port(RING_HZ, (z - 50) / (z + 50)), tmp_path / "node.s1p")
    assert "oscillation near 4.135 GHz" in wavebench("poles", tmp_path / "node.s1p").out
    assert "has no Z22" in wavebench("poles", tmp_path / "node.s1p", "--response", "Z22").err
    (tmp_path / "ring.yaml").write_text(json.dumps({"elements": ring_elements("30 mS")}))
    assert wavebench("ndf", tmp_path / "ring.yaml", "--json").json["unstable_poles"] == 2


@pytest.mark.parametrize("digits", [5, 6, 15])
def test_a_lossless_network_is_not_called_unstable(digits):
    jw = 2j * np.pi * RING_HZ
    z = 1 / (jw * 1e-12) + 1 / (jw * 0.7e-12 + 1 / (jw * 1.3e-9))
    for response in ("Z11", "Y11"):
        result = poles(one_port(RING_HZ, np.round((z - 50) / (z + 50), digits)), response=response)
        assert result.fit.stable is not False


@pytest.mark.parametrize(
    ("name", "response"),
    [
        ("mixed-mode/EP2C+_Plus25DegC_Unit1.S3P", "S11"),
        ("transistors-noise-blocks/BFP640F.s2p", "S11"),
        ("cal-solt-coax/verification/OFFSET_SHORT_FEMALE_ZVZ429_1319.1347.00_101183.s1p", "Y11"),
    ],
)
def test_measured_stable_parts_are_not_called_unstable(shared_data, name, response):
    assert poles(shared_data / name, response=response).fit.stable is not False
