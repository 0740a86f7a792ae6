"""Tables of readings: read as spreadsheets and instruments save them, written so that text stays text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import InputError
from ...core.arrays import Array
from ...core.files import Source, read_text, source_path
from .delimited import parse_sheet
from .headings import parse_heading
from .limits import MAX_TABLE_BYTES
from .mdm import SIGNATURE as MDM_SIGNATURE, mdm_table
from .numbers import format_numbers
from .sheet import Sheet

_FORMULA = re.compile(r"[ ']*[-=+@\t\r\n]")
# A spreadsheet set up for decimal commas parts cells at semicolons.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def read_table(
    source: Source,
    columns: Sequence[str] | None = None,
    *,
    optional: Sequence[str] = (),
    text: Sequence[str] = (),
    header: str | None = None,
) -> dict[str, Array]:
    """The `columns` of a CSV, MDM or other text table, and those of `optional` that it has.

    A column is found under any spelling and converted to the unit that ends its name: "Freq (GHz)"
    serves as `frequency_hz`, "hot_dbm" as `hot_w`, "Vgs / mV" as `vgs`. Columns named in `text` stay
    text. Without `columns` all are returned, as numbers where they are numbers. `header` gives the
    column names, "frequency_mhz,power_w", for a file that has none.
    """
    content = read_text(source, MAX_TABLE_BYTES)
    try:
        is_mdm = MDM_SIGNATURE.search(content, 0, 2**16)
        sheet = _mdm_sheet(content) if is_mdm else parse_sheet(content, columns or (), header)
        if columns is None:
            return _all_columns(sheet, text)
        found = {
            name: sheet.find(parse_heading(name), required=name in columns) for name in (*columns, *optional)
        }
        return {
            name: sheet.text(index) if name in text else sheet.numbers(index, parse_heading(name))
            for name, index in found.items()
            if index is not None
        }
    except InputError as error:
        raise InputError(error.cause, source_path(source), error.line) from None


def _mdm_sheet(content: str) -> Sheet:
    table, lines = mdm_table(content)
    rows = np.column_stack(list(table.values())).astype(str).tolist()
    return Sheet([parse_heading(name) for name in table], None, rows, lines.tolist())


def _all_columns(sheet: Sheet, text: Sequence[str]) -> dict[str, Array]:
    table = {}
    for index, heading in enumerate(sheet.headings):
        if not heading.stem:
            continue
        wanted = heading.in_si()
        if wanted.typed in table:
            raise InputError(f"the column '{wanted.typed}' is given twice", line=sheet.header_line)
        if heading.stem == "temperature" and heading.unit != "K" and not sheet.has_units(index):
            cause = f"{heading.typed!r} could be in kelvin or in Celsius; add (K) or (C) to that heading"
            raise InputError(cause, line=sheet.header_line)
        numeric = wanted.typed not in text and (heading.unit or sheet.is_numeric(index))
        table[wanted.typed] = sheet.numbers(index, wanted, blanks=True) if numeric else sheet.text(index)
    return table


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
