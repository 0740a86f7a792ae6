"""Commands that look into one run."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ... import analysis
from ..command import command
from ..options import RUNS_AND_FILES, RecipeFile, RunFile

if TYPE_CHECKING:
    from ...analysis.report import Result

app = typer.Typer()


@command(app, RUNS_AND_FILES, report=False)
def info(run: RunFile) -> "Result":
    """Show a run's status, contents and history."""
    return analysis.info(run)


@command(app, RUNS_AND_FILES, report=False)
def export(
    run: RunFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
    raw: Annotated[
        bool, typer.Option("--raw", help="The readings as they were taken, standards included.")
    ] = False,
    recipe: RecipeFile = None,
) -> "Result":
    """Write a run as Touchstone and CSV files."""
    return analysis.export(run, out, raw=raw, recipe=recipe)
