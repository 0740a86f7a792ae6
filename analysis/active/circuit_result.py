"""What `circuit` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...core import SParameters, format_quantity
from ...core.arrays import BoolArray, ComplexArray
from ..kernels.networks import db, quotient
from ..report import FREQUENCY, Axis, Block, Chart, Column, Locus, Note, Plot, Table, Trace
from ..report.network_result import NetworkResult
from ..report.sweep_labels import reference_of
from .goals import Demand

_CURVES = 8


@dataclass(frozen=True, eq=False)
class Value:
    """One value φ of a part. `sensitivity` is φ·∂S/∂φ, (frequency, 2, 2)."""

    unit: str
    start: float
    value: float
    bounds: tuple[float, float] | None
    sensitivity: ComplexArray


@dataclass(frozen=True, eq=False, kw_only=True)
class CircuitResult(NetworkResult):
    """`start_s` is the response before tuning. The report shows the sensitivities of `watched`."""

    name = "circuit"
    title = "Circuit"

    start_s: ComplexArray | None
    band: BoolArray
    part_values: Mapping[str, Value]
    start_cost: float | None
    cost: float | None
    demands: Sequence[Demand]
    watched: tuple[int, int]

    def values(self) -> dict[str, Any]:
        return {
            "frequency_hz": self.sparameters.frequency_hz,
            "s": self.sparameters.s,
            "start_cost": self.start_cost,
            "cost": self.cost,
            "values": [{"name": label, **asdict(value)} for label, value in self.part_values.items()],
            "goals": [{"name": one.name, "limit": one.limit, "worst": one.worst} for one in self.demands],
        }

    def exports(self) -> Mapping[str, SParameters]:
        return {"circuit": self.sparameters}

    def blocks(self) -> Sequence[Block]:
        f, s = self.sparameters.frequency_hz, self.sparameters.s
        blocks: list[Block] = []
        if self.cost is not None:
            was = "" if self.start_s is None else f", from {self.start_cost:.6g} before tuning"
            blocks.append(Note(f"The goal's cost is {self.cost:.6g}{was}."))
        if self.demands:
            columns = [
                Column("Goal", [one.name for one in self.demands]),
                Column("Limit", [f"{one.limit:g} {one.unit}" for one in self.demands]),
                Column("Worst", [f"{one.worst:.4g} {one.unit}" for one in self.demands]),
            ]
            blocks.append(Table("Goals", columns))
        entries = {"S11": (0, 0), "S21": (1, 0), "S22": (1, 1)}
        traces = [
            Trace(f"{name}{when}", f, db(network[:, i, j]), "dashed" if when else "line", colour=colour)
            for when, network in (("", s), (" at the start", self.start_s))
            for colour, (name, (i, j)) in enumerate(entries.items())
            if network is not None
        ]
        table, sensitivity = self._sensitivities()
        return [
            *blocks,
            *table,
            Plot("Response", FREQUENCY, Axis("Magnitude", "dB"), traces),
            Chart(
                "Reflections in the band",
                [
                    Locus(
                        f"S{i + 1}{i + 1}",
                        s[self.band, i, i],
                        frequency_hz=f[self.band],
                        z0=reference_of(self.sparameters, i),
                    )
                    for i in (0, 1)
                ],
            ),
            *(
                Plot(
                    one.name,
                    FREQUENCY,
                    Axis(one.name, one.unit),
                    [Trace(one.name, one.frequency_hz, one.values)],
                    levels=[one.limit],
                )
                for one in self.demands
                if one.name in ("mu", "noise figure")
            ),
            *sensitivity,
        ]

    def _sensitivities(self) -> tuple[list[Block], list[Block]]:
        if not self.part_values:
            return [], []
        row, column = self.watched
        name, values = f"S{row}{column}", self.part_values.values()
        slopes = np.array([one.sensitivity for one in values])
        per_cent = 0.01 * quotient(slopes, self.sparameters.s)[:, self.band, row - 1, column - 1]
        level, phase = per_cent.real * 20 / np.log(10), np.degrees(per_cent.imag)
        columns = [
            Column("Value", list(self.part_values)),
            Column("Start", [format_quantity(one.start, one.unit) for one in values]),
            Column("Tuned", [format_quantity(one.value, one.unit) if one.bounds else "" for one in values]),
            Column(f"Most that 1 % moves {name}", np.abs(level).max(axis=1), "dB", 3),
            Column("and its phase", np.abs(phase).max(axis=1), "deg", 3),
        ]
        labels, band_hz = list(self.part_values), self.sparameters.frequency_hz[self.band]
        traces = [
            Trace(labels[at], band_hz, level[at]) for at in np.argsort(-np.abs(level).max(axis=1))[:_CURVES]
        ]
        return [Table("Values", columns)], [
            Plot(f"Change of {name} for +1 %", FREQUENCY, Axis("Change", "dB"), traces)
        ]
