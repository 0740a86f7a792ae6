"""IC-CAP's MDM files: networks over bias, or plain tables where nothing is swept in frequency."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...core import InputError
from ...core.arrays import Array, ComplexArray, RealArray
from .limits import MAX_COLUMNS, MAX_NUMBERS, MAX_SWEEPS, MAX_SWEPT_VARIABLES
from .named_columns import Sweep, assemble, require_sweep_count
from .numbers import parse_rows, to_number
from .options import ReadOptions
from .parameters import Contents
from .statements import statements

SIGNATURE = re.compile(r"(?im)^[ \t]*BEGIN_(?:HEADER|DB)\b")

_KEYWORDS = "(?:BEGIN|END)_(?:HEADER|DB)|(?:ICCAP|USER)_(?:INPUTS|OUTPUTS|VALUES|VAR)"
_READINGS = {"I": "current", "V": "voltage"}
_NAMES = re.compile(r"\n[ \t]*#(.*)")


@dataclass(frozen=True)
class _Block:
    variables: dict[str, float]
    columns: dict[str, RealArray]
    lines: Array


@dataclass
class _Mdm:
    """Each section of the header maps a name to the word after it: its type, or its value."""

    header: dict[str, dict[str, str]] = field(default_factory=dict)
    blocks: list[_Block] = field(default_factory=list)

    @property
    def inputs(self) -> dict[str, str]:
        return {**self.header.get("ICCAP_INPUTS", {}), **self.header.get("USER_INPUTS", {})}

    def table(self) -> dict[str, RealArray]:
        names = [*self.blocks[0].variables, *self.blocks[0].columns]
        if len(names) * sum(len(block.lines) for block in self.blocks) > MAX_NUMBERS:
            raise InputError(f"holds more than the limit of {MAX_NUMBERS:,} numbers")
        return {
            name: np.concatenate(
                [
                    np.broadcast_to({**one.variables, **one.columns}[name], len(one.lines))
                    for one in self.blocks
                ]
            )
            for name in names
        }


def _parse(text: str) -> _Mdm:
    require_sweep_count(text.count("BEGIN_DB"))
    mdm, variables = _Mdm(), {}
    for keyword, rest, body, line, following in statements(
        re.sub(r"!.*", "", text), _KEYWORDS, 20 * MAX_SWEEPS
    ):
        if keyword.endswith(("INPUTS", "OUTPUTS", "VALUES")):
            mdm.header[keyword] = dict(re.findall(r'\n[ \t]*(\S+)[ \t]+"?([^\s"]*)', body[: 2**24]))
        elif keyword == "BEGIN_DB":
            variables = {}
        elif keyword.endswith("VAR"):
            name, _, value = rest.replace("\t", " ").partition(" ")
            if (number := to_number(value.strip().replace(",", "."))) is None:
                raise InputError(f"the variable {name!r:.40} has no number", line=line)
            variables[name] = number
            if len(variables) > MAX_SWEPT_VARIABLES:
                raise InputError(f"more than the limit of {MAX_SWEPT_VARIABLES} swept variables", line=line)
        if keyword.endswith(("VAR", "_DB")) and body.strip() and (keyword != "END_DB" or _NAMES.search(body)):
            if following != "END_DB" or keyword == "END_DB":
                raise InputError(
                    "this block lacks its BEGIN_DB or END_DB; the file may be cut off", line=line
                )
            mdm.blocks.append(_block(dict(variables), body, line))
            require_sweep_count(len(mdm.blocks))
        elif keyword.endswith(("VAR", "BEGIN_DB")) and not following.endswith("VAR"):
            raise InputError("this block has no data; the file may be cut off", line=line)
    if not mdm.blocks:
        raise InputError("holds no data")
    first = mdm.blocks[0]
    for block in mdm.blocks:
        if (block.variables.keys(), block.columns.keys()) != (first.variables.keys(), first.columns.keys()):
            raise InputError(
                "this block's variables or columns differ from the first's", line=int(block.lines[0])
            )
    return mdm


def _block(variables: dict[str, float], body: str, line: int) -> _Block:
    heading = _NAMES.search(body)
    names = heading[1].split() if heading else []
    if not 0 < len(names) <= MAX_COLUMNS or len(set(names)) < len(names):
        raise InputError(
            f"this block needs a # line with 1 to {MAX_COLUMNS:,} different column names", line=line
        )
    table, lines = parse_rows(_NAMES.sub("\n", body), line).records(len(names), "as the # line names")
    if not len(table):
        raise InputError("this block has no data", line=line)
    return _Block(variables, dict(zip(names, table.T, strict=True)), lines)


def read_mdm(text: str, options: ReadOptions) -> Contents:
    mdm = _parse(text)
    first = mdm.blocks[0]
    swept = [name for name, kind in mdm.inputs.items() if kind.upper() == "F"]
    frequency = next((name for name in (*swept, "freq") if name in {*first.variables, *first.columns}), None)
    if frequency is None:
        names = ", ".join([*first.variables, *first.columns][:20])
        raise InputError(f"holds a table of DC readings ({names}) and no S-parameters")
    blocks = mdm.blocks if frequency in first.columns else _by_bias(mdm, frequency)
    z0 = to_number(mdm.header.get("ICCAP_VALUES", {}).get("TWOPORT_Z0", "50")) or 50.0
    # Currents are repeated on every row of a sweep.
    steady = [
        name
        for name in blocks[0].columns
        if name != frequency and name[:2] not in ("R:", "I:")
        if all(np.all(block.columns[name] == block.columns[name][0]) for block in blocks)
    ]
    sweeps = [
        Sweep(
            block.columns[frequency],
            _complex_columns(block.columns),
            block.lines,
            {**block.variables, **{name: float(block.columns[name][0]) for name in steady}},
            z0,
        )
        for block in blocks
    ]
    kinds = {name: kind.upper() for name, kind in mdm.header.get("ICCAP_OUTPUTS", {}).items()}
    readings = {name: _READINGS[kinds[name]] for name in steady if kinds.get(name) in _READINGS}
    contents = assemble(sweeps, options, kinds)
    return replace(contents, readings={**contents.readings, **readings})


def _by_bias(mdm: _Mdm, frequency: str) -> list[_Block]:
    """Where bias is the inner sweep, the rows of one bias are gathered from all the blocks."""
    table, lines = mdm.table(), np.concatenate([block.lines for block in mdm.blocks])
    inner = next(iter(mdm.blocks[0].columns))
    keys = [
        name for name in table if name != frequency and name in (inner, *mdm.inputs, *mdm.blocks[0].variables)
    ]
    rows: dict[tuple[float, ...], list[int]] = {}
    for row, bias in enumerate(zip(*(table[name].tolist() for name in keys), strict=True)):
        rows.setdefault(bias, []).append(row)
        require_sweep_count(len(rows))
    return [
        _Block({}, {name: values[own] for name, values in table.items()}, lines[own]) for own in rows.values()
    ]


def _complex_columns(columns: dict[str, RealArray]) -> dict[str, ComplexArray]:
    return {
        name[2:]: real + 1j * columns[f"I:{name[2:]}"]
        for name, real in columns.items()
        if name.startswith("R:") and f"I:{name[2:]}" in columns
    }


def mdm_table(text: str) -> tuple[dict[str, RealArray], Array]:
    """Every variable and column over all blocks, and each row's line. "R:ft(1,1)" is "ft" if it is real."""
    mdm = _parse(text)
    table = mdm.table()
    for name in [name for name in table if name.startswith("R:") and name.endswith("(1,1)")]:
        imaginary, scalar = f"I:{name[2:]}", f"{name[:-5]}(1,2)" not in table
        if scalar and imaginary in table and not table[imaginary].any():
            table[name[2:-5]] = table.pop(name)
            del table[imaginary]
    units = {name: " (Hz)" for name, kind in mdm.inputs.items() if kind.upper() == "F"}
    named = {name + units.get(name, ""): values for name, values in table.items()}
    return named, np.concatenate([block.lines for block in mdm.blocks])
