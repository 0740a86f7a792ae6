"""`wavebench fet`: the model from corrected files."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...core import InputError
from ...core.arguments import UNSET, Keys, KeysOrFile, Quantity, given, takes_keys
from ...core.config import as_config, check_config
from ..kernels.fet.circuit import Control, Pads
from ..kernels.fet.dc import ChannelLaw
from ..kernels.fet.refinement import FitMethod
from ..pipeline.inputs import NetworkInput
from .compute import choose_bands, extract_model, require_usable_sweeps
from .dc import analyze_dc
from .file_recipe import FetRecipe, read_dc_points
from .monte_carlo import Trials
from .parasitics import find_parasitics
from .result import FetResult

_NOT_A_RECIPE = re.compile(r"(?i)\.(?:(h5)|s\d+p|ts|mdm|mdf|cti)$")


def _changed(config: FetRecipe, changes: Mapping[str, Any]) -> FetRecipe:
    keys = dict(config)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and key in ("bands", "model", "refine", "uncertainty")
        keys[key] = dict(keys[key] or {}) | dict(value) if nested else value
    return check_config(FetRecipe, keys)


@takes_keys
def extract_fet(
    recipe: KeysOrFile | FetRecipe,
    *,
    biased: "NetworkInput | Keys | Sequence[NetworkInput | Keys]" = UNSET,
    forward: "NetworkInput | Keys | Sequence[NetworkInput | Keys]" = UNSET,
    pinched: "NetworkInput | Keys | Sequence[NetworkInput | Keys]" = UNSET,
    cv: "NetworkInput | Keys | Sequence[NetworkInput | Keys]" = UNSET,
    dummies: Keys | None = UNSET,
    dc: Keys | None = UNSET,
    deembed: Keys | None = UNSET,
    known: Keys | None = UNSET,
    extrinsic: KeysOrFile | None = UNSET,
    pads: Pads | None = UNSET,
    cds_share: Quantity = UNSET,
    swap_ports: bool = UNSET,
    bands: Keys = UNSET,
    rgd: bool = UNSET,
    control: Control = UNSET,
    refine: Keys | FitMethod | bool | None = UNSET,
    uncertainty: Keys | bool | None = UNSET,
    model: Keys = UNSET,
    gate_width: Quantity | None = UNSET,
    gate_length: Quantity | None = UNSET,
    insulated_gate: bool = UNSET,
    channel_law: ChannelLaw | None = UNSET,
    temperature: Quantity = UNSET,
    drain_lead_resistance: Quantity = UNSET,
) -> FetResult:
    """The model of a FET from corrected files or networks.

    `recipe` is a YAML file or a mapping; the keywords replace its keys. The usual ones: the sweeps
    `biased` (each with `vgs` and `vds`), `pinched` and `forward` (each with `gate_current`); the resistance
    that is `known`; `bands`, `refine`, `uncertainty` and `model`. docs/fet.md has the rest.
    """
    changes = given(locals(), "recipe")
    if isinstance(recipe, str | os.PathLike) and (kind := _NOT_A_RECIPE.search(str(recipe))):
        cure = "for a run, use `wavebench analyze`" if kind[1] else "name this file in one, under 'biased'"
        raise InputError(f"a YAML recipe is needed here; {cure}", recipe)
    config: FetRecipe = as_config(FetRecipe, recipe)
    if changes:
        config = _changed(config, changes)
    return _extract(config)


def _extract(config: FetRecipe) -> FetResult:
    biased = config.joined(config.biased)
    require_usable_sweeps(biased, config.swap_ports)
    curves = {kind: read_dc_points(kind, file) for kind, file in config.dc or () if file}
    dc = analyze_dc(curves, config) if curves else None
    bands, trials = choose_bands(biased, config), config.uncertainty and Trials(config.uncertainty, biased)
    cold = config.cold_sweeps()
    parasitics = find_parasitics(cold, dc, config, bands, trials)
    cv = config.joined(config.cv) if config.cv else None
    result = extract_model(biased, parasitics, config, bands, trials, dc=dc, cv=cv)
    read = filter(None, (biased, *cold.forward, *cold.pinched, cv))
    of_files = [finding for one in read for finding in one.findings]
    return replace(result, findings=(*of_files, *result.findings))
