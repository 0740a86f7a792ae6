"""Commands for active devices under drive and in a circuit."""

from pathlib import Path
from typing import Annotated

import typer

from ... import analysis
from ..command import Outcome, command
from ..options import ANALYZE
from ..reading import Columns, Read, Where, network_file, table_file

app = typer.Typer()


StepName = Annotated[str | None, typer.Option("--step", help="Which of a run's power sweeps.")]


@command(app, ANALYZE)
def compression(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A run with a power sweep, or a table of one.")
    ],
    dc_power: Annotated[str | None, typer.Option(help="What the supplies deliver, such as 300mW.")] = None,
    step: StepName = None,
    columns: Columns = None,
    where: Where = None,
) -> Outcome:
    """P1dB, AM-to-PM and the retreat of the reflection, from a power sweep."""
    return analysis.compression(table_file(file, columns, where), dc_power=dc_power, step=step)


@command(app, ANALYZE)
def intercept(
    table: Annotated[
        Path, typer.Argument(metavar="READINGS.csv", help="input_dbm, fundamental_dbm, im3_dbm.")
    ],
    columns: Columns = None,
    where: Where = None,
) -> Outcome:
    """IIP3 from two-tone readings, with their slopes checked."""
    return analysis.intercept(table_file(table, columns, where))


@command(app, ANALYZE)
def oscillation(
    active: Annotated[
        Path, typer.Argument(help="A power sweep (run or .csv), or a one-port for start-up alone.")
    ],
    resonators: Annotated[
        list[Path], typer.Argument(metavar="RESONATOR...", help="One-ports at the same plane.")
    ],
    step: StepName = None,
    read: Read = None,
    read_resonator: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="As --read, for the resonators.")
    ] = None,
    columns: Columns = None,
    where: Where = None,
) -> Outcome:
    """Whether an active port starts against a resonator, and where it settles."""
    files = [network_file(path, read_resonator) for path in resonators]
    if read and (columns or where):
        raise typer.BadParameter("--read is for a network file, and --column and --where are for a table")
    source = (
        network_file(active, read)
        if read
        else table_file(active, columns, where)
        if columns or where
        else active
    )
    return analysis.oscillation(source, *files, step=step)


@command(app, ANALYZE)
def ndf(
    model: Annotated[Path, typer.Argument(metavar="MODEL.yaml", help="Elements between named nodes.")],
) -> Outcome:
    """Count a nodal model's unstable poles by its normalised determinant function."""
    return analysis.ndf(model)


@command(app, ANALYZE)
def circuit(
    file: Annotated[Path, typer.Argument(metavar="CIRCUIT.yaml", help="Parts round a measured device.")],
    tune: Annotated[bool, typer.Option(help="Adjust the values listed under `tune`.")] = True,
) -> Outcome:
    """Put a measured device in a circuit, and tune it toward an oscillator or amplifier goal."""
    return analysis.circuit(file, tune=tune)
