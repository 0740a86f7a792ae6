"""A run's corrected FET sweeps as files, with the recipe that makes the same model from them."""

import json
from typing import Any

from ...core import SParameters
from ...core.files import safe_name
from ..report.result import unique_labels
from .keys import FetOptions
from .model import FetModel

_RECIPE_KEYS = {"hot": "biased", "open-channel": "forward"}
# These either have no meaning without the run, or are already in the files.
_LEFT_OUT = {"swap_ports", "known", "extrinsic"}


def sweeps_with_recipe(result: FetModel) -> dict[str, SParameters | str]:
    files: dict[str, SParameters | str] = {}
    options, parasitics = result.options, result.parasitics
    keys: dict[str, Any] = options.model_dump(
        mode="json", include=FetOptions.model_fields.keys() - _LEFT_OUT, exclude_defaults=True
    )
    # Elements from another step cannot be found again from these files, so they are stated.
    stated = [
        name
        for name, source in parasitics.sources.items()
        if source in ("given", "shared") or "dummy" in source
    ]
    if stated:
        shell = parasitics.extrinsic
        keys["extrinsic"] = {name: getattr(shell, name) for name in stated} | {"pads": shell.pads}
        keys["extrinsic"] |= {"substrate": shell.substrate} if "rsub" in stated else {}
    if parasitics.allowed_for:
        assumed = {"residuals"} if result.uncertainty_source == "assumed" else set()
        keys["uncertainty"] = parasitics.allowed_for.model_dump(
            mode="json", exclude=assumed, exclude_defaults=True
        )
    elif not (options.uncertainty and options.uncertainty.residuals):
        keys.pop("uncertainty", None)  # the calibration's samples stay behind
    if closing := parasitics.closing:
        keys["known"] = {closing.name: closing.value}
    # JSON is YAML, and keeps a user's text as text.
    lines = [f"{key}: {json.dumps(value)}" for key, value in keys.items()]
    for batch in result.corrected:
        key = _RECIPE_KEYS.get(batch.name, batch.name)
        names = ("gate_current",) if key == "forward" else ("vgs", "vds")
        rows = [
            {name: float(batch.coordinates[name][row]) for name in names if name in batch.coordinates}
            for row in range(len(batch.s))
        ]
        stems = [
            "_".join([batch.name, *(f"{name}={value:.4g}" for name, value in row.items())]) for row in rows
        ]
        if batch.name == "open-channel" and not options.insulated_gate:
            files["unbiased"] = batch[0]
            lines.append("unbiased: unbiased.s2p")
            continue
        lines.append(f"{key}:")
        for row, stem in enumerate(unique_labels([safe_name(stem) for stem in stems])):
            files[stem] = batch[row]
            lines.append(f"  - {json.dumps({'file': f'{stem}.s2p', **rows[row]})}")
    return files | {"recipe.yaml": "\n".join([*lines, ""])}
