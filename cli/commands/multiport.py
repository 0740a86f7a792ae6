"""Commands for differential and multiport devices."""

from pathlib import Path
from typing import Annotated

import typer

from ... import analysis
from ..command import Outcome, command
from ..options import ANALYZE, RUNS_AND_FILES, NetworkPath, Terminate, assignments
from ..reading import Read, network_file

app = typer.Typer()


OutFile = Annotated[Path, typer.Argument(metavar="OUT", help="The network file to write.")]


@command(app, RUNS_AND_FILES, report=False)
def single_ended(
    file: NetworkPath,
    target: OutFile,
    z0: Annotated[
        str | None,
        typer.Option(metavar="Z", help="The ports' reference; half the differential one by default."),
    ] = None,
    read: Read = None,
) -> Outcome:
    """Write mixed-mode data back as the S-parameters of the physical ports."""
    return analysis.convert(analysis.single_ended(network_file(file, read), z0), target)


@command(app, ANALYZE)
def assemble(
    target: OutFile,
    sweep: Annotated[
        list[str],
        typer.Option(
            metavar="I,J=FILE", help="A corrected sweep of device ports I and J; one for each pair."
        ),
    ],
    terminate: Terminate = None,
    tolerance: Annotated[
        str, typer.Option(metavar="ERROR", help="How far the repeated reflections may differ.")
    ] = "0.02",
    read: Read = None,
) -> Outcome:
    """Build an n-port from two-port sweeps, corrected for what --terminate says ended each idle port."""
    from ...storage.formats import write_sparameters

    sweeps = {ports: network_file(Path(name), read) for ports, name in assignments(sweep, "--sweep").items()}
    result = analysis.assemble(sweeps, assignments(terminate, "--terminate"), tolerance=tolerance)
    write_sparameters(result.sparameters.with_doubts(result.findings), target)
    return result
