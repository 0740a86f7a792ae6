"""The analyses of a growing run. Each step is analysed again only if it, or what it builds on, changes."""

import threading
from collections.abc import Sequence

from ...core import Finding, SParameters
from ...storage import Run, Series, Step
from ..pipeline.recipe import Recipe
from ..pipeline.runs import StepResult, analyze_steps, visible_results
from ..pipeline.step_analysis import STEP_ANALYSES, StepContext

Analysed = tuple[list[StepResult], list[Finding]]


def sets_up(step: Step) -> bool:
    return STEP_ANALYSES.get(step.analysis).sets_up


class Analyses:
    """For the runs that one `RunFollower` gives. Threads may share it, and wait only for the same step."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[list[Step], Analysed]] = {}
        self._locks: dict[str, threading.Lock] = {}

    def of(self, run: Run, steps: Sequence[Step]) -> Analysed:
        """`steps` are in their order, and of the set-up or of one site."""
        done: list[StepResult] = []
        findings: list[Finding] = []
        for count, step in enumerate(steps, 1):
            basis = [
                one
                for one in steps[:count]
                if one.series and one.site in ("", step.site) and (sets_up(one) or not sets_up(step))
            ]
            with self._locks.setdefault(step.label, threading.Lock()):
                if step.label not in self._known or self._known[step.label][0] != basis:
                    earlier = [one for one in done if one.step in basis]
                    self._known[step.label] = basis, analyze_steps(run, [step], Recipe(), earlier)
                results, failures = self._known[step.label][1]
            done += results
            findings += failures
        return done, findings

    def corrected(self, run: Run, step: Step, series: Series) -> tuple[SParameters, list[Finding]]:
        """A calibration that cannot be solved is among the findings."""
        before = run.steps[: run.steps.index(step)]
        done, failures = self.of(run, [one for one in before if one.site in ("", step.site) and sets_up(one)])
        analysis = Recipe().analysis_of(step)
        context = StepContext(run, visible_results(done, step.site), analysis.deembed, failures)
        return analysis.corrected(series, context), context.findings
