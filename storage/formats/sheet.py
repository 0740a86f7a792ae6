"""The cells of a table, and their reading as numbers however those are spelled."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import islice

import numpy as np

from ...core import Finding, InputError, Verdict, parse_quantity
from ...core.arrays import Array, RealArray
from .headings import Heading, base_unit, parse_heading
from .limits import MAX_TABLE_BYTES
from .numbers import NUMBER, to_number
from .spellings import SPELLINGS, UNITS

_EVERY_SPELLING = {one for spellings in SPELLINGS.values() for one in spellings}
_VALUE = re.compile(rf"({NUMBER})\s*([^\d\s.,+-][^\d\s]{{0,5}})?")
_NUMERIC = re.compile(r"[+−–-]?[.,]?\d[\d.,'’\s]*(?:[eEdD][+−-]?\d+)?\s*(?:[^\W\d]|[°%]){0,5}")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,'’\s]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.'’\s]\d{3})+(?:,\d*)?"),
}
_PROVES_DECIMAL = {
    mark: re.compile(
        rf"^[+−-]?(?:(?:0?|\d{{4,}}){m}\d|[\d'’ {other}]*{m}(?:\d{{1,2}}|\d{{4,}}|\d+[eE]\S+)$)", re.MULTILINE
    )
    for mark, m, other in ((".", r"\.", ","), (",", ",", "."))
}


def map_column(name: str, heading: object) -> str:
    """How a message names the flag, and the YAML key, that say which column holds a quantity."""
    return f"--column \"{name}={heading}\" (in YAML, 'columns: {{{name}: {heading}}}' beside 'file')"


def level_of_loss(loss_db: Array, heading: Heading) -> tuple[Array, list[Finding]]:
    """A loss is positive, but many people write the level itself under that name."""
    if heading.unit == "deg":
        return loss_db, []
    if np.median(loss_db) >= 0:
        return -loss_db, []
    cause = f"{heading.typed!r} is negative, so it is taken as a level below 0 dB, and not as a gain"
    return loss_db, [Finding("loss-sign", cause, Verdict.PASS)]


def looks_numeric(cell: str) -> bool:
    """A number in any spelling, perhaps with a unit."""
    return _NUMERIC.fullmatch(_plain(cell[:60])) is not None


def _has_no_odd_unit(cell: str) -> bool:
    unit = re.sub(r".*\d\.?\s*", "", cell)
    return not unit or base_unit(unit) is not None


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")


@dataclass(frozen=True)
class Sheet:
    """The cells below a header, as text, with the line of each row."""

    headings: list[Heading]
    header_line: int | None
    rows: list[list[str]]
    lines: list[int]

    def find(self, wanted: Heading, *, required: bool) -> int | None:
        ranks = {
            index: (heading.rank(wanted), heading.unit != wanted.unit)
            for index, heading in enumerate(self.headings)
            if heading.serves(wanted)
        }
        serving = [index for index, rank in ranks.items() if rank == min(ranks.values())]
        if len(serving) > 1:
            names = " and ".join(repr(self.headings[index].typed) for index in serving[:2])
            cure = f"choose by its number, as in {map_column(wanted.typed, serving[0] + 1)}"
            raise InputError(
                f"the columns {names} could both be '{wanted.typed}'; {cure}", line=self.header_line
            )
        if not serving and required:
            raise self.missing(wanted)
        return serving[0] if serving else None

    def missing(self, wanted: Heading) -> InputError:
        names = ", ".join(heading.typed for heading in self.headings[:30])
        near = self.nearest(wanted, range(len(self.headings)))
        cure = f"Name the one that holds it with {map_column(wanted.typed, 'HEADING')}"
        cause = f"there is no column '{wanted.typed}'; the columns are: {names}. {near or cure}"
        return InputError(cause, line=self.header_line)

    def nearest(self, wanted: Heading, among: Iterable[int]) -> str | None:
        """A sentence on the heading that was probably meant to be `wanted`, if there is one."""
        spellings = [one for one in SPELLINGS.get(wanted.key, (wanted.key,)) if len(one) > 2]
        for heading in (self.headings[index] for index in islice(among, 200)):
            cure = map_column(wanted.typed, heading.typed)
            bare = parse_heading(re.sub(r"\s*[(\[/].*", "", heading.typed))
            if bare.rank(wanted) is not None and not heading.serves(wanted):
                unit = wanted.unit or UNITS.get(wanted.key)
                return f"The unit of {heading.typed!r} is not one of '{wanted.typed}'" + (
                    f", which is in {unit}" if unit else ""
                )
            other_unit = not replace(heading, stem=wanted.stem).serves(wanted)
            if other_unit or heading.spelling in _EVERY_SPELLING:
                continue
            if get_close_matches(heading.spelling, spellings, 1, 0.8) or any(
                sorted(heading.spelling) == sorted(one) for one in spellings
            ):
                return f"If {heading.typed!r} is '{wanted.typed}', rename it or use {cure}"
        return None

    def with_columns(self, columns: Mapping[str, str]) -> "Sheet":
        """With the columns that the user names, by heading or number, under the names given to them.

        A unit in such a name counts where the heading has none.
        """
        headings = list(self.headings)
        for name, typed in columns.items():
            index, given = self.index_of(typed), parse_heading(name)
            own = self.headings[index] if self.headings[index].unit else given
            headings[index] = Heading(self.headings[index].typed, given.stem, own.unit, own.typed_unit, True)
        return replace(self, headings=headings)

    def index_of(self, typed: str) -> int:
        wanted = parse_heading(typed)
        for same in (
            lambda one: one.typed == typed,
            lambda one: (one.key, one.unit) == (wanted.key, wanted.unit),
            lambda one: one.key == wanted.key,
        ):
            if len(found := [index for index, one in enumerate(self.headings) if same(one)]) == 1:
                return found[0]
        if re.fullmatch("[0-9]{1,6}", typed) and 1 <= int(typed) <= len(self.headings):
            return int(typed) - 1
        if (index := self.find(wanted, required=False)) is not None:
            return index
        names = ", ".join(heading.typed for heading in self.headings[:30])
        raise InputError(f"no one column is {typed!r:.60}; the columns are: {names}", line=self.header_line)

    def has_units(self, index: int) -> bool:
        return all(row[index][-1].isalpha() for row in self.rows if row[index])

    def text(self, index: int) -> Array:
        if len(self.rows) * max(len(row[index]) for row in self.rows) > MAX_TABLE_BYTES:
            raise InputError(f"the texts in the column {self.headings[index].typed!r:.40} are too long")
        return np.array([re.sub(r"^'(?=[ ']*[-=+@\t\r\n])", "", row[index]) for row in self.rows])

    def any_column(self, index: int) -> Array:
        """A column that was not asked for, as numbers in SI or else as text. Nothing in it is an error."""
        with suppress(InputError):
            if self.is_numeric(index):
                return self.numbers(index, self.headings[index].in_si(), blanks=True)
        return self.text(index)

    def is_numeric(self, index: int) -> bool:
        """Whole numbers among names, as in 12, 14, A3, are names. Any other number makes the rest faults."""
        cells = [_plain(row[index]) for row in self.rows if row[index]]
        numbers = [cell for cell in cells if looks_numeric(cell) and _has_no_odd_unit(cell)]
        some = 2 * len(numbers) >= len(cells) and not all(map(str.isdigit, numbers))
        return bool(cells) and (some or len(numbers) == len(cells))

    def numbers(self, index: int, wanted: Heading, *, blanks: bool = False) -> RealArray:
        """A column in the unit of `wanted`. With `blanks`, an empty cell is NaN and not an error."""
        heading, cells = self.headings[index], [row[index] for row in self.rows]
        with np.errstate(all="ignore"):
            if self._decimal_mark == "." and "_" not in "".join(cells):
                try:
                    values = heading.convert(np.fromiter(map(float, cells), float, len(cells)), wanted)
                    if np.isfinite(values).all():
                        return values
                except ValueError:
                    pass  # the reading below is slower, knows more spellings and names the cell
            values = np.full(len(cells), np.nan)
            for row, cell in enumerate(cells):
                try:
                    if cell or not blanks:
                        values[row] = self._number(cell, heading, wanted)
                except InputError as error:
                    raise InputError(
                        f"column '{heading.typed}': {error.cause}", line=self.lines[row]
                    ) from None
        return values

    def _number(self, cell: str, heading: Heading, wanted: Heading) -> float:
        if not cell:
            raise InputError("the cell is empty")
        mark, plain = self._decimal_mark, _plain(cell)
        if mark is None and _THOUSANDS_OR_DECIMALS.fullmatch(plain):
            raise InputError(f"the comma in {cell!r} could mark decimals or thousands; use a decimal point")
        if _GROUPED[mark or "."].fullmatch(plain):
            plain = re.sub(rf"[^\d+\-{mark or '.'}]", "", plain)
        number = to_number(plain.replace(",", ".") if mark != "." else plain)
        if number is None and (match := _VALUE.fullmatch(plain)) and (unit := base_unit(match[2] or "")):
            heading = Heading(heading.typed, wanted.stem, unit, unit)
            number = parse_quantity(plain, unit) if heading.serves(wanted) else None
        if number is None or not np.isfinite(value := heading.convert(np.float64(number), wanted)):  # type: ignore
            raise InputError(f"{cell!r:.40} is not a number{f' in {wanted.unit}' if wanted.unit else ''}")
        return float(value)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that some cell proves; None where commas appear and every one could group thousands."""
        cells = "\n".join(cell for row in self.rows for cell in row)
        if re.search(r"(?m)^[1-9]\d{0,2}(?:\.\d{3}){2,}$", cells):  # 1.000.000
            return ","
        if "," not in cells:
            return "."
        proven = [mark for mark, proof in _PROVES_DECIMAL.items() if proof.search(cells)]
        return proven[0] if proven else None
