"""Plays a plan's procedures: from the store as far as that reaches, then on the bench."""

import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from ...analysis.pipeline.recipe import Recipe
from ...analysis.pipeline.runs import analyze_steps, visible_results
from ...analysis.pipeline.step_analysis import StepContext
from ...core import Finding, RunError
from ...storage import Acquisition, RunWriter, open_run
from ...storage.run import SKIPPED
from ..planning.dry_run import PlanCheck, estimate, procedure_context
from ..planning.plan import Plan, PlannedStep
from ..planning.procedure import Adopt, Measure
from .interrupts import Interrupts
from .prompts import Prompts
from .station import Station


class Player:
    """Each measurement becomes exactly one acquisition, so a resumed run finds its place by counting.

    `doubt` is told if the bench no longer repeats the last saved sweep; it raises unless overruled.
    """

    def __init__(
        self,
        plan: Plan,
        check: PlanCheck,
        writer: RunWriter,
        station: Station,
        prompts: Prompts,
        interrupts: Interrupts,
        log: Callable[..., None],
        doubt: Callable[[str], None],
    ) -> None:
        self._plan = plan
        self._check = check
        self._writer = writer
        self._station = station
        self._prompts = prompts
        self._interrupts = interrupts
        self._log = log
        self._doubt = doubt
        self._position = 0
        self._last_stored_sweep: tuple[Measure, Acquisition] | None = None
        self._previous: Measure | None = None
        self._estimate_left = check.duration
        self._estimate_spent = self._time_spent = 0.0

    def play(self, **given: Any) -> None:
        """`given` goes to each procedure's context."""
        for number, planned in enumerate(self._plan.planned_steps()):
            self._play_step(number, planned, given)
        if self._replaying:
            raise RunError(
                "the plan's procedures now ask for less than this run holds, so it cannot be resumed"
            )
        self._station.switch_rf_off()

    @property
    def _replaying(self) -> bool:
        return self._position < self._writer.count

    def _play_step(self, number: int, planned: PlannedStep, given: dict[str, Any]) -> None:
        label = planned.step.label
        context = procedure_context(
            self._plan, planned, analysis=lambda: self._analysis_before(number), **given
        )
        requests = planned.procedure.measurements(context)
        answer: Acquisition | None = None
        while True:
            try:
                with self._interrupts.allowed():
                    request = requests.send(answer)
            except StopIteration:
                return
            answer = None
            if isinstance(request, Finding):
                self._note(label, request)
            elif isinstance(request, Adopt):
                self._adopt(request, number, label)
            else:
                acquisition = self._measure(request, number, label)
                answer = None if acquisition.series == SKIPPED else acquisition

    def _analysis_before(self, number: int) -> StepContext:
        run = open_run(self._writer.path)
        site = run.steps[number].site
        done, _ = analyze_steps(
            run, [step for step in run.steps[:number] if step.site in ("", site)], Recipe()
        )
        return StepContext(run, visible_results(done, site))

    def _note(self, label: str, finding: Finding) -> None:
        keys = asdict(finding) | {"message": f"{label}: {finding.message}"}
        if not self._replaying and not any(
            event.get("message") == keys["message"] for event in self._writer.events
        ):
            self._log("finding", **keys)

    def _adopt(self, adopt: Adopt, number: int, label: str) -> None:
        summary = adopt.run.summary
        if not self._replaying:
            origin = {
                "run": str(summary.path),
                "checksum": summary.checksum,
                "created_utc": summary.created_utc,
            }
            message = f"{label} takes the raw data of '{adopt.step.label}' from {summary.path.name}"
            self._log("adopted", message=message, step=number, origin=origin | {"config": adopt.step.config})
        for series in adopt.step.series.values():
            for row in range(len(series)):
                acquisition = series.acquisition(row, number)
                if not self._replaying:
                    self._save(acquisition, label)
                elif self._next_stored(number, series.name).time_utc != acquisition.time_utc:
                    raise RunError(
                        f"{label}: the stored data that this run reuses are no longer the ones it began with"
                    )

    def _measure(self, measure: Measure, number: int, label: str) -> Acquisition:
        expected = estimate(measure, self._previous, self._plan.bias)
        self._estimate_left -= expected
        previous, self._previous = self._previous, measure
        if self._replaying:
            stored = self._next_stored(number, measure.series)
            if "s" in stored.arrays:
                self._last_stored_sweep = (measure, stored)
            return stored
        if self._last_stored_sweep:
            self._repeat_last_sweep(*self._last_stored_sweep)
            self._last_stored_sweep = None
        start = time.monotonic()
        acquisition, trip = self._station.take(measure, number)
        # A prompt's time is the operator's, and says nothing of the bench's pace.
        if previous and previous.connection == measure.connection:
            self._estimate_spent += expected
            self._time_spent += time.monotonic() - start
        if trip and self._plan.on_compliance == "stop":
            raise RunError(
                f"{label}: {trip}. Resuming tries this point again; "
                "a plan with `on_compliance: skip` passes over such points"
            )
        if trip:
            self._note(label, Finding("skipped", f"{trip}; the point was skipped"))
        self._save(acquisition, label)
        return acquisition

    def _next_stored(self, number: int, series: str) -> Acquisition:
        stored = self._writer.read(self._position)
        if stored.step != number or stored.series not in (series, SKIPPED):
            raise RunError(f"acquisition {self._position} is not what the plan now asks for; cannot resume")
        self._position += 1
        return stored

    def _repeat_last_sweep(self, measure: Measure, stored: Acquisition) -> None:
        """An equal raw reading shows that nothing has drifted and that the same thing is connected."""
        repeated, trip = self._station.take(measure, stored.step)
        if trip:
            self._doubt(f"on repeating the last saved sweep, {trip}")
            return
        before = stored.arrays["s"]
        change = float(np.max(np.abs(repeated.arrays["s"] - before) / np.maximum(1, np.abs(before))))
        self._log(
            "verified", message=f"the last saved sweep repeats within {change:.2g} in raw S", change=change
        )
        if not change <= self._plan.resume.tolerance:
            self._doubt(
                f"the last saved sweep now differs by {change:.2g} in raw S, against a tolerance of "
                f"{self._plan.resume.tolerance:g}: the bench has drifted, or something else is connected"
            )

    def _save(self, acquisition: Acquisition, label: str) -> None:
        index = self._writer.add(acquisition)
        self._position += 1
        pace = self._time_spent / self._estimate_spent if self._estimate_spent else 1.0
        progress = {
            "total": max(self._check.acquisitions, index + 1),
            "time_left": round(max(self._estimate_left, 0) * pace, 1),
        }
        self._prompts.tell(
            {"event": "saved", "index": index, "step": label, "series": acquisition.series} | progress
        )
