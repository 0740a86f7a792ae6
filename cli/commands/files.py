"""Commands that look into one run, and that turn files into runs and back."""

from pathlib import Path
from typing import Annotated

import typer

from ... import analysis
from ..command import Outcome, command
from ..options import RUNS_AND_FILES, RecipeFile, RunFile
from ..reading import Read, key_values, network_file

app = typer.Typer()


@command(app, RUNS_AND_FILES, report=False)
def info(run: RunFile) -> Outcome:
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
) -> Outcome:
    """Write a run as Touchstone and CSV files."""
    return analysis.export(run, out, raw=raw, recipe=recipe)


@command(app, RUNS_AND_FILES, report=False)
def convert(
    source: Annotated[
        Path, typer.Argument(metavar="IN", help="Touchstone, CITIfile, MDIF, MDM, CSV or a run.")
    ],
    target: Annotated[
        Path | None, typer.Argument(metavar="[OUT]", help="A new .sNp, .ts, .cti, .mdf or .csv file.")
    ] = None,
    read: Read = None,
    drop_noise: Annotated[bool, typer.Option("--drop-noise", help="Leave the noise parameters out.")] = False,
) -> Outcome:
    """Convert a network file to another format, or without OUT show what it holds."""
    return analysis.convert(network_file(source, read), target, drop_noise=drop_noise)


@command(app, RUNS_AND_FILES, "import", report=False)
def import_files(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder of network files, or one file.")],
    out: Annotated[Path, typer.Option(metavar="RUN.h5", help="The run to make.")],
    pattern: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The files' names, as '{site}_Vgs{vgs}_{temperature}.s2p'."),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="A column 'file', and any of site, x, y, temperature, bias."),
    ] = None,
    calibration: Annotated[
        Path | None,
        typer.Option(metavar="CAL.yaml", help="The files are raw: store this calibration, or a run's."),
    ] = None,
    raw: Annotated[
        bool, typer.Option("--raw", help="The files are raw, and there is no calibration.")
    ] = False,
    device: Annotated[str | None, typer.Option(metavar="NAME", help="The folder's name by default.")] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="When they were measured; now by default.")
    ] = None,
    step_analysis: Annotated[
        str, typer.Option("--analysis", metavar="NAME", help="The analysis of the run's step.")
    ] = "sparameters",
    series: Annotated[
        str, typer.Option(metavar="NAME", help="What that analysis calls these sweeps; 'hot' for fet.")
    ] = "sweeps",
    read: Read = None,
) -> Outcome:
    """Make a run of a folder of raw or corrected files."""
    return analysis.import_files(
        folder,
        out,
        pattern=pattern,
        table=table,
        calibration=calibration,
        raw=raw,
        device=device,
        date=date,
        analysis=step_analysis,
        series=series,
        read=key_values(read),
    )
