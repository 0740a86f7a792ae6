"""Design: coils and matching networks."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ... import analysis
from ..command import Outcome, command
from ..options import stated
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


def _flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


@command(app, DESIGN)
def match(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A load, a transistor, or the YAML of a divider or amplifier."),
    ],
    band: Annotated[
        str | None, _flag("BAND", 'Such as "8 GHz to 12 GHz", or one frequency.', "--band")
    ] = None,
    elements: Annotated[int | None, _flag("N", "The most parts of a ladder, 1 to 5; 3 if absent.")] = None,
    network: Annotated[
        str | None, _flag("NAME", "ladder, l, pi, tee, stub, double-stub, line, quarter-wave or chebyshev.")
    ] = None,
    solution: Annotated[int | None, _flag("N", "Which of the listed solutions to write.")] = None,
    port: Annotated[int | None, _flag("N", "The port to match, in a file of several.")] = None,
    z0: Annotated[str | None, _flag("OHMS", "The source's resistance; 50 if absent.")] = None,
    return_loss: Annotated[str | None, _flag("DB", "The return loss that must be reached.")] = None,
    inductor_q: Annotated[float | None, _flag("Q", "Ideal if absent.")] = None,
    capacitor_q: Annotated[float | None, _flag("Q", "Ideal if absent.")] = None,
    series: Annotated[str | None, _flag("NAME", "Round to E6, E12, E24, E48 or E96.")] = None,
    traps: Annotated[bool, typer.Option("--traps", help="Let a ladder have blocking resonators.")] = False,
    loaded_q: Annotated[float | None, _flag("Q", "Of a pi or a tee.")] = None,
    order: Annotated[int | None, _flag("N", "The resonators of a chebyshev network, with the load.")] = None,
    shorted: Annotated[bool, typer.Option("--shorted", help="Shorted stubs, not open ones.")] = False,
    spacing: Annotated[str | None, _flag("DEGREES", "Between two stubs; 45 if absent.")] = None,
    goal: Annotated[str | None, _flag("NAME", "For a transistor: stable, gain or noise.")] = None,
    min_gain: Annotated[str | None, _flag("DB", "The gain that a transistor must keep.")] = None,
    min_k: Annotated[float | None, _flag("K", "The least K over the file; 1.02 if absent.")] = None,
    read: Read = None,
) -> Outcome:
    """Design a match, an amplifier stage or a divider; --out adds its netlist and S-parameters."""
    keys = stated(**{key: value for key, value in locals().items() if key not in ("file", "read")})
    return analysis.match(network_file(file, read) if read else file, **keys)
