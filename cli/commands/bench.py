"""Commands that plan and make measurements."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ... import procedures
from ..command import command
from ..options import MEASURE, BenchFile, Json, RunFile, Transcript

if TYPE_CHECKING:
    from ...analysis.report import Result
    from ...storage import RunSummary

app = typer.Typer()


PlanFile = Annotated[Path, typer.Argument(metavar="PLAN.yaml", help="What to measure.")]
Yes = Annotated[
    bool,
    typer.Option("--yes", help="The first thing asked for is connected already. Answers no later prompt."),
]
Unattended = Annotated[bool, typer.Option("--unattended", help="Fail rather than wait for a person.")]
Rehearse = Annotated[
    bool, typer.Option("--rehearse", help="Simulate the whole bench, and ask the prompts all the same.")
]
Remote = Annotated[
    bool, typer.Option("--remote", help="Take answers only from `wavebench answer`, not from the keyboard.")
]
Events = Annotated[
    bool, typer.Option("--events", help="Print each event as a line of JSON, and nothing else.")
]
Results = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder for the report. Default: RUN-results.")
]
Analysis = Annotated[bool, typer.Option(help="Analyse and report once the measuring is done.")]


@app.command(rich_help_panel=MEASURE)
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for run.h5 and report.html.")],
    name: Annotated[
        str, typer.Argument(help="Any plan that `init` writes: fet, noise, balun, compression and so on.")
    ] = "fet",
    as_json: Json = False,
) -> None:
    """Do a whole job on the simulated bench."""
    _watch(partial(procedures.demo, out, name), out, as_json, events=False)


@command(app, MEASURE, report=False)
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    instrument: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DRIVER=ADDRESS",
            help="One of yours, as nanovna=COM3 or rigol-dp800:DP831=ADDRESS. May be repeated.",
        ),
    ] = None,
) -> "Result":
    """Write an editable bench (simulated, or yours), plans, kits and a schedule."""
    from ...analysis.archive.export import WrittenFiles

    return WrittenFiles(folder=folder, files=procedures.init(folder, instrument or ()))


@command(app, MEASURE, report=False)
def check(
    plan: PlanFile,
    bench: BenchFile,
    out: Annotated[Path | None, typer.Option(metavar="RUN.h5", help="Try this name for the run too.")] = None,
    results: Results = None,
    yes: Yes = False,
    unattended: Unattended = False,
) -> "Result":
    """Validate a plan, list its steps and estimate its time. Touches no instrument."""
    return procedures.check(plan, bench, out=out, results=results, yes=yes, unattended=unattended)


@app.command(rich_help_panel=MEASURE)
def run(
    plan: PlanFile,
    bench: BenchFile,
    out: Annotated[Path, typer.Option(metavar="RUN.h5", help="The new run file.")],
    yes: Yes = False,
    unattended: Unattended = False,
    rehearse: Rehearse = False,
    remote: Remote = False,
    events: Events = False,
    results: Results = None,
    analysis: Analysis = True,
    transcript: Transcript = None,
    as_json: Json = False,
) -> None:
    """Measure a plan, then analyse it."""
    from ...procedures import jobs

    job = partial(jobs.run, results=results) if analysis else jobs.measure
    job = partial(
        job, plan, bench, out, transcript=transcript, **_prompting(yes, unattended, rehearse, remote)
    )
    _watch(job, results or jobs.results_folder(out), as_json, events)


@app.command(rich_help_panel=MEASURE)
def resume(
    run: RunFile,
    bench: Annotated[
        Path | None, typer.Option(metavar="BENCH.yaml", help="Only if the addresses have changed.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Go on even if the calibration may no longer hold, or has failed.")
    ] = False,
    skip_point: Annotated[
        bool, typer.Option("--skip-point", help="Pass over the point at which the run tripped.")
    ] = False,
    on_compliance: Annotated[
        Literal["stop", "skip"] | None, typer.Option(help="What a trip does, in place of the plan's choice.")
    ] = None,
    yes: Yes = False,
    unattended: Unattended = False,
    rehearse: Rehearse = False,
    remote: Remote = False,
    events: Events = False,
    results: Results = None,
    analysis: Analysis = True,
    transcript: Transcript = None,
    as_json: Json = False,
) -> None:
    """Make the bench safe, then finish an interrupted run."""
    from ...procedures import jobs

    job = partial(jobs.resume, results=results) if analysis else jobs.measure_rest
    job = partial(job, run, bench=bench, force=force, skip_point=skip_point, on_compliance=on_compliance)
    job = partial(job, transcript=transcript, **_prompting(yes, unattended, rehearse, remote))
    _watch(job, results or jobs.results_folder(run), as_json, events)


@command(app, MEASURE, report=False)
def safe(
    bench: Annotated[
        Path | None,
        typer.Option(metavar="BENCH.yaml", help="Default: wherever a run is known to have left bias on."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Any supply that cannot be reached is off, or gone.")
    ] = False,
) -> "Result":
    """Ramp the bias down in order, switch RF off, and read both back."""
    return procedures.safe(bench, force=force)


@command(app, MEASURE, report=False)
def stop(run: RunFile) -> "Result":
    """Have a run in another window make its bench safe and end."""
    from ...analysis.archive.info import info
    from ...core import RunError

    if procedures.stop_run(run).status == "running":
        raise RunError("the run has been asked to stop but is still running, so its bias may be on")
    return info(run)


@app.command(rich_help_panel=MEASURE)
def answer(
    run: RunFile,
    word: Annotated[
        str | None, typer.Argument(help="yes, redo, quit and so on. Without it, only look.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show or answer the prompt of a run in another window."""
    from ..terminal import plain

    shown = procedures.pending_prompt(run)
    if word is not None:
        procedures.answer_prompt(run, word, shown["id"] if shown else None)
    if as_json:
        print(json.dumps({"prompt": shown, "answer": word, "warnings": []}))
    elif shown is None:
        print("This run is not waiting at a prompt.")
    else:
        lines = [shown["notice"], shown["message"], word or ", ".join(shown["choices"])]
        print(plain("\n".join(filter(None, lines))).plain)


def _prompting(yes: bool, unattended: bool, rehearse: bool, remote: bool) -> dict[str, Any]:
    asking = {"ask": procedures.ask_elsewhere} if remote else {}
    return {"yes": yes, "unattended": unattended, "rehearse": rehearse} | asking


def _watch(job: Callable[..., "Result | RunSummary"], folder: Path, as_json: bool, events: bool) -> None:
    """Do a job with its progress shown. `folder` is where it leaves its report, if it analyses."""
    from ...storage import RunSummary
    from ..progress import watching

    if as_json and events:
        raise typer.BadParameter("--json and --events both want standard output; choose one")
    with watching(events) as listener:
        done = job(listener=listener)
    if not isinstance(done, RunSummary):
        _conclude(done, folder, as_json, events)
    elif as_json:
        from ...analysis.archive.info import info
        from ..output import show

        show(info(done.path), as_json=True)


def _conclude(result: "Result", folder: Path, as_json: bool, events: bool) -> None:
    from ...analysis.report.folder import REPORT
    from ..output import show
    from ..progress import print_event

    if not events:
        show(result, as_json=as_json, report=folder / REPORT)
        return
    warnings = [str(finding) for finding in result.all_findings() if finding.verdict != "pass"]
    print_event(
        {
            "event": "analyzed",
            "verdict": result.verdict,
            "exit_status": result.exit_status,
            "warnings": warnings,
            "report": str(folder / REPORT),
        }
    )
    raise typer.Exit(result.exit_status)
