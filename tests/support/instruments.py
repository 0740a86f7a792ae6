"""Small simulated benches for the tests of drivers and twins."""

import numpy as np
from numpy.testing import assert_allclose

from wavebench.instruments import Bench, SweepSettings
from wavebench.instruments.drivers import DRIVERS
from wavebench.instruments.drivers.plain_supply import PlainSupply
from wavebench.instruments.protocols import BiasSupply, NetworkAnalyzer

ANALYZERS = [name for name in DRIVERS.names() if not name.endswith(("nfa", "8970b"))]
SUPPLIES = [name for name in ANALYZERS if issubclass(DRIVERS.get(name), BiasSupply)]
ANALYZERS = [name for name in ANALYZERS if issubclass(DRIVERS.get(name), NetworkAnalyzer)]
PLAIN_SUPPLIES = [name for name in SUPPLIES if issubclass(DRIVERS.get(name), PlainSupply)]
SOURCE_METERS = [name for name in SUPPLIES if name not in PLAIN_SUPPLIES]
ONE_PATH = [name for name in ANALYZERS if DRIVERS.get(name).family.one_path]
NO_RF_OFF = ["anritsu-vectorstar", "hp-8510c", "hp-8720", "librevna", *ONE_PATH]
# The digits that each sends: HP blocks are in single precision, and a LibreVNA prints six.
PRECISION = {"librevna": {"rtol": 6e-6}} | {name: {"rtol": 0, "atol": 2e-8} for name in ONE_PATH}


def has_switch_terms(driver):
    return DRIVERS.get(driver).family.switch_term_ports > 0


def assert_is_raw(sweep, simulator, settings, driver):
    s, switch_terms = true_ratios(simulator, settings, sweep.frequency_hz)
    if driver in ONE_PATH:
        s[:, :, 1:] = 0
    assert_allclose(
        sweep.frequency_hz, settings.frequency_hz, rtol=1e-12, atol=1.0 * (driver == "nanovna-v2")
    )
    assert_allclose(sweep.s, s, **PRECISION.get(driver, {"rtol": 2e-7}))
    if settings.switch_terms:
        assert_allclose(sweep.switch_terms, switch_terms, rtol=2e-7)
    else:
        assert sweep.switch_terms is None


def bench_of(driver, model=None, timeout=10, **simulation):
    """One instrument, named `it`. The device needs no bias, and is neither symmetric nor reciprocal."""
    keys = {
        "instruments": {"it": {"driver": driver, "address": "sim", "model": model, "timeout": timeout}},
        "simulation": {"noise": False, "device": "differential-amplifier"} | simulation,
    }
    if driver in SUPPLIES:
        keys["bias"] = {"gate": {"instrument": "it", "reversed": driver in PLAIN_SUPPLIES}}
        keys["simulation"]["device"] = "fet"
    return Bench.model_validate(keys)


def sweep_of(**changes):
    grid = {} if "frequencies" in changes else {"start": 1e9, "stop": 3e9, "points": 51}
    return SweepSettings(**grid | changes)


def true_ratios(simulator, settings, frequency_hz=None):
    """Raw S and switch terms straight from the physics, past the driver and its twin."""
    frequency_hz = settings.frequency_hz if frequency_hz is None else frequency_hz
    a, b = simulator.physics.waves(frequency_hz, settings.ports, settings.power)
    off_diagonal = ~np.eye(len(settings.ports), dtype=bool)
    return b / np.einsum("fii->fi", a)[:, None, :], np.where(off_diagonal, a / b, 0)


class Console:
    """Types at a twin directly."""

    def __init__(self, driver, model=None, **simulation):
        self.simulator = bench_of(driver, model, **simulation).simulator()
        self.twin = self.simulator.twins["it"]

    def raw(self, message):
        return self.simulator.exchange(
            "it", (message.encode() if isinstance(message, str) else message) + b"\n"
        ).data

    def __call__(self, message):
        return self.raw(message).decode("latin-1").strip()

    def trace(self, message):
        return np.array(self(message).replace("\n", ",").split(","), float).view(complex)

    def errors(self):
        codes = [code for code, _ in self.twin.errors]
        self.twin.errors.clear()
        return codes
