"""CAL.yaml, and the keys of a plan's `calibrate` step: the same description serves both."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from ...core import Config
from ...core.bands import Band
from ...core.config import FieldError, FileField, as_list, check_config, load_config
from ...core.errors import suggest
from ...core.quantities import Frequency, Impedance, Length, Ratio, in_unit
from ...core.registry import canonical_name
from ..kernels.calibration import Residuals
from ..kernels.calibration.scatter import Instability, Level, Repeatability
from .kit import KitField, PositiveResistance, match_as_load
from .standards import (
    MAX_STANDARDS,
    Delay,
    Entry,
    Known,
    Line,
    Plane,
    Ports,
    Reflect,
    Shift,
    SlidingLoad,
    SwitchTerms,
    Thru,
    Verification,
)

METHOD_TITLES = {
    "one-port": "One-port",
    "response": "Response",
    "solt": "SOLT",
    "unknown-thru": "Unknown thru",
    "one-path": "One-path",
    "offset-open": "Offset opens",
    "trl": "TRL",
    "lrl": "LRL",
    "multiline-trl": "Multiline TRL",
    "tsd": "TSD",
    "td": "TD",
    "lrm": "LRM",
    "lrrm": "LRRM",
    "analyzer": "The analyser's own",
    "ecal": "Electronic unit",
}
ADOPTED = ("analyzer", "ecal")
"""The methods whose terms the analyser finds."""
_OTHER_NAMES = {"sol": "one-port", "osl": "one-port", "oneport": "one-port", "tosm": "solt"}
_OTHER_NAMES |= {"solr": "unknown-thru", "uosm": "unknown-thru", "mtrl": "multiline-trl", "trm": "lrm"}
_OTHER_NAMES |= {"analyser": "analyzer", "vna": "analyzer", "autocal": "ecal", "calibration-unit": "ecal"}
_FEW = Field(max_length=MAX_STANDARDS)


def _method_name(typed: str) -> str:
    name = canonical_name(typed)
    if name == "two-tier":
        raise ValueError("name the second tier's own method here, and the first calibration as 'first_tier'")
    if name not in METHOD_TITLES and name not in _OTHER_NAMES:
        raise ValueError(f"unknown method '{typed}'; {suggest(name, METHOD_TITLES)}")
    return _OTHER_NAMES.get(name, name)


def _first_tier(value: Any) -> Any:
    if value is None or isinstance(value, Calibration) or str(value).lower() == "previous":
        return value.lower() if isinstance(value, str) else value
    if isinstance(value, Mapping):
        return Calibration.model_validate(value)
    return load_config(Calibration, TypeAdapter(FileField).validate_python(value))


def _switch_terms(value: Any) -> Any:
    if value is False or (isinstance(value, str) and value.lower() in ("none", "no", "off")):
        return "none"
    return None if value is None or value is True else SwitchTerms.model_validate(value)


class Uncertainty(Config):
    """The Monte Carlo. Each source is a standard deviation; those of the definitions are in the kit.

    On the bench, noise that is not stated is measured, by sweeping each standard twice.
    """

    trials: Annotated[int, Field(ge=40, le=100_000)] = 200
    seed: Annotated[int, Field(ge=0)] = 0
    noise: Level | None = None
    trace_noise: Level = 0.0
    repeatability: Repeatability | None = None
    cable_flex: Instability | None = None
    drift: Instability | None = None
    reflect_asymmetry: Level = 0.0
    line_mismatch: Level = 0.0
    line_length: Annotated[Length, Field(ge=0)] = 0.0

    @model_validator(mode="before")
    @classmethod
    def _accept_true(cls, data: Any) -> Any:
        return {} if data is True else data


class Calibration(Config):
    """A method with its standards. docs/calibration.md says which keys each method takes."""

    method: Annotated[str, AfterValidator(_method_name)] | None = None
    kit: KitField | None = None
    ports: Annotated[Ports, Field(max_length=16)] | None = None
    band: Band | None = None

    open: Known | None = None
    short: Known | None = None
    match: Annotated[Known | None, Field(alias="load")] = None  # `load` is taken by Config
    standards: Annotated[tuple[Known, ...], _FEW] = ()
    sliding_load: SlidingLoad | None = None
    offset_opens: Annotated[tuple[Line, ...], _FEW] = ()
    thru: Thru | None = None
    thrus: Annotated[tuple[Thru, ...], _FEW] = ()
    line: Line | None = None
    lines: Annotated[tuple[Line, ...], _FEW] = ()
    reflect: Reflect | None = None
    isolation: Annotated[
        Entry | None, BeforeValidator(lambda v: {} if v is True else None if v is False else v)
    ] = None
    switch_terms: Annotated[SwitchTerms | Literal["none"] | None, BeforeValidator(_switch_terms)] = None
    first_tier: Annotated["Calibration | Literal['previous'] | None", BeforeValidator(_first_tier)] = None

    eps_eff: Annotated[Ratio, Field(gt=0)] | None = None
    cutoff: Annotated[Frequency, Field(ge=0)] = 0.0
    asymmetry: Shift = 0.0
    plane: Plane = "middle"
    port_delay: Annotated[tuple[Delay, ...], BeforeValidator(as_list)] = ()
    line_impedance: Impedance | None = None
    line_capacitance: Annotated[float, in_unit("F/m"), Field(gt=0, lt=1e-6)] | None = None
    z0: PositiveResistance | None = None

    verify: Annotated[tuple[Verification, ...], BeforeValidator(as_list), _FEW] = ()
    tolerance: Annotated[Level, Field(gt=0)] = 0.02
    residuals: Residuals | None = None
    uncertainty: Uncertainty | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_match(cls, data: Any) -> Any:
        return match_as_load(data)

    @model_validator(mode="after")
    def _no_conflicts(self) -> Self:
        pairs = (("thru", "thrus"), ("line", "lines"), ("line_impedance", "line_capacitance"))
        for first, second in pairs:
            if getattr(self, first) and getattr(self, second):
                raise FieldError(f"give either '{first}' or '{second}'", second)
        if self.first_tier and (isinstance(self.switch_terms, SwitchTerms) or self.isolation):
            raise FieldError("switch terms and isolation belong to the first tier alone", "first_tier")
        if self.ports is not None and (not self.ports or len(set(self.ports)) != len(self.ports)):
            raise FieldError("name each port once", "ports")
        if self.line_impedance is not None and self.line_impedance.real <= 0:
            raise FieldError("the real part must be above zero", "line_impedance")
        return self

    @classmethod
    def stored(cls, config: Mapping[str, Any]) -> Self:
        """This model from the keys that a run stored for a step, which may have others too."""
        own = {field.alias or name for name, field in cls.model_fields.items()}
        return check_config(cls, {key: value for key, value in config.items() if key in own})

    def entry(self, kind: str) -> Known | None:
        """The entry of the open, the short or the load."""
        return getattr(self, "match" if kind == "load" else kind)

    def given(self) -> dict[str, Any]:
        """The calibration's fields that differ from their defaults."""
        fields, stated = Calibration.model_fields, self.model_fields_set
        values = {key: getattr(self, key) for key in fields if key in stated}
        return {key: value for key, value in values.items() if value != fields[key].default}
