"""Networks from columns named S[2,1], S_deemb(1,2) or S21: what CITIfile, MDIF, MDM and CSV share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core import Finding, History, InputError, NoiseParameters, SParameters, Verdict
from ...core.arrays import Array, ComplexArray, RealArray
from ...core.errors import suggest
from ...core.sparameters import describe_grid, same_grid
from ..run import stack_coordinates
from .extra_columns import extra_columns, noise_in_columns
from .limits import MAX_NUMBERS, MAX_PORTS, MAX_SWEEPS
from .options import ReadOptions, settle
from .parameters import Contents, frequency_order, require_finite, require_references, to_s
from .selection import sweep_index

_TERM = re.compile(
    r"(.+?)(?:[\[(]\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*[\])]|([0-9]{1,9})_([0-9]{1,9})|([0-9])([0-9]))"
)
_PORT_Z = re.compile(r"(?i)(?:.*\.)?PortZ(?:[\[(]([0-9]{1,9})[\])])?")
_KINDS = ("S", "Z", "Y", "H", "G")

Terms = dict[tuple[int, int], ComplexArray]


@dataclass(frozen=True)
class Sweep:
    """One block of a file. `z0` is the reference that the block states, if no PortZ columns give it.

    `columns` are complex or real; beside the terms they may hold noise parameters and readings of the bias.
    """

    frequency_hz: RealArray
    columns: Mapping[str, Array]
    lines: Array | None = None
    coordinates: Mapping[str, float | str] = field(default_factory=dict)
    z0: float = 50.0
    noise: NoiseParameters | None = None


def split_term(name: str) -> tuple[str, int, int] | None:
    """ "S[2,1]" as ("S", 2, 1)."""
    if name.upper() == "S":
        return name, 1, 1
    match = _TERM.fullmatch(name[:200])
    if match is None:
        return None
    row, column = (int(index) for index in match.groups()[1:] if index is not None)
    return match[1], row, column


def require_sweep_count(count: int) -> None:
    if count > MAX_SWEEPS:
        raise InputError(f"holds more than the limit of {MAX_SWEEPS:,} sweeps")


def choose(names: Iterable[str], wanted: str | None, what: str) -> str:
    """The one of several parts of a file that `dataset` asks for."""
    names = list(names)
    if len(names) == 1 and wanted is None:
        return names[0]
    if wanted is None:
        listed = ", ".join(names[:20])
        raise InputError(f"holds {len(names)} {what} ({listed}); choose with {settle('dataset', names[0])}")
    for name in (*(name for name in names if name == wanted), *names):
        if name.lower() == wanted.lower():
            return name
    raise InputError(f"there is no '{wanted}' among its {what}; {suggest(wanted, names)}")


def assemble(
    sweeps: Sequence[Sweep], options: ReadOptions, kinds: Mapping[str, str] | None = None
) -> Contents:
    """One sweep, or a batch of several. `kinds` tells S, Y and Z data apart where names do not."""
    if not sweeps:
        raise InputError("holds no data")
    name, kind, findings = _choose_parameter(sweeps[0], options, kinds)
    networks, remarks = zip(*(_network(sweep, name, kind, options) for sweep in sweeps), strict=True)
    unread = [
        column
        for column, values in sweeps[0].columns.items()
        if not _is_of_network(column, values, name, kinds)
    ]
    extra = extra_columns(unread, [sweep.columns for sweep in sweeps], has_noise=bool(networks[0].noise))
    coordinates = stack_coordinates([sweep.coordinates for sweep in sweeps])
    # Simulators repeat each swept variable as a column.
    steady = {
        name: values
        for name, values in extra.steady.items()
        if name not in coordinates
        if np.ptp(values) == 0 or not any(np.array_equal(values, own) for own in coordinates.values())
    }
    readings = {name: what for name, what in extra.readings.items() if name in steady}
    first, coordinates, findings = networks[0], coordinates | steady, findings + remarks[0] + extra.findings
    odd = next((number for number, one in enumerate(networks) if not _stackable(first, one)), None)
    if len(networks) == 1 or (odd is not None and options.sweep is not None):
        index = 0 if options.sweep is None else sweep_index(coordinates, len(networks), options.sweep)
        own = {key: values[index] for key, values in coordinates.items()}
        return Contents(replace(networks[index], coordinates=own), findings, readings)
    if odd is not None and all(
        _stackable(replace(first, noise=None), replace(one, noise=None)) for one in networks
    ):
        cause = "the noise parameters are left out, since the sweeps do not all have them on one grid"
        findings += (
            Finding("noise-left-out", f"{cause}; read one sweep with its own by {settle('sweep', 1)}"),
        )
        first = replace(first, noise=None)
    elif odd is not None:
        raise InputError(
            f"sweep {odd + 1} ({describe_grid(networks[odd].frequency_hz)}) differs from the first "
            f"({describe_grid(first.frequency_hz)}) in its frequencies, ports or references; "
            f"read one at a time with {settle('sweep', 1)}"
        )
    noise = first.noise and replace(
        first.noise,
        **{
            key: np.stack([getattr(one.noise, key) for one in networks])
            for key in ("nf_min_db", "gamma_opt", "rn")
        },
    )
    s = np.stack([one.s for one in networks])
    history = History.of_all(one.history for one in networks)
    batch = replace(first, s=s, noise=noise, coordinates=coordinates, history=history)
    return Contents(batch, findings, readings)


def _kind(name: str, kinds: Mapping[str, str] | None) -> str | None:
    """S, Z, Y, H or G, also within a path such as SP1.SP.S or OUT.S.m."""
    if kinds and name in kinds:
        return kinds[name] if kinds[name] in _KINDS else None
    parts = re.split(r"[._]", name.upper())
    if parts[0] in ("E", "U") or "ICOR" in parts:  # an analyser's error terms and uncertainties
        return None
    return next((part for part in parts if part in _KINDS), None)


def _is_of_network(column: str, values: Array, chosen: str, kinds: Mapping[str, str] | None) -> bool:
    term = split_term(column) if np.iscomplexobj(values) else None
    return bool(_PORT_Z.fullmatch(column) or (term and (term[0] == chosen or _kind(term[0], kinds))))


def holds_network(columns: Iterable[str]) -> bool:
    return any((term := split_term(name)) and _kind(term[0], None) for name in columns)


def _stackable(first: SParameters, other: SParameters) -> bool:
    if not (same_grid(first.frequency_hz, other.frequency_hz) and np.array_equal(first.z0, other.z0)):
        return False
    if first.noise and other.noise:
        return (
            same_grid(first.noise.frequency_hz, other.noise.frequency_hz) and first.noise.z0 == other.noise.z0
        )
    return first.noise is other.noise


def _choose_parameter(
    sweep: Sweep, options: ReadOptions, kinds: Mapping[str, str] | None
) -> tuple[str, str, tuple[Finding, ...]]:
    terms = {name: term for name in sweep.columns if (term := split_term(name))}
    present = dict.fromkeys(term[0] for name, term in terms.items() if np.iscomplexobj(sweep.columns[name]))
    found = {name: kind for name in present if (kind := _kind(name, kinds))}
    if options.dataset in present and options.dataset not in found:
        found[options.dataset] = "S"
    if not found and holds_network(terms):
        raise InputError(f"holds only magnitudes ({', '.join(list(terms)[:4])}); a network needs phases too")
    if not found:
        listed = ", ".join(list(sweep.columns)[:12]) or "none"
        cure = f". If one set is S, name it with {settle('dataset', next(iter(present)))}" if present else ""
        raise InputError(f"holds no S, Y or Z parameters; its columns are: {listed}{cure}")
    # S, Y and Z of one block are the same network. Two sets of S are not.
    rivals = [name for name, kind in found.items() if kind == min(found.values(), key=_KINDS.index)]
    plain = next((name for name in rivals if name.upper() in _KINDS), None)
    # IC-CAP keeps what was measured (.m) beside what its model gives (.s).
    measured = [name for name in rivals if name.endswith(".m")]
    plain = plain or (measured[0] if len(measured) == 1 else None)
    name = choose(
        rivals if options.dataset is None else found, options.dataset or plain, "sets of parameters"
    )
    others = [other for other in rivals if other != name and options.dataset is None]
    remarks = (f"read '{name}'; for '{other}' use {settle('dataset', other)}" for other in others)
    return name, found[name], tuple(Finding("dataset", remark, Verdict.PASS) for remark in remarks)


def _network(
    sweep: Sweep, name: str, kind: str, options: ReadOptions
) -> tuple[SParameters, tuple[Finding, ...]]:
    terms: Terms = {}
    for column, values in sweep.columns.items():
        if (
            (term := split_term(column))
            and term[0] == name
            and np.iscomplexobj(values)
            and terms.setdefault(term[1:], values) is not values
        ):
            raise InputError(f"the column {column} is given twice")
    ports = sorted({port for term in terms for port in term})
    if not ports:
        raise InputError(
            f"a sweep lacks the parameters '{name}'",
            line=None if sweep.lines is None else int(sweep.lines[0]),
        )
    if ports[0] < 1 or ports[-1] > MAX_PORTS:
        raise InputError(f"its ports, {ports[0]} to {ports[-1]}, are outside the limit of 1 to {MAX_PORTS}")
    if options.ports is not None:  # these count as the file does
        ports = list(range(1, ports[-1] + 1))
    order = frequency_order(sweep.frequency_hz, sweep.lines, options)
    matrix, history = _matrix(terms, ports, name, kind, options)
    require_finite(matrix, sweep.lines)
    z0 = _references(sweep, ports, options)
    if kind != "S" and np.any(z0.imag):
        z0 = np.full(z0.shape, 50.0)  # any reference describes the same Z or Y
    s = to_s(kind, matrix, np.real(z0))
    findings = ()
    if ports[-1] != len(ports):
        listed = ", ".join(map(str, ports))
        findings = (Finding("ports", f"the file's ports {listed} are numbered again from 1", Verdict.PASS),)
    require_finite(s, sweep.lines)
    noise = sweep.noise
    if noise is None and len(ports) == 2:
        noise = noise_in_columns(sweep.columns, sweep.frequency_hz, z0[:, 0], order)
    return SParameters(sweep.frequency_hz[order], s[order], z0[order], noise=noise, history=history), findings


def _matrix(
    terms: Terms, ports: list[int], name: str, kind: str, options: ReadOptions
) -> tuple[ComplexArray, History]:
    points = len(next(iter(terms.values())))
    if 2 * points * len(ports) ** 2 > MAX_NUMBERS:
        raise InputError(
            f"{len(ports)} ports at {points} frequencies pass the limit of {MAX_NUMBERS:,} numbers"
        )
    given = terms
    if options.missing_terms == "symmetric" and len(ports) == 2:
        terms = {(sum(ports) - i, sum(ports) - j): values for (i, j), values in terms.items()} | terms
    if options.missing_terms in ("reciprocal", "symmetric"):
        terms = {(column, row): values for (row, column), values in terms.items()} | terms
    needed = [port for port in ports if kind != "S" or options.ports is None or port in options.ports]
    missing = next(((row, column) for row in needed for column in needed if (row, column) not in terms), None)
    if missing and options.missing_terms not in ("zero", "none"):
        raise InputError(
            f"the term {name}[{missing[0]},{missing[1]}] is missing. Take it from its mirror image with "
            f"{settle('missing_terms', 'reciprocal')}, fill it in with missing_terms=zero, or keep fewer "
            f"ports with ports={ports[0]}"
        )
    matrix = np.zeros((points, len(ports), len(ports)), complex)
    place = {port: index for index, port in enumerate(ports)}
    for (row, column), values in terms.items():
        matrix[:, place[row], place[column]] = values
    absent = [(i, j) for i in needed for j in needed if (i, j) not in terms]
    return matrix, History(tuple(absent), tuple(terms.keys() - given.keys())).for_ports(ports)


def _references(sweep: Sweep, ports: list[int], options: ReadOptions) -> ComplexArray:
    z0 = np.full((len(sweep.frequency_hz), len(ports)), options.z0 or sweep.z0, complex)
    for name, values in sweep.columns.items() if options.z0 is None else ():
        if (match := _PORT_Z.fullmatch(name)) and match[1] is None:
            z0[:] = values[:, None]
        elif match and int(match[1]) in ports:
            z0[:, ports.index(int(match[1]))] = values
    require_references(z0)
    return z0


def term_columns(sparameters: SParameters, *, references: bool) -> dict[str, ComplexArray]:
    """For writers: each term, and each port's reference if wanted, as (sweep, frequency)."""
    n = sparameters.port_count
    s = sparameters.s.reshape(-1, *sparameters.s.shape[-3:])
    columns = {f"S[{row + 1},{column + 1}]": s[..., row, column] for row in range(n) for column in range(n)}
    for port in range(n if references else 0):
        columns[f"PortZ[{port + 1}]"] = np.broadcast_to(sparameters.z0[:, port], s.shape[:2])
    return columns
