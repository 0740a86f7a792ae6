"""CITIfile, as HP and Keysight analysers and ADS write it."""

import itertools
import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...core import InputError, SParameters
from ...core.arrays import ComplexArray, RealArray
from .extra_columns import noise_columns, short_name
from .headings import parse_heading
from .limits import MAX_COLUMNS, MAX_HEADER_LINES, MAX_NUMBERS, MAX_SWEPT_VARIABLES
from .named_columns import (
    Sweep,
    assemble,
    choose,
    holds_network,
    require_sweep_count,
    split_term,
    term_columns,
)
from .notes import note_lines, with_notes
from .numbers import format_rows, parse_rows
from .option_line import FREQUENCY_UNITS, to_complex, to_hertz
from .options import ReadOptions
from .parameters import Contents
from .statements import statements

_FORMS = {"RI": "RI", "MAGANGLE": "MA", "MA": "MA", "DBANGLE": "DB", "DB": "DB"}
_KEYWORDS = "CITIFILE|NAME|VAR|DATA|CONSTANT|BEGIN|END|(?:VAR|SEG)_LIST_(?:BEGIN|END)"
_COMMENT = re.compile(r"[!#].*|(?i:COMMENT).*")


@dataclass
class _Package:
    """Variables and data as declared, and then their lists and blocks, which follow in the same order."""

    name: str = ""
    variables: list[tuple[str, int]] = field(default_factory=list)
    data: list[tuple[str, str]] = field(default_factory=list)
    lists: list[RealArray] = field(default_factory=list)
    blocks: list[ComplexArray] = field(default_factory=list)

    @property
    def size(self) -> int:
        return math.prod(count for _, count in self.variables)


def read_citi(text: str, options: ReadOptions) -> Contents:
    packages = _packages(_COMMENT.sub("", text))
    networks = [
        package for package in packages if holds_network(name for name, form in package.data if form != "MAG")
    ]
    if len(networks) == 1 and (options.dataset or "").lower() in ("", networks[0].name.lower()):
        packages = networks
    if len(packages) > 1:
        names = [package.name for package in packages]
        labels = names if len(set(names)) == len(names) else [str(number + 1) for number in range(len(names))]
        packages = [packages[labels.index(choose(labels, options.dataset, "packages"))]]
    sets = {term[0].lower() for one in packages for name, _ in one.data if (term := split_term(name))}
    if (options.dataset or "").lower() not in sets:
        options = options.model_copy(update={"dataset": None})
    contents = assemble(_sweeps(packages[0]) if packages else [], options)
    return replace(contents, sparameters=with_notes(contents.sparameters, text))


def _packages(text: str) -> list[_Package]:
    packages = [_Package()]
    for keyword, rest, body, line, following in statements(
        text, _KEYWORDS, MAX_HEADER_LINES + 2 * MAX_COLUMNS
    ):
        package = packages[-1]
        try:
            if keyword == "CITIFILE" and package.data:
                packages.append(_Package())
            elif keyword == "NAME":
                package.name = rest
            elif keyword in ("VAR", "DATA"):
                _declare(package, keyword, rest.split())
            elif keyword.endswith("BEGIN"):
                if not following.endswith("END"):
                    raise InputError(f"{keyword} has no END; the file may be cut off")
                _fill(package, keyword, body, line)
        except InputError as error:
            raise InputError(error.cause, line=error.line or line) from None
    return [package for package in packages if package.data]


def _declare(package: _Package, keyword: str, words: list[str]) -> None:
    if keyword == "DATA":
        if len(words) < 2:
            raise InputError("expected DATA, a name and a format, as in DATA S[1,1] RI")
        package.data.append(("".join(words[:-1]), words[-1].upper()))
        return
    if len(words) < 3 or not re.fullmatch(r"0*[1-9][0-9]{0,11}", words[-1]):
        raise InputError("expected VAR, a name, a format and a count, as in VAR FREQ MAG 201")
    package.variables.append((" ".join(words[:-2]), int(words[-1])))
    if len(package.variables) > MAX_SWEPT_VARIABLES:
        raise InputError(f"more than the limit of {MAX_SWEPT_VARIABLES} swept variables")
    if 2 * package.size > MAX_NUMBERS:
        raise InputError(f"declares more than the limit of {MAX_NUMBERS:,} numbers")


def _fill(package: _Package, keyword: str, body: str, line: int) -> None:
    if keyword == "BEGIN":
        if len(package.blocks) == len(package.data):
            raise InputError("this block has no DATA line")
        name, form = package.data[len(package.blocks)]
        if form not in (*_FORMS, "MAG"):
            raise InputError(f"{name} has the unknown format {form!r:.20}; expected RI, MAGANGLE or DBANGLE")
        rows = parse_rows(body, line, decimal_commas=False)
        if form == "DB" and np.all(rows.counts == 1):  # a level alone, with no angle
            form = "MAG"
        pairs, _ = rows.records(1 if form == "MAG" else 2, "one value of " + name)
        if len(pairs) not in (0, package.size):  # an array that was not measured is left empty
            raise InputError(f"{name} has {len(pairs)} values, where the VAR lines declare {package.size}")
        package.blocks.append(
            pairs[:, 0] if form == "MAG" else to_complex(pairs[:, 0], pairs[:, 1], _FORMS[form])
        )
        return
    if len(package.lists) == len(package.variables):
        raise InputError("this list has no VAR line")
    name, count = package.variables[len(package.lists)]
    if keyword == "VAR_LIST_BEGIN":
        values = parse_rows(body, line).values
    else:
        segments, _ = parse_rows(re.sub(r"(?i)SEG", "", body), line).records(3, "start, stop and count")
        counts = segments[:, 2]
        if np.any(counts < 1) or np.any(counts % 1) or counts.sum() != count:
            raise InputError(f"the segments do not add up to the {count} points of {name}")
        values = np.concatenate([np.linspace(start, stop, int(points)) for start, stop, points in segments])
    if len(values) != count:
        raise InputError(f"the list of {name} has {len(values)} values, where its VAR line declares {count}")
    package.lists.append(values)


def _sweeps(package: _Package) -> list[Sweep]:
    if len(package.blocks) < len(package.data):
        raise InputError(f"{package.data[len(package.blocks)][0]} has no data; the file may be cut off")
    names = [name for name, _ in package.variables]
    axis = next(
        (index for index, name in enumerate(names) if parse_heading(short_name(name)).stem == "frequency"),
        None,
    )
    if axis is None:
        raise InputError(f"is not swept in frequency; its variables are: {', '.join(names) or 'none'}")
    if len(package.lists) < len(names):
        raise InputError(f"has no list of values for {names[len(package.lists)]}")
    shape, frequency_hz = [count for _, count in package.variables], package.lists[axis]
    frequency_hz = to_hertz(
        frequency_hz, FREQUENCY_UNITS.get(parse_heading(names[axis]).typed_unit.lower(), 1)
    )
    if any(len(block) not in (0, package.size) for block in package.blocks):
        raise InputError("a VAR line comes after the data that it describes")
    require_sweep_count(package.size // len(frequency_hz))
    columns = {
        name: np.moveaxis(block.reshape(shape), axis, -1).reshape(-1, len(frequency_hz))
        for (name, _), block in zip(package.data, package.blocks, strict=True)
        if len(block)
    }
    outer = {
        short_name(name): package.lists[index].tolist() for index, name in enumerate(names) if index != axis
    }
    if len(outer) != len(names) - 1 or len({name for name, _ in package.data}) != len(package.data):
        raise InputError("two VAR or DATA lines have the same name")
    return [
        Sweep(
            frequency_hz,
            {name: rows[row] for name, rows in columns.items()},
            None,
            dict(zip(outer, point, strict=True)),
        )
        for row, point in enumerate(itertools.product(*outer.values()))
    ]


def citi_text(sparameters: SParameters) -> str:
    """A batch is swept in its one coordinate, or else in the number of the sweep, with the rest in a note."""
    columns = term_columns(sparameters, references=True) | noise_columns(sparameters)
    variables, noted = {"freq": sparameters.frequency_hz}, sparameters.coordinates
    if sparameters.batch_shape:
        (name, values), *others = noted.items() or [("", np.empty(0))]
        if (
            not others
            and re.fullmatch(r"(?i)[a-z]\w*", name, re.ASCII)
            and parse_heading(name).stem != "frequency"
            and values.dtype.kind in "fiu"
        ):
            variables, noted = {name: np.ravel(values), **variables}, {}
        else:
            variables = {"sweep": np.arange(math.prod(sparameters.batch_shape)) + 1, **variables}
    lines = ["CITIFILE A.01.00", *note_lines(sparameters, coordinates=noted, modes=True), "NAME DATA"]
    lines += [f"VAR {name} MAG {len(values)}" for name, values in variables.items()]
    lines += [f"DATA {name} {'RI' if np.iscomplexobj(values) else 'MAG'}" for name, values in columns.items()]
    lines += [f"VAR_LIST_BEGIN\n{format_rows(values, '%s')}VAR_LIST_END" for values in variables.values()]
    for values in columns.values():
        pairs = np.column_stack([values.real.ravel(), values.imag.ravel()])
        rows = format_rows(pairs, "%s,%s") if np.iscomplexobj(values) else format_rows(pairs[:, 0], "%s")
        lines.append(f"BEGIN\n{rows}END")
    return "\n".join(lines) + "\n"
