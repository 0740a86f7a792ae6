"""`wavebench noise`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ... import analysis
from ..command import Outcome, command
from ..options import ANALYZE, stated
from ..reading import Columns, Read, Where, network_file, table_file

app = typer.Typer()


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


@command(app, ANALYZE)
def noise(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="READINGS.csv with frequency_hz, cal_hot_w, cal_cold_w, hot_w and cold_w; a RUN.h5; or "
            "two-port files, which are cascaded in this order.",
        ),
    ],
    enr: Annotated[
        str | None,
        _option("FILE", "The source's .enr file, a table of frequency_hz,enr_db, or one value: 15.2dB."),
    ] = None,
    cold_temperature: Annotated[
        str | None, _option("296.5K", "The noise source's physical temperature, or the cold load's.")
    ] = None,
    hot_temperature: Annotated[str | None, _option("373K", "Of a hot load, in place of --enr.")] = None,
    before: Annotated[
        str | None, _option("LOSS|FILE", "Remove this from before the device: 0.5dB, a two-port or a balun.")
    ] = None,
    after: Annotated[str | None, _option("LOSS|FILE", "Remove this from after the device.")] = None,
    ambient_temperature: Annotated[
        str | None,
        _option("296.5K", "Of all passive networks. By default the cold temperature, or else 290 K."),
    ] = None,
    device: Annotated[
        Path | None, _option("FILE", "The device's S-parameters, for its available gain.")
    ] = None,
    fet: Annotated[
        Path | None, _option("RECIPE.yaml", "Fit the F50 noise model on this FET's circuit.")
    ] = None,
    circles_at: Annotated[str | None, _option("10GHz", "Where to draw the noise circles.")] = None,
    skip_bad_points: Annotated[
        bool, typer.Option("--skip-bad-points", help="Leave points with Y at or below 1 empty, and go on.")
    ] = False,
    recipe: Annotated[
        Path | None, _option("FILE.yaml", "These and the rarer keys; flags replace them.")
    ] = None,
    read: Read = None,
    columns: Columns = None,
    where: Where = None,
) -> Outcome:
    """Noise figure, gain and noise parameters, with their uncertainty."""
    keys = stated(
        enr=enr,
        cold_temperature=cold_temperature,
        hot_temperature=hot_temperature,
        before=before,
        after=after,
        ambient_temperature=ambient_temperature,
        device=device,
        fet=fet,
        circles_at=circles_at,
        skip_bad_points=skip_bad_points,
    )
    sources: list[Any] = [network_file(file, read) if read else file for file in files]
    if columns or where:
        sources[0] = table_file(files[0], columns, where)
    return analysis.analyze_noise(*sources, recipe=recipe, **keys)
