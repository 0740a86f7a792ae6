"""The intervals of inductors and substrates hold the truth, and data of another kind are flagged."""

import numpy as np
import pytest
import skrf

from wavebench.analysis import coupler, inductor, substrate
from wavebench.core import SParameters

F = np.linspace(50e6, 12e9, 240)
LINE = {"length": "50 mm", "width": "3 mm", "height": "1.55 mm"}


def codes(result):
    return [one.code for one in result.findings if one.verdict != "pass"]


def one_port(z, error=0):
    return SParameters(F, ((z - 50) / (z + 50) + error)[:, None, None])


def coil(resistance=4.0):
    return 1 / (1 / (resistance + 2j * np.pi * F * 3e-9) + 2j * np.pi * F * 0.1e-12)


def microstrip(f=F):
    grid = skrf.Frequency.from_f(f, unit="Hz")
    keys = {"w": 3e-3, "h": 1.55e-3, "t": 35e-6, "rho": 1.7e-8, "rough": 0, "diel": "frequencyinvariant"}
    gamma = skrf.media.MLine(grid, ep_r=4.4, tand=0.02, **keys).gamma
    return np.exp(-gamma * 0.05)[:, None, None] * np.array([[0, 1], [1, 0]])


@pytest.mark.parametrize("degrees", [0, 100, 200, 300])
def test_an_inductors_intervals_hold_the_truth_and_follow_the_stated_error(degrees):
    true = inductor(one_port(coil()), at="2 GHz")
    measured = one_port(coil(), 0.0018 * np.exp(1j * np.radians(degrees)))
    found, wider = (inductor(measured, at="2 GHz", uncertainty=error) for error in (0.002, 0.004))
    for name in ("dc_inductance", "dc_resistance", "peak_q", "self_resonance_hz", "inductance_at", "q_at"):
        assert abs(found.values()[name] - true.values()[name]) <= found.uncertainty[name], name
        assert found.uncertainty[name] < min(wider.uncertainty[name], 0.1 * true.values()[name])
    assert codes(found) == []


def test_what_is_no_coil_or_hides_its_loss_is_flagged():
    assert "uncertain-q" in codes(inductor(one_port(coil(0.05))))
    assert "not-inductive" in codes(inductor(one_port(coil()), at="11 GHz"))
    assert "not-inductive" in codes(
        inductor(one_port(1 + 2j * np.pi * F * 1e-9 + 1 / (2j * np.pi * F * 1e-12)))
    )
    assert "not-passive" in codes(inductor(one_port(coil(-10))))


def test_a_substrates_intervals_hold_the_truth():
    measured = SParameters(F, microstrip() * (1 + 0.003 - 0.003j))
    found = substrate(measured, **LINE)
    assert codes(found) == []
    assert np.all(abs(found.substrate.eps_r - 4.4) <= found.uncertainty["eps_r"])
    assert np.all(abs(found.substrate.loss_tangent - 0.02) <= found.uncertainty["loss_tangent"])
    short = substrate(measured, **LINE | {"length": "49.5 mm"}, length_uncertainty="0.55 mm")
    assert abs(short.substrate.eps_r[-1] - 4.4) == pytest.approx(short.uncertainty["eps_r"][-1], rel=0.2)


def test_a_line_that_cannot_give_a_substrate_is_flagged():
    coarse = np.arange(1, 7) * 2e9
    assert "no-substrate" in codes(substrate(SParameters(coarse, microstrip(coarse)), **LINE))
    assert "absurd-permittivity" in codes(
        substrate(SParameters(F, microstrip()), **LINE | {"length": "5 mm"})
    )
    assert "phase-ambiguous" in codes(substrate(SParameters(F, -1j * microstrip()), **LINE))
    assert "phase-ambiguous" in codes(substrate(SParameters(F[99:100], microstrip()[99:100]), **LINE))


def test_a_couplers_roles_are_checked_against_its_data():
    main, side, leak = 0.98, 0.1j, 0.002
    s = np.array([[0, main, side, leak], [main, 0, leak, side], [side, leak, 0, main], [leak, side, main, 0]])
    network = SParameters([1e9], [s])
    assert codes(coupler(network, input=1, through=2, coupled=3, isolated=4)) == []
    assert codes(coupler(network, input=1, through=3, coupled=2, isolated=4)) == ["port-roles"]
    assert codes(coupler(network, input=1, through=3, coupled=4)) == ["port-roles"]
    assert codes(coupler(SParameters([1e9], [1.1 * s]), input=1, through=2, coupled=3)) == ["not-passive"]
