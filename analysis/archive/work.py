"""The work on one run, which is the same in this process, in a local pool and on a cluster."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...core import InputError, RunError, Verdict, WavebenchError
from ...core.version import software_version
from ...storage import Run, RunSummary, open_run
from ...storage.damage import is_unrepaired
from ..pipeline.recipe import Recipe
from ..pipeline.runs import RunResult, analyze_run
from ..pipeline.site_states import as_verdict
from ..report.folder import draft_results
from .output import refreshing
from .records import RunRecord
from .rows import Rows


@dataclass(frozen=True)
class Task:
    """`known_checksum` is that of the content whose results are at hand: it is verified, not analysed."""

    path: Path
    recipe: Recipe
    version: str
    known_checksum: str | None = None
    report: Path | None = None


Outcome = tuple[RunRecord, Rows | None]


def analyze_task(task: Task) -> Outcome:
    """Never raises: one run must not stop the rest. Without rows, the run failed or is the known one."""
    record = RunRecord(str(task.path))
    try:
        if software_version() != task.version:
            raise RunError(f"the worker has wavebench {software_version()}, not {task.version}")
        run = open_run(task.path)
        record = described(run)
        if record.checksum == task.known_checksum:
            return record, None
        try:
            result = analyze_run(run, part_of_recipe(task.recipe, record.steps))
        except InputError as error:
            return replace(record, verdict=Verdict.FAIL, exit_status=2, error=str(error)), None
        if task.report is not None:
            with refreshing(task.report) as draft:
                draft_results(result, draft)
        return outcome_of(result)
    except Exception as error:
        return replace(record, verdict=Verdict.FAIL, exit_status=1, error=_cause(error, task.path)), None


def verify_task(path: Path) -> RunRecord:
    try:
        run = open_run(path)
        damage = [event["message"] for event in run.events if is_unrepaired(event)]
        return replace(described(run), error="; ".join(damage))
    except Exception as error:
        return RunRecord.failed(path, _cause(error, path))


def part_of_recipe(recipe: Recipe, steps: Sequence[str]) -> Recipe:
    """An archive holds runs of many plans, and each takes the changes to its own steps."""
    own = {name: keys for name, keys in recipe.steps.items() if name in steps}
    return recipe if len(own) == len(recipe.steps) else recipe.model_copy(update={"steps": own})


def summarized(summary: RunSummary) -> RunRecord:
    keys = ("name", "device", "created_utc", "status", "simulated", "acquisitions", "checksum")
    return RunRecord(str(summary.path), **{key: getattr(summary, key) for key in keys})


def described(run: Run) -> RunRecord:
    steps = sorted({name for step in run.steps for name in (step.name, step.analysis)})
    sites = {step.site: step.site_details for step in run.steps if step.site}
    return replace(summarized(run.summary), steps=steps, sites=sites)


def outcome_of(result: RunResult) -> tuple[RunRecord, Rows]:
    first_of_kind: dict[tuple[Verdict, str], str] = {}
    for finding in result.all_findings():
        if finding.verdict != Verdict.PASS:
            first_of_kind.setdefault((finding.verdict, finding.code), str(finding))
    record = described(result.run)
    record = replace(
        record,
        software_version=software_version(),
        verdict=result.verdict.value,
        exit_status=result.exit_status,
        warnings=[[verdict.value, code, text] for (verdict, code), text in first_of_kind.items()],
        sites={
            site: {**record.sites[site], "verdict": as_verdict(state).value, "state": str(state)}
            for site, state in result.site_states().items()
        },
    )
    return record, Rows.pack(result.columns())


def _cause(error: Exception, path: Path) -> str:
    if isinstance(error, InputError) and error.file == str(path):
        return error.cause
    return str(error) if isinstance(error, WavebenchError) else f"{type(error).__name__}: {error}"
