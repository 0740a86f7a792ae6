"""Each file's bias, site and temperature, from a pattern in its name or from a table."""

import re
from collections.abc import Mapping
from pathlib import Path

from ....core import Finding, InputError, parse_quantity
from ....core.files import Source, source_path
from ....storage.formats import read_table
from ....storage.formats.headings import base_unit
from ....storage.sealed import RESERVED_NAMES
from ..rows import FIRST_COLUMNS

Details = dict[str, float | str]

TEXT_FIELDS = ("site", "device", "series")

_FIELD = re.compile(r"\{([A-Za-z]\w*)(?::([^{}]+))?\}")
# File names spell a sign as m, n or Plus, and a decimal point as p.
_NUMBER = r"(?:[-+−]|minus|plus|neg|[mn])?\d+(?:[.,p]\d+)?(?:e[-+]?\d+)?"
_UNIT = r"(?: ?(?:deg|°)?[a-zµμΩ]{1,4})??"
_BIAS_UNIT = re.compile(r"(?i)[munµ]?[VAW](?![a-z])|[kMG]Hz")
_TEMPERATURE_UNIT = re.compile(r"(?i)(?:K|(?:deg|°)?C)(?![a-z])")
_MAX_FIELDS = 12
# Words of other code pages come out as rows of accented letters and signs, which no Western word has.
_GARBLED = re.compile("[\u00a1-\u00ff\u0152-\u0192\u02c6\u02dc\u2013-\u2122]{4}|\ufffd")
_TAKEN = (RESERVED_NAMES | set(FIRST_COLUMNS)) - set(TEXT_FIELDS)


class NamePattern:
    """ "Vgs_{vgs}_Vds_{vds}_{temperature}.s2p": a file's name, or its path, with fields and * in it.

    A field holds a number with any unit, as in -10mV, 0p75V or 300K. `{vgs:mV}` gives the unit that the
    names leave out, and `{lot:text}` makes a field text, as site, device and series are.
    """

    def __init__(self, pattern: str) -> None:
        self._units: dict[str, str] = {}
        self._in_folders = bool(re.search(r"[/\\]", pattern))
        pieces = _FIELD.split(pattern.replace("\\", "/"))
        if len(pieces) // 3 + pattern.count("*") > _MAX_FIELDS:
            raise InputError(f"a pattern may have {_MAX_FIELDS} fields and stars at most")
        expression = _literal(pieces[0])
        for typed, unit, after in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
            name = typed.lower()
            if name in self._units:
                raise InputError(f"the pattern has the field '{name}' twice")
            # In {ids}mA the unit is spelled out after the field.
            spelled = (_TEMPERATURE_UNIT if name == "temperature" else _BIAS_UNIT).match(after)
            unit = "text" if name in TEXT_FIELDS else (unit or (spelled[0] if spelled else "")).strip()
            if unit not in ("", "text") and base_unit(unit) is None:
                raise InputError(f"in the pattern, '{unit}' is neither a unit nor 'text'")
            self._units[require_free_name(name)] = unit
            # A star must not swallow a unit.
            number = f"({_NUMBER})({_UNIT})" + r"(?![^\W_])" * after.startswith("*")
            expression += ("([^/]+?)" if unit == "text" else number) + _literal(after)
        self._expression = re.compile(expression + r"(?:\.\w{2,7})?", re.IGNORECASE)

    def details(self, relative: str) -> Details | None:
        """None if the file is not one of the pattern's. The pattern may leave out the extension."""
        match = self._expression.fullmatch(relative if self._in_folders else relative.rpartition("/")[2])
        if match is None:
            return None
        groups = iter(match.groups())
        try:
            return {
                name: next(groups)
                if unit == "text"
                else _value(name, next(groups), next(groups).strip() or unit)
                for name, unit in self._units.items()
            }
        except InputError as error:
            raise InputError(error.cause, relative) from None


def _literal(text: str) -> str:
    if "{" in text or "}" in text:
        raise InputError(f"in the pattern, {text!r:.60} is not a field such as {{vgs}} or {{vgs:mV}}")
    return "[^/]*".join(map(re.escape, re.split(r"\*+", text)))


def _value(name: str, digits: str, typed_unit: str) -> float:
    digits = re.sub(r"^(?:minus|neg|[mn])", "-", digits.lower().removeprefix("plus")).replace("p", ".")
    unit = base_unit(typed_unit)
    if typed_unit and unit is None:
        raise InputError(f"'{typed_unit}' after the value of {name} is not a unit")
    if name == "temperature" and unit != "K":
        raise InputError(
            "the temperature needs a unit: write {temperature:C} or {temperature:K} in the pattern"
        )
    return parse_quantity(f"{digits} {typed_unit}", unit or "")


def require_free_name(name: str) -> str:
    if name in _TAKEN:
        raise InputError(f"'{name}' is a name that runs and their tables keep for themselves; choose another")
    return name


def table_details(table: Source) -> Mapping[str, Details]:
    """By the name in the column `file`. An empty cell gives no value."""
    columns = read_table(table, text=("file", "filename", "file_name", *TEXT_FIELDS))
    key = next((name for name in ("file", "filename", "file_name") if name in columns), None)
    if key is None:
        raise InputError(f"needs a column 'file'; its columns are: {', '.join(columns)}", source_path(table))
    details: dict[str, Details] = {}
    for row, name in enumerate(columns.pop(key).tolist()):
        name = Path(name.replace("\\", "/")).as_posix()
        if name in details:
            raise InputError(f"names the file '{name}' twice", source_path(table))
        cells = {require_free_name(column): values[row].item() for column, values in columns.items()}
        details[name] = {column: value for column, value in cells.items() if value == value and value != ""}
    return details


def garbled_text(files: Mapping[str, Details]) -> list[Finding]:
    texts = (text for own in files.values() for item in own.items() for text in item if isinstance(text, str))
    for text in filter(_GARBLED.search, texts):
        cause = f"{text!r:.60} looks garbled: a table that is not Unicode is read as Windows-1252"
        return [Finding("encoding", f"{cause}; save it as UTF-8")]
    return []
