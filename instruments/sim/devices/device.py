"""What every simulated device offers the bench, and what a supply channel does to it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..config import Simulation
from ..nodal import dagger


@dataclass(frozen=True)
class Drive:
    """A supply channel's setting. The default is a channel that is off: it forces no current."""

    on: bool = False
    mode: Literal["voltage", "current"] = "current"
    level: float = 0.0
    compliance: float = math.inf

    @property
    def live(self) -> bool:
        return self.on and self.level != 0

    def excess(self, voltage: float, current: float) -> float:
        """Zero on the channel's characteristic, compliance included, and rising with both arguments."""
        forced, free = (voltage, current) if self.mode == "voltage" else (current, voltage)
        return max(min(forced - self.level, free + self.compliance), free - self.compliance)

    def limited(self, voltage: float, current: float) -> bool:
        free = current if self.mode == "voltage" else voltage
        return abs(free) >= self.compliance * (1 - 1e-6)

    def into(self, conductance: float) -> tuple[float, float]:
        """The voltage and current in a plain conductance."""
        if self.mode == "voltage":
            if abs(self.level) * conductance <= self.compliance:
                return self.level, self.level * conductance
            current = math.copysign(self.compliance, self.level)
            return current / conductance, current
        if abs(self.level) < self.compliance * conductance:
            return self.level / conductance, self.level
        voltage = math.copysign(self.compliance, self.level) if self.level else 0.0
        return voltage, voltage * conductance


GATE_NAMES = ("gate", "vg", "base")
DRAIN_NAMES = ("drain", "vd", "collector")


def channel_named(drives: Mapping[str, Drive], starts: tuple[str, ...]) -> str:
    """The first channel whose name begins with one of these, or "" if the bench has none."""
    return next((name for name in drives if name.lower().startswith(starts)), "")


class Device:
    """`spread` yields a factor near 1 for each value that varies from site to site.

    `terminals` holds the voltage and current of each supply channel that reaches the device.
    """

    port_count: ClassVar[int] = 2
    compresses: ClassVar[bool] = False
    follows_site_temperature: ClassVar[bool] = False

    def __init__(
        self, simulation: Simulation, spread: Iterator[float], report: Callable[[str], None]
    ) -> None:
        self.temperature = simulation.temperature
        self.terminals: dict[str, tuple[float, float]] = {}
        self._report = report
        self._build(simulation, spread)

    def _build(self, simulation: Simulation, spread: Iterator[float]) -> None:
        raise NotImplementedError

    def s(self, frequency_hz: RealArray) -> ComplexArray:
        """The true small-signal S-parameters at the present bias."""
        raise NotImplementedError

    def driven_s(self, frequency_hz: RealArray, drive_w: RealArray | float) -> ComplexArray:
        """The S-parameters with this power incident on port 1."""
        return self.s(frequency_hz)

    def noise(self, frequency_hz: RealArray) -> ComplexArray:
        """The correlation of the outgoing noise waves in kelvin; for a passive device, Bosma's (1967)."""
        s = self.s(frequency_hz)
        return self.temperature * (np.eye(self.port_count) - s @ dagger(s))

    def bias(self, drives: Mapping[str, Drive]) -> None:
        """Settle to what these channels apply."""

    def reconnected_live(self) -> None:
        """Suffer being connected or removed while a supply is on."""
