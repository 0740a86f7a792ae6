"""A FET's nonlinear model, from files."""

from pathlib import Path
from typing import Annotated

import typer

from ... import analysis
from ..command import Outcome, command
from ..options import ANALYZE, stated

app = typer.Typer()


@command(app, ANALYZE)
def large_signal(
    recipe: Annotated[
        Path, typer.Argument(metavar="RECIPE.yaml", help="The biased files and their currents.")
    ],
    band: Annotated[
        str | None, typer.Option("--band", metavar="BAND", help='The band to fit, such as "2 GHz to 40 GHz".')
    ] = None,
    terms: Annotated[int | None, typer.Option(metavar="N", help="Correction terms, 0 to 8.")] = None,
    dc_weight: Annotated[
        float | None, typer.Option(metavar="W", help="The weight of Id against S; 3 if absent.")
    ] = None,
    swap_ports: Annotated[bool, typer.Option("--swap-ports", help="The gate is on port 2.")] = False,
) -> Outcome:
    """Fit a nonlinear FET model and predict a power sweep; --out adds its SPICE and Verilog-A."""
    changes = stated(band=band, terms=terms, dc_weight=dc_weight, swap_ports=swap_ports)
    return analysis.extract_large_signal(recipe, **changes)
