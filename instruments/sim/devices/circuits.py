"""Simulated devices that are fixed linear circuits and take no bias from the bench."""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..config import Simulation
from ..nodal import GROUND, Circuit, matrix
from .device import Device


class LinearCircuit(Device):
    """A device drawn as a circuit whose ports are the nodes "1", "2" and so on."""

    follows_site_temperature = True

    def s(self, frequency_hz: RealArray) -> ComplexArray:
        return self._circuit(frequency_hz).s()

    def noise(self, frequency_hz: RealArray) -> ComplexArray:
        return self._circuit(frequency_hz).noise()

    def _circuit(self, frequency_hz: RealArray) -> Circuit:
        circuit = Circuit(frequency_hz, [str(port + 1) for port in range(self.port_count)], self.temperature)
        self._draw(circuit, np.sqrt(np.asarray(frequency_hz) / 1e9))
        return circuit

    def _draw(self, circuit: Circuit, root_ghz: RealArray) -> None:
        raise NotImplementedError


class Balun(LinearCircuit):
    """A centre-tapped transformer for 0.5 to 6 GHz: port 1 single, ports 2 (+) and 3 (-) the pair."""

    port_count = 3

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        self._windings = np.array([20e-9, 10.2e-9, 9.8e-9]) * next(spread)
        self._interwinding = 60e-15 * next(spread)

    def _draw(self, circuit: Circuit, root_ghz: RealArray) -> None:
        coupling = np.array([[1, 0.975, -0.975], [0.975, 1, -0.96], [-0.975, -0.96, 1]])
        inductance = coupling * np.sqrt(np.outer(self._windings, self._windings))
        resistance = (1 + root_ghz)[:, None, None] * np.diag([0.8, 0.55, 0.6])
        circuit.block(
            ["1", "2", "3"], GROUND, np.linalg.inv(circuit.jw[:, None, None] * inductance + resistance)
        )
        for node, capacitance in (("1", 150e-15), ("2", 130e-15), ("3", 170e-15)):
            circuit.admittance(node, GROUND, circuit.jw * capacitance + 2e-4)
        circuit.admittance("1", "2", circuit.jw * self._interwinding)


class DifferentialAmplifier(LinearCircuit):
    """A self-biased FET pair: inputs 1 (+) and 2 (-), outputs 3 (+) and 4 (-).

    A resistor between the inputs keeps Sdd unconditionally stable but does nothing for the common mode,
    where the tail's capacitance makes the input resistance negative. It is stable on 50 ohm.
    """

    port_count = 4

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        self._gm = (0.122 * next(spread), 0.118 * next(spread))

    def _draw(self, circuit: Circuit, root_ghz: RealArray) -> None:
        jw = circuit.jw
        for gate, drain, gm in zip("12", "43", self._gm, strict=True):
            inner = f"gate {gate}"
            circuit.impedance(gate, inner, 6 + jw * 0.2e-9)
            circuit.admittance(gate, GROUND, 1 / 400)
            circuit.admittance(inner, drain, jw * 12e-15)
            circuit.admittance(drain, GROUND, 1 / 70 + jw * 80e-15)
            y = matrix([[jw * 0.4e-12, 0], [gm * np.exp(-jw * 1.5e-12), 2e-3]])
            circuit.block([inner, drain], "tail", y, matrix([[0, 0], [0, 4 * self.temperature * gm]]))
        circuit.impedance("1", "2", 140)
        circuit.admittance("tail", GROUND, 1 / 600 + jw * 1.1e-12)


class Inductor(LinearCircuit):
    """A 4 nH spiral on silicon. Its underpass makes port 2 the more capacitive."""

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        self.inductance = 4e-9 * next(spread)
        self._resistance = 2.0 * next(spread)

    def _draw(self, circuit: Circuit, root_ghz: RealArray) -> None:
        jw = circuit.jw
        circuit.impedance("1", "2", self._resistance * (1 + 0.6 * root_ghz) + jw * self.inductance)
        circuit.admittance("1", "2", jw * 45e-15)
        for port, oxide, substrate in (("1", 110e-15, 900.0), ("2", 150e-15, 700.0)):
            circuit.admittance(port, f"under {port}", jw * oxide)
            circuit.admittance(f"under {port}", GROUND, 1 / substrate + jw * 35e-15)


class Filter(LinearCircuit):
    """Three resonators with a Q of 400: a Chebyshev band-pass of 0.1 dB ripple, 40 MHz wide at 435 MHz."""

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        self._centre_hz = 435e6 * next(spread) ** 0.1

    def _draw(self, circuit: Circuit, root_ghz: RealArray) -> None:
        ratio = circuit.jw.imag / (2 * np.pi * self._centre_hz * (1 - 30e-6 * (self.temperature - 296.5)))
        detuning = (1j * (ratio - 1 / ratio) + 1 / 400) * 435 / 40
        circuit.admittance("1", GROUND, 1.0316 * detuning / 50)
        circuit.impedance("1", "2", 1.1474 * detuning * 50)
        # A trace more at one end, so that it shows which way round it is.
        circuit.admittance("2", GROUND, 1.0316 * detuning / 50 + circuit.jw * 0.3e-12)


class Antenna(LinearCircuit):
    """A quarter-wave whip as a series resonance at 435 MHz, with 38 ohm and a Q of 8."""

    port_count = 1

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        self._resonance_hz = 435e6 * next(spread) ** 0.1

    def _draw(self, circuit: Circuit, root_ghz: RealArray) -> None:
        ratio = circuit.jw.imag / (2 * np.pi * self._resonance_hz)
        circuit.impedance("1", GROUND, 38 * (1 + 8j * (ratio - 1 / ratio)))
