"""The open and short dummies of a run, which later steps de-embed with or take their parasitics from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core import Finding, Verdict
from ...storage import Step
from ..pipeline.step_analysis import StepAnalysis, StepContext
from ..report import Result
from .result import DummiesResult


class DummiesAnalysis(StepAnalysis):
    analysis_name = "dummies"
    sets_up = True

    def analyze(self, step: Step, context: StepContext) -> Sequence[Result]:
        dummies = {
            role: replace(context.corrected(step.require(role))[0], coordinates={})
            for role in ("open", "short")
        }
        findings = tuple(
            Finding(
                "dummy-contact",
                f"the {role} dummy is not one at every port; check the probes' contact",
                Verdict.FAIL,
            )
            for role, sign in (("open", 1), ("short", -1))
            if np.any(sign * np.diagonal(dummies[role].s[0].real) < 0)
        )
        return [DummiesResult(open=dummies["open"], short=dummies["short"], step=step, findings=findings)]
