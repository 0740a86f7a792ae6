"""The transistors that break the extraction's assumptions must still obey physics."""

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from wavebench.core import Connection
from wavebench.instruments.sim.config import Simulation
from wavebench.instruments.sim.physics import SimulatedBench

F = np.linspace(1e9, 40e9, 14)
BIASES = {"gan-hemt": (-2.4, 28), "rf-mosfet": (0.7, 1.2), "sige-hbt": (0.86, 1.2), "power-fet": (-0.4, 3)}


def biased(name, vgs, vds):
    physics = SimulatedBench(Simulation(noise=False, error_boxes=False, switch_terms=False, device=name))
    physics.drive("gate", True, "voltage", vgs, 0.1)
    physics.drive("drain", True, "voltage", vds, 1.0)
    return physics


def dc_and_rf_slopes(device, vgs, vds):
    """gm and gd at the terminals: from the DC curves, and from S at 1 MHz."""
    dc = [
        device.point_at(vgs + a, vds + b).drain_current - device.point_at(vgs - a, vds - b).drain_current
        for a, b in 1e-4 * np.eye(2)
    ]
    return np.array(dc) / 2e-4, skrf.network.s2y(device.s(np.array([1e6]), vgs, vds))[0, 1].real


@pytest.mark.parametrize("name", BIASES)
def test_it_is_passive_and_reciprocal_when_cold_and_amplifies_when_biased(name):
    physics = biased(name, *BIASES[name])
    device = physics.device
    for vgs in (-1.5, 0.0, 0.3):
        cold = device.s(F, vgs, 0.0)
        assert_allclose(cold, cold.mT, atol=2e-3)
        assert np.linalg.svd(cold, compute_uv=False).max() < 1
    assert abs(device.s(F)[0, 1, 0]) > 5
    assert np.linalg.eigvalsh(device.noise(F)).min() > 0
    assert physics.damage == []


def test_only_the_power_fet_is_free_of_dispersion():
    dc, rf = dc_and_rf_slopes(SimulatedBench().device_at("power-fet"), -0.4, 3)
    assert_allclose(rf, dc, rtol=1e-4)
    dc, rf = dc_and_rf_slopes(SimulatedBench().device_at("gan-hemt"), -2, 28)
    assert rf[0] > 1.05 * dc[0]
    assert rf[1] > 2 * abs(dc[1])


def test_a_cold_channel_is_an_rc_line():
    """Its charge adds C/2 to Cgs and to Cgd, and takes C/6 from Cds."""
    device = SimulatedBench().device_at("rf-mosfet")
    on, off, line = device.elements(1.2, 0), device.elements(-0.5, 0), device.sheet.capacitance
    assert_allclose([on["cgs"] - off["cgs"], on["cds"] - off["cds"]], [line / 2, -line / 6], rtol=1e-3)


def test_the_hbt_follows_its_base_current_and_its_junction_law():
    physics = biased("sige-hbt", 0, 1.2)
    physics.drive("gate", True, "current", 10e-6, 1.2)
    assert 300 < physics.sense("drain")[1] / 10e-6 < 450
    low, high = (physics.device.point_at(vbe, 1.2).drain_current for vbe in (0.6, 0.66))
    assert np.log(high / low) == pytest.approx(0.06 / (8.617e-5 * 296.5), rel=0.01)


@pytest.mark.parametrize(
    ("name", "vgs", "vds", "cause"),
    [
        ("gan-hemt", 1.7, 0, "too much gate current"),
        ("gan-hemt", 0, 28, "overheated"),
        ("rf-mosfet", 2.5, 0, "insulated gate forward-biased"),
        ("sige-hbt", 0.7, 3, "drain over-voltage"),
    ],
)
def test_abuse_is_reported(name, vgs, vds, cause):
    assert biased(name, vgs, vds).damage[0].startswith(cause)


def test_the_dummies_are_those_of_the_named_device():
    physics = SimulatedBench()
    physics.connect(Connection("open-dummy", "", {"device": "rf-mosfet"}))
    y = skrf.network.s2y(physics.true_s(F[:1]))[0]
    assert (y[0, 0] + y[0, 1]).imag / (2 * np.pi * F[0]) == pytest.approx(27e-15, rel=1e-3)


def test_the_power_fet_compresses_as_its_curves_say():
    """At 1 MHz only resistances count, so the waveform can be solved instant by instant."""
    device = biased("power-fet", -0.4, 3).device
    sheet, drive_w, phase = device.sheet, 2e-3, np.linspace(0, 2 * np.pi, 200, endpoint=False)
    gate = -0.4 + np.sqrt(400 * drive_w) * np.cos(phase)

    def relax(_, current):
        drain = 3 - 50 * (current - current.mean()) - (sheet.rs + sheet.rd) * current
        return sheet.current(gate - sheet.rs * current, drain, 3.0) - current

    current = solve_ivp(relax, (0, 40), np.zeros(200), rtol=1e-6, atol=1e-9).y[:, -1]
    expected = -50 * 2 * np.mean(current * np.cos(phase)) / np.sqrt(100 * drive_w)
    f = np.array([1e6])
    assert device.driven_s(f, drive_w)[0, 1, 0].real == pytest.approx(expected, rel=3e-3)
    assert abs(expected) < 0.8 * abs(device.s(f)[0, 1, 0])
    assert_allclose(device.driven_s(F, 3e-6), device.s(F), rtol=1e-3)
