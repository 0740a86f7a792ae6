"""Corrected sweeps over bias, as a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from ...core import SParameters
from ...core.arrays import Array, RealArray
from ..kernels.networks import db
from ..report import FREQUENCY, Axis, Block, Chart, Column, Locus, Metric, Plot, Result, Table, Trace
from ..report.sweep_labels import named_sweeps, nominal_coordinates, rows_to_draw, sweep_labels

_MAX_PLOTTED_PORTS = 4


_READINGS = {"_voltage": "V", "_current": "A"}


@dataclass(frozen=True, eq=False, kw_only=True)
class SParametersResult(Result):
    """A batch of corrected sweeps, or none if only the bias was read.

    `interval_db` bounds 95 % of the calibration's samples of the first sweep's magnitudes.
    """

    name = "sparameters"
    title = "S-parameters"

    sparameters: SParameters | None
    coordinates: Mapping[str, Array] = field(default_factory=dict)
    interval_db: RealArray | None = None

    def values(self) -> dict[str, Any]:
        sweeps = self.sparameters
        if sweeps is None:
            return {"coordinates": self.coordinates}
        described = {
            "frequency_hz": sweeps.frequency_hz,
            "s": sweeps.s,
            "z0": sweeps.z0[0],
            "plane": sweeps.plane,
        }
        return described | {"coordinates": self.coordinates}

    def metrics(self) -> Sequence[Metric]:
        nominal = nominal_coordinates(self.coordinates)
        metrics = [
            Metric(name, self.coordinates[name], unit, nominal) for name, unit in self._readings().items()
        ]
        if (sweeps := self.sparameters) is not None:
            level = db(sweeps.s)
            for i, j in product(range(sweeps.port_count), repeat=2):
                metrics.append(
                    Metric(f"s{i + 1}{j + 1}_db", level[..., i, j], "dB", nominal, sweeps.frequency_hz)
                )
                metrics.append(Metric(f"s{i + 1}{j + 1}_mean_db", level[..., i, j].mean(-1), "dB", nominal))
        return metrics

    def exports(self) -> Mapping[str, SParameters | str]:
        return {} if self.sparameters is None else named_sweeps(self.sparameters, self.sparameters.name)

    def blocks(self) -> Sequence[Block]:
        blocks: list[Block] = []
        columns = [Column(name, values) for name, values in nominal_coordinates(self.coordinates).items()]
        for name, unit in self._readings().items():
            columns.append(
                Column(name.replace("_", " "), self.coordinates[name], "mA" if unit == "A" else unit)
            )
        if columns:
            blocks.append(Table("Points", columns))
        if self.sparameters is not None:
            blocks += self._figures(self.sparameters)
        return blocks

    def _readings(self) -> dict[str, str]:
        recorded = self.coordinates.keys() - nominal_coordinates(self.coordinates).keys()
        return {
            name: unit
            for name in self.coordinates
            if name in recorded
            for end, unit in _READINGS.items()
            if name.endswith(end)
        }

    def _figures(self, sweeps: SParameters) -> list[Block]:
        labels, f = sweep_labels(sweeps), sweeps.frequency_hz
        rows = rows_to_draw(len(labels))
        ports = range(min(sweeps.port_count, _MAX_PLOTTED_PORTS))

        def level(label: str, row: int, i: int, j: int) -> Trace:
            band = self.interval_db if row == 0 else None
            interval = None if band is None else (band[0, :, i, j], band[1, :, i, j])
            return Trace(label, f, db(sweeps.s[row, :, i, j]), interval=interval)

        if len(rows) == 1:
            figures: list[Block] = [
                Plot(
                    f"Port {j + 1} driving",
                    FREQUENCY,
                    Axis("Magnitude", "dB"),
                    [level(f"S{i + 1}{j + 1}", 0, i, j) for i in ports],
                )
                for j in ports
            ]
            return [
                *figures,
                Chart("Reflections", [Locus(f"S{i + 1}{i + 1}", sweeps.s[0, :, i, i]) for i in ports]),
            ]
        return [
            Chart(f"S{i + 1}{j + 1}", [Locus(labels[row], sweeps.s[row, :, i, j]) for row in rows])
            if i == j
            else Plot(
                f"S{i + 1}{j + 1}",
                FREQUENCY,
                Axis("Magnitude", "dB"),
                [level(labels[row], row, i, j) for row in rows],
            )
            for i, j in product(ports, repeat=2)
        ]
