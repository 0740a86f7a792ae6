"""A class A gain block that compresses."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..config import Simulation
from ..nodal import matrix
from .device import GATE_NAMES, Device, Drive, channel_named

SUPPLY_VOLTAGE = 5.0
SUPPLY_CURRENT = 0.06
MAX_VOLTAGE = 7.0
NOISE_TEMPERATURE = 290.0  # referred to the input: a noise figure of 3 dB
GAIN_DB_PER_KELVIN = -0.012
_SHARPNESS = 2.0
_PHASE_SHIFT = np.radians(14.0)  # reached in hard saturation


class Amplifier(Device):
    """About 16 dB of gain and 17 dBm saturated, from 5 V and 60 mA on any channel but "gate".

    The gain follows the limiter of Rapp (1991). The phase of S21 and the input reflection move with drive.
    """

    compresses = True
    follows_site_temperature = True

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        self._gain = 6.5 * next(spread)
        self._saturated_w = 0.055 * next(spread)
        self._supply = 0.0
        self._room = simulation.temperature
        self.damaged = False

    @property
    def dc_power_w(self) -> float:
        return self._supply**2 * SUPPLY_CURRENT / SUPPLY_VOLTAGE

    def input_p1db_dbm(self, frequency_hz: RealArray) -> RealArray:
        """The hidden truth: the incident power at which the gain has fallen by 1 dB."""
        drive = (10 ** (0.1 * _SHARPNESS) - 1) ** (1 / _SHARPNESS)
        return 10 * np.log10(drive * self._knee_w(frequency_hz) / 1e-3)

    def bias(self, drives: Mapping[str, Drive]) -> None:
        self.terminals, self._supply = {}, 0.0
        gate = channel_named(drives, GATE_NAMES)
        name = next((name for name, drive in drives.items() if drive.on and name != gate), None)
        if name is not None:
            self.terminals[name] = drives[name].into(SUPPLY_CURRENT / SUPPLY_VOLTAGE)
            self._supply = self.terminals[name][0]
        if not (self.damaged or -0.7 <= self._supply <= MAX_VOLTAGE):
            self.damaged = True
            self._gain /= 10
            self._report(f"supply over-voltage ({self._supply:.3g} V)")

    def s(self, frequency_hz: RealArray) -> ComplexArray:
        return self.driven_s(frequency_hz, 0.0)

    def driven_s(self, frequency_hz: RealArray, drive_w: RealArray | float) -> ComplexArray:
        jw = 2j * np.pi * frequency_hz
        drive = drive_w / self._knee_w(frequency_hz)
        depth = drive / (1 + drive)
        compression = (1 + drive**_SHARPNESS) ** (-0.5 / _SHARPNESS) * np.exp(1j * _PHASE_SHIFT * depth)
        retreat = (1 - 0.45 * depth) * np.exp(-0.25j * depth)
        feedthrough = 0.02 * np.exp(0.4j - jw * 45e-12)
        gain = self._small_signal_gain(frequency_hz) * compression * np.tanh(max(self._supply, 0.0)) ** 8
        return matrix(
            [
                [0.3 * np.exp(-0.6j - jw * 35e-12) * retreat, feedthrough],
                [gain + feedthrough * (self._supply <= 0), 0.2 * np.exp(2j - jw * 28e-12)],
            ]
        )

    def noise(self, frequency_hz: RealArray) -> ComplexArray:
        gain = abs(self.s(frequency_hz)[:, 1, 0]) ** 2
        added = NOISE_TEMPERATURE * self.temperature / self._room
        return matrix([[self.temperature, 0], [0, self.temperature + added * gain]])

    def _small_signal_gain(self, frequency_hz: RealArray) -> ComplexArray:
        gain = self._gain * 10 ** (GAIN_DB_PER_KELVIN * (self.temperature - self._room) / 20)
        return -gain * np.exp(-2j * np.pi * frequency_hz * 60e-12) / (1 + 1j * frequency_hz / 9e9)

    def _knee_w(self, frequency_hz: RealArray) -> RealArray:
        """The drive at which the small-signal gain would reach the saturated power."""
        swing = max(self._supply / SUPPLY_VOLTAGE, 0.02)
        saturated_w = self._saturated_w * swing**2 / (1 + frequency_hz / 7e9)
        return saturated_w / abs(self._small_signal_gain(frequency_hz)) ** 2
