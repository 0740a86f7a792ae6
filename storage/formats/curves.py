"""A table that has been read, and the curves that it holds: one for each bias, temperature or sample."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core import Finding, InputError, Verdict
from ...core.arrays import Array
from .headings import parse_heading
from .sheet import Sheet

# These change from row to row in any log, and say nothing of the device.
_BOOKKEEPING = re.compile(
    r"(?:(?:date|time|stamp|elapsed|utc|index|row|point|no?|nr|number|repeat|comments?|remarks?|notes?)_?)+"
)
# How far the readings of one setting may scatter: of the step to the next, and of the largest value.
_SCATTER_TO_STEP = 0.1
_SCATTER = 0.01


@dataclass(frozen=True, eq=False)
class TableCurve:
    """The rows of one curve, in the file's order, and what sets it apart from the table's other curves."""

    columns: Mapping[str, Array]
    coordinates: Mapping[str, float | str]

    @property
    def label(self) -> str:
        return coordinates_label(self.coordinates)


def coordinates_label(coordinates: Mapping[str, float | str]) -> str:
    return ", ".join(
        f"{name}={value}" if isinstance(value, str) else f"{name}={value:.6g}"
        for name, value in coordinates.items()
    )


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` are those asked for and found, and `others` the rest, in SI where they are numbers.

    `findings` name what looks like a misspelt optional column. Pass them on, together with those of
    `curves` or of `unused`.
    """

    path: Path | None
    columns: Mapping[str, Array]
    others: Mapping[str, Array] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    sheet: Sheet | None = field(default=None, repr=False)

    def heading(self, name: str) -> str:
        """What the file calls one of `columns`, unless the user has named it."""
        index = self.sheet and self.sheet.find(parse_heading(name), required=False)
        found = None if self.sheet is None or index is None else self.sheet.headings[index]
        return name if found is None else found.stem if found.mapped else found.typed

    def require(self, *names: str) -> None:
        """For optional columns that turn out to be needed: the reader's own error if one is absent."""
        for name in names:
            if name not in self.columns:
                error = self.sheet and self.sheet.missing(parse_heading(name))
                if error:
                    raise InputError(error.cause, self.path, error.line)
                raise InputError(f"there is no column '{name}'", self.path)

    def curves(self, along: str, by: Sequence[str] = ()) -> tuple[list[TableCurve], tuple[Finding, ...]]:
        """Split into curves that are swept `along` one column, with findings for the columns left over.

        Each of `by` that the table has is a coordinate. So is any other column that sets curves apart.
        Readings that scatter round a setting count as that setting.
        """
        x = self.columns[along]
        coordinates = {name: self.columns[name] for name in by if name in self.columns}
        group = _joined(np.zeros(len(x), int), *map(settings, coordinates.values()))
        others, apart = self._varying(), False
        for name, values in sorted(others.items(), key=lambda item: _codes(item[1]).max()):
            for grouping in _groupings(values):
                if _sets_curves_apart(x, group, finer := _joined(group, grouping)):
                    group, coordinates[name], apart = finer, values, True
        # What goes with such a column, as a lot may with a bias, names the curves as well.
        coordinates = {name: coordinates[name] for name in by if name in coordinates} | {
            name: values
            for name, values in others.items()
            if name in coordinates or (apart and _joined(group, _codes(values)).max() == group.max())
        }
        rows_of = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
        curves = [
            TableCurve(
                {name: values[rows] for name, values in self.columns.items()},
                {name: _typical(values[rows]) for name, values in coordinates.items()},
            )
            for rows in rows_of
        ]
        left = {name: values for name, values in others.items() if name not in coordinates}
        return curves, _unused(left, _joined(group, _codes(x)))

    def unused(self, *keys: str) -> tuple[Finding, ...]:
        """For an analysis that takes rows with the same `keys` as repeats: what else differs among them."""
        count = len(next(iter(self.columns.values())))
        point = _joined(np.zeros(count, int), *(_codes(self.columns[k]) for k in keys if k in self.columns))
        return _unused(self._varying(), point)

    def _varying(self) -> dict[str, Array]:
        return {
            name: values
            for name, values in self.others.items()
            if _codes(values).any() and not _BOOKKEEPING.fullmatch(name)
        }


def _unused(columns: Mapping[str, Array], point: Array) -> tuple[Finding, ...]:
    mixed = [name for name, values in columns.items() if _joined(point, _codes(values)).max() > point.max()]
    findings = []
    if mixed:
        first = _typical(columns[mixed[0]][:1])
        cause = (
            f"rows that are taken as one point differ in {', '.join(map(repr, mixed[:8]))}. If they are "
            f'different measurements, choose one with --where "{coordinates_label({mixed[0]: first})}" '
            "(in YAML, 'where' beside 'file')"
        )
        findings.append(Finding("varying-column", cause))
    if rest := [name for name in columns if name not in mixed]:
        listed = ", ".join(rest[:8]) + ", ..." * (len(rest) > 8)
        findings.append(Finding("unused-columns", f"these columns are not used: {listed}", Verdict.PASS))
    return tuple(findings)


def _codes(values: Array) -> Array:
    """0, 1, 2 for the distinct values, in rising order."""
    return np.unique(values, return_inverse=True)[1]


def _joined(group: Array, *others: Array) -> Array:
    for other in others:
        group = _codes(group * (other.max() + 1) + other)
    return group


def _groupings(values: Array) -> list[Array]:
    """As `_codes`, coarsest first: values count as one where they scatter by far less than the next step."""
    distinct, codes = np.unique(values, return_inverse=True)
    if values.dtype.kind != "f" or len(distinct) < 3 or not np.isfinite(distinct).all():
        return [codes]
    gaps = np.diff(distinct / 2)
    ordered = np.sort(gaps)
    widest = ordered[:-1][ordered[:-1] < _SCATTER_TO_STEP * ordered[1:]][::-1]
    return [*(np.append(0, np.cumsum(gaps > gap))[codes] for gap in widest), codes]


def settings(values: Array) -> Array:
    """As `_codes`. Values that all come back are settings, however close; others may be readings of one."""
    codes = _codes(values)
    counts = np.bincount(codes)
    if values.dtype.kind != "f" or counts.min() >= min(3, max(2, counts.max() / 2)):
        return codes
    for grouping in (np.zeros_like(codes), *_groupings(values)):
        highest = np.full(grouping.max() + 1, -np.inf)
        np.fmax.at(highest, grouping, values)
        if np.all(highest[grouping] / 2 - values / 2 <= _SCATTER / 2 * abs(values).max()):
            return grouping
    return codes


def _sets_curves_apart(x: Array, group: Array, finer: Array) -> bool:
    """Each curve has several points; and either the curves share points, or each is a run of rows of its own.

    Runs of rows that merely follow on from each other, as under an instrument's range, are one curve.
    """
    if finer.max() == group.max() or np.bincount(finer).min() < 2:
        return False
    point = _codes(x)
    if _joined(finer, point).max() > _joined(group, point).max():
        return bool(np.bincount(finer).min() >= np.bincount(finer).max() / 4)
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(finer[order], prepend=-1))
    if len(starts) != finer.max() + 1:
        return False
    low, high = np.minimum.reduceat(x[order], starts), np.maximum.reduceat(x[order], starts)
    overlap = np.maximum(low[1:], low[:-1]) < np.minimum(high[1:], high[:-1])
    return bool(overlap[np.diff(group[order][starts]) == 0].all())


def _typical(values: Array) -> float | str:
    return float(np.sort(values)[len(values) // 2]) if values.dtype.kind == "f" else str(values[0])
