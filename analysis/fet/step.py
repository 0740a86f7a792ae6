"""The FET's steps of a run: DC curves, parasitics shared by a wafer, and the whole model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ...core import InputError
from ...core.arrays import ComplexArray
from ...storage import Series, Step
from ..deembedding.result import measured_dummies
from ..kernels.fet.bands import bands_for_width
from ..kernels.fet.dc import DcPoints
from ..pipeline.step_analysis import StepAnalysis, StepContext
from ..report import Result
from .compute import choose_bands, extract_model, require_usable_sweeps
from .dc import CURVES, FetDcResult, analyze_dc
from .keys import DcOptions, FetOptions, ParasiticsOptions
from .measured import ColdSweeps, Measured, prepared
from .monte_carlo import Trials
from .parasitics import FetParasiticsResult, find_parasitics

_READINGS = ("gate_voltage", "drain_voltage", "gate_current", "drain_current")


class FetDcAnalysis(StepAnalysis, DcOptions):
    analysis_name = "fet-dc"

    def analyze(self, step: Step, context: StepContext) -> Sequence[Result]:
        dc = _dc_of(step, self)
        return [dc] if dc else []


class FetParasiticsAnalysis(StepAnalysis, ParasiticsOptions):
    analysis_name = "fet-parasitics"

    def analyze(self, step: Step, context: StepContext) -> Sequence[Result]:
        dc = _dc_of(step, self)
        example = _measured(step.require("pinched" if "pinched" in step.series else "forward"), context, self)
        trials = self.uncertainty and Trials(self.uncertainty, example)
        bands = bands_for_width(self.gate_width or 300e-6)
        parasitics = find_parasitics(
            _cold_sweeps(step, context, self), dc or context.earlier(FetDcResult), self, bands, trials
        )
        return [parasitics, dc] if dc else [parasitics]


class FetAnalysis(StepAnalysis, FetOptions):
    """`parasitics` come from this step's cold sweeps, or an earlier `dummies` or `fet-parasitics` step."""

    analysis_name = "fet"

    parasitics: Literal["cold", "dummies", "shared"] = "cold"

    def analyze(self, step: Step, context: StepContext) -> Sequence[Result]:
        dc = _dc_of(step, self)
        if "hot" not in step.series and dc:
            return [dc]  # the run has not come that far
        hot = _measured(step.require("hot"), context, self)
        require_usable_sweeps(hot, self.swap_ports)
        bands, trials = choose_bands(hot, self), self.uncertainty and Trials(self.uncertainty, hot)
        sweeps = _cold_sweeps(step, context, self)
        if self.parasitics == "shared":
            earlier = context.earlier(FetParasiticsResult)
            if earlier is None:
                raise InputError("'parasitics: shared' needs a 'fet-parasitics' step before this one")
            parasitics = earlier.shared(self, trials)
        else:
            source = self._dummies(context) if self.parasitics == "dummies" else sweeps
            parasitics = find_parasitics(source, dc or context.earlier(FetDcResult), self, bands, trials)
        cv = _measured(step.series["cv"], context, self) if "cv" in step.series else None
        corrected = [one.sparameters for one in (hot, *sweeps.forward, *sweeps.pinched, cv) if one]
        return [
            replace(extract_model(hot, parasitics, self, bands, trials, dc=dc, cv=cv), corrected=corrected)
        ]

    def _dummies(self, context: StepContext) -> ColdSweeps:
        if context.deembed and context.deembed.removes_pads:
            raise InputError(
                "the pads would be removed twice: use the dummies for 'parasitics' or for 'deembed'"
            )
        step = measured_dummies(context.results).step
        return ColdSweeps(
            (), (), *(_measured(step.require(role), context, self) for role in ("open", "short"))
        )


def _dc_of(step: Step, options: DcOptions) -> FetDcResult | None:
    curves = {
        kind: DcPoints(*(step.series[kind].coordinates[name] for name in _READINGS))
        for kind in CURVES
        if kind in step.series
    }
    return analyze_dc(curves, options) if curves else None


def _cold_sweeps(step: Step, context: StepContext, options: ParasiticsOptions) -> ColdSweeps:
    def sweeps(*names: str) -> list[Measured]:
        return [_measured(step.series[name], context, options) for name in names if name in step.series]

    return ColdSweeps(sweeps("forward", "open-channel"), sweeps("pinched"))


def _measured(series: Series, context: StepContext, options: ParasiticsOptions) -> Measured:
    recorded = series.coordinates
    coordinates = {name: recorded[name] for name in ("vgs", "vds") if name in recorded}
    if series.name == "forward":
        coordinates["gate_current"] = recorded["gate_current"]
    if "drain_current" in recorded:
        coordinates["ids"] = recorded["drain_current"]
    sweeps = prepared(replace(context.corrected(series), coordinates=coordinates), options.swap_ports)

    def samples(rows: slice) -> ComplexArray | None:
        s = context.corrected_samples(series, rows)
        return np.flip(s, (-2, -1)) if s is not None and options.swap_ports else s

    return Measured(sweeps, samples)
