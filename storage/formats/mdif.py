"""MDIF: the ACDATA and NDATA blocks of ADS and AWR, and ADS's generalized form with named columns."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core import Finding, InputError, NoiseParameters, SParameters, Verdict
from ...core.arrays import Array, RealArray
from ...core.quantities import parse_any_quantity
from .extra_columns import is_noise_column, noise_in_columns, short_name
from .headings import parse_heading
from .limits import MAX_COLUMNS, MAX_SWEEPS, MAX_SWEPT_VARIABLES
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
from .numbers import format_rows, parse_rows, to_number
from .option_line import FREQUENCY_UNITS, OptionLine, parse_option_line, to_complex, to_hertz
from .options import ReadOptions, settle
from .parameters import Contents, frequency_order, noise_parameters, noise_table, require_references
from .statements import statements

# An exclamation mark within quotes is part of a variable's text.
_COMMENT = re.compile(r'(?m)^[ \t]*(?:REM\b|!).*|!(?![^"\n]{0,200}"[ \t]*$).*')
_VARIABLE = re.compile(r"([^=(]+?)\s*(?:\((\w+)\))?\s*=\s*(.*)")
_ATTRIBUTE = re.compile(r"\n[ \t]*#[ \t]*(?=[\w.]{1,200}\(\w{1,7}\)[ \t]*=)")
# Microwave Office runs the names on over further lines, without a mark.
_DIRECTIVE = re.compile(r"\n[ \t]*([%#]|(?=[A-Za-z])(?!(?i:nan|inf)\b))(.*)")
_TYPE = re.compile(r"(?i)\((real|complex|int|integer|string|0|1|2|3)\)$")
_PART = re.compile(
    r"(?i)([nsyz](?:\d\d|\d{1,4}_\d{1,4}|\[\d{1,4},\d{1,4}\]))[_.]?(x|y|r|i|re|im|db|mag|deg|ang|phase)"
)
# The first half of each pair, with its format where that is not the option line's.
_FORMS = {"x": None, "r": "RI", "re": "RI", "db": "DB", "mag": "MA"}
_UNNAMED = {3: ["11"], 9: ["11", "21", "12", "22"]}
_PLAIN_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)
_PLAIN_TEXT = re.compile(r"[\w .,+-]*", re.ASCII)


def read_mdif(text: str, options: ReadOptions) -> Contents:
    require_sweep_count(text.count("BEGIN") - text.count("NDATA"))
    blocks: dict[str, list[Sweep]] = {}
    others: dict[str, list[str]] = {}
    latest: list[Sweep] = []
    for name, variables, body, line in _blocks(text):
        try:
            follows = bool(latest) and latest[-1].coordinates == variables and not latest[-1].noise
            if name.upper() == "NDATA":
                if not follows:
                    raise InputError("these noise data follow no network data with the same variables")
                latest[-1] = replace(latest[-1], noise=_noise(body, line, options))
            elif _has_network(sweep := _sweep(body, line, options)) or name in blocks:
                latest = blocks.setdefault(name, [])
                latest.append(replace(sweep, coordinates=variables))
                require_sweep_count(len(latest))
            elif follows and (noise := _noise_of_columns(sweep, latest[-1], options)):
                latest[-1] = replace(latest[-1], noise=noise)
            elif options.dataset and any(column.startswith(options.dataset) for column in sweep.columns):
                blocks.setdefault(name, []).append(replace(sweep, coordinates=variables))
            else:
                others[name] = list(sweep.columns)
        except InputError as error:
            raise InputError(error.cause, line=error.line or line) from None
    if not blocks:
        listed = ", ".join([name for names in others.values() for name in names][:12])
        cure = f"If one set is S, name it as in {settle('dataset', 'NAME')}"
        raise InputError(
            f"holds no S, Y or Z parameters; its columns are: {listed}. {cure}" if others else "holds no data"
        )
    named = any(name.lower() == (options.dataset or "").lower() for name in blocks)
    chosen = (
        choose(blocks, options.dataset, "kinds of block") if named or len(blocks) > 1 else next(iter(blocks))
    )
    contents = assemble(blocks[chosen], options.model_copy(update={"dataset": None}) if named else options)
    unread = [
        Finding(
            "unused-blocks",
            f"these blocks hold no network, and are not read: {', '.join(others)}",
            Verdict.PASS,
        )
    ]
    return replace(
        contents,
        sparameters=with_notes(contents.sparameters, text),
        findings=(*contents.findings, *unread * bool(others)),
    )


def _has_network(sweep: Sweep) -> bool:
    return holds_network(name for name, values in sweep.columns.items() if np.iscomplexobj(values))


def _blocks(text: str) -> Iterator[tuple[str, dict[str, float | str], str, int]]:
    """The name, variables, text and line of each block. Some programs put the variables within it."""
    variables: dict[str, float | str] = {}
    name, parts, first = None, [], 0
    text = _ATTRIBUTE.sub("\nVAR ", _COMMENT.sub("", text))
    for keyword, rest, body, line, _ in statements(text, "VAR|BEGIN|END", 20 * MAX_SWEEPS):
        if keyword == "VAR":
            variables = {**variables, **_variable(rest, line)}
            if len(variables) > MAX_SWEPT_VARIABLES:
                raise InputError(f"more than the limit of {MAX_SWEPT_VARIABLES} swept variables", line=line)
            parts += [body + "\n"] * (name is not None)
        elif keyword == "BEGIN":
            if name is not None:
                break
            name, parts, first = rest, [body + "\n"], line
        else:
            if name is not None:
                yield name, variables, "".join(parts), first
            if re.search(r"\n[ \t]*[-+.\d]", body):
                raise InputError("numbers follow this END, outside any block", line=line)
            name = None
    if name is not None:
        raise InputError("this block has no END; the file may be cut off", line=first)


def _variable(text: str, line: int) -> dict[str, float | str]:
    if not (match := _VARIABLE.fullmatch(text[:1000])):
        raise InputError("expected a variable such as VAR Vg = -1", line=line)
    name, kind, value = match.groups()
    number = None
    if (kind or "").lower() not in ("string", "2") and (number := to_number(value.replace(",", "."))) is None:
        with suppress(InputError):
            number = parse_any_quantity(value)
    return {short_name(name): value.strip('"') if number is None else number}


def _block(body: str, line: int, options: ReadOptions) -> tuple[list[str], OptionLine | None, str]:
    """The names on its % lines, its option line, and its numbers."""
    names, option = [], None
    for mark, text in _DIRECTIVE.findall(body):
        if mark != "#":
            names += re.sub(
                r",\s+(?=\d+\])|\s+(?=\()", lambda gap: gap[0].strip(), text.rstrip("\\ ")
            ).split()
        elif option is None:
            # Also in the older form: # AC(GHz S MA R 50 FC 1 0)
            option = parse_option_line(re.sub(r"(?i)\bAC\s*\(|\bFC\b.*|\)", " ", text))
    if len(names) > MAX_COLUMNS:
        raise InputError(f"this block names more than the limit of {MAX_COLUMNS:,} columns", line=line)
    if option is None and options.option_line is not None:
        option = parse_option_line(options.option_line)
    return names, option, _DIRECTIVE.sub("\n", body)


def _sweep(body: str, line: int, options: ReadOptions) -> Sweep:
    """The columns of a block that is not swept in frequency are kept only for their names."""
    typed, option, numbers = _block(body, line, options)
    rows = parse_rows(numbers, line) if not typed or _is_frequency(typed[0]) else None
    if rows is None:
        names = [_TYPE.sub("", name) for name in typed]
        if holds_network(names) or any(map(_PART.fullmatch, names)):
            raise InputError(f"this block is swept in '{names[0]}', and a network must be swept in frequency")
        return Sweep(np.empty(0), dict.fromkeys(names, np.empty(0)))
    if not typed:  # then it is laid out as Touchstone is
        if (terms := _UNNAMED.get(int(rows.counts[0]) if len(rows) else 0)) is None:
            raise InputError("this block needs a % line that names its columns")
        typed = ["F", *(f"n{term}{part}" for term in terms for part in "xy")]
    names = [_TYPE.sub("", name) for name in typed]
    widths = [1 + _is_pair(name) for name in typed]
    table, lines = rows.records(sum(widths), "as the % line names")
    real = {
        name: table[:, end - 1]
        for name, end, width in zip(names, np.cumsum(widths), widths, strict=True)
        if width == 1
    }
    frequency, unit = real.pop(names[0]), parse_heading(names[0])
    untyped = unit.unit is None and not any(map(_TYPE.search, typed))
    if option is None and (untyped or any(name[-1] in "xX" for name in filter(_PART.fullmatch, real))):
        flag = settle("option_line", "GHz S RI R 50")
        raise InputError(f"this block has no option line; state its unit and format as in {flag}")
    option = option or OptionLine(hertz=1.0, form="RI")
    columns = _paired_columns(real, option) | {
        name: to_complex(table[:, end - 2], table[:, end - 1], option.form)
        for name, end, width in zip(names, np.cumsum(widths), widths, strict=True)
        if width == 2
    }
    hertz = FREQUENCY_UNITS.get(unit.typed_unit.lower(), option.hertz)
    return Sweep(to_hertz(frequency, hertz), columns, lines, z0=option.references[0])


def _is_frequency(typed: str) -> bool:
    return parse_heading(short_name(_TYPE.sub("", typed))).stem == "frequency" and not _is_pair(typed)


def _is_pair(typed: str) -> bool:
    """A column is complex if it says so, or if it has no type and names a term alone, as S21 does."""
    if kind := _TYPE.search(typed):
        return kind[1].lower() in ("complex", "3")
    return holds_network([typed])


def _paired_columns(table: dict[str, RealArray], option: OptionLine) -> dict[str, Array]:
    """Joins n21x and n21y, S21R and S21I, or s21_db and s21_deg. Other columns stay as they are.

    As in Touchstone 1, the terms n of parameters other than S are normalized to R.
    """
    columns: dict[str, Array] = {}
    halves: dict[str, dict[str, RealArray]] = {}
    for name, values in table.items():
        if match := _PART.fullmatch(name):
            halves.setdefault(match[1].lower(), {})[match[2].lower()] = values
        else:
            columns[name] = values
    for name, parts in halves.items():
        first, second = sorted(parts, key=lambda part: part not in _FORMS) if len(parts) == 2 else ("", "")
        if first not in _FORMS or second in _FORMS or not (term := split_term(name)):
            raise InputError(f"the column {name}{next(iter(parts))} has no partner, or more than one")
        kind, row, column = term
        values = to_complex(parts[first], parts[second], _FORMS[first] or option.form)
        if kind == "n":
            hybrid = {(1, 1): 1, (2, 2): -1}.get((row, column), 0)
            power = {"S": 0, "Z": 1, "Y": -1, "H": hybrid, "G": -hybrid}[kind := option.kind]
            values = values * np.float64(option.references[0]) ** power
        columns[f"{kind.upper()}[{row},{column}]"] = values
    return columns


def _noise_of_columns(sweep: Sweep, network: Sweep, options: ReadOptions) -> NoiseParameters | None:
    """From a block of its own, after that of the network."""
    if not len(sweep.frequency_hz) or not any(map(is_noise_column, sweep.columns)):
        return None
    z0 = np.atleast_1d(options.z0 or network.columns.get("PortZ[1]", network.z0))
    return noise_in_columns(
        sweep.columns, sweep.frequency_hz, z0, frequency_order(sweep.frequency_hz, sweep.lines, options)
    )


def _noise(body: str, line: int, options: ReadOptions) -> NoiseParameters:
    names, option, numbers = _block(body, line, options)
    names = [_TYPE.sub("", name).lower() for name in names] or ["f", "nfmin", "n11x", "n11y", "rn"]
    if option is None or sorted(names[1:]) != ["n11x", "n11y", "nfmin", "rn"]:
        raise InputError("a noise block needs an option line and the columns F nfmin n11x n11y rn")
    table, lines = parse_rows(numbers, line).records(5, "as the % line names")
    table = table[:, [0, *(names.index(name, 1) for name in ("nfmin", "n11x", "n11y", "rn"))]]
    z0 = options.z0 or option.references[0]
    require_references(np.array(z0))
    return noise_parameters(table, lines, options, hertz=option.hertz, z0=z0, rn_unit=z0, form=option.form)


def mdif_text(sparameters: SParameters) -> str:
    """ACDATA blocks, which most programs read, wherever one real reference impedance serves."""
    z0 = sparameters.z0[0, 0]
    simple = sparameters.port_count <= 9 and not z0.imag and bool(np.all(sparameters.z0 == z0))
    columns = term_columns(sparameters, references=not simple)
    if simple:
        pairs = (f"n{name[2]}{name[4]}{part}" for name in columns for part in "xy")
        head = f"BEGIN ACDATA\n# Hz S RI R {float(z0.real)!r}\n% F {' '.join(pairs)}\n"
    else:
        head = f"BEGIN SPARAMETERS\n% freq(real) {' '.join(f'{name}(complex)' for name in columns)}\n"
    coordinates = {name: np.ravel(values) for name, values in sparameters.coordinates.items()}
    variables = {name: values for name, values in coordinates.items() if _is_plain(name, values)}
    noted = {} if len(variables) == len(coordinates) else sparameters.coordinates
    count = math.prod(sparameters.batch_shape)
    if count > 1 and len(set(zip(*variables.values(), strict=True))) < count:
        variables = {**variables, "sweep": np.arange(count) + 1}
    parts = [line + "\n" for line in note_lines(sparameters, coordinates=noted, modes=True)]
    values = np.stack(list(columns.values()), axis=-1)
    for row, index in enumerate(np.ndindex(sparameters.batch_shape)):
        for name, column in variables.items():
            value = column[row].item()
            parts.append(
                f'VAR {name} = "{value}"\n' if isinstance(value, str) else f"VAR {name} = {value!r}\n"
            )
        table = np.column_stack([sparameters.frequency_hz, np.ascontiguousarray(values[row]).view(float)])
        parts += [head, format_rows(table, " ".join(["%s"] * table.shape[1])), "END\n"]
        if noise := (sparameters[index] if index else sparameters).noise:
            rows = format_rows(noise_table(noise, noise.z0, noise.z0), "%s %s %s %s %s")
            parts.append(f"BEGIN NDATA\n# Hz S MA R {float(noise.z0)!r}\n% F nfmin n11x n11y rn\n{rows}END\n")
    return "".join(parts)


def _is_plain(name: str, values: Array) -> bool:
    """Whether a VAR line holds this coordinate as it is."""
    if values.dtype.kind == "U":
        return bool(_PLAIN_NAME.fullmatch(name) and _PLAIN_TEXT.fullmatch("".join(values)))
    return bool(_PLAIN_NAME.fullmatch(name)) and values.dtype.kind in "fiu"
