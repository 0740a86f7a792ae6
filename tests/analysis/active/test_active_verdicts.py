"""Slow loops, the intervals of poles, and the doubts of oscillators and circuits."""

import numpy as np
import pytest

from support.active import COMMON_EMITTER, one_port
from wavebench.analysis import circuit, ndf, oscillation, poles
from wavebench.core import InputError, SParameters

F = np.linspace(1e9, 5e9, 101)


def codes(result):
    return [one.code for one in result.findings if one.verdict != "pass"]


@pytest.mark.parametrize("farads", [1e-12, 1e-5, 1.0])
@pytest.mark.parametrize(("gain", "count"), [(1.9, 0), (2.1, 2), (1e4, 2)])
def test_a_ring_is_counted_however_slow(farads, gain, count):
    # (1 + sRC)³ = −gain³ has two roots in the right half-plane above a gain of 2.
    elements = []
    for stage in range(3):
        nodes, control = [f"n{stage}", 0], [f"n{(stage - 1) % 3}", 0]
        elements += [{"nodes": nodes, "resistance": 1e4}, {"nodes": nodes, "capacitance": farads}]
        elements.append({"nodes": nodes, "transconductance": gain / 1e4, "control": control})
    result = ndf({"elements": elements})
    assert (result.function.unstable_poles, result.verdict) == (count, "fail" if count else "pass")


def test_an_integrator_whose_gain_slows_it_a_millionfold_is_stable():
    elements = [
        {"nodes": ["in", 0], "resistance": 1e3},
        {"nodes": ["in", "out"], "capacitance": 1e-6},
        {"nodes": ["out", 0], "resistance": 1e3},
        {"nodes": ["out", 0], "transconductance": 1e3, "control": ["in", 0]},
    ]
    assert ndf({"elements": elements}).verdict == "pass"


def test_a_delayed_gain_that_never_falls_off_has_no_count():
    source = {"nodes": ["a", 0], "transconductance": 0.1, "delay": 1e-12, "control": ["a", 0]}
    result = ndf({"elements": [{"nodes": ["a", 0], "resistance": 50}, source]})
    assert "never falls off" in result.findings[0].message
    assert np.isnan(result.metrics()[0].values)


def test_the_interval_of_a_pole_holds_the_truth_and_is_not_idly_wide():
    pole, s, rng = 2 * np.pi * (-0.1e9 + 3e9j), 2j * np.pi * F, np.random.default_rng(0)
    response = 0.1 + 4e8 / (s - pole) + 4e8 / (s - pole.conjugate())
    shares = []
    for _ in range(12):
        noisy = response * (1 + 2e-3 * (rng.normal(size=len(F)) + 1j * rng.normal(size=len(F))))
        fit = poles(one_port(F, noisy), response="S11", max_order=4).fit
        shares.append(abs(fit.poles[0] - pole) / fit.uncertainty[0])
    assert np.mean(np.array(shares) <= 1) >= 0.9
    assert np.median(shares) > 0.15


def test_an_aliased_delay_is_refused_rather_than_fitted():
    with pytest.raises(InputError, match="aliased"):
        poles(one_port(F, 0.5 * np.exp(-2j * np.pi * F * 16e-9)), response="S11")


def test_an_oscillator_at_its_threshold_or_with_its_files_exchanged_is_doubted():
    resonator = one_port(F, 0.9 / (1 + 20j * (F / 3e9 - 3e9 / F) / 4))
    port = {gain: one_port(F, np.full(len(F), gain / 0.9 + 0j)) for gain in (0.99, 1.01, 1.5)}
    assert codes(oscillation(port[1.5], resonator)) == []
    assert "start-up-marginal" in codes(oscillation(port[1.01], resonator))
    assert oscillation(port[0.99], resonator).verdict == "marginal"
    assert "not-passive" in codes(oscillation(resonator, port[1.5]))


def test_a_circuit_says_what_of_its_description_had_no_effect():
    device = {"part": "device", "file": COMMON_EMITTER}
    assert codes(circuit({"parts": [device], "band": ["1 GHz", "3 GHz"]})) == ["band-not-covered"]
    assert codes(circuit({"parts": [device | {"connect": "series"}]})) == ["unused-key"]
    f = np.linspace(1e9, 5e9, 8)
    cable = SParameters(f, np.exp(-2j * np.pi * f * 0.7e-9)[:, None, None] * np.array([[0, 1], [1, 0]]))
    assert codes(circuit({"parts": [device, {"part": "device", "file": cable}]})) == ["grid-too-coarse"]
