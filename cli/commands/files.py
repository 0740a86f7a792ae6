"""Commands that look into a run or a network file, and that make one of another."""

from pathlib import Path
from typing import Annotated

import typer

from ... import analysis
from ..command import Outcome, command
from ..options import ANALYZE, RUNS_AND_FILES, NetworkPath, RecipeFile, RunFile, stated
from ..reading import Read, key_values, network_file

app = typer.Typer()

Band = Annotated[
    str | None, typer.Option("--band", metavar="BAND", help='Only these frequencies: "1 GHz to 3 GHz".')
]
References = Annotated[
    str | None, typer.Option("--z0", metavar="OHMS", help="Renormalise to this: 75, or one a port, as 50,75.")
]
NetworkOut = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="A new network file.")]


@command(app, RUNS_AND_FILES, report=False)
def info(run: NetworkPath, read: Read = None) -> Outcome:
    """Show a run's status, contents and history, or what a network file holds."""
    return analysis.info(network_file(run, read) if read else run)


@command(app, ANALYZE, report=False)
def plot(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Network files or runs.")],
    show: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A trace such as s21_db or sdd11_vswr, or only its form: db, mag, loss, deg, unwrapped, "
            "delay, re, im, vswr, impedance, resistance, reactance, smith, polar. May be repeated.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new .html, .png, .svg or .pdf file, or a folder.")
    ] = None,
    pair: Annotated[
        list[str] | None,
        typer.Option(metavar="P,N", help="The legs of a pair, for mixed mode; may be repeated."),
    ] = None,
    band: Band = None,
    z0: References = None,
    aperture: Annotated[int, typer.Option(metavar="STEPS", help="What group delay is taken over.")] = 2,
    log: Annotated[bool, typer.Option("--log", help="A logarithmic frequency axis.")] = False,
    read: Read = None,
) -> Outcome:
    """Draw and overlay files or runs: magnitude, phase, group delay, VSWR, impedance, Smith or polar."""
    sources = [network_file(one, read) for one in files]
    return analysis.plot(sources, show or (), out, pairs=pair, band=band, z0=z0, aperture=aperture, log=log)


@command(app, RUNS_AND_FILES, report=False)
def cascade(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="The networks, from input to output.")
    ],
    out: NetworkOut = None,
    inputs: Annotated[
        str | None,
        typer.Option(metavar="PORTS", help="For four ports or more, those of the input side: 1,3."),
    ] = None,
    temperature: Annotated[str, typer.Option(metavar="T", help="Of the parts without noise data.")] = "290 K",
    read: Read = None,
) -> Outcome:
    """Join networks in a chain, with their noise."""
    return analysis.cascade(
        [network_file(one, read) for one in files], out, inputs=inputs, temperature=temperature
    )


@command(app, RUNS_AND_FILES, report=False)
def merge(
    forward: Annotated[Path, typer.Argument(metavar="FORWARD", help="A sweep of S11 and S21.")],
    reverse: Annotated[
        Path, typer.Argument(metavar="REVERSED", help="The same, with the device turned round.")
    ],
    out: NetworkOut = None,
    read: Read = None,
) -> Outcome:
    """Make a two-port of a forward and a reversed sweep."""
    return analysis.merge(network_file(forward, read), network_file(reverse, read), out)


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
    ports: Annotated[
        str | None, typer.Option("--ports", metavar="PORTS", help="Those to keep, in their new order: 2,1.")
    ] = None,
    z0: References = None,
    band: Band = None,
    points: Annotated[
        int | None, typer.Option(metavar="N", help="Resample to this many even points.")
    ] = None,
    like: Annotated[Path | None, typer.Option(metavar="FILE", help="Resample to this file's points.")] = None,
) -> Outcome:
    """Convert, renormalise, crop, resample or reorder a network file; without OUT, show what it holds."""
    changes = stated(ports=ports, z0=z0, band=band, points=points, like=like)
    return analysis.convert(network_file(source, read), target, drop_noise=drop_noise, **changes)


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
