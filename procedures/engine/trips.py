"""Which readings of the bias end a point."""

from dataclasses import dataclass

from ...core import format_quantity
from ...instruments.protocols import BiasReading
from ..planning.bias_channels import BiasLimits, Level

# Wide enough for the setting and read-back errors of a plain supply.
_RELATIVE, _VOLTS = 0.01, 0.05
_PART_OF_MAX_CURRENT = 1e-3


@dataclass(frozen=True)
class Trip:
    """`astray` if the supply is not doing what it was told, so that its level is not known."""

    message: str
    astray: bool = False


def shortfall(level: Level, reading: BiasReading) -> float:
    """How far the forced quantity is from its level."""
    return abs((reading.voltage if level.mode == "voltage" else reading.current) - level.value)


def trip_of(channel: str, level: Level, reading: BiasReading, limits: BiasLimits) -> Trip | None:
    volts, floor = reading.voltage, _VOLTS
    if level.mode == "current":
        floor = _PART_OF_MAX_CURRENT * limits.max_current
    slack = _VOLTS + _RELATIVE * abs(volts)
    seen = f"{format_quantity(volts, 'V')}, {format_quantity(reading.current, 'A')}"
    if reading.limited:
        return Trip(f"{channel} reached its compliance ({seen})")
    if shortfall(level, reading) > floor + _RELATIVE * abs(level.value):
        cause = f"was set to {level} but reads {seen} (was its supply touched, or is `settle` too short?)"
        return Trip(f"{channel} {cause}", astray=True)
    if volts < min(limits.min, 0) - slack or volts > max(limits.max, 0) + slack:
        return Trip(f"{channel} left the plan's range of voltage ({seen})")
    # Written so that a reading that overflowed, and so is NaN, is too hot.
    if limits.max_power is not None and not abs(volts * reading.current) <= limits.max_power:
        return Trip(f"{channel} passed its max_power ({seen})")
    return None
