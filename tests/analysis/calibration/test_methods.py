"""Every method gives a hidden asymmetric device back, from noiseless data that meet its assumptions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.calibration import Analyser, codes, finding, reflection_of, two_port
from wavebench.analysis.calibration.files import calibrate, correct
from wavebench.analysis.kernels.networks import cascade
from wavebench.core import InputError

BENCH = Analyser.random()
JW = 2j * np.pi * BENCH.f
ADAPTER = two_port(0.1 * np.exp(-JW * 2e-11), *[0.56 * np.exp(-JW * 1.3e-10)] * 2, -0.05j)


def assert_recovers(keys, bench=BENCH, expected=None):
    solved = calibrate(keys)
    expected = bench.device() if expected is None else expected
    assert_allclose(solved.correct(bench.read(bench.device())).s, expected, atol=1e-9, rtol=0)
    assert solved.verdict == "pass", [str(one) for one in solved.findings]
    return solved


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


def slide(bench):
    return [
        bench.reflect(0.08 * np.exp(-2 * JW * mark / 3e8)) for mark in (0, 3e-3, 7.9e-3, 14e-3, 23e-3, 37e-3)
    ]


def offset_opens(bench):
    lengths, end = 0.3e-3 + 0.9e-3 * np.arange(5), reflection_of(1 / (JW * 6e-15))
    opens = [{"file": bench.reflect(end * np.exp(-2 * bench.gamma * x)), "length": x} for x in lengths]
    return {"method": "offset-open", "offset_opens": opens, "eps_eff": 6, "kit": {"open": {"c0": "6 fF"}}}


def lrm(bench):
    thru = {
        "file": bench.between(np.exp(-JW * 1e-12)[:, None, None] * (1 - np.eye(2))),
        "definition": {"delay": "1 ps"},
    }
    return {"thru": thru, "switch_terms": bench.switch_terms(), "load": bench.sol()["load"]}


TWO_PORT_METHODS = {
    "solt": lambda b: b.solt(),
    "solt, adapter": lambda b: (
        b.solt() | {"thru": {"file": b.between(ADAPTER), "definition": b.network(ADAPTER)}}
    ),
    "solt, slide": lambda b: b.solt() | {"sliding_load": slide(b)},
    "unknown-thru": lambda b: (
        b.sol() | {"method": "SOLR", "thru": b.between(ADAPTER), "switch_terms": b.switch_terms()}
    ),
    "offset-open": lambda b: offset_opens(b) | {"thru": {"file": b.line(1e-3), "length": "1 mm"}},
    "trl": lambda b: b.trl(),
    "trl, thru and line": lambda b: (
        without(b.trl(), "lines") | {"thru": b.line(0), "line": {"file": b.line(2e-3), "length": "2 mm"}}
    ),
    "lrl": lambda b: b.trl([3e-3, 5e-3], method="lrl") | {"plane": "ends"},
    "lrl, long first": lambda b: b.trl([3e-3, 1e-3], method="lrl") | {"plane": "ends"},
    "multiline-trl": lambda b: b.trl([0, 9e-3, 0.4e-3, 3e-3, 3e-3, 21e-3], method="multiline-trl"),
    "tsd": lambda b: without(b.trl(method="tsd"), "reflect") | without(b.sol(), "open", "load"),
    "lrm": lambda b: (
        lrm(b) | {"method": "lrm", "kit": b.sol()["kit"], "reflect": b.reflect(-0.9 * np.exp(-JW * 2e-11))}
    ),
    "lrrm": lambda b: (
        lrm(b)
        | {
            "method": "lrrm",
            "kit": {"load": {"resistance": 51}},
            "short": b.reflect(0.98 * reflection_of(JW * 9e-12)),
            "open": b.reflect(reflection_of(1 / (JW * -8e-15))),
        }
    ),
}


@pytest.mark.parametrize("name", TWO_PORT_METHODS)
@pytest.mark.parametrize(
    "errors", [{}, {"mismatch": 0}, {"switch": 0}, {"mismatch": 0, "switch": 0}], ids=str
)
def test_two_port_methods_even_with_matched_boxes_or_zero_switch_terms(name, errors):
    bench = Analyser.random(**errors)
    assert_recovers(TWO_PORT_METHODS[name](bench), bench)


@pytest.mark.parametrize("name", ["solt", "trl", "unknown-thru"])
def test_isolation_is_removed(name):
    bench = BENCH.but(leakage=0.003 - 0.002j)
    assert_recovers(TWO_PORT_METHODS[name](bench) | {"isolation": bench.reflect(0)}, bench)


def test_one_port_methods():
    bench = Analyser.random(ports=1)
    keys = {"method": "one-port", **bench.sol()}
    more = [{"file": bench.reflect(value), "definition": {"reflection": value}} for value in (0.5j, -0.3)]
    for variant in (keys, keys | {"standards": more}, without(keys, "load") | {"sliding_load": slide(bench)}):
        assert_recovers(variant, bench)
    assert_allclose(assert_recovers(offset_opens(bench), bench).gamma, bench.gamma, rtol=1e-9)


def test_a_slide_on_a_short_arc_is_flagged_or_replaced_by_the_fixed_load():
    bench = Analyser.random(ports=1)
    keys = {"method": "one-port", **bench.sol(), "sliding_load": slide(bench)[:3]}
    assert finding(assert_recovers(keys, bench), "slide").bands_hz[0][0] == bench.f[0]
    assert codes(calibrate(without(keys, "load"))) == {"slide"}


@pytest.mark.parametrize("ports", [1, 2])
def test_response(ports):
    bench = Analyser.random(ports=ports, mismatch=0, switch=0)
    thru = {"thru": bench.line(0)} if ports == 2 else {}
    assert_recovers({"method": "response", **without(bench.sol(), "short", "load"), **thru}, bench)


def test_td_on_a_fixture_with_one_longer_side():
    half, longer = BENCH.outward[:, :1], np.exp(-BENCH.gamma[:, None] * 1e-4 * np.array([1, 0]))
    bench = BENCH.but(outward=half * longer, inward=half * longer, switch=0 * BENCH.switch)
    assert_recovers(without(bench.trl(method="td"), "reflect") | {"asymmetry": "0.1 mm"}, bench)


def test_one_path_uses_only_the_forward_readings():
    def forward(network):
        return BENCH.network(network.s * [1, 0])

    keys = {name: forward(BENCH.solt()[name]) for name in ("open", "short", "load", "thru")}
    solved = calibrate(BENCH.solt() | keys | {"method": "one-path"})
    raw, turned = (forward(BENCH.read(s)) for s in (BENCH.device(), BENCH.device()[:, ::-1, ::-1]))
    assert_allclose(solved.correct(raw, reverse=turned).s, BENCH.device(), atol=1e-9)
    with pytest.raises(InputError, match="both ways round"):
        solved.correct(raw)
    one_way = BENCH.device() * [1, 0]
    partial = correct(solved, forward(BENCH.read(one_way))).corrected[0]
    assert_allclose(partial.sparameters.s, one_way, atol=1e-9)
    assert codes(partial) == {"forward-only"}


@pytest.mark.parametrize(
    "pairs", [[(1, 2), (1, 3)], [(1, 2), (3, 2), (3, 4)], [(1, 2), (1, 3), (2, 3), (4, 1)]]
)
@pytest.mark.parametrize("method", ["solt", "unknown-thru"])
def test_three_and_four_ports_from_any_chain_of_thrus(pairs, method):
    bench = Analyser.random(ports=np.max(pairs))
    thru = bench.line_s(0) if method == "solt" else ADAPTER
    thrus = [{"file": bench.between(thru, *pair), "ports": pair} for pair in pairs]
    solved = assert_recovers(
        bench.sol() | {"method": method, "thrus": thrus, "switch_terms": bench.switch_terms()}, bench
    )
    raw = bench.between(BENCH.device(), 3, 1).s[::2][:, [[2], [0]], [2, 0]]
    part = solved.correct(type(bench.switch_terms())(bench.f[::2], raw), ports=(3, 1))
    assert_allclose(part.s, BENCH.device()[::2], atol=1e-9)


def test_two_tiers_merge_and_give_the_fixture():
    left, right = ADAPTER, two_port(0.05j, *[0.9 * np.exp(-JW * 4e-11)] * 2, 0.1)

    class Fixtured(Analyser):
        def read(self, s):
            return BENCH.read(cascade(left, np.broadcast_to(s, left.shape), right))

    bench = Fixtured(**vars(BENCH))
    solved = assert_recovers(without(bench.trl(), "switch_terms") | {"first_tier": BENCH.solt()}, bench)
    assert_allclose([box.s for box in solved.fixtures], [left, right], atol=1e-9)
    keys = {
        "deembed": dict(zip(("left", "right"), solved.fixtures, strict=True)),
        "uncertainty": {"noise": 1e-12},
    }
    later = correct(BENCH.solt() | keys, bench.read(bench.device())).corrected[0]
    assert_allclose([later.sparameters.s, later.samples[0]], [bench.device()] * 2, atol=1e-9)
    with pytest.raises(InputError, match="first tier alone"):
        calibrate(bench.trl() | {"first_tier": BENCH.solt()})


def test_a_thru_with_a_length_puts_the_planes_at_its_middle_and_says_so():
    def extended(first, second):
        return cascade(BENCH.line_s(first), BENCH.device(), BENCH.line_s(second))

    keys = BENCH.trl([0.6e-3, 2.6e-3])
    middle = assert_recovers(keys, expected=extended(-0.3e-3, -0.3e-3))
    assert middle.correct(BENCH.line(0)).plane.startswith("the middle of the first line (600 um long)")
    moved = assert_recovers(keys | {"plane": ["-0.5 mm", "0.1 mm"]}, expected=extended(0.2e-3, -0.4e-3))
    assert moved.plane.startswith("500 um towards the analyser and 100 um towards the device from the middle")


def test_lines_give_their_medium_from_a_poor_estimate():
    for estimate in (1.5, 25):
        solved = calibrate(BENCH.trl([0, 2e-3, 11e-3]) | {"eps_eff": estimate})
        assert_allclose(solved.gamma, BENCH.gamma, rtol=1e-10)
        assert codes(solved) == {"eps-eff"}
    assert_allclose(solved.eps_eff.real, 6.85, rtol=1e-3)
    assert_allclose(solved.loss_db_per_m, 8.685889638 * 1.2 * np.sqrt(BENCH.f / 1e9))


def test_lines_of_another_impedance_are_renormalized():
    keys = BENCH.trl(impedance=43)
    assert "that of the lines" in calibrate(keys).plane
    assert "that of the lines" not in assert_recovers(keys | {"line_impedance": "43 ohm"}).plane
    with pytest.raises(InputError, match="line_impedance"):
        calibrate(keys | {"z0": 75})
    lossy = BENCH.trl(impedance=BENCH.gamma / (JW * 2e-10))
    assert_recovers(lossy | {"line_capacitance": "2 pF/cm"})


def test_another_reference_impedance_and_a_port_delay():
    peer = BENCH.network(BENCH.device()).to_network()
    peer.renormalize(75)
    assert assert_recovers(BENCH.solt() | {"z0": 75}, expected=peer.s).z0 == 75
    turn = np.exp(JW[:, None] * [3e-12, 0])
    assert_recovers(
        BENCH.solt() | {"port_delay": ["3 ps", 0]}, expected=BENCH.device() * turn[:, None] * turn[:, :, None]
    )


@pytest.mark.parametrize("method", ["trl", "multiline-trl", "unknown-thru"])
def test_no_half_turn_flips_on_10000_noisy_points_with_a_5_db_thru(method):
    bench = Analyser.random(np.linspace(4e9, 24e9, 10_000), loss_db=2.5, noise=0.01)
    drifting = -np.exp(-2j * np.pi * bench.f * 4e-11)
    if method == "unknown-thru":
        through = 0.56 * np.exp(-2j * np.pi * bench.f * 9e-10)
        thru = bench.between(two_port(0.1, through, through, 0))
        keys = bench.sol() | {"method": method, "thru": thru, "switch_terms": bench.switch_terms()}
    else:
        keys = bench.trl([0, 2e-3] if method == "trl" else [0, 1e-3, 2e-3, 7e-3], drifting, method)
    corrected = calibrate(keys).correct(bench.but(noise=0).line(1e-3, impedance=150)).s
    truth = bench.line_s(1e-3, 150)
    assert np.abs(corrected - truth).max() < 0.6
    assert np.all((corrected * truth.conj()).real[np.abs(truth) > 0.4] > 0)


def test_a_line_through_180_degrees_flags_that_band_and_is_right_on_both_sides():
    bench = Analyser.random(np.linspace(4e9, 50e9, 461))
    solved = calibrate(bench.trl())
    assert_allclose(solved.correct(bench.read(bench.device())).s, bench.device(), atol=1e-9)
    singular, weak = (one.bands_hz for one in solved.findings if one.code == "line-phase")
    half_turn = 299_792_458 / (2 * 2e-3 * np.sqrt(6.85))
    assert_allclose(weak, [[0.9 * half_turn, 1.1 * half_turn]], atol=1e8)
    assert singular[0][0] < half_turn < singular[0][1]
    assert solved.verdict == "fail"


def test_dc_is_flagged_and_gives_no_nan():
    bench = Analyser.random(np.linspace(0, 20e9, 21), mismatch=0)
    solved = calibrate(bench.trl())
    assert_allclose(solved.correct(bench.read(bench.device())).s, bench.device(), atol=1e-9)
    assert finding(solved, "line-phase").bands_hz == ((0, 0),)


def test_noise_in_a_singular_band_does_not_turn_over_the_rest():
    for seed in range(10):
        bench = Analyser.random(np.linspace(0.01e9, 50e9, 500), seed=seed, noise=3e-3)
        solved = calibrate(bench.trl())
        good = np.abs(np.sin(bench.gamma.imag * 2e-3)) > 0.3
        error = solved.correct(bench.but(noise=0).reflect(0.9j)).s[good, 0, 0] - 0.9j
        assert np.abs(error).max() < 0.2
