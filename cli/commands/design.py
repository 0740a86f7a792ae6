"""Design: coils and matching networks."""

from pathlib import Path
from typing import Annotated

import typer

from ... import analysis
from ..command import Outcome, command
from ..reading import Read, network_file

DESIGN = "Design"

app = typer.Typer()


@command(app, DESIGN)
def coil(
    description: Annotated[Path, typer.Argument(metavar="COIL.yaml", help="The geometry, or a target.")],
    measured: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A sweep of the real coil, to overlay.")
    ] = None,
    read: Read = None,
) -> Outcome:
    """Predict a planar inductor, or find one for a target; --out adds coil.s2p and coil.gds."""
    return analysis.coil(description, measured=network_file(measured, read) if measured else None)
