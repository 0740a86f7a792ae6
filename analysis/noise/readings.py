"""A table of readings, as arrays over source state and frequency."""

from dataclasses import dataclass

import numpy as np

from ...core import Finding, InputError, Verdict, format_quantity
from ...core.arrays import Array, ComplexArray, RealArray
from ...core.files import Source
from ...core.findings import flag_bands
from ...core.wording import count_of
from ...storage.formats import read_table
from ..kernels.noise.correlation import temperature_of

_POWERS = ("cal_hot_w", "cal_cold_w", "hot_w", "cold_w")
_CALIBRATION = ("cal_hot_w", "cal_cold_w")
_REFLECTIONS = (("gamma_mag", "gamma_deg"), ("gamma_re", "gamma_im"))
_MAX_STATES = 1000
# What meters send in place of a reading: SCPI's 9.91e37, and the 8970B's 9e10 dB.
_NO_READING = {**dict.fromkeys(_POWERS, 9e37), "nf_db": 1e3}


@dataclass(frozen=True, eq=False)
class Readings:
    """`columns` and `gamma_s` are (state, frequency), and NaN where a frequency has fewer states.

    Without source reflections there is one state. The calibration's columns are over frequency alone.
    """

    frequency_hz: RealArray
    columns: dict[str, RealArray]
    gamma_s: ComplexArray | None
    findings: tuple[Finding, ...]


def read_readings(source: Source) -> Readings:
    """Rows may come in any order. Repeated readings are averaged as powers, never as ratios or in dB."""
    optional = (*_POWERS, "nf_db", "tuner_loss_db", *(name for pair in _REFLECTIONS for name in pair))
    table = read_table(source, ["frequency_hz"], optional=optional)
    gamma = _reflections(source, table)
    _require_columns(source, table, pulled=gamma is not None)
    row_hz = table.pop("frequency_hz")
    for name, values in (
        ("frequency_hz", row_hz),
        *((name, table[name]) for name in _POWERS if name in table),
    ):
        if (wrong := np.flatnonzero(~(np.isfinite(values) & (values > 0)))).size:
            where = format_quantity(float(row_hz[wrong[0]]), "Hz", 7)
            cause = f"'{name}' is {values[wrong[0]]:g} at {where}, but must be above zero"
            advice = f"; if the column is in dBm, name it '{name[:-2]}_dbm'" if name in _POWERS else ""
            raise InputError(cause + advice, source)

    invalid = np.zeros(len(row_hz), bool)
    for name in _NO_READING.keys() & table.keys():
        sentinel = np.abs(table[name]) >= _NO_READING[name]
        table[name] = np.where(sentinel, np.nan, table[name])
        invalid |= sentinel
    if invalid.all():
        raise InputError("every row holds a meter's code for no reading, such as 9.91e37", source)

    frequency_hz, column = np.unique(row_hz, return_inverse=True)
    state = np.zeros(len(row_hz), int) if gamma is None else _count_within(column)
    if state.max() >= _MAX_STATES:
        raise InputError(f"has more than the limit of {_MAX_STATES} source states at one frequency", source)
    if "nf_db" in table:
        table["temperature"] = temperature_of(table.pop("nf_db"))

    def gathered(values: Array, by_state: bool = True) -> Array:
        place = (state * by_state, column)
        total = np.zeros((place[0].max() + 1, len(frequency_hz)), values.dtype)
        count = np.zeros(total.shape)
        np.add.at(total, place, values)
        np.add.at(count, place, 1)
        mean = np.where(count > 0, total / np.maximum(count, 1), np.nan)
        return mean if by_state else mean[0]

    repeats = len(row_hz) - len(frequency_hz) if gamma is None else 0
    remark = Finding(
        "averaged",
        f"a frequency is repeated in {count_of(repeats, 'row')}; their powers are averaged",
        Verdict.PASS,
    )
    cause = "the table holds a meter's code for no reading, such as 9.91e37, which is left out"
    gaps = flag_bands("missing-reading", cause, frequency_hz, np.isin(frequency_hz, row_hz[invalid]))
    return Readings(
        frequency_hz,
        {name: gathered(values, name not in _CALIBRATION) for name, values in table.items()},
        None if gamma is None else gathered(gamma),
        (remark, *gaps) if repeats else gaps,
    )


def _reflections(source: Source, table: dict[str, Array]) -> ComplexArray | None:
    for names in _REFLECTIONS:
        if any(name in table for name in names):
            first, second = read_table(source, names).values()
            gamma = first * np.exp(1j * np.radians(second)) if "gamma_deg" in names else first + 1j * second
            if np.any(np.abs(gamma) >= 1):
                raise InputError(
                    f"a source reflection is {np.abs(gamma).max():g}, but must be below 1", source
                )
            return gamma
    return None


def _require_columns(source: Source, table: dict[str, Array], pulled: bool) -> None:
    """Reading the table again with a column required makes the reader say what it found instead."""
    if pulled and "nf_db" in table and "cold_w" not in table:
        return
    needed = ["cold_w"] if pulled and "cal_hot_w" in table else ["hot_w", "cold_w"]
    if any(name in table for name in _CALIBRATION):
        needed += _CALIBRATION
    if any(name not in table for name in needed):
        read_table(source, needed)


def _count_within(group: Array) -> Array:
    """For each row, how many earlier rows are of its group."""
    order = np.argsort(group, kind="stable")
    count = np.empty(len(group), int)
    count[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return count
