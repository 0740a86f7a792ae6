"""Tables and curves of values over frequency, for one device state or for a batch of bias points."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array, RealArray
from ..kernels.noise.uncertainty import Budget
from ..report import Column, Table, Trace
from ..report.blocks import Style
from ..report.sweep_labels import row_choices, row_labels

_MAX_MARKED_POINTS = 60


def curves(
    name: str,
    frequency_hz: RealArray,
    values: RealArray,
    coordinates: Mapping[str, Array],
    style: Style | None = None,
    spread: RealArray | None = None,
) -> list[Trace]:
    """A curve for each row. Without a name, none is labelled."""
    rows = np.atleast_2d(values)
    labels = row_labels(coordinates, len(rows))
    style = style or ("line+points" if len(frequency_hz) <= _MAX_MARKED_POINTS else "line")
    traces = []
    for row, choice in enumerate(row_choices(coordinates, len(rows))):
        half = None if spread is None else np.atleast_2d(spread)[row]
        interval = None if half is None else (rows[row] - half, rows[row] + half)
        traces.append(
            Trace(name and (labels[row] or name), frequency_hz, rows[row], style, interval, row, choice)
        )
    return traces


def long_table(
    title: str, frequency_hz: RealArray, coordinates: Mapping[str, Array], columns: Sequence[Column]
) -> Table:
    """One line for each row and frequency."""
    shape = np.shape(columns[0].values)
    where = [Column(name, np.repeat(values, shape[-1])) for name, values in coordinates.items()]
    frequency = Column("Frequency", np.broadcast_to(frequency_hz, shape).ravel(), "GHz", 7)
    return Table(title, [*where, frequency, *(replace(one, values=np.ravel(one.values)) for one in columns)])


def budget_table(title: str, budget: Budget) -> Table:
    terms = {name.replace("_", " ").replace("enr", "ENR"): term for name, term in budget.terms.items()}
    terms["all, expanded (k = 2)"] = budget.expanded
    sizes = [np.abs(term[np.isfinite(term)]) for term in terms.values()]
    return Table(
        title,
        [
            Column("Standard uncertainty of", list(terms)),
            Column("Median effect", [np.median(size) if size.size else None for size in sizes], "dB", 2),
            Column("Largest effect", [size.max() if size.size else None for size in sizes], "dB", 2),
        ],
        terminal=False,
    )
