"""Compression from a run's power sweep, or from a table of one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import Finding, InputError, format_quantity, parse_quantity
from ...core.arguments import PathLike
from ...core.arrays import ComplexArray, RealArray
from ...storage.formats import csv_text, read_table
from ..kernels.active.compression import Compression, PowerSweep, gain_compression, retreat_function
from ..kernels.networks import db
from ..pipeline.inputs import names_run
from ..pipeline.run_as_input import result_in_run
from ..report import FREQUENCY, Axis, Block, Column, Metric, Note, Plot, Result, Table, Trace
from ..report.sweep_labels import rows_to_draw

DRIVE = Axis("Incident power", "dBm")
_CURVES = 5
_FIGURES = {
    "gain_db": ("Gain", "dB"),
    "input_p1db_dbm": ("Input P1dB", "dBm"),
    "output_p1db_dbm": ("Output P1dB", "dBm"),
    "phase_shift_at_p1db_deg": ("Phase shift at P1dB", "deg"),
    "am_to_pm_at_p1db": ("AM-to-PM at P1dB", "deg/dB"),
}
_COLUMNS = {"transmission": ("gain_db", "phase_deg"), "reflection": ("reflection_db", "reflection_deg")}


@dataclass(frozen=True, eq=False, kw_only=True)
class CompressionResult(Result):
    """`compression` is None for a one-port, and `retreat` (level, frequency) where no reflection was read."""

    name = "compression"
    title = "Compression"

    sweep: PowerSweep
    compression: Compression | None
    retreat: ComplexArray | None
    dc_power_w: RealArray | float | None = None
    correction: str = ""

    def findings_apart_from_gain(self) -> tuple[Finding, ...]:
        of_gain = self.compression.findings if self.compression else ()
        return tuple(one for one in self.findings if one not in of_gain)

    def values(self) -> dict[str, Any]:
        values = {
            "frequency_hz": self.sweep.frequency_hz,
            **self._figures(),
            "input_dbm": self.sweep.input_dbm,
        }
        if self.compression:
            values |= {
                key: getattr(self.compression, key)
                for key in ("compression_db", "phase_shift_deg", "am_to_pm")
            }
        return values | {
            "retreat": self.retreat,
            "dc_power_w": self.dc_power_w,
            "correction": self.correction,
        }

    def metrics(self) -> Sequence[Metric]:
        figures = self._figures()
        return [
            *(
                Metric(key, figures[key], _FIGURES[key][1], frequency_hz=self.sweep.frequency_hz)
                for key in figures
            ),
            *(
                Metric(f"min_{key}", float(figures[key].min()), "dBm")
                for key in figures
                if key.endswith("dbm")
            ),
        ]

    def exports(self) -> Mapping[str, str]:
        sweep = self.sweep
        columns = {
            "frequency_hz": np.broadcast_to(sweep.frequency_hz, sweep.input_dbm.shape),
            "input_dbm": sweep.input_dbm,
        }
        for field, (size, angle) in _COLUMNS.items():
            if (values := getattr(sweep, field)) is not None:
                columns |= {size: db(values), angle: np.angle(values, deg=True)}
        if not sweep.has_phase:
            columns.pop("phase_deg", None)
        return {"power-sweep.csv": csv_text({key: values.T.ravel() for key, values in columns.items()})}

    def blocks(self) -> Sequence[Block]:
        frequency_hz, figures = self.sweep.frequency_hz, self._figures()
        blocks: list[Block] = [Note(self.correction)] if self.correction else []
        if self.dc_power_w is not None:
            supplied = format_quantity(np.ravel(self.dc_power_w)[-1], "W")
            blocks.append(Note(f"DC power at the highest drive: {supplied}."))
        if found := self.compression:
            columns = [
                Column(_FIGURES[key][0], values.round(3), _FIGURES[key][1]) for key, values in figures.items()
            ]
            p1db = [
                Trace(side, frequency_hz, figures[f"{side.lower()}_p1db_dbm"], "line+points")
                for side in ("Input", "Output")
            ]
            blocks += [
                Table("At 1 dB of compression", [Column("Frequency", frequency_hz, "GHz"), *columns]),
                Plot("P1dB", FREQUENCY, Axis("Power", "dBm"), p1db),
                replace(
                    self._against_drive("Compression", Axis("Gain change", "dB"), -found.compression_db),
                    levels=[-1],
                ),
                self._against_drive("AM-to-PM", Axis("Phase slope", "deg/dB"), found.am_to_pm),
            ]
        if self.retreat is not None:
            blocks += [
                self._against_drive("Retreat of the reflection", Axis("Modulus"), np.abs(self.retreat)),
                self._against_drive(
                    "Phase of the retreat", Axis("Phase", "deg"), np.angle(self.retreat, deg=True)
                ),
            ]
        return blocks

    def _figures(self) -> dict[str, RealArray]:
        return {key: getattr(self.compression, key) for key in _FIGURES} if self.compression else {}

    def _against_drive(self, title: str, axis: Axis, values: RealArray) -> Plot:
        frequency_hz, drive = self.sweep.frequency_hz, self.sweep.input_dbm
        shown = rows_to_draw(len(frequency_hz), _CURVES)
        traces = [
            Trace(format_quantity(float(frequency_hz[at]), "Hz"), drive[:, at], values[:, at]) for at in shown
        ]
        return Plot(title, DRIVE, axis, traces)


def _compression_result(
    sweep: PowerSweep, dc_power_w: RealArray | float | None, correction: str = ""
) -> CompressionResult:
    found = None if sweep.transmission is None else gain_compression(sweep, dc_power_w)
    return CompressionResult(
        sweep=sweep,
        compression=found,
        retreat=None if sweep.reflection is None else retreat_function(sweep),
        dc_power_w=dc_power_w,
        correction=correction,
        findings=found.findings if found else (),
    )


def read_power_sweep(path: PathLike) -> PowerSweep:
    """A table with a row for each frequency and level, in any order."""
    optional = ["output_dbm", *(name for pair in _COLUMNS.values() for name in pair)]
    table = read_table(path, ["frequency_hz", "input_dbm"], optional=optional)
    if "output_dbm" in table:
        table.setdefault("gain_db", table["output_dbm"] - table["input_dbm"])
    if "gain_db" not in table and not table.keys() >= set(_COLUMNS["reflection"]):
        raise InputError(
            "the table needs 'gain_db', 'output_dbm', or 'reflection_db' with 'reflection_deg'", path
        )
    frequency_hz, counts = np.unique(table["frequency_hz"], return_counts=True)
    if len(set(counts)) != 1:
        raise InputError("every frequency needs the same number of levels", path)
    order = np.lexsort((table["input_dbm"], table["frequency_hz"])).reshape(len(frequency_hz), -1).T
    waves = {
        field: (10 ** (table[size] / 20) * np.exp(1j * np.radians(table.get(angle, 0.0))))[order]
        for field, (size, angle) in _COLUMNS.items()
        if size in table and (angle in table or field == "transmission")
    }
    try:
        return PowerSweep(frequency_hz, table["input_dbm"][order], **waves, has_phase="phase_deg" in table)
    except InputError as error:
        raise InputError(error.cause, path) from None


def compression(
    source: PathLike | PowerSweep,
    *,
    dc_power: float | str | None = None,
    step: str | None = None,
) -> CompressionResult:
    """P1dB, AM-to-PM and the retreat function of a run, a table or a `PowerSweep`.

    A run knows its DC power; `dc_power`, such as "300 mW", gives it for the others.
    `step` chooses among a run's sweeps.
    """
    dc_power_w = None if dc_power is None else parse_quantity(dc_power, "W")
    if isinstance(source, PowerSweep):
        return _compression_result(source, dc_power_w)
    if not names_run(source):
        return _compression_result(read_power_sweep(source), dc_power_w)
    if dc_power_w is not None:
        raise InputError("a run holds its own DC power, so none can be given", source)
    return result_in_run(source, CompressionResult, "power sweep", step)
