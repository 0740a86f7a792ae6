import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from wavebench.core import Connection, InputError
from wavebench.instruments.sim import standards
from wavebench.instruments.sim.config import Simulation
from wavebench.instruments.sim.physics import SimulatedBench

F = np.linspace(1e9, 26e9, 26)
GRID = skrf.Frequency.from_f(F, unit="Hz")


def bench(**keys):
    return SimulatedBench(Simulation(**{"noise": False, **keys}))


def connect(physics, kind, **details):
    physics.connect(Connection(kind, "", details))


def raw(physics, ports=(1, 2), **settings):
    a, b = physics.waves(F, ports, **settings)
    return b / np.diagonal(a, axis1=1, axis2=2)[:, None, :]


def network(s):
    return skrf.Network(frequency=GRID, s=s)


def measure(physics, kind, **details):
    connect(physics, kind, **details)
    return network(raw(physics))


def bias_fet(physics):
    connect(physics, "device")
    physics.drive("gate", True, "voltage", -0.3, 1e-3)
    physics.drive("drain", True, "voltage", 3.0, 0.2)


def test_scikit_rf_solt_recovers_the_fet_through_leaky_boxes():
    physics, measured, ideals = bench(leakage=True), [], []
    for kind in ("short", "open", "load", "thru"):
        measured.append(measure(physics, kind))
        ideals.append(network(physics.true_s(F)))
    calibration = skrf.calibration.SOLT(measured, ideals, isolation=measured[2])
    bias_fet(physics)
    assert 1e-5 < np.abs(measured[2].s[:, 1, 0]).min() < 1e-4
    assert np.abs(raw(physics) - physics.device.s(F)).max() > 1
    assert_allclose(calibration.apply_cal(network(raw(physics))).s, physics.device.s(F), atol=1e-11)


def test_scikit_rf_trl_recovers_the_fet_only_with_the_switch_terms():
    physics = bench()
    measured = [measure(physics, "thru"), measure(physics, "reflect"), measure(physics, "line", length=2e-3)]
    a, b = physics.waves(F)
    terms = [network(a[:, i, j] / b[:, i, j]) for i, j in ((1, 0), (0, 1))]
    bias_fet(physics)

    def error(switch_terms):
        calibration = skrf.calibration.TRL(
            measured, [None, -1, None], estimate_line=True, switch_terms=switch_terms
        )
        return np.abs(calibration.apply_cal(network(raw(physics))).s - physics.device.s(F)).max()

    assert error(terms) < 1e-9
    assert error([term * 0 for term in terms]) > 0.01


def test_without_boxes_the_analyser_is_perfect():
    physics = bench(error_boxes=False, switch_terms=False, device="differential-amplifier")
    assert_allclose(raw(physics, (1, 2, 3, 4)), physics.device.s(F), atol=1e-14)


def test_switch_terms_are_numbers_even_between_isolated_ports():
    physics = bench()
    a, b = physics.waves(F)
    connect(physics, "short")
    isolated_a, isolated_b = physics.waves(F)
    assert_allclose(isolated_a[:, 1, 0] / isolated_b[:, 1, 0], a[:, 1, 0] / b[:, 1, 0])


def test_an_unmeasured_port_still_loads_the_device():
    physics = bench(device="balun")
    assert_allclose(raw(physics, (3, 1)), raw(physics, (1, 2, 3))[:, [[2], [0]], [2, 0]], atol=1e-14)


@pytest.mark.parametrize(
    ("settings", "ratio"),
    [({"if_bandwidth_hz": 1e5}, 10), ({"averages": 100}, 0.1), ({"power_dbm": -40}, 10)],
)
def test_noise_follows_the_settings(settings, ratio):
    physics = bench(noise=True)
    connect(physics, "load")

    def spread(**settings):
        return np.std([raw(physics, **settings)[:, 1, 0] for _ in range(40)])

    assert spread(**settings) / spread() == pytest.approx(ratio, rel=0.1)


def test_the_seed_fixes_the_noise_but_not_the_boxes():
    assert np.array_equal(raw(bench(noise=True, seed=4)), raw(bench(noise=True, seed=4)))
    assert not np.array_equal(raw(bench(noise=True, seed=4)), raw(bench(noise=True, seed=5)))
    assert np.array_equal(raw(bench(seed=4)), raw(bench(seed=5)))


def test_each_connection_differs_a_little():
    physics = bench(repeatability=True)
    first = measure(physics, "short").s
    assert np.array_equal(raw(physics), first)
    assert 1e-5 < np.abs(measure(physics, "short").s - first).max() < 1e-2


def test_drift_grows_with_time():
    errors = [
        np.abs(raw(bench(drift="1 K/h", elapsed=hours)) - raw(bench())).max()
        for hours in ("0 h", "1 h", "2 h")
    ]
    assert errors[0] < 1e-12
    assert errors[2] / errors[1] == pytest.approx(2, rel=0.02)


def test_a_line_of_another_impedance_is_that_of_scikit_rf():
    medium = skrf.media.DefinedGammaZ0(GRID, z0_port=50, z0=43, gamma=standards.propagation(F))
    assert_allclose(
        standards.two_port("line", {"length": 3e-3}, F, 43.0), medium.line(3e-3, "m").s, atol=1e-9
    )


def test_the_slide_moves_on_a_circle():
    points = np.array([standards.reflection("sliding-load", {"position": at}, F) for at in range(1, 13)])
    assert_allclose(np.abs(points), 0.02)
    assert len(np.unique(points[:, 0].round(6))) == 12


def test_idle_ports_sit_on_their_own_loads():
    physics = bench()
    connect(physics, "device", device="balun", ports=[3, 1])
    loaded = skrf.network.connect(network(physics.device.s(F)), 1, network(standards.idle_load(F, 2)), 0)
    assert_allclose(physics.true_s(F), loaded.s[:, ::-1, ::-1], atol=1e-12)
    connect(physics, "idle-load", port=2)
    assert_allclose(physics.true_s(F, [1])[:, 0, 0], standards.idle_load(F, 2))


@pytest.mark.parametrize(
    ("kind", "details", "cause"),
    [("shrot", {}, "did you mean 'short'"), ("open", {"ports": [5]}, "ports 1 to 4")],
)
def test_what_the_bench_lacks_is_refused(kind, details, cause):
    with pytest.raises(InputError, match=cause):
        connect(bench(), kind, **details)
