"""Finds the separator, the header row and the decimal mark of a text table."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from ...core import InputError
from .headings import Heading, base_unit, parse_heading
from .layouts import has_condition, without_condition
from .limits import MAX_COLUMNS, MAX_TABLE_CELLS
from .sheet import Sheet, looks_numeric, map_column

_SEPARATORS = ("\t", ";", ",", "|", " ")
_ROWS_SAMPLED = 300
_TEXT_SAMPLED = 2**20
_COMMENT_MARKS = ("#", "!", "%", "//", "```")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]{3,8}[!?]|#+)")

Row = tuple[int, list[str]]


def parse_sheet(
    text: str, wanted: Sequence[str] = (), header: str | None = None, *, numbered: bool = False
) -> Sheet:
    """Title rows, comments, empty rows and empty columns are passed over. `wanted` helps find the header.

    If there is none, `header` stands in for it; or, with `numbered`, the columns are named 1, 2, 3.
    """
    if sum(map(text.count, "\n,;\t")) > MAX_TABLE_CELLS:
        raise InputError(f"holds more than the limit of {MAX_TABLE_CELLS:,} cells")
    if any(sum(map(line.count, ",;\t")) > MAX_COLUMNS for line in text[:_TEXT_SAMPLED].split("\n")):
        raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns")
    if stated := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
        text = text[stated.end() - 1 :]
    stems = [parse_heading(name) for name in wanted]
    trials = {mark: _find_header(text, mark, stems) for mark in ([stated[1]] if stated else _SEPARATORS)}
    separator = max(trials, key=lambda mark: trials[mark][0])
    _, start = trials[separator]
    rows = _rows(text, separator)
    if start is not None:
        header_line, names = next(islice(rows, start, None))
    elif header is not None or numbered:
        width = max((len(cells) for _, cells in _rows(text, separator) if _is_data(cells)), default=0)
        header_line, names = None, header.split(",") if header else [f"column {n + 1}" for n in range(width)]
        rows = (row for row in rows if _is_data(row[1]) or not row[1][0].startswith(_COMMENT_MARKS))
    else:
        expected = f", such as: {','.join(wanted)}" if wanted else ""
        empty = next(rows, None) is None
        raise InputError(
            "holds no data"
            if empty
            else f"there is no header row; add one that names the columns{expected}; or give each by its "
            f"number, as in {map_column(wanted[0] if wanted else 'NAME', 1)}"
        )
    return _collect(rows, names, header_line, separator)


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that have anything in them, each without its empty cells at the end."""
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        words = (re.findall(r'"[^"]*"|\S+(?: [(\[]\S{1,6}[)\]])?', line) for line in io.StringIO(text))
        numbered = enumerate(([word.strip('"') for word in line] for line in words), 1)
    else:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        numbered = ((reader.line_num, cells) for cells in reader)
    try:
        for line, cells in numbered:
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"more than the limit of {MAX_COLUMNS:,} columns", line=line)
            cells = [cell.strip(" \t\xa0\ufeff\u200b") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
    except csv.Error as error:
        raise InputError(f"is not a table: {error}") from None


def _is_data(cells: list[str]) -> bool:
    return not cells[0].startswith(_COMMENT_MARKS) and any(looks_numeric(cell) for cell in cells)


def _find_header(text: str, separator: str, wanted: list[Heading]) -> tuple[tuple[int, ...], int | None]:
    """How well this separator fits, and which of the rows is then the header."""
    try:
        sample = [cells for _, cells in islice(_rows(text[:_TEXT_SAMPLED], separator), _ROWS_SAMPLED)]
    except InputError:
        return (-1,), None
    data = [cells for cells in sample if _is_data(cells)]
    textual, data = not data, data or sample
    widths = [len(cells) for cells in data[len(data) // 2 :]]
    width = max(widths, key=widths.count, default=0)
    best: tuple[tuple[int, ...], int | None] = (0, 0, int(width > 1), 0), None
    for index, cells in enumerate(sample):
        names = _header_cells(cells)
        if not names or _is_data(cells):
            if len(cells) >= width and best[1] is not None and best[0][1]:
                break
            continue
        plain = (without_condition(name) if has_condition(name) else name for name in names[:_ROWS_SAMPLED])
        headings = list(map(parse_heading, plain)) if wanted else []
        known = sum(any(heading.serves(one) for heading in headings) for one in wanted)
        if separator == " " and width == 1:
            known = 0  # the words of a heading are no columns if the rows below do not part at spaces
        fits = width > 1 and len(names) >= width
        # Without wanted names, the header is the last row that is as wide as the data below it.
        score = (known, int(fits), int(width > 1), int(len(names) == width))
        if (known or fits) and (
            score > best[0] or (score == best[0] and not textual and not _is_units(cells) and not known)
        ):
            best = score, index
    return best


def _header_cells(cells: list[str]) -> list[str]:
    """Instruments write names such as S[1,1] without quotes, so those are put together again."""
    names: list[str] = []
    for cell in cells[1:] if cells[0] in _COMMENT_MARKS else cells:
        if names and re.search(r"[(\[]\d+$", names[-1][-9:]) and re.match(r"\d+[)\]]", cell):
            names[-1] += f",{cell}"
        else:
            names.append(cell)
    return names


def _is_units(cells: list[str]) -> bool:
    return all(base_unit(cell.strip("()[]")) or cell in ("", "-") for cell in cells)


def _collect(rows: Iterator[Row], header: list[str], header_line: int | None, separator: str) -> Sheet:
    names = _header_cells(header)
    headings = [parse_heading(name) for name in names]
    kept: list[Row] = []
    for line, cells in rows:
        if cells == header or _is_comment(cells, len(names)) or [cell.upper() for cell in cells] == ["END"]:
            continue
        if len(cells) > len(names):
            hint = "; a decimal comma needs quotes or semicolons between the columns" * (separator == ",")
            raise InputError(f"{len(cells)} cells, where the header names {len(names)}{hint}", line=line)
        cells += [""] * (len(names) - len(cells))
        if not kept and _is_units(cells):
            headings = [_with_unit(*pair, line) for pair in zip(headings, cells, strict=True)]
            continue
        kept.append((line, cells))
        if len(kept) * len(names) > MAX_TABLE_CELLS:
            raise InputError(f"holds more than the limit of {MAX_TABLE_CELLS:,} cells")
    # In a column of numbers, #1e9 is a row commented out. In one of names, #1 is a name.
    unmarked = [
        row
        for row in kept
        if not row[1][0].startswith(_COMMENT_MARKS) or _SPREADSHEET_ERROR.fullmatch(row[1][0])
    ]
    if any(looks_numeric(cells[0]) for _, cells in unmarked):
        kept = unmarked
    if not kept:
        raise InputError("holds no data below its header", line=header_line)
    return Sheet(headings, header_line, [cells for _, cells in kept], [line for line, _ in kept])


def _is_comment(cells: list[str], width: int) -> bool:
    first = cells[0]
    if not first.startswith(_COMMENT_MARKS) or _SPREADSHEET_ERROR.fullmatch(first):
        return False
    return len(cells) == 1 or len(cells) > width or first.partition(" ")[0] in _COMMENT_MARKS


def _with_unit(heading: Heading, cell: str, line: int) -> Heading:
    """A row of units below the names."""
    unit = cell.strip("()[]-")
    stated = parse_heading(f"{heading.stem} ({unit})")
    if unit and heading.unit and heading.typed_unit.lower() != unit.lower():
        raise InputError(f"the unit {unit!r} contradicts the heading {heading.typed!r}", line=line)
    return replace(stated, typed=f"{heading.typed} ({unit})") if unit and not heading.unit else heading
