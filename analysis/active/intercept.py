"""IIP3 from a table of two-tone readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import InputError
from ...core.arguments import PathLike
from ...core.arrays import RealArray
from ...storage.formats import read_table
from ..kernels.active.intercept import Intercept, third_order_intercept
from ..report import FREQUENCY, Axis, Block, Column, Metric, Plot, Result, Table, Trace

_READINGS = ("input_dbm", "fundamental_dbm", "im3_dbm")
_FIGURES = {
    "iip3_dbm": ("IIP3", "dBm"),
    "oip3_dbm": ("OIP3", "dBm"),
    "gain_db": ("Gain", "dB"),
    "fundamental_slope": ("Fundamental slope", ""),
    "im3_slope": ("IM3 slope", ""),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class InterceptResult(Result):
    """One intercept for each frequency. A table without frequencies has one, at NaN."""

    name = "intercept"
    title = "Third-order intercept"

    frequency_hz: RealArray
    intercepts: Sequence[Intercept]
    readings: Sequence[RealArray]

    def values(self) -> dict[str, Any]:
        figures = {key: np.array([getattr(one, key) for one in self.intercepts]) for key in _FIGURES}
        return {"frequency_hz": self.frequency_hz} | figures

    def metrics(self) -> Sequence[Metric]:
        values = self.values()
        return [
            Metric(key, values[key], unit, frequency_hz=self.frequency_hz)
            for key, (_, unit) in _FIGURES.items()
        ]

    def blocks(self) -> Sequence[Block]:
        values = self.values()
        columns = [Column(label, values[key], unit) for key, (label, unit) in _FIGURES.items()]
        if np.isfinite(self.frequency_hz).all():
            columns.insert(0, Column("Frequency", self.frequency_hz, "GHz"))
        worst = int(np.argmin(values["iip3_dbm"]))
        found, (drive, fundamental, im3) = self.intercepts[worst], self.readings[worst]
        span = np.array([drive.min(), found.iip3_dbm])
        traces = [
            Trace("Fundamental", drive, fundamental, "points", colour=0),
            Trace("IM3", drive, im3, "points", colour=1),
            Trace("Slope 1", span, span + found.gain_db, "dashed", colour=0),
            Trace("Slope 3", span, found.oip3_dbm + 3 * (span - found.iip3_dbm), "dashed", colour=1),
        ]
        several = len(self.frequency_hz) > 1
        title = f"Readings at {self.frequency_hz[worst] / 1e9:g} GHz, the worst" if several else "Readings"
        blocks = [
            Table("Intercept", columns),
            Plot(title, Axis("Input, each tone", "dBm"), Axis("Output", "dBm"), traces),
        ]
        if several:
            iip3 = Trace("IIP3", self.frequency_hz, values["iip3_dbm"], "line+points")
            blocks.append(Plot("IIP3", FREQUENCY, Axis("Power", "dBm"), [iip3]))
        return blocks


def intercept(readings: PathLike | Mapping[str, ArrayLike]) -> InterceptResult:
    """From the columns `input_dbm`, `fundamental_dbm`, `im3_dbm` and, optionally, `frequency_hz`."""
    file = None if isinstance(readings, Mapping) else readings
    table = (
        readings
        if isinstance(readings, Mapping)
        else read_table(readings, _READINGS, optional=["frequency_hz"])
    )
    if missing := [name for name in _READINGS if name not in table]:
        raise InputError(f"there is no column '{missing[0]}'")
    rows = np.array([table[name] for name in _READINGS], float)
    frequency_hz, group = np.unique(
        table.get("frequency_hz", np.full(rows.shape[1], np.nan)), return_inverse=True
    )
    groups = [rows[:, group == index] for index in range(len(frequency_hz))]
    try:
        intercepts = [third_order_intercept(*one) for one in groups]
    except InputError as error:
        raise InputError(error.cause, file) from None
    findings = tuple(
        replace(finding, bands_hz=((float(at), float(at)),) if np.isfinite(at) else ())
        for at, one in zip(frequency_hz, intercepts, strict=True)
        for finding in one.findings
    )
    return InterceptResult(
        frequency_hz=frequency_hz, intercepts=intercepts, readings=groups, findings=findings
    )
