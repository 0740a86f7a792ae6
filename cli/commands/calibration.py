"""Calibration from files, and the planning of its lines."""

from pathlib import Path
from typing import Annotated

import typer

from ... import analysis
from ..command import Outcome, command
from ..options import ANALYZE, MEASURE
from ..reading import Read, network_file

app = typer.Typer()


@command(app, ANALYZE, report=False)
def correct(
    calibration: Annotated[
        Path,
        typer.Argument(metavar="CAL.yaml", help="The method and its standards, or a run that holds them."),
    ],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Raw sweeps to correct.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Write each corrected file here, under its own name."),
    ] = None,
    port: Annotated[
        list[int] | None,
        typer.Option("--port", help="The analyser port of each port of the files, in order."),
    ] = None,
    reverse: Annotated[
        list[Path] | None,
        typer.Option(
            "--reverse", metavar="FILE", help="One-path: the device turned round; one for each FILE."
        ),
    ] = None,
    report: Annotated[
        bool, typer.Option("--report", help="Also write report.html, results.h5 and CSV.")
    ] = False,
    samples: Annotated[bool, typer.Option("--samples", help="Also write the Monte Carlo samples.")] = False,
    interpolate: Annotated[
        bool, typer.Option("--interpolate", help="Allow sweeps between the calibrated points.")
    ] = False,
    read: Read = None,
) -> Outcome:
    """Calibrate from files, judge the calibration, and correct raw sweeps with it."""
    sweeps, partners = ([network_file(path, read) for path in paths or ()] for paths in (files, reverse))
    return analysis.correct(
        calibration,
        sweeps,
        out,
        ports=port,
        reverse=partners,
        report=report,
        samples=samples,
        interpolate=interpolate,
    )


@command(app, MEASURE)
def plan_lines(
    start: Annotated[str, typer.Argument(metavar="START", help="The lowest frequency, such as 1GHz.")],
    stop: Annotated[str, typer.Argument(metavar="STOP", help="The highest frequency.")],
    eps_eff: Annotated[float, typer.Option("--eps-eff", help="The lines' effective permittivity.")],
    thru_length: Annotated[str, typer.Option("--thru-length", metavar="LENGTH", help="Such as 200um.")] = "0",
    count: Annotated[
        int | None, typer.Option("--count", help="Lines besides the thru; else the fewest.")
    ] = None,
    margin: Annotated[str, typer.Option("--margin", metavar="DEG", help="From 0° and 180°.")] = "18",
    cutoff: Annotated[str, typer.Option("--cutoff", metavar="FREQUENCY", help="Of a waveguide.")] = "0",
) -> Outcome:
    """Plan the lengths of TRL lines for a band."""
    return analysis.plan_lines(
        start, stop, eps_eff, thru_length=thru_length, count=count, margin=margin, cutoff=cutoff
    )
