"""The commands on files, as a user types them."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from pytest import approx

from support.multiport import (
    COMMON_MODE_OSCILLATOR,
    CONVERSION_OSCILLATOR,
    PAIRS,
    assert_polar,
    asymmetric_inductor,
    at_one_frequency,
    lna,
    polar,
    random_network,
)
from wavebench.analysis.kernels.mixedmode import to_single_ended
from wavebench.analysis.kernels.networks import abcd_to_s, terminate
from wavebench.analysis.multiport.gains import gains
from wavebench.analysis.multiport.impedance import impedance
from wavebench.analysis.multiport.mixed_mode import mixed_mode
from wavebench.analysis.multiport.stability import stability
from wavebench.analysis.passives.inductor import inductor
from wavebench.analysis.pipeline.network_analysis import NETWORK_ANALYSES
from wavebench.analysis.report import write_results
from wavebench.core import SParameters
from wavebench.storage.formats import read_sparameters, write_sparameters

BOTH_PAIRS = ["--pair", "1,2", "--pair", "3,4"]


def as_complex(pairs):
    return np.array(pairs) @ [1, 1j]


@pytest.fixture
def saved(tmp_path):
    def save(network, name="device"):
        path = tmp_path / f"{name}.s{network.port_count}p"
        write_sparameters(network, path)
        return path

    return save


def test_mixed_mode_keeps_its_map_through_touchstone_and_comes_back(wavebench, saved, tmp_path):
    network = random_network(1, 4)
    found = wavebench(
        "mixed-mode", saved(network), "--pair", "3,1", "--pair", "2,4", "--json", "--out", tmp_path / "out"
    ).json
    s = network.s
    assert found["frequency_hz"] == network.frequency_hz.tolist() and len(found["parameters"]) == 16
    assert_allclose(
        as_complex(found["parameters"]["Sdd21"]), (s[:, 1, 2] - s[:, 1, 0] - s[:, 3, 2] + s[:, 3, 0]) / 2
    )
    (written,) = (tmp_path / "out").rglob("mixed-mode.s4p")
    again = wavebench("mixed-mode", written, "--json").json
    assert again["modes"] == found["modes"]
    assert_allclose(again["parameters"]["Scd12"], found["parameters"]["Scd12"])
    assert wavebench("single-ended", written, tmp_path / "back.s4p").status == 0
    assert_allclose(read_sparameters(tmp_path / "back.s4p").s, s, atol=1e-12)


def test_complex_references_by_mode(wavebench, saved, tmp_path):
    references = ["--z0", "s1=30+20j", "--z0", "D=200-50j ohm"]
    path = saved(to_single_ended(lna()))
    found = wavebench(
        "mixed-mode", path, "--pair", "2,3", *references, "--json", "--out", tmp_path / "out"
    ).json
    assert_polar(as_complex(found["parameters"]["Sds21"])[0], 4.9451, 104.83)
    assert found["gain_imbalance_db"] == approx([-1.530], abs=1e-3)
    (written,) = (tmp_path / "out").rglob("mixed-mode.mdf")
    assert wavebench("single-ended", written, tmp_path / "back.s3p", "--z0", "50").status == 0
    assert_allclose(read_sparameters(tmp_path / "back.s3p").s, to_single_ended(lna()).s, atol=1e-12)


def test_a_python_user_passes_a_network_and_reads_by_label():
    peer = random_network(1, 4).to_network()
    result = mixed_mode(peer, PAIRS)
    peer.se2gmm(2)
    assert_allclose(result["Sdc21"], peer.s[:, 1, 2])
    assert_allclose(mixed_mode(result.network)["Sdc21"], peer.s[:, 1, 2])


def test_stability_names_the_trap_the_loads_and_the_proviso(wavebench, saved):
    path = saved(at_one_frequency(CONVERSION_OSCILLATOR))
    found = wavebench("stability", path, "--json").json
    assert (found["frequency_hz"], found["unconditionally_stable"]) == ([1e9], [False])
    assert found["ssv"] == approx([1.187366], abs=1e-6)
    assert abs(np.linalg.det(np.eye(4) - CONVERSION_OSCILLATOR @ as_complex(found["witness"])[0])) < 1e-9
    assert found["verdict"] == "fail"
    assert wavebench("stability", path, "--allow-conditional", "--json").json["verdict"] == "marginal"
    text = wavebench("stability", path, *BOTH_PAIRS).out
    assert all(words in text for words in ("passes the K test", "loads make it oscillate", "Rollett"))
    symmetric = wavebench("stability", path, *BOTH_PAIRS, "--loads", "Symmetric", "--json").json
    assert (symmetric["stability"], symmetric["ssv"]) == (["stable"], approx([0.7]))
    assert "not for independent" in symmetric["warnings"][0]


@pytest.mark.parametrize("ports", [1, 2, 3, 6])
def test_stability_takes_any_port_count(wavebench, saved, ports):
    lossy = np.linalg.qr(random_network(1, ports).s).Q * 0.99
    path = saved(replace(random_network(1, ports), s=lossy))
    assert wavebench("stability", path, "--json").json["ssv"] == approx([0.99] * 7)
    assert "marginal" in wavebench("stability", path, "--uncertainty", "2%").out


def test_the_best_common_mode_termination(wavebench, saved):
    path = saved(to_single_ended(lna()))
    found = wavebench("gains", path, "--pair", "2,3", "--terminate", "c2=best", "--json").json
    assert (found["maximum_gain_db"], found["maximum_gain_kind"]) == (approx([15.2360], abs=1e-4), ["MAG"])
    assert_polar(as_complex(found["terminations"]["c2"])[0], 1, 39.86)
    ends = ["--terminate", "s1=0.3@40", "--terminate", "d2=0.2@-60", "--terminate", "c2=0.8@120"]
    found = wavebench("gains", path, "--pair", "2,3", *ends, "--json").json
    assert found["transducer_gain_db"] == approx([14.1439], abs=1e-4)
    assert_polar(as_complex(found["reflections"]["c2"])[0], 0.6071, -29.69)


def test_a_termination_that_makes_a_port_active_is_flagged():
    result = gains(at_one_frequency(COMMON_MODE_OSCILLATOR), pairs=PAIRS, terminations={"c2": "open"})
    assert [finding.code for finding in result.findings] == ["active-port"]


def test_insertion_gain_compares_with_a_direct_connection_whatever_the_references():
    wire = at_one_frequency(abcd_to_s(np.eye(2), [50, 100]), [50, 100])
    result = gains(wire, terminations={1: "20+5j ohm", 2: "200 ohm"})
    assert result.figures["insertion_gain_db"] == approx([0], abs=1e-12)


def test_a_transformer_has_three_differential_impedances(wavebench, saved):
    s = [[polar(0.39, -11.04), polar(0.64, -40.16)], [polar(0.64, -40.16), polar(0.39, 21.40)]]
    path = saved(at_one_frequency(s))
    mixed = mixed_mode(path, "1,2")
    assert_polar(mixed["Sdd11"][0], 0.4614, 104.58)
    assert [mixed["Sdc11"][0], mixed["Scc11"][0]] == approx([0.0098 - 0.1085j, 0.8621 - 0.3789j], abs=1e-4)
    assert_polar(terminate(mixed.sparameters.s, {2: 1})[0, 0, 0], 0.4898, 105.52)
    found = wavebench("impedance", path, "--pair", "1,2", "--terminate", "c1=25 ohm", "--json").json
    differential, common = (
        [as_complex(z)[0] for z in found["impedance"][mode].values()] for mode in ("d1", "c1")
    )
    matched = 54.460 + 61.797j
    assert differential == approx([50.605 + 62.843j, matched, 54.817 + 62.587j, matched], abs=1e-3)
    assert common == approx([18.279 - 113.662j, 17.409 - 116.509j, 13.985 - 117.883j], abs=1e-3)
    assert np.ravel(list(found["absorbed"]["d1"].values())) == approx([1, 0.98492, 1, 0.98492], abs=1e-5)


def test_a_floating_element_has_one_differential_impedance(saved):
    z = 2 + 30j
    path = saved(at_one_frequency(np.array([[z, 100], [100, z]]) / (z + 100)))
    result = impedance(path, pairs=[1, 2], terminations={"c1": "1@77"})
    assert np.ravel(list(result.impedance["d1"].values())) == approx([z] * 4)
    assert "resonant-mode" in [finding.code for finding in result.findings]
    assert inductor(path).inductor.q == approx([15])


def test_an_inductor_is_labelled_with_its_drive(wavebench, saved):
    path = saved(asymmetric_inductor(np.linspace(0.1e9, 10e9, 100)))
    found = wavebench("inductor", path, "--drive", "port-1-grounded", "--at", "2.45 GHz", "--json").json
    assert (found["drive"], found["inductance_at"], found["q_at"]) == (
        "port-1-grounded",
        approx(7.6667e-9, abs=1e-13),
        approx(11.054, abs=1e-3),
    )
    assert found["by_drive"]["differential-open"]["self_resonance_hz"] == approx(8.319e9, abs=1e6)
    assert inductor(path, terminations={1: "short"}, at=2.45e9).spot["q_at"] == approx(11.054, abs=1e-3)


def test_a_substrate_from_a_line_behind_connectors(wavebench, saved):
    frequency = skrf.Frequency(1, 3, 21, "GHz")
    board = skrf.media.MLine(
        frequency, z0_port=50, w=3e-3, h=1.6e-3, t=35e-6, rho=1.7e-8, rough=0, ep_r=4.3, tand=0.018
    )
    line = SParameters.from_network(board.line(0.05, "m"))
    path = saved(replace(line, s=line.s * np.exp(-4j * np.pi * frequency.f * 40e-12)[:, None, None]))
    section = ["--length", "50mm", "--width", "3 mm", "--height", "1.6mm"]
    found = wavebench("substrate", path, *section, "--delay", "40ps", "--json").json
    assert_allclose(found["eps_r"], board.ep_r_f.real, rtol=1e-7)
    assert_allclose(found["loss_tangent"], board.tand_f, rtol=1e-6)


def test_a_rat_race_and_its_passivity(wavebench, saved):
    ring = -1j / np.sqrt(2) * np.array([[0, 1, -1, 0], [1, 0, 0, 1], [-1, 0, 0, 1], [0, 1, 1, 0]])
    path = saved(at_one_frequency(ring))
    found = wavebench(
        "coupler",
        path,
        "--input",
        1,
        "--through",
        2,
        "--coupled",
        3,
        "--isolated",
        4,
        "--phase",
        "180",
        "--json",
    ).json
    assert (found["coupling_db"], found["phase_balance_deg"]) == (approx([3.0103]), approx([0], abs=1e-9))
    assert found["isolation_db"] == [None]
    assert (
        "check the ports"
        in wavebench("coupler", path, "--input", 1, "--through", 2, "--coupled", 4, "--isolated", 3).out
    )
    assert wavebench("passivity", path, "--json").json["warnings"] == []
    active = wavebench("passivity", saved(at_one_frequency(COMMON_MODE_OSCILLATOR), "active"), "--json").json
    assert [finding["code"] for finding in active["findings"]] == ["not-passive", "not-reciprocal"]


def test_assembly_from_files_with_loads_in_every_form(wavebench, saved, tmp_path):
    network, measured = random_network(1, 3), random_network(2, 1)
    loads = {1: measured.s[:, 0, 0], 2: 0.2, 3: polar(0.1, 40)}
    sweeps = []
    for pair, idle in {"1,2": 3, "1,3": 2, "2,3": 1}.items():
        sweeps += ["--sweep", f"{pair}={saved(terminate(network, {idle: loads[idle]}), pair)}"]
    named = [
        "--terminate",
        f"1={saved(measured, 'load')}",
        "--terminate",
        "2=75 ohm",
        "--terminate",
        "3=0.1@40",
    ]
    assert wavebench("assemble", tmp_path / "a.s3p", *sweeps, *named, "--json").json["warnings"] == []
    assert_allclose(read_sparameters(tmp_path / "a.s3p").s, network.s, atol=1e-12)
    assert "exists" in wavebench("assemble", tmp_path / "a.s3p", *sweeps).err
    doubts = wavebench("assemble", tmp_path / "b.s3p", *sweeps, "--json").json["findings"]
    assert {finding["code"] for finding in doubts} == {"sweeps-disagree", "loads-assumed"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["mixed-mode"], "never guessed"),
        (["mixed-mode", "--pair", "1"], "two port numbers"),
        (["mixed-mode", "--pair", "1,2", "--pair", "2,3"], "named twice"),
        (["mixed-mode", "--pair", "0,1"], "no port 0"),
        (["mixed-mode", *BOTH_PAIRS, "--z0", "d=-50"], "positive real part"),
        (["mixed-mode", *BOTH_PAIRS, "--path", "1,3"], "logical ports 1 to 2"),
        (["single-ended", "out.s4p"], "single-ended already"),
        (["stability", "--loads", "coupled"], "name the pairs"),
        (["gains", "--terminate", "c1=open"], "name the pairs"),
        (["gains", *BOTH_PAIRS, "--terminate", "3=open"], "the modes are d1"),
        (["gains", "--terminate", "3=0.5"], "impedance or a reflection"),
        (["gains", "--terminate", "3=1.5@0"], "passive"),
        (["gains", "--terminate", "3=opne"], "'open'"),
        (["gains", "--terminate", "3=lost.s1p"], "no such file"),
        (["gains", "--terminate", "3"], "NAME=VALUE"),
        (["gains", "--terminate", "1=best"], "unused ports"),
        (["gains", "--circles-at", "6 GHz"], "nothing is extrapolated"),
        (["inductor"], "one or two ports"),
        (["coupler", "--input", "1", "--through", "2", "--coupled", "2"], "named twice"),
        (["substrate", "--length", "5mm", "--width", "1mm", "--height", "1mm"], "a line is a two-port"),
    ],
)
def test_mistakes_are_named(wavebench, saved, arguments, cause):
    outcome = wavebench(arguments[0], saved(random_network(1, 4)), *arguments[1:])
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(
    ("name", "ports", "keys"),
    [
        ("mixed-mode", 4, {"pairs": PAIRS}),
        ("stability", 4, {"pairs": PAIRS, "loads": "coupled", "uncertainty": 0.01}),
        ("gains", 4, {"pairs": PAIRS, "terminations": {"c1": "best", "c2": "30+5j ohm"}}),
        ("impedance", 3, {"pairs": [[2, 3]], "terminations": {"s1": "0.2@10"}}),
        ("coupler", 4, {"input": 1, "through": 2, "coupled": 3, "isolated": 4}),
        ("passivity", 2, {}),
        ("inductor", 2, {"at": "2 GHz"}),
        ("substrate", 2, {"length": "10 mm", "width": "1 mm", "height": "1 mm"}),
    ],
)
def test_a_batch_gives_what_each_sweep_gives_and_the_keys_survive_a_run(name, ports, keys, tmp_path):
    analysis = NETWORK_ANALYSES.get(name).model_validate(keys)
    stored = type(analysis).model_validate(analysis.model_dump(mode="json"))
    first, second = random_network(1, ports), random_network(2, ports)
    batch = replace(first, s=np.stack([first.s, second.s]), coordinates={"vgs": np.array([-1.0, 0.0])})
    result = stored.apply(batch)
    for whole, alone in zip(result.metrics(), analysis.apply(second).metrics(), strict=True):
        assert_allclose(whole.values[1], alone.values, rtol=1e-5, err_msg=whole.name)
        assert list(whole.coordinates) == ["vgs"]
    assert "vgs=-1" in write_results(result, tmp_path).read_text(encoding="utf-8")


def test_a_lossless_line_is_marginal_in_a_rounded_file_and_passes_with_noise():
    f = np.linspace(1e9, 5e9, 21)
    line = np.exp(-2j * np.pi * f * 1.234e-10)[:, None, None] * np.array([[0, 1], [1, 0]])
    assert set(stability(SParameters(f, line.round(6))).stability.verdict) == {"marginal"}
    noisy = SParameters(f, line + np.random.default_rng(0).normal(0, 1e-3, line.shape))
    assert stability(noisy).verdict == "pass"
    assert stability(noisy, uncertainty=1e-5).verdict == "fail"
