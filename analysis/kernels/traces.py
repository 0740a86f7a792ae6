"""The names of traces, such as `s21_db` and `sdd11_vswr`: one vocabulary for plots, tables and limits."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core import InputError, SParameters
from ...core.arrays import Array, ComplexArray, RealArray
from ...core.errors import suggest
from .mixedmode import PortMap
from .networks import db, gap_steps, quotient, reflection_to_impedance, s_to_y, s_to_z

# What each form is called on a plot, and its unit. Those with None take the unit of their parameter.
FORMS = {
    "db": ("Magnitude", "dB"),
    "mag": ("Linear magnitude", None),
    "loss": ("Loss", "dB"),
    "deg": ("Phase", "deg"),
    "unwrapped": ("Unwrapped phase", "deg"),
    "delay": ("Group delay", "s"),
    "re": ("Real part", None),
    "im": ("Imaginary part", None),
    "vswr": ("VSWR", ""),
    "impedance": ("Magnitude of the impedance", "ohm"),
    "resistance": ("Resistance", "ohm"),
    "reactance": ("Reactance", "ohm"),
    "smith": ("Smith chart", ""),
    "polar": ("Polar chart", None),
}
CHARTS = ("smith", "polar")
_OF_REFLECTIONS = ("vswr", "impedance", "resistance", "reactance", "smith")
_OF_TRANSMISSIONS = ("delay", "polar")
_OTHER_SPELLINGS = {"phase": "deg", "magnitude": "mag", "real": "re", "imag": "im", "swr": "vswr"}
_OTHER_SPELLINGS |= {"group_delay": "delay", "gd": "delay", "logmag": "db", "z": "impedance"}
_NAME = re.compile(r"(?:([szy])([dcs]{2})?(\d{1,3}_\d{1,3}|\d\d)(?:_|$))?([a-z_]*)")
_MOST_PORTS_UNASKED = 4
_LOPSIDED = 3.5
_JUMP_DB = 10.0


@dataclass(frozen=True)
class TraceName:
    """A parameter such as "Sdd21", at `row` and `column` (from 0) of its matrix, in one of the `FORMS`."""

    parameter: str
    row: int
    column: int
    form: str

    def __str__(self) -> str:
        return f"{self.parameter.lower()}_{self.form}"

    @property
    def unit(self) -> str:
        unit = FORMS[self.form][1]
        return {"S": "", "Z": "ohm", "Y": "S"}[self.parameter[0]] if unit is None else unit

    def is_measured(self, network: SParameters) -> bool:
        """Z and Y need every term of S."""
        unmeasured = network.history.unmeasured
        return (self.row + 1, self.column + 1) not in unmeasured if self._is_s(network) else not unmeasured

    def _is_s(self, network: SParameters) -> bool:
        return self.parameter[0] == "S" and not network.modes

    def complex_values(self, network: SParameters) -> ComplexArray:
        convert = {"Z": s_to_z, "Y": s_to_y}.get(self.parameter[0])
        matrix = convert(network.s, network.z0, network.wave) if convert else network.s
        return matrix[..., self.row, self.column] * (1 if self.is_measured(network) else np.nan)

    def trusted_values(self, network: SParameters) -> Array:
        """For limits and tables, which have no warning beside them: NaN where points are too far apart."""
        values = self.values(network)
        if self.form not in ("delay", "unwrapped") or self.row == self.column:
            return values
        f, x = network.frequency_hz, self.complex_values(network)
        lost = _jumps(f, x) if self.form == "delay" else _past_lost_turns(f, x)
        return np.where(lost | turns_too_fast(x)[..., None], np.nan, values)

    def values(self, network: SParameters, aperture: int = 2) -> Array:
        """Over (..., frequency); complex for a chart, and NaN for a term that was never measured."""
        x = self.complex_values(network)
        match self.form:
            case "db" | "loss":
                return db(x) if self.form == "db" else -db(x)
            case "mag":
                return np.abs(x)
            case "deg":
                return np.angle(x, deg=True)
            case "unwrapped":
                return np.degrees(unwrapped_phase(x))
            case "delay":
                return group_delay(network.frequency_hz, x, aperture)
            case "re" | "im":
                return x.real if self.form == "re" else x.imag
            case "vswr":
                # The formula turns negative past total reflection, which would pass an upper limit.
                return np.where(np.abs(x) >= 1, np.inf, quotient(1 + np.abs(x), 1 - np.abs(x)).real)
            case "impedance" | "resistance" | "reactance":
                z = reflection_to_impedance(x, network.z0[:, self.row], network.wave)
                return {"impedance": np.abs(z), "resistance": z.real, "reactance": z.imag}[self.form]
        return x


def split_name(typed: str) -> tuple[str, str]:
    """The parameter and the form that a name holds. Either may be empty."""
    match = _NAME.fullmatch(re.sub(r"[\s:.-]+", "_", typed.strip().lower()))
    form = _OTHER_SPELLINGS.get(match[4], match[4]) if match else ""
    if not match or not match[0] or form not in ("", *FORMS):
        hint = f"a name is a parameter and a form, as s21_db or sdd11_vswr; the forms are {', '.join(FORMS)}"
        raise InputError(f"there is no trace '{typed:.60}': {hint}")
    return "".join(part or "" for part in match.groups()[:3]).capitalize(), form


def trace_name(network: SParameters, typed: str) -> TraceName:
    """One trace. A parameter alone means its magnitude in dB, or for Z and Y the linear one."""
    parameter, form = split_name(typed)
    if not parameter:
        raise InputError(f"name the parameter too, as in s11_{form}")
    labels = PortMap.of(network).labels()
    if (place := labels.get("S" + parameter[1:])) is None:
        unpaired = not network.modes and parameter[1] in "dcs"
        hint = "name the pairs, as --pair 1,2" if unpaired else suggest(parameter, labels)
        raise InputError(f"there is no parameter {parameter}; {hint}", network.name or None)
    if form in _OF_REFLECTIONS and (place[0] != place[1] or parameter[0] != "S"):
        cure = "; `wavebench component` gives the impedance of a part from S21" * (form != "vswr")
        raise InputError(f"'{form}' is a form of a reflection such as S11, not of {parameter}{cure}")
    return TraceName(parameter, *place, form or ("db" if parameter[0] == "S" else "mag"))


def trace_names(network: SParameters, typed: Iterable[str]) -> list[TraceName]:
    """As `trace_name`, but a form alone stands for the measured terms that it suits."""
    names: list[TraceName] = []
    for one in typed:
        parameter, form = split_name(one)
        names += [trace_name(network, one)] if parameter else _in_form(network, form)
        if (parameter, form) == ("", "impedance"):
            names += _in_form(network, "resistance") + _in_form(network, "reactance")
    return list(dict.fromkeys(names))


def _in_form(network: SParameters, form: str) -> list[TraceName]:
    port_map = PortMap.of(network)
    rows = sorted(port_map.modes.index(mode) for mode in port_map.signal_modes()[:_MOST_PORTS_UNASKED])
    names = [
        TraceName(label, row, column, form)
        for label, (row, column) in port_map.labels().items()
        if row in rows and column in rows
    ]
    names.sort(key=lambda name: (name.column, name.row))
    if form in _OF_REFLECTIONS or (form in _OF_TRANSMISSIONS and len(rows) > 1):
        names = [name for name in names if (name.row == name.column) == (form in _OF_REFLECTIONS)]
    return [name for name in names if name.is_measured(network)]


def unwrapped_phase(values: ComplexArray) -> RealArray:
    """In radians. A missing point stays missing, and does not spoil those after it."""
    phase = np.angle(values)
    known = np.isfinite(phase)
    latest = np.maximum.accumulate(np.where(known, np.arange(phase.shape[-1]), 0), axis=-1)
    return np.where(known, np.unwrap(np.nan_to_num(np.take_along_axis(phase, latest, -1))), np.nan)


def group_delay(frequency_hz: RealArray, values: ComplexArray, aperture: int = 2) -> RealArray:
    """−dφ/dω over `aperture` steps round each point, and fewer at a segment's ends. Zero has no phase."""
    phase = unwrapped_phase(np.where(values == 0, np.nan, values))
    low, high = _apertures(frequency_hz, aperture)
    turn = phase[..., low] - phase[..., high]
    return quotient(turn, 2 * np.pi * (frequency_hz[high] - frequency_hz[low])).real


def _apertures(f: RealArray, aperture: int) -> tuple[Array, Array]:
    """Each point's first and last neighbour: never across a gap, nor into a far coarser segment."""
    points, steps = np.arange(len(f)), np.diff(f)
    segment = np.r_[0, np.cumsum(gap_steps(f))]
    first, last = np.searchsorted(segment, segment), np.searchsorted(segment, segment, "right") - 1
    before, after = np.r_[np.nan, steps], np.r_[steps, np.nan]
    first = np.where((before > _LOPSIDED * after) & (after > 0), points, first)
    last = np.where((after > _LOPSIDED * before) & (before > 0), points, last)
    high = np.minimum(points + (aperture + 1) // 2, last)
    return np.maximum(np.minimum(points - aperture // 2, high - 1), first), high


def _jumps(f: RealArray, values: ComplexArray) -> Array:
    """Where the level leaps to a neighbour, the phase between the two is anybody's guess."""
    size, (low, high) = np.abs(values), _apertures(f, 2)
    near = np.stack([size[..., low], size, size[..., high]])
    leaps = np.maximum(near[1:], near[:-1]) > 10 ** (_JUMP_DB / 20) * np.minimum(near[1:], near[:-1])
    return leaps[0] | leaps[1]


def _past_lost_turns(f: RealArray, values: ComplexArray) -> Array:
    """The points after a gap in which, at the delay beside it, the phase makes half a turn or more."""
    delay = np.abs(group_delay(f, values))
    lost = gap_steps(f) & (np.maximum(delay[..., :-1], delay[..., 1:]) * np.diff(f) >= 0.5)
    return np.insert(np.logical_or.accumulate(lost, axis=-1), 0, False, axis=-1)


def turns_too_fast(values: ComplexArray) -> Array:
    """For each sweep, whether its phase seems to slip whole turns between points.

    Steps of near half a turn show it, and so does a phase that climbs steadily, as no real path's does.
    """
    turn = np.angle(np.nansum(values[..., 1:] * values[..., :-1].conj(), axis=-1))
    return (turn < -0.8 * np.pi) | ((turn > 0) & (turn * values.shape[-1] > 2 * np.pi))
