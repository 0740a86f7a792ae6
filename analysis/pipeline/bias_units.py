"""Units for a run's bias coordinates, wherever a page shows them. File names and JSON keep bare numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import format_quantity
from ...storage import Run, Step
from ..report import Axis, Block, Chart, Column, Map, Plot, Table
from ..report.cells import display_unit
from ..report.section import Section
from ..report.sweep_labels import nominal_coordinates

_NAMED_NUMBER = re.compile(r"\b(\w+)([= ])(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)(?=[,;)]|$)")


def coordinate_unit(name: str, step: Step) -> str:
    """A run does not store the unit of a coordinate, but it is that of the reading which follows it."""
    for series in step.series.values():
        for column, read in series.coordinates.items():
            unit = {"voltage": "V", "current": "A"}.get(column.rpartition("_")[2])
            if (
                unit
                and name in series.coordinates
                and np.allclose(read, series.coordinates[name], 0.05, 1e-3 if unit == "V" else 0)
            ):
                return unit
    return ""


class BiasUnits:
    """Only of the channels' own coordinates, and not of one that is a voltage here and a current there."""

    def __init__(self, run: Run) -> None:
        found: dict[str, set[str]] = {}
        for step in {step.name: step for step in reversed(run.steps) if step.series}.values():
            for series in step.series.values():
                for name, values in nominal_coordinates(series.coordinates).items():
                    if (
                        f"{name.removesuffix('_target')}_limited" in series.coordinates
                        and values.dtype.kind == "f"
                    ):
                        found.setdefault(name, set()).add(coordinate_unit(name, step))
        self._units = {name: units.pop() for name, units in found.items() if len(units) == 1}

    def text(self, text: str) -> str:
        return _NAMED_NUMBER.sub(lambda found: found[1] + found[2] + self._value(found[1], found[3]), text)

    def section(self, section: Section) -> Section:
        parts = [self.section(part) for part in section.parts]
        return replace(section, blocks=lambda: self.blocks(section.blocks()), parts=parts)

    def blocks(self, blocks: Sequence[Block]) -> list[Block]:
        return [self._block(block) if self._units else block for block in blocks]

    def _block(self, block: Block) -> Block:
        match block:
            case Plot():
                traces = [self._curve(one) for one in block.traces]
                return replace(block, x=self._axis(block.x), traces=traces, only=self._choice(block.only))
            case Chart():
                return replace(
                    block, loci=[self._curve(one) for one in block.loci], only=self._choice(block.only)
                )
            case Map():
                return replace(block, x=self._axis(block.x), y=self._axis(block.y))
            case Table():
                return replace(block, columns=[self._column(one) for one in block.columns])
        return block

    def _value(self, name: str, number: str) -> str:
        unit = self._units.get(name, "")
        return format_quantity(float(number), unit, 6) if unit == "A" else f"{number} {unit}".rstrip()

    def _choice(self, choice: Mapping[str, str]) -> dict[str, str]:
        return {name: self.text(f"{name}={value}")[len(name) + 1 :] for name, value in choice.items()}

    def _curve(self, curve: Any) -> Any:
        return replace(curve, label=self.text(curve.label), sweep=self._choice(curve.sweep))

    def _axis(self, axis: Axis) -> Axis:
        return replace(axis, unit=axis.unit or self._units.get(axis.label, ""))

    def _column(self, column: Column) -> Column:
        if column.label == "At":
            return replace(column, values=[one and self.text(str(one)) for one in column.values])
        if column.unit or not (unit := self._units.get(column.label)):
            return column
        return replace(
            column, unit=display_unit(np.asarray(column.values, float), unit) if unit == "A" else unit
        )
