"""Reads Touchstone 1, 1.1, 2.0 and 2.1 (IBIS Open Forum, 2009 and 2024)."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core import Finding, InputError, SParameters
from ...core.arrays import Array, ComplexArray, RealArray
from .limits import MAX_PORTS
from .modes import mode_references, parse_modes, refuse_modes_in_comments
from .notes import with_notes, without_notes
from .numbers import Rows, parse_rows
from .option_line import OptionLine, to_complex, to_hertz
from .options import ReadOptions, settle
from .parameters import Contents, frequency_order, noise_parameters, require_finite, require_references, to_s
from .solver_ports import has_solver_impedances, with_solver_impedances
from .touchstone_header import Header, find_option_line, split_body, split_header

_PORTS_IN_NAME = re.compile(r"(?i)\.[syzgh](\d{1,9})p(?=\.|$)")


def ports_in_name(path: Path) -> int | None:
    found = _PORTS_IN_NAME.findall(path.name)
    return int(found[-1]) if found else None


def read_touchstone(text: str, path: Path, options: ReadOptions) -> Contents:
    header = split_header(text)
    version = header.choice("version", "2.0", "2.1", "2", "1.0", "1.1", "1")
    version_2 = version not in ("1.0", "1.1", "1") and bool(header.keywords)
    n = _stated_port_count(header, path, options)
    if not header.body:
        raise InputError("holds no data")
    sections = {name: parse_rows(*section) for name, section in split_body(header).items()}
    rows, noise_rows = sections["network data"], sections.get("noise data")
    if not len(rows):
        raise InputError("holds no data")
    n = n or _port_count_of_layout(rows)
    option, findings = find_option_line(header, options)
    if n == 2 and noise_rows is None:
        rows, noise_rows = _split_noise(rows, header)

    triangle = header.choice("matrix format", "full", "lower", "upper") or "full"
    table, lines = _records(rows, n, triangle != "full", version_2, options)
    _require_count(header, "number of frequencies", len(table))
    frequency_hz = to_hertz(table[:, 0], option.hertz)
    order = frequency_order(frequency_hz, lines, options)
    pairs = to_complex(table[:, 1::2], table[:, 2::2], option.form)
    data_order = options.data_order or header.choice("two port data order", "12_21", "21_12")
    matrix = _matrix(pairs, n, triangle, data_order, version_2)
    require_finite(matrix, lines)
    findings += _doubts_of_format(table, option, n)

    comments = "\n".join(header.comments)
    stated_modes = header.text("mixed mode order") or options.modes
    if stated_modes is None:
        refuse_modes_in_comments(without_notes(comments), n)
    modes = parse_modes(stated_modes, n) if stated_modes else ()
    z0 = mode_references(modes, _references(header, option, n, options))
    # Version 1 gives Z, Y, H and G normalized, and version 2 in ohms and siemens.
    s = to_s(option.kind, matrix, z0 if version_2 else 1.0)
    sparameters = SParameters(frequency_hz[order], s[order], z0, modes=modes)
    if options.z0 is None and option.kind == "S" and "!" in header.body and "mpedance" in text:
        sparameters, doubts = with_solver_impedances(sparameters, text, order)
        findings += doubts
    if options.z0 is None and "not renormalized" in comments and not has_solver_impedances(text):
        cause = "the solver left these data at its ports' own impedances, and the file does not give them"
        findings += (Finding("z0-unknown", f"{cause}; export it renormalized, or use {settle('z0', 50)}"),)

    if noise_rows:
        if n != 2:
            raise InputError(f"noise data belong to two ports, not {n}", line=int(noise_rows.lines[0]))
        noise_table, lines = noise_rows.records(5, "frequency, NFmin, magnitude and angle of Gopt, Rn")
        _require_count(header, "number of noise frequencies", len(noise_table))
        # The optimum reflection refers to the option line's impedance, whatever [Reference] says.
        # In version 2 as well: [Reference] has no effect on noise data.
        noise_z0 = options.z0 or option.references[0]
        require_references(np.array(noise_z0))
        rn_unit = 1.0 if version_2 else noise_z0
        noise = noise_parameters(
            noise_table, lines, options, hertz=option.hertz, z0=noise_z0, rn_unit=rn_unit
        )
        sparameters = replace(sparameters, noise=noise)
    elif header.count("number of noise frequencies"):
        findings += (
            Finding("noise-missing", "the file declares noise data but holds none; it may be cut off"),
        )
    return Contents(with_notes(sparameters, comments), findings)


def _stated_port_count(header: Header, path: Path, options: ReadOptions) -> int | None:
    stated = (header.count("number of ports"), options.port_count, ports_in_name(path))
    n = next((count for count in stated if count is not None), None)
    if n is not None and not 1 <= n <= MAX_PORTS:
        raise InputError(f"{n} ports are outside the limit of 1 to {MAX_PORTS}")
    return n


def _first_point_length(rows: Rows) -> int:
    """A line that starts a point has an odd count, for the frequency; a line that continues it has pairs."""
    later_starts = np.flatnonzero(rows.counts[1:] % 2)
    return int(rows.counts[: later_starts[0] + 1 if later_starts.size else None].sum())


def _ports_for_length(length: int) -> int | None:
    n = math.isqrt(length // 2)
    return n if 1 <= n <= MAX_PORTS and length == 1 + 2 * n * n else None


def _port_count_of_layout(rows: Rows) -> int:
    if n := _ports_for_length(_first_point_length(rows)):
        return n
    raise InputError(
        f"rows of {rows.counts[0]} numbers are not a frequency and a matrix of complex pairs, so this is no "
        f"network. If it is one, with extra columns, state its size with {settle('port_count', 1)}",
        line=int(rows.lines[0]),
    )


def _split_noise(rows: Rows, header: Header) -> tuple[Rows, Rows | None]:
    """Noise rows have five numbers, and start again at or below the last frequency of the network."""
    others = np.flatnonzero(rows.counts != 5)
    if not others.size or others[-1] == len(rows) - 1:
        return rows, None
    network, noise = rows.split(int(others[-1]) + 1)
    restarts = noise.values[0] <= network.values[::9].max()
    # One short row further up is a file that was cut off; several are noise above the band of S.
    if network.values.size % 9 == 0 and (
        restarts or len(noise) > 1 or header.count("number of noise frequencies")
    ):
        return network, noise
    return rows, None


def _records(
    rows: Rows, n: int, triangular: bool, version_2: bool, options: ReadOptions
) -> tuple[RealArray, Array]:
    width = 1 + (n * (n + 1) if triangular else 2 * n * n)
    if np.all(rows.counts == width):
        return rows.values.reshape(-1, width), rows.lines
    first_line, length = int(rows.lines[0]), int(rows.counts[0])
    fitting = _ports_for_length(_first_point_length(rows))
    other = (
        f"if this is a {fitting}-port, use {settle('port_count', fitting)}"
        if fitting not in (None, n)
        else ""
    )
    if length > width and np.all(rows.counts == length):
        if options.ignore_extra_columns:
            return rows.values.reshape(-1, length)[:, :width], rows.lines
        raise InputError(
            f"{length} columns, where a {n}-port has {width}. To read the first {width} and drop the extra "
            f"columns use {settle('ignore_extra_columns', 'true')}{other and '; '}{other}",
            line=first_line,
        )
    if other and not version_2:
        cause = f"each point has {_first_point_length(rows)} numbers, where a {n}-port has {width}; {other}"
        raise InputError(cause, line=first_line)
    return rows.records(width, f"a frequency, then the pairs of a {n}-port")


def _require_count(header: Header, keyword: str, found: int) -> None:
    if (declared := header.count(keyword)) not in (None, found):
        raise header.error(
            keyword, f"is {declared}, but the file holds {found}; if none is lost, remove that line"
        )


def _matrix(values: ComplexArray, n: int, triangle: str, order: str | None, version_2: bool) -> ComplexArray:
    if triangle != "full":
        row, column = np.tril_indices(n) if triangle == "lower" else np.triu_indices(n)
        matrix = np.empty((len(values), n, n), complex)
        matrix[:, row, column] = matrix[:, column, row] = values
        return matrix
    matrix = values.reshape(-1, n, n)
    if n != 2 or order == "12_21":
        return matrix
    if version_2 and order is None and np.any(matrix[:, 0, 1] != matrix[:, 1, 0]):
        raise InputError(
            "the second pair of each row could be S21 or S12; "
            f"say which with {settle('data_order', '21_12')}, or add the line [Two-Port Data Order] 21_12"
        )
    return np.ascontiguousarray(matrix.swapaxes(1, 2))


def _references(header: Header, option: OptionLine, n: int, options: ReadOptions) -> RealArray:
    if options.z0 is not None:
        return np.full(n, options.z0)
    z0 = np.array(option.references)
    if "reference" in header.keywords:
        z0 = parse_rows(*header.keywords["reference"]).values
        if len(z0) != n:
            raise header.error("reference", f"has {len(z0)} impedances for {n} ports")
    if len(z0) not in (1, n):
        raise InputError(f"the option line has {len(z0)} impedances for {n} ports")
    require_references(z0)
    return np.broadcast_to(z0, n)


def _doubts_of_format(table: RealArray, option: OptionLine, n: int) -> tuple[Finding, ...]:
    """Numbers of one format under the option line of another. People do type a short as -1 at 0°."""
    first, cause = table[:, 1::2], ""
    if option.form == "MA" and first.min() < 0 and np.any((first < 0) & (table[:, 2::2] != 0)):
        cause = "some magnitudes are negative, so the numbers are probably DB or RI and not MA"
    elif (option.form, option.kind) == ("DB", "S") and n > 1 and first.min() >= -1 and first.any():
        cause = "no term is below -1 dB, so the numbers are probably MA or RI and not DB"
    return (Finding("magnitude", f"{cause}; mend the option line"),) if cause else ()
