"""A list of elements as a table, each in the unit that suits it."""

from collections.abc import Mapping
from typing import Any

from ...core.quantities import unit_size
from ..kernels.fet.circuit import UNITS, per_mm, symbol
from ..report import Column, Table

_SHOWN_IN = {"ohm": "ohm", "H": "pH", "F": "fF", "S": "mS", "s": "ps", "": "%"}
DISPLAY_UNITS = {name: _SHOWN_IN[unit] for name, unit in UNITS.items()}


def element_table(
    title: str,
    elements: Mapping[str, Any],
    uncertainty: Mapping[str, Any] | None,
    gate_width: float | None,
    **others: Mapping[str, Any],
) -> Table:
    """`others` are further columns by their headings."""

    def scaled(values: Mapping[str, Any]) -> list[float | None]:
        return [
            float(values[name]) / unit_size(DISPLAY_UNITS[name]) if name in values else None
            for name in elements
        ]

    columns = [Column("Element", [symbol(name) for name in elements]), Column("Value", scaled(elements))]
    if uncertainty:
        columns.append(Column("± (95 %)", scaled(uncertainty), digits=2))
    columns.append(Column("Unit", [DISPLAY_UNITS[name] for name in elements]))
    if gate_width:
        columns.append(Column("For 1 mm of gate", scaled(per_mm(elements, gate_width))))
    columns += [
        Column(heading, [values[name] for name in elements], digits=2) for heading, values in others.items()
    ]
    return Table(title, columns)
