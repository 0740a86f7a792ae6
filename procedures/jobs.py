"""Whole jobs, as the commands of the same names do them: measure, then analyse and report."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis.pipeline.runs import RunResult, analyze_run
from ..analysis.report.folder import REPORT, require_new_report, write_results
from ..configs import copy_configs, demo_plan, packaged
from ..core import RunError
from ..core.arguments import KeysOrFile, PathLike, given
from ..instruments.bench import Bench
from ..storage import RunSummary
from ..storage.writer import require_new_run
from .engine.lifecycle import finish_run, start_run
from .engine.prompts import Listener, Prompts, ask_at_terminal
from .planning.plan import Plan

if TYPE_CHECKING:
    from ..instruments.sim.simulator import Simulator


def results_folder(run: PathLike) -> Path:
    """Where a run's report goes unless told otherwise: night.h5 gives night-results."""
    path = Path(run)
    return path.with_name(f"{path.name.removesuffix('.part').removesuffix('.h5')}-results")


def measure(
    plan: KeysOrFile | Plan,
    bench: KeysOrFile | Bench,
    out: PathLike,
    *,
    yes: bool = False,
    unattended: bool = False,
    ask: Callable[[str], None] = ask_at_terminal,
    listener: Listener | None = None,
    transcript: PathLike | None = None,
    simulator: "Simulator | None" = None,
) -> RunSummary:
    """Measure a plan on a bench into the run `out`, without analysing it.

    `plan` and `bench` are YAML files, mappings or models. `yes` says that the first thing asked for is
    connected already; `ask` puts the other prompts to a person, unless the run is `unattended`.
    `listener` gets each event as a dict. `transcript` is a file for all instrument traffic, and
    `simulator` a simulated bench to use in place of a fresh one.
    """
    return start_run(plan, bench, out, Prompts(yes, unattended, ask, listener), transcript, simulator)


def run(
    plan: KeysOrFile | Plan,
    bench: KeysOrFile | Bench,
    out: PathLike,
    *,
    results: PathLike | None = None,
    yes: bool = False,
    unattended: bool = False,
    ask: Callable[[str], None] = ask_at_terminal,
    listener: Listener | None = None,
    transcript: PathLike | None = None,
    simulator: "Simulator | None" = None,
) -> RunResult:
    """`measure`, with its options; then analyse, and write the report to the folder `results`."""
    options = given(locals(), "results")
    folder = results_folder(out) if results is None else Path(results)
    require_new_run(out)
    require_new_report(folder)
    return _report(measure(**options).path, folder)


def measure_rest(
    run: PathLike,
    *,
    bench: KeysOrFile | Bench | None = None,
    force: bool = False,
    transcript: PathLike | None = None,
    simulator: "Simulator | None" = None,
    **prompts: Any,
) -> RunSummary:
    """`resume` without the analysis."""
    return finish_run(run, Prompts(**prompts), bench, force, transcript, simulator)


def resume(
    run: PathLike,
    *,
    bench: KeysOrFile | Bench | None = None,
    results: PathLike | None = None,
    force: bool = False,
    yes: bool = False,
    unattended: bool = False,
    ask: Callable[[str], None] = ask_at_terminal,
    listener: Listener | None = None,
    transcript: PathLike | None = None,
    simulator: "Simulator | None" = None,
) -> RunResult:
    """Make the bench safe, finish an interrupted run, and report on it. An existing report is kept.

    `bench` replaces the stored one if addresses have changed. `force` goes on although the instruments,
    the run's age or a repeat of its last sweep say that the calibration may no longer hold. `results` is
    as for `run`, and the options are those of `measure`.
    """
    summary = measure_rest(**given(locals(), "results"))
    return _report(summary.path, results_folder(summary.path) if results is None else Path(results))


def _report(run: Path, folder: Path) -> RunResult:
    kept = f"The measuring is complete and saved; for its report: wavebench resume {run}"
    try:
        result = analyze_run(run)
        if not (folder / REPORT).exists():
            write_results(result, folder, overwrite=True)
    except OSError as error:
        raise RunError(f"{error}. {kept}") from None
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"stopped by Ctrl-C. {kept}") from None
    return result


def demo(out: PathLike, name: str = "fet", *, listener: Listener | None = None) -> RunResult:
    """A whole job on the simulated bench. Leaves run.h5 and report.html in the folder `out`."""
    # As a model, not a file: demos share nothing, so none need wait for another.
    bench = Bench.load(packaged("bench.yaml"))
    return run(demo_plan(name), bench, Path(out) / "run.h5", results=out, listener=listener)


def init(folder: PathLike) -> list[Path]:
    """Write an editable simulated bench, the plans and the kits into a folder. Replaces nothing."""
    return copy_configs(Path(folder))
