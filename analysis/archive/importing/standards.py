"""A calibration from files, or from another run, as the calibrate step of an imported run."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ....core import InputError
from ....core.arrays import ComplexArray
from ....core.config import as_config
from ....storage import Acquisition, Step, open_run
from ....storage.formats.reading import is_run
from ...calibration.compute import solve_files
from ...calibration.files import CalibrationFile
from ...calibration.keys import Calibration
from ...calibration.methods.choice import all_standards, choose_method
from ...calibration.readings import SWITCH_TERMS, read_files


@dataclass(frozen=True)
class SetUp:
    """The steps before the device's, with their raw readings. `device_keys` go to the device's steps."""

    steps: Sequence[Step] = ()
    readings: Sequence[Acquisition] = ()
    simulated: bool = False
    device_keys: Mapping[str, Any] = field(default_factory=dict)


def calibration_steps(calibration: Any, time_utc: str) -> SetUp:
    if isinstance(calibration, str | os.PathLike) and is_run(Path(calibration)):
        run = open_run(calibration)
        steps = [step for step in run.steps if step.analysis == "calibrate" and step.series and not step.site]
        if not steps:
            raise InputError("this run holds no calibration", run.path)
        readings = [
            series.acquisition(row, number)
            for number, step in enumerate(steps)
            for series in step.series.values()
            for row in range(len(series))
        ]
        return SetUp(steps, readings, run.header.simulated)
    setup = as_config(CalibrationFile, calibration)
    solve_files(setup)  # a calibration that cannot be solved is refused before anything is written
    method = choose_method(setup)
    config = setup.model_dump(mode="json", by_alias=True, exclude_unset=True) | {"ports": method.ports}
    device_keys = {"deembed": config.pop("deembed")} if "deembed" in config else {}
    step = Step("calibrate", "import", "calibrate", config)
    return SetUp([step], list(_standards(setup, time_utc)), device_keys=device_keys)


def _standards(setup: Calibration, time_utc: str) -> Iterator[Acquisition]:
    """Stored as the guided procedure stores them, so that another kit or method can be tried on them."""
    method = choose_method(setup)
    readings = read_files(method)
    for standard in all_standards(method):
        arrays = {"s": _on_all_ports(readings.raw[standard.label], standard.ports, method.ports)}
        if SWITCH_TERMS in readings.raw and len(standard.ports) == 2:
            arrays["switch_terms"] = readings.raw[SWITCH_TERMS]
        coordinates = {"standard": standard.name, "ports": " ".join(map(str, standard.ports))}
        settings = {"ports": method.ports, "file": standard.file and standard.file.name}
        yield Acquisition(0, standard.label, readings.frequency_hz, arrays, coordinates, settings, time_utc)


def _on_all_ports(s: ComplexArray, own: tuple[int, ...], ports: tuple[int, ...]) -> ComplexArray:
    """What the standard's file does not give is NaN."""
    whole = np.full((len(s), len(ports), len(ports)), np.nan, complex)
    index = np.array([ports.index(port) for port in own])
    whole[:, index[:, None], index] = s
    return whole
