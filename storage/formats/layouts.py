"""Tables that hold their curves side by side, or one below another under titles, as one long table."""

import re
from bisect import bisect
from collections import Counter
from dataclasses import replace

from ...core import InputError
from .headings import parse_heading
from .limits import MAX_TABLE_CELLS
from .numbers import NUMBER
from .sheet import Sheet

_SETTING = (
    rf"([A-Za-z](?:_?[A-Za-z\d]{{1,2}}|[A-Za-z\d]{{0,30}})) ?[=:] ?({NUMBER}(?: ?[°µ]?[A-Za-z]{{1,4}}\b)?)"
)
_TITLE = re.compile(rf'(?m)^[ \t"#!%]{{0,9}}{_SETTING}[ \t",;]{{0,99}}$')
_CONDITION = re.compile(rf"(?<![A-Za-z\d])(?:{_SETTING}|({NUMBER} ?(?i:[kMG]Hz)))")
_LEFT_OVER = re.compile(r"\(\s*\)|\[\s*\]|[@,]|\bat\b")

Titles = dict[str, list[tuple[int, str]]]


def without_titles(text: str) -> tuple[str, Titles]:
    """Takes out lines such as "Vgs = -1 V" that come back with other values, and gives each with its line."""
    found = list(_TITLE.finditer(text)) if "=" in text or ":" in text else []
    counts = Counter(match[1] for match in found)
    titles: Titles = {}
    line, offset = 1, 0
    for match in (match for match in found if counts[match[1]] > 1):
        line, offset = line + text.count("\n", offset, match.start()), match.start()
        titles.setdefault(match[1], []).append((line, match[2]))
    return _TITLE.sub(lambda match: "" if match[1] in titles else match[0], text) if titles else text, titles


def with_titles(sheet: Sheet, titles: Titles) -> Sheet:
    """Each kind of title becomes a column, unless the table has that column already."""
    for name, lines in titles.items():
        heading, starts = parse_heading(name), [line for line, _ in lines]
        if starts[0] < sheet.lines[0] < starts[-1] and all(one.key != heading.key for one in sheet.headings):
            cells = (lines[bisect(starts, line) - 1][1] for line in sheet.lines)
            rows = [[*row, cell] for row, cell in zip(sheet.rows, cells, strict=True)]
            sheet = replace(sheet, headings=[*sheet.headings, heading], rows=rows)
    return sheet


def has_condition(typed: str) -> bool:
    return _CONDITION.search(typed[:200]) is not None


def without_condition(typed: str) -> str:
    return " ".join(_LEFT_OVER.sub(" ", _CONDITION.sub(" ", typed[:200], 1)).strip(" _").split()) or "value"


def stacked(sheet: Sheet) -> Sheet:
    """Columns such as "Id (mA) @ Vgs=-1V" or "Pout 2 GHz" become one, beside a column of their condition."""
    curves: dict[str, dict[str, int]] = {}
    names, shared = set(), []
    for index, heading in enumerate(sheet.headings):
        if match := _CONDITION.search(heading.typed[:200]):
            columns = curves.setdefault(match[2] or match[3], {})
            if columns.setdefault(without_condition(heading.typed), index) != index:
                return sheet
            names.add(match[1] or "frequency")
        else:
            shared.append(index)
    if len(curves) < 2 or len(names) > 1 or len({frozenset(columns) for columns in curves.values()}) > 1:
        return sheet
    if len(curves) * len(sheet.rows) * (len(shared) + 2) > MAX_TABLE_CELLS:
        raise InputError(f"holds more than the limit of {MAX_TABLE_CELLS:,} cells")
    quantities = list(next(iter(curves.values())))
    rows, lines = [], []
    for condition, columns in curves.items():
        for row, line in zip(sheet.rows, sheet.lines, strict=True):
            if any(cells := [row[columns[name]] for name in quantities]):  # curves may differ in length
                rows.append([*(row[index] for index in shared), condition, *cells])
                lines.append(line)
    headings = [*(sheet.headings[index] for index in shared), *map(parse_heading, (*names, *quantities))]
    return Sheet(headings, sheet.header_line, rows, lines) if rows else sheet
