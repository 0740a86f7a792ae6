"""The keys of `wavebench noise`."""

import os
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from ...core import Config, InputError
from ...core.config import FileField, as_config, check_config
from ...core.grid import PositiveFrequency
from ...storage.formats import NetworkFile
from .conditions import NoiseConditions
from .key_types import Kelvin


class ModelOptions(Config):
    """`gate_temperature` is Pospieszalski's Tg in the F50 fit: ambient unless it is a value, or `fit`."""

    gate_temperature: Literal["fit"] | Kelvin | None = None
    circles_at: PositiveFrequency | None = None

    def fixed_gate_temperature(self, ambient: float) -> float | None:
        return None if self.gate_temperature == "fit" else self.gate_temperature or ambient


def _fet_recipe(given: Any) -> Any:
    from ..fet.file_recipe import FetRecipe  # a large import that plain readings do not need

    is_file = isinstance(given, str | os.PathLike)
    return given and as_config(FetRecipe, check_config(FileField, given) if is_file else given)


class NoiseOptions(NoiseConditions, ModelOptions):
    """`device` holds the device's S-parameters, and `fet` the recipe of its circuit, for the F50 method."""

    device: NetworkFile | None = None
    fet: Annotated[Any, AfterValidator(_fet_recipe)] = None
    skip_bad_points: bool = False

    def allow_only(self, what: str, *keys: str) -> None:
        """A key that would be ignored is refused, since whoever gave it expects it to count."""
        if unused := sorted(self.model_fields_set - set(keys)):
            raise InputError(f"'{unused[0]}' does not apply to {what}")
