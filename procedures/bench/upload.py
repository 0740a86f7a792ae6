"""A run's calibration, put into the analyser so that its screen shows corrected data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.calibration.result import CalibrationResult
from ...analysis.calibration.step import stored_calibration
from ...analysis.report import Result
from ...analysis.report.blocks import Block, Note
from ...core import InputError, Verdict
from ...core.arguments import KeysOrFile, PathLike
from ...core.config import as_config, check_config
from ...core.sparameters import describe_grid, same_grid
from ...instruments.bench import Bench, open_bench
from ...instruments.protocols import TakesErrorTerms
from ...instruments.settings import SweepSettings
from ...storage import open_run
from ..engine.locks import BenchLock
from ..engine.shutdown import bench_file

if TYPE_CHECKING:
    from ...instruments.sim.simulator import Simulator


@dataclass(frozen=True, eq=False, kw_only=True)
class Upload(Result):
    name = "upload"
    title = "Calibration upload"
    judged = False

    stored_as: str
    identity: str
    settings: SweepSettings

    def values(self) -> dict[str, Any]:
        return {
            "stored_as": self.stored_as,
            "identity": self.identity,
            "ports": list(self.settings.ports),
            "frequency_hz": self.settings.frequency_hz,
        }

    def blocks(self) -> Sequence[Block]:
        grid = describe_grid(self.settings.frequency_hz)
        return [Note(f"'{self.stored_as}' ({grid}) is on {self.identity}, read back and switched on.")]


def upload_calibration(
    run: PathLike,
    bench: KeysOrFile | Bench,
    name: str = "wavebench",
    *,
    transcript: PathLike | None = None,
    simulator: "Simulator | None" = None,
) -> Upload:
    """Give the bench's `vna` the last calibration of a run, with its sweep. RF is not switched."""
    wired = as_config(Bench, bench)
    driver_class, entry = wired.driver_class("vna"), wired.instruments["vna"]
    if not issubclass(driver_class, TakesErrorTerms):
        raise InputError(f"the driver '{entry.driver}' knows no confirmed way to upload error terms")
    stored = open_run(run)
    _, calibration = stored_calibration(stored)
    if calibration.verdict == Verdict.FAIL:
        raise InputError(f"its calibration failed: {calibration.all_findings()[0]}", run)
    if calibration.one_path:
        raise InputError("a one-path calibration needs the device turned round, which no analyser does", run)
    if calibration.takes_corrected:
        raise InputError("it holds the analyser's corrected data, and no error terms", run)
    if calibration.settings.get("segment_powers") and not calibration.settings.get("fixed_attenuator"):
        raise InputError("its segments have several powers, and an upload has one", run)
    settings = _sweep_of(calibration)
    if problems := driver_class.check_sweep(settings, entry.model):
        raise InputError("; ".join(problems), run)
    with BenchLock(wired, bench_file(bench)) as lock, open_bench(wired, transcript, simulator) as opened:
        analyzer = opened.instrument("vna")
        lock.recognize(opened, ["vna"])
        if stored.header.simulated and not opened.simulates(["vna"]):
            raise InputError("this run was simulated; its calibration is not that of a real analyser", run)
        analyzer.upload_error_terms(settings, calibration.terms, name)
        return Upload(stored_as=name, identity=opened.identities["vna"], settings=settings)


def _sweep_of(calibration: CalibrationResult) -> SweepSettings:
    frequency_hz = calibration.frequency_hz
    span = {"start": float(frequency_hz[0]), "stop": float(frequency_hz[-1]), "points": len(frequency_hz)}
    grid: dict[str, Any] = {"frequencies": frequency_hz.tolist()}
    for spacing, spaced in (("log", np.geomspace), ("linear", np.linspace)):
        if len(frequency_hz) > 1 and same_grid(frequency_hz, spaced(*span.values())):
            grid = span | {"spacing": spacing}
    stored = {
        "power": calibration.settings.get("power_dbm"),
        "if_bandwidth": calibration.settings.get("if_bandwidth_hz"),
    }
    kept = {key: value for key, value in stored.items() if value is not None}
    return check_config(SweepSettings, grid | kept | {"ports": calibration.ports})
