"""A calibration as JSON values, metrics, files and a section of the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import SParameters
from ..report import Block, Metric
from .blocks import calibration_blocks, error_terms_csv
from .keys import ADOPTED, METHOD_TITLES
from .model import CalibrationModel


@dataclass(frozen=True, eq=False, kw_only=True)
class CalibrationResult(CalibrationModel):
    """A solved and judged calibration. `CalibrationModel` describes the fields and the methods."""

    name = "calibration"
    title = "Calibration"

    @property
    def heading(self) -> str:
        return f"Calibration: {METHOD_TITLES[self.method]}"

    def values(self) -> dict[str, Any]:
        judgement = self._judgement
        values = {
            name: getattr(self, name) for name in ("method", "ports", "plane", "z0", "trials", "frequency_hz")
        }
        values["error_terms"] = self.terms.named(self.ports)
        values["residuals"] = [{"name": one.name, "values": one.values} for one in judgement.residuals]
        values["verification"] = [
            {"name": one.name, "s": one.measured, "error": one.error, "tolerance": one.tolerance}
            for one in judgement.comparisons
        ]
        values["solved"] = {k: v for k, v in self._solved.solution.found.items() if k != "reflect_estimate"}
        if self._solver.method.setup.line_capacitance:
            values["line_impedance"] = self._solver.own_impedance(self._solved.solution.gamma)
        if self.proof:
            values["proof"] = {"error": self.proof.error, "tolerance": self.proof.tolerance}
        if self.method in ADOPTED:
            values["corrected_by_analyzer"] = self.takes_corrected
        if self._monte_carlo:
            values["uncertainty_includes"] = self._monte_carlo.sources()
            values["intervals"] = self.intervals
        optional = ("gamma", "eps_eff", "loss_db_per_m", "drift")
        values |= {name: value for name in optional if (value := getattr(self, name)) is not None}
        return values | ({"time_utc": self.time_utc} if self.time_utc else {})

    def metrics(self) -> Sequence[Metric]:
        judgement = self._judgement
        worst = {
            "residual": [one.values for one in judgement.residuals],
            "verification_error": [one.error for one in judgement.comparisons],
            "drift": [] if self.drift is None else [self.drift],
        }
        metrics = [
            Metric(name, float(np.nanmax(values, initial=0))) for name, values in worst.items() if values
        ]
        if self.eps_eff is not None and self.loss_db_per_m is not None:
            metrics.append(Metric("eps_eff", self.eps_eff.real, frequency_hz=self.frequency_hz))
            metrics.append(
                Metric("loss_db_per_m", self.loss_db_per_m, "dB/m", frequency_hz=self.frequency_hz)
            )
        return metrics

    def exports(self) -> Mapping[str, SParameters | str]:
        fixtures = self.fixtures if self._solver.first_tier or self.method in ("td", "offset-open") else []
        files: dict[str, SParameters | str] = {box.name: box for box in fixtures if np.isfinite(box.s).all()}
        if self.method in ADOPTED and self.takes_corrected:
            return files
        return files | {"error-terms.csv": error_terms_csv(self.frequency_hz, self.terms.named(self.ports))}

    def blocks(self) -> Sequence[Block]:
        return calibration_blocks(self, self._solver, self._solved, self._judgement, self._monte_carlo)
