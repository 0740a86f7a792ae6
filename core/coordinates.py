"""The coordinates that tell the sweeps of a batch apart: as labels, as pandas columns and as xarray axes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Array
from .errors import InputError, suggest
from .quantities import parse_any_quantity

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import DataArray, Dataset

# A grid with holes is filled out with NaN, unless it would then be this many times as large.
_SPARSEST = 8
# A coordinate that was read back from a supply is never exactly its nominal value.
_TOLERANCE = 1e-3


def nominal_coordinates(coordinates: Mapping[str, Array]) -> dict[str, Array]:
    """The coordinates that were chosen, without the record of each bias channel or an import's readings."""
    channels = [name.removesuffix("_limited") for name in coordinates if name.endswith("_limited")]
    recorded = {
        f"{channel}_{what}" for channel in channels for what in ("level", "voltage", "current", "limited")
    }
    recorded |= {name for name in coordinates if name.endswith(("_measured_voltage", "_measured_current"))}
    return {name: values for name, values in coordinates.items() if name not in recorded}


def row_labels(coordinates: Mapping[str, Array], count: int) -> list[str]:
    """A label for each row, from the coordinates that differ between them. A single row needs none."""
    labels = [
        ",".join(f"{name}={text}" for name, text in choice.items() if name in coordinates)
        for choice in row_choices(coordinates, count)
    ]
    if count == 1 or len(set(labels)) == count:
        return labels
    return [f"{row + 1:0{len(str(count))}d} {label}".strip() for row, label in enumerate(labels)]


def row_choices(coordinates: Mapping[str, Array], count: int) -> list[dict[str, str]]:
    """The `sweep` of each row's traces: what `row_labels` says, by name."""
    varied = {
        name: [str(value) if values.dtype.kind in "UO" else f"{value:.6g}" for value in values]
        for name, values in nominal_coordinates(coordinates).items()
        if len(set(values)) > 1
    }
    if count > 1 and len(set(zip(*varied.values(), strict=True))) < count:
        varied = {"sweep": [str(row + 1) for row in range(count)]} | varied
    return [{name: texts[row] for name, texts in varied.items()} for row in range(count)]


def rows_at(coordinates: Mapping[str, Array], wanted: Mapping[str, object]) -> Array:
    """The rows that have all these values. A list stands for any of its values."""
    keep: Any = True
    for name, given in wanted.items():
        if name not in coordinates:
            raise InputError(f"the sweeps have no coordinate '{name}'; {suggest(name, coordinates)}")
        values, choices = np.ravel(coordinates[name]), np.ravel(np.asarray(given, object))
        if values.dtype.kind in "UO":
            keep = keep & np.isin(values, choices.astype(str))
        else:
            distance = np.abs(values[:, None] - (numbers := np.array(list(map(parse_any_quantity, choices)))))
            nearest = distance <= np.nanmin(distance, axis=0)
            keep = keep & (nearest & (distance <= _TOLERANCE * np.abs(numbers) + 1e-12)).any(axis=1)
        if not keep.any():
            known = ", ".join(f"{one:.12}" for one in map(str, np.unique(values)[:20]))
            raise InputError(f"no sweep has {name} = {given} with the other values given; it takes {known}")
    return np.flatnonzero(keep)


@dataclass(frozen=True, eq=False)
class Variable:
    """`values` over the rows of `coordinates`, if there are any, and then over each of `axes`."""

    name: str
    values: Any
    unit: str = ""
    coordinates: Mapping[str, Any] = field(default_factory=dict)
    axes: Mapping[str, Array] = field(default_factory=dict)

    def at(self, **place: object) -> "Variable":
        return replace(self, coordinates={**place, **self.coordinates})

    def in_rows(self) -> tuple[Array, dict[str, Array]]:
        values = np.reshape(self.values, (-1, *map(len, self.axes.values())))
        return values, {name: np.resize(one, len(values)) for name, one in self.coordinates.items()}


def as_frame(variables: Iterable[Variable]) -> "DataFrame":
    """A column for each name, and a row for each point of the coordinates and axes."""
    import pandas as pd

    frames: dict[str, list[DataFrame]] = {}
    for one in variables:
        values, rows = one.in_rows()
        places = np.indices(values.shape).reshape(values.ndim, -1)
        columns = {name: column[places[0]] for name, column in rows.items()}
        columns |= {name: axis[at] for (name, axis), at in zip(one.axes.items(), places[1:], strict=True)}
        frames.setdefault(one.name, []).append(pd.DataFrame(columns | {one.name: values.ravel()}))
    table = pd.DataFrame()
    for name, parts in frames.items():
        frame = pd.concat(parts, ignore_index=True)
        shared = [key for key in frame if key in table and key != name]
        if table.empty or (len(table) == len(frame) and table[shared].equals(frame[shared])):
            table = table.assign(**{str(key): frame[key] for key in frame})
        else:
            table = table.merge(frame, "outer", shared) if shared else table.merge(frame, "cross")
    return table


def as_dataset(variables: Iterable[Variable]) -> "Dataset":
    """Each coordinate that tells rows apart becomes a dimension, so that `sel` slices by value."""
    import xarray as xr

    named: dict[str, list[Variable]] = {}
    for one in variables:
        named.setdefault(one.name, []).append(one)
    arrays = {name: _as_array(parts) for name, parts in named.items()}
    dimensions = {dimension for array in arrays.values() for dimension in array.dims}
    for name, array in arrays.items():
        # What is constant for one variable may be a dimension of another, or a variable itself.
        clashes = [key for key in array.coords if key not in array.dims and key in (*dimensions, *arrays)]
        arrays[name] = array.drop_vars(clashes).rename(f"{name}_value" if name in dimensions else name)
    return xr.merge(
        arrays.values(), join="outer", compat="minimal", combine_attrs="drop_conflicts"
    ).drop_attrs(deep=False)


def _as_array(parts: Sequence[Variable]) -> "DataArray":
    import pandas as pd
    import xarray as xr

    blocks, tables = [], []
    for one in parts:
        values, rows = one.in_rows()
        blocks.append(xr.DataArray(values, dict(one.axes), ("sweep", *one.axes)))
        tables.append(pd.DataFrame(rows, range(len(values))))
    array = xr.concat(blocks, "sweep", join="outer").assign_attrs(units=parts[0].unit)
    table: Any = pd.concat(tables, ignore_index=True)
    keys: list[Any] = []
    for name in table:
        if len(table[[*keys, name]].drop_duplicates()) > (len(table[keys].drop_duplicates()) if keys else 1):
            keys.append(name)
    if len(table) > 1 and (not keys or table.duplicated(keys).any()):
        table["number"] = (table.groupby(keys, dropna=False).cumcount() if keys else table.index) + 1
        keys.append("number")
    constant = {name: table[name].iloc[0] for name in table if table[name].nunique(dropna=False) == 1}
    array = array.assign_coords({name: ("sweep", table[name].to_numpy()) for name in table}).assign_coords(
        constant
    )
    if not keys:
        return array.isel(sweep=0)
    if len(keys) == 1:
        return array.swap_dims(sweep=keys[0]).sortby(keys[0])
    array = array.set_index(sweep=keys)
    if math.prod(table[key].nunique() for key in keys) > _SPARSEST * len(table):
        return array
    return array.unstack("sweep").transpose(*keys, ...)
