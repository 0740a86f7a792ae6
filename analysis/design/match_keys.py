"""The keys of a match for a measured load or transistor."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...core import Config, InputError, SParameters
from ...core.arrays import RealArray
from ...core.bands import Band, describe_band
from ...core.config import FieldError
from ...core.quantities import Decibels, Degrees, Ratio, Resistance
from ...core.sparameters import describe_grid, in_band
from ..kernels.matching.ladder import Quality

Network = Literal["ladder", "l", "pi", "tee", "stub", "double-stub", "line", "quarter-wave", "chebyshev"]
Goal = Literal["stable", "gain", "noise"]
Reference = Annotated[Resistance, Field(ge=0.1, le=1e4)]
_Q = Annotated[Ratio, Field(ge=1, le=1e9)]
MOST_ELEMENTS = 5

# The keys that only some networks, or only some goals, can use.
_TAKEN_BY = {
    "elements": ("ladder",),
    "traps": ("ladder",),
    "loaded_q": ("pi", "tee"),
    "order": ("chebyshev",),
    "shorted": ("stub", "double-stub"),
    "spacing": ("double-stub",),
    "min_gain": ("stable", "gain", "noise"),
    "min_k": ("stable", "gain", "noise"),
}


def _users(key: str) -> str:
    return f", or choose {' or '.join(_TAKEN_BY[key])}" if key in _TAKEN_BY else ""


class MatchKeys(Config):
    band: Band
    z0: Reference = 50.0
    port: Annotated[int, Field(ge=1)] | None = None
    network: Network | None = None
    solution: Annotated[int, Field(ge=1)] | None = None
    elements: Annotated[int, Field(ge=1, le=MOST_ELEMENTS)] = 3
    traps: bool = False
    loaded_q: Annotated[Ratio, Field(gt=0, le=1e4)] | None = None
    order: Annotated[int, Field(ge=2, le=9)] = 2
    shorted: bool = False
    spacing: Annotated[Degrees, Field(ge=5, le=175)] = 45.0
    inductor_q: _Q | None = None
    capacitor_q: _Q | None = None
    series: Literal["E6", "E12", "E24", "E48", "E96"] | None = None
    return_loss: Annotated[Decibels, Field(gt=0, le=100)] | None = None
    goal: Goal | None = None
    min_gain: Annotated[Decibels, Field(ge=-100, le=100)] | None = None
    min_k: Annotated[Ratio, Field(gt=1, le=100)] = 1.02

    @model_validator(mode="after")
    def _all_used(self) -> Self:
        chosen = f"the goal {self.goal}" if self.goal else f"the network {self.form}"
        unused = [key for key, users in _TAKEN_BY.items() if (self.goal or self.form) not in users]
        unused += ["port", "network", "solution"] * bool(self.goal) + ["return_loss"] * (
            self.goal == "stable"
        )
        if not self.goal and self.form in ("stub", "double-stub", "line", "quarter-wave"):
            unused += ["inductor_q", "capacitor_q", "series"]
        for key in unused:
            if key in self.model_fields_set:
                raise FieldError(f"{chosen} does not use this key; leave it out{_users(key)}", key)
        if self.form in ("pi", "tee") and self.loaded_q is None:
            raise FieldError("a pi or a tee needs `loaded_q`", "network")
        if self.form == "chebyshev" and self.band[0] == self.band[1]:
            raise FieldError("a chebyshev network needs a band, not one frequency", "band")
        return self

    @property
    def form(self) -> Network:
        searched = self.band[0] != self.band[1] or self.model_fields_set & {"elements", "traps"}
        return self.network or ("ladder" if searched else "l")

    @property
    def quality(self) -> Quality:
        return Quality(self.inductor_q or np.inf, self.capacitor_q or np.inf)

    @property
    def centre_hz(self) -> float:
        return float(np.sqrt(self.band[0] * self.band[1]))

    def grid(self, network: SParameters, least: int) -> RealArray:
        """The file's frequencies with the band's edges, and at least `least` points across a band."""
        f, (low, high) = network.frequency_hz, self.band
        if not in_band(np.array(self.band), f[0], f[-1]).all():
            cause = f"the band, {describe_band(self.band)}, is not within the data: {describe_grid(f)}"
            raise InputError(f"{cause}. Nothing is extrapolated", network.name or None)
        added = np.unique(np.linspace(low, high, least if in_band(f, low, high).sum() < least else 2))
        return np.union1d(f, [one for one in added if not in_band(f, one, one).any()])
