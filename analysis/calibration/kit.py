"""A calibration kit: what its standards truly are, as models or as data files."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ... import configs
from ...core import Config, InputError, SParameters
from ...core.arrays import ComplexArray, RealArray
from ...core.config import FieldError, or_file
from ...core.errors import suggest
from ...core.quantities import Capacitance, ComplexRatio, Decibels, Duration, Inductance, Resistance, in_unit
from ...core.registry import canonical_name
from ...core.sparameters import in_band
from ...storage.formats import NetworkFile
from ..kernels.calibration.models import lumped_reflection, offset_line
from ..kernels.calibration.scatter import Level, Repeatability
from ..kernels.networks import renormalize, resample

PositiveResistance = Annotated[Resistance, Field(gt=0)]

# The units of kit data sheets. A value a million times as large was typed without its power of ten.
_SHEET_UNITS = {"c0": 1e-15, "c1": 1e-27, "c2": 1e-36, "c3": 1e-45, "delay": 1e-12}
_SHEET_UNITS |= {"l0": 1e-12, "l1": 1e-24, "l2": 1e-33, "l3": 1e-42}


class Definition(Config):
    """One standard: a data `file`, or a termination or an attenuation behind an offset line.

    The capacitance is c0 + c1·f + c2·f² + c3·f³ in SI units, and likewise the inductance. `z0` is the
    offset's impedance. `uncertainty` is the rms error of the definition.
    """

    file: NetworkFile | None = None
    reflection: ComplexRatio | None = None
    resistance: Annotated[Resistance, Field(ge=0)] | None = None
    c0: Capacitance = 0.0
    c1: Annotated[float, in_unit("F/Hz")] = 0.0
    c2: float = 0.0
    c3: float = 0.0
    l0: Inductance = 0.0
    l1: Annotated[float, in_unit("H/Hz")] = 0.0
    l2: float = 0.0
    l3: float = 0.0
    attenuation: Decibels = 0.0
    delay: Duration = 0.0
    loss: Annotated[float, in_unit("ohm/s"), Field(ge=0)] = 0.0
    z0: PositiveResistance | None = None
    uncertainty: Level = 0.0

    @model_validator(mode="before")
    @classmethod
    def _accept_file(cls, data: Any) -> Any:
        return data if isinstance(data, Mapping | cls) else {"file": data}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, unit in _SHEET_UNITS.items():
            if abs(value := getattr(self, key)) > 1e6 * unit:
                cause = f"{value:g} is far too large; values are in SI units, so is {value * unit:g} meant?"
                raise FieldError(cause, key)
        if 0 < self.loss < 1e3:
            raise FieldError(f"{self.loss:g} ohm/s is no loss at all; is {self.loss:g} Gohm/s meant?", "loss")
        if self.file and (modelled := [k for k, value in self if value and k not in ("file", "uncertainty")]):
            raise FieldError(f"give either a 'file' or a model, not '{modelled[0]}' too", modelled[0])
        return self

    @cached_property
    def _network(self) -> SParameters:
        assert self.file
        return self.file.read()

    def port_count(self, kind: str) -> int:
        if self.file:
            return self._network.port_count
        ended = self.reflection is not None or self.resistance is not None or self.c0 or self.l0
        return 1 if ended or kind in ("open", "short", "load") else 2

    def evaluate(self, frequency_hz: RealArray, kind: str, port_count: int, z0: float) -> ComplexArray:
        """S on the reference `z0`. `kind` says what ends a one-port whose model does not."""
        if self.file:
            network = self._network
            if network.port_count != port_count or network.batch_shape:
                cause = f"the definition of '{kind}' must be one sweep of a {port_count}-port"
                raise InputError(cause, self.file.name)
            return renormalize(resample(network, frequency_hz), z0).s
        if port_count == 1 and not self.delay:
            return np.broadcast_to(self._termination(frequency_hz, kind, z0), frequency_hz.shape)[
                :, None, None
            ]
        offset = offset_line(frequency_hz, self.delay, self.loss, self.z0 or z0, z0)
        if port_count == 2:
            for transmission in (offset[:, 0, 1], offset[:, 1, 0]):
                transmission *= 10 ** (-abs(self.attenuation) / 20)
            return offset
        end, echo = self._termination(frequency_hz, kind, z0), offset[:, 0, 0]
        return (echo + offset[:, 1, 0] ** 2 * end / (1 - echo * end))[:, None, None]

    def evaluate_where_known(
        self, frequency_hz: RealArray, kind: str, port_count: int, z0: float
    ) -> ComplexArray:
        """As `evaluate`, but NaN outside the band of a data file."""
        known = np.ones(len(frequency_hz), bool)
        if self.file:
            known = in_band(frequency_hz, *self._network.frequency_hz[[0, -1]])
        s = np.full((len(frequency_hz), port_count, port_count), np.nan, complex)
        known |= ~known.any()  # with no point in common, `evaluate` gives the error
        s[known] = self.evaluate(frequency_hz[known], kind, port_count, z0)
        return s

    def _termination(self, frequency_hz: RealArray, kind: str, z0: float) -> ComplexArray | complex:
        if self.reflection is not None:
            return self.reflection
        f = frequency_hz
        inductance = self.l0 + f * (self.l1 + f * (self.l2 + f * self.l3))
        capacitance = self.c0 + f * (self.c1 + f * (self.c2 + f * self.c3))
        resistance = self.resistance
        if resistance is None:
            kind = kind.removeprefix("offset-")
            if kind not in ("open", "short", "load") and inductance.any() == capacitance.any():
                cause = f"the definition of '{kind}' must give a file, a reflection, a resistance, c0 or l0"
                raise InputError(cause)
            resistance = {"open": None, "short": 0.0, "load": z0}.get(kind, 0.0 if inductance.any() else None)
        return lumped_reflection(frequency_hz, resistance, inductance, capacitance, z0)


class Kit(Config):
    """Standards that are left out are ideal. `standards` defines any others by name."""

    name: str = ""
    z0: PositiveResistance = 50.0
    open: Definition | None = None
    short: Definition | None = None
    match: Annotated[Definition | None, Field(alias="load")] = None  # `load` is taken by Config
    thru: Definition | None = None
    standards: dict[str, Definition] = {}  # noqa: RUF012 (pydantic copies defaults)
    repeatability: Repeatability | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_match(cls, data: Any) -> Any:
        return match_as_load(data)

    def definition(self, name: str) -> Definition | None:
        if name in ("open", "short", "load", "thru"):
            return getattr(self, "match" if name == "load" else name) or Definition()
        return {canonical_name(key): one for key, one in self.standards.items()}.get(canonical_name(name))


def match_as_load(data: Any) -> Any:
    """Some makers call the load a match."""
    if not isinstance(data, Mapping) or "load" in map(str.lower, map(str, data)):
        return data
    return {"load" if str(key).lower() == "match" else key: value for key, value in data.items()}


def _packaged(value: Any) -> Any:
    if not isinstance(value, str) or Path(value).suffix or os.sep in value:
        return value
    kits = {path.stem: path for path in (Path(configs.__file__).parent / "kits").glob("*.yaml")}
    if (name := canonical_name(value)) not in kits:
        raise ValueError(f"'{value}' is neither a .yaml file nor a packaged kit; {suggest(name, kits)}")
    return kits[name]


KitField = Annotated[Kit, or_file(Kit), BeforeValidator(_packaged)]
"""A kit in place, in a YAML file, or by the name of a packaged one."""
