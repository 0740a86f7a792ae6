"""Writes tables so that text stays text."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .numbers import format_numbers

_FORMULA = re.compile(r"[ ']*[-=+@\t\r\n]")
# A spreadsheet set up for decimal commas parts cells at semicolons.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def csv_text(columns: Mapping[str, Any], *, header: bool = True) -> str:
    """Columns of equal length as CSV. Numbers keep every digit; None and NaN are left empty.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which `read_table` removes.
    """
    rows = map(",".join, zip(*map(_cells, columns.values()), strict=True))
    lines = [",".join(map(_cell, columns))] * header + [row or '""' for row in rows]
    return "\n".join([*lines, ""])


def _cells(column: Any) -> list[str]:
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":
        texts = format_numbers(column)
        return ["" if text == "NaN" else text for text in texts] if np.isnan(column).any() else texts
    values = column.tolist() if isinstance(column, np.ndarray) else list(column)
    distinct = set(values)
    if all(isinstance(value, str) for value in distinct):  # a tidy table repeats most of its texts
        return list(map({text: _cell(text) for text in distinct}.__getitem__, values))
    return list(map(_cell, values))


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value)
    text = f"'{value}" if _FORMULA.match(value) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
