"""What the views across runs share: narrowing the tidy table, and naming its points and units."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import InputError
from ...core.errors import suggest
from ...core.quantities import parse_any_quantity
from .rows import FIRST_COLUMNS
from .search import RunFilter
from .survey import Survey

if TYPE_CHECKING:
    from pandas import DataFrame

POSITION = ("x", "y")


def narrowed(
    survey: Survey, quantities: str | Sequence[str], where: Mapping[str, Any] | None, wanted: RunFilter
) -> "DataFrame":
    if all(record.error for record in survey.records):
        causes = [f"{record.label}: {record.error}" for record in survey.records[:1]]
        raise InputError("; ".join(["no run that can be analysed passes the filters", *causes]))
    table = survey.table([quantities] if isinstance(quantities, str) else quantities)
    keep = table["device"].isin(
        [name for name in table["device"].cat.categories if wanted.admits_device(name)]
    )
    columns = {
        name.lower(): name for name in ("site", "step", *POSITION, *coordinate_names(table)) if name in table
    }
    for typed, value in (where or {}).items():
        if (name := columns.get(typed.lower())) is None:
            raise InputError(f"these quantities have no coordinate '{typed}'; {suggest(typed, columns)}")
        if table[name].dtype.kind == "f":
            # A swept zero is often a rounding error away from it.
            rounding = 1e-12 * np.nan_to_num(table[name].abs().max())
            keep &= np.isclose(table[name], parse_any_quantity(value), rtol=1e-6, atol=rounding)
        else:
            keep &= table[name] == str(value)
    if not np.any(keep):
        raise InputError("nothing was measured at that point" if where else "these runs give no quantities")
    return table[keep]  # type: ignore


def coordinate_names(table: "DataFrame") -> list[str]:
    """The columns that tell the rows of one quantity at one site apart."""
    return [name for name in table.columns if name not in (*FIRST_COLUMNS, *POSITION)]


def describe_point(place: Mapping[str, Any]) -> str:
    return ", ".join(
        value if name == "site" else f"{name} {value}" if isinstance(value, str) else f"{name} {value:.6g}"
        for name, value in place.items()
        if value == value and value != ""
    )
