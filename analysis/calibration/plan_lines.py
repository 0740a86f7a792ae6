"""`wavebench plan-lines`: which lines to make for a band."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import parse_quantity
from ...core.arguments import Quantity
from ...core.arrays import RealArray
from ...core.errors import InputError
from ...core.findings import flag_bands
from ..kernels.calibration.lines import separation
from ..kernels.calibration.medium import (
    USABLE_MARGIN_DEG,
    PlannedLine,
    plan_line_lengths,
    propagation_constant,
)
from ..report import Axis, Block, Column, Note, Plot, Result, Table, Trace

_LOWEST_HZ = 1e5


@dataclass(frozen=True, eq=False, kw_only=True)
class LinePlan(Result):
    """`margin_deg` is how far the best pair of all the lines, thru included, is from singular."""

    name = "lines"
    title = "Line lengths"

    thru_length: float
    lines: Sequence[PlannedLine]
    frequency_hz: RealArray
    margin_deg: RealArray

    @property
    def lengths(self) -> list[float]:
        """The whole length of each line, as CAL.yaml takes it."""
        return [self.thru_length + line.extra_length for line in self.lines]

    def values(self) -> dict[str, Any]:
        lines = [
            {"length": length, **vars(line)} for length, line in zip(self.lengths, self.lines, strict=True)
        ]
        return {"thru_length": self.thru_length, "lines": lines, "least_margin_deg": self.margin_deg.min()}

    def blocks(self) -> Sequence[Block]:
        shown = (
            ("Longer than the thru", "extra_length", "mm"),
            ("From", "start_hz", "GHz"),
            ("To", "stop_hz", "GHz"),
        )
        shown += (("Phase from", "start_deg", "deg"), ("Phase to", "stop_deg", "deg"))
        columns = [
            Column(label, [getattr(line, key) for line in self.lines], unit) for label, key, unit in shown
        ]
        margin = Trace("best pair of lines", self.frequency_hz, self.margin_deg)
        axes = Axis("Frequency", "GHz", log=True), Axis("Distance from 0° and 180°", "deg", limits=(0, 90))
        return [
            Table("Lines", [Column("Length", self.lengths, "mm"), *columns]),
            Note(f"The least phase margin of the set is {self.margin_deg.min():.1f}°."),
            Plot("Phase margin", *axes, [margin], levels=[USABLE_MARGIN_DEG]),
        ]


def plan_lines(
    start: Quantity,
    stop: Quantity,
    eps_eff: float,
    *,
    thru_length: Quantity = 0.0,
    count: int | None = None,
    margin: Quantity = USABLE_MARGIN_DEG,
    cutoff: Quantity = 0.0,
) -> LinePlan:
    """The fewest lines that keep `margin` degrees from singular over a band, or else `count` of them."""
    low, high, cutoff_hz = (parse_quantity(value, "Hz") for value in (start, stop, cutoff))
    thru, wanted = parse_quantity(thru_length, "m"), parse_quantity(margin, "deg")
    if 0 < high < _LOWEST_HZ:
        raise InputError(f"no line serves a band that stops at {high:g} Hz; give the unit, as in {high:g}GHz")
    if 0 < low < 1:
        raise InputError(f"no line serves a band that starts at {low:g} Hz; has the value its unit?")
    if thru < 0:
        raise InputError("the thru's length cannot be negative")
    lines = plan_line_lengths(low, high, eps_eff, count, wanted, cutoff_hz)
    frequency_hz = np.geomspace(low, high, 1001)
    beta = propagation_constant(frequency_hz, eps_eff, cutoff_hz).imag
    margin_deg = np.degrees(np.arcsin(separation(beta, [0.0, *(line.extra_length for line in lines)])))
    cause = f"the phase margin is below {wanted:g}°; allow more lines"
    findings = flag_bands("line-phase", cause, frequency_hz, margin_deg < wanted - 1e-3)
    return LinePlan(
        thru_length=thru, lines=lines, frequency_hz=frequency_hz, margin_deg=margin_deg, findings=findings
    )
