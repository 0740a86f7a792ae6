"""The simulated noise bench: source - tuner - network - device - network - receiver.

Noise is followed as waves from one part to the next (Wedge and Rutledge, 1992), in kelvin: a matched
load at T emits T. Nothing here uses noise figures, available gains or Friis's formula.
"""

import zlib
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from ...core import Connection
from ...core.arrays import ComplexArray, RealArray
from .config import Simulation
from .devices import Device
from .nodal import dagger, matrix

STANDARD_TEMPERATURE = 290.0
INTEGRATION_TIME = 0.01  # seconds for each power, before averaging
OVERLOAD = 1e9  # kelvin at the receiver

# The analyser sees these kinds as two-ports; the others lead to the noise meter.
ANALYZER_KINDS = ("noise-network", "noise-reflections")

# The waves that the chain joins, by the device's port count. A pair of ports is reached through an ideal
# balun, which ends the common mode; the balun's loss is that of the network on its side.
_LEG = np.sqrt(0.5)
_SIGNAL_PATH = {
    2: np.eye(2),
    3: np.array([[1, 0, 0], [0, _LEG, -_LEG]]),
    4: np.array([[_LEG, -_LEG, 0, 0], [0, 0, _LEG, -_LEG]]),
}

_Part = tuple[ComplexArray, ComplexArray]


class _Bench(Protocol):
    """What the chain needs of the bench that it is part of."""

    simulation: Simulation
    connection: Connection
    device: Device
    rng: np.random.Generator
    elapsed: float


class NoiseChain:
    """A connection's details may hold `state`, `before` and `after`, and `device` if that is in place.

    A network given as a number is a matched pad of that many dB; otherwise it is this bench's own.
    """

    def __init__(self, bench: _Bench) -> None:
        self._bench = bench
        self.settings = bench.simulation.noise_chain
        self.temperature = bench.simulation.temperature

    def enr_db(self, frequency_hz: RealArray) -> RealArray:
        return np.interp(frequency_hz, *np.transpose(self.settings.enr))

    def source_reflection(self, frequency_hz: RealArray, on: bool = False) -> ComplexArray:
        off = self.settings.source_reflection * _delay(frequency_hz, 70e-12) * np.exp(0.9j)
        return off + on * self.settings.source_switching * _delay(frequency_hz, 190e-12)

    def receiver_reflection(self, frequency_hz: RealArray) -> ComplexArray:
        return self.settings.receiver_reflection * _delay(frequency_hz, 110e-12) * np.exp(-2j)

    def network(self, name: str, details: Mapping[str, Any], frequency_hz: RealArray) -> ComplexArray:
        """S of "before", "after" or "state"."""
        given = details[name]
        if name == "state":
            return _tuner(details, frequency_hz)
        if not isinstance(given, bool):
            return _line(frequency_hz, given, 0.0)
        loss_db, delay, reflection = (0.12, 40e-12, 0.04j) if name == "before" else (0.3, 65e-12, -0.06)
        half = _line(frequency_hz, loss_db * (1 + np.sqrt(frequency_hz / 4e9)) / 2, delay / 2)
        return _between(half, reflection, half)

    def analyzer_view(self, frequency_hz: RealArray) -> ComplexArray:
        """What is on ports 1 and 2 of the analyser for one of `ANALYZER_KINDS`."""
        connection = self._bench.connection
        if connection.kind == "noise-network":
            return self.network(connection.details["network"], connection.details, frequency_hz)
        return matrix(
            [[self.source_reflection(frequency_hz), 0], [0, self.receiver_reflection(frequency_hz)]]
        )

    def power(self, frequency_hz: RealArray, on: bool, bandwidth_hz: float, averages: int) -> RealArray:
        """A reading in units of kT0, or NaN where the receiver is overloaded or the device oscillates."""
        kelvin = self._detected(frequency_hz, on, self._bench.connection.kind, self._bench.connection.details)
        self._bench.elapsed += len(frequency_hz) * averages * INTEGRATION_TIME
        if self._bench.simulation.noise:
            jitter = 1 / np.sqrt(bandwidth_hz * INTEGRATION_TIME * averages)
            kelvin = kelvin * (1 + jitter * self._bench.rng.standard_normal(len(frequency_hz)))
        return kelvin / STANDARD_TEMPERATURE

    def source_alone(self, frequency_hz: RealArray, on: bool) -> RealArray:
        """What `power` tends to with the source straight on the receiver, whatever is connected now."""
        return self._detected(frequency_hz, on, "noise-source", {}) / STANDARD_TEMPERATURE

    def _detected(self, f: RealArray, on: bool, kind: str, details: Mapping[str, Any]) -> RealArray:
        hot = STANDARD_TEMPERATURE * (1 + 10 ** (self.enr_db(f) / 10))
        reflection = self.source_reflection(f, on)
        wave = (hot if on else self.temperature) * (1 - abs(reflection) ** 2)
        parts = self._parts(f, details)
        if not kind.startswith("noise") or kind in ANALYZER_KINDS:
            # The source is not cabled to the receiver, whose input is then open.
            reflection, wave, parts = np.ones(len(f), complex), np.zeros(len(f)), []
        oscillates = np.zeros(len(f), bool)
        for s, own in (*parts, self._receiver(f)):
            through = s[:, 1, 0] / (1 - s[:, 0, 0] * reflection)
            routes = np.stack([through * reflection, np.ones(len(f))], axis=-1)[:, None, :]
            wave = abs(through) ** 2 * wave + (routes @ own @ dagger(routes))[:, 0, 0].real
            reflection = s[:, 1, 1] + s[:, 0, 1] * through * reflection
            oscillates |= abs(reflection) > 1
        return np.where(oscillates | (wave > OVERLOAD), np.nan, wave)

    def _parts(self, f: RealArray, details: Mapping[str, Any]) -> list[_Part]:
        parts = []
        for name in ("state", "before", "device", "after"):
            if name == "device" and name in details:
                s, noise = self._bench.device.s(f), self._bench.device.noise(f)
                used = _SIGNAL_PATH[s.shape[-1]]
                parts.append((used @ s @ used.T, used @ noise @ used.T))
            elif name in details:
                s = self.network(name, details, f)
                parts.append((s, self.temperature * (np.eye(2) - s @ dagger(s))))
        return parts

    def _receiver(self, f: RealArray) -> _Part:
        """It adds noise of its own, and sends a partly correlated wave back towards the device."""
        gain = 10 ** (0.02 * np.sin(f / 3e8))
        forward = self.settings.receiver_temperature * (1 + f / 40e9) * gain**2
        backward = 1.2 * self.temperature
        shared = 0.2 * np.sqrt(forward * backward) * _delay(f, 30e-12)
        return (
            matrix([[self.receiver_reflection(f), 0], [gain, 0]]),
            matrix([[backward, shared], [shared.conj(), forward]]),
        )


def _delay(frequency_hz: RealArray, seconds: float) -> ComplexArray:
    return np.exp(-2j * np.pi * frequency_hz * seconds)


def _line(frequency_hz: RealArray, loss_db: RealArray | float, delay: float) -> ComplexArray:
    through = 10 ** (-loss_db / 20) * _delay(frequency_hz, delay)
    return matrix([[0, through], [through, 0]])


def _between(first: ComplexArray, reflection: complex, second: ComplexArray) -> ComplexArray:
    """A lossless obstacle, with this reflection towards port 2, between two matched lines."""
    a, b, passed = first[:, 1, 0], second[:, 1, 0], np.sqrt(1 - abs(reflection) ** 2)
    return matrix([[-np.conj(reflection) * a * a, passed * a * b], [passed * a * b, reflection * b * b]])


def _tuner(details: Mapping[str, Any], frequency_hz: RealArray) -> ComplexArray:
    """Near the reflection asked for at low frequency. A state known only by name has one drawn from it."""
    size, turn = np.random.default_rng(zlib.crc32(str(details["state"]).encode())).uniform((0.2, 0), (0.6, 1))
    reflection = (
        complex(*details["reflection"]) if "reflection" in details else size * np.exp(2j * np.pi * turn)
    )
    loss_db = (0.03 + 0.1 * abs(reflection) ** 2) * (1 + np.sqrt(frequency_hz / 4e9))
    return _between(_line(frequency_hz, loss_db, 25e-12), reflection, _line(frequency_hz, loss_db / 2, 8e-12))
