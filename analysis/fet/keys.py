"""The keys of a FET analysis. They are the same in a recipe for files and in a plan's step."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from ...core import Config
from ...core.bands import Band
from ...core.config import FieldError, or_file
from ...core.grid import Grid
from ...core.quantities import Capacitance, Inductance, Length, Ratio, Resistance, Temperature, Voltage
from ..kernels.calibration.bounds import Residuals
from ..kernels.fet.circuit import Control, Extrinsic, Pads
from ..kernels.fet.cold import Known
from ..kernels.fet.dc import ChannelLaw
from ..kernels.fet.refinement import FitMethod

ExtrinsicName: TypeAlias = Literal["rg", "rs", "rd", "lg", "ls", "ld", "cpg", "cpd"]


# The upper bounds catch a number typed without its unit, such as 300 for 300 um.
_GateSize = Annotated[Length, Field(gt=0, lt=1)]
_Ohms = Annotated[Resistance, Field(ge=0)]
_Henries = Annotated[Inductance, Field(gt=-1e-6, lt=1e-6)]
_Farads = Annotated[Capacitance, Field(gt=-1e-9, lt=1e-9)]


class KnownResistance(Config):
    """The one value that closes the cold system."""

    rc: _Ohms | None = None
    rg: _Ohms | None = None
    rs: _Ohms | None = None
    rd: _Ohms | None = None
    rs_plus_rd: _Ohms | None = None

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("give exactly one of rc, rg, rs, rd and rs_plus_rd")
        return self

    def item(self) -> tuple[Known, float]:
        return next((name, value) for name, value in self if value is not None)  # type: ignore[return-value]


class GivenExtrinsic(Config):
    """Extrinsic elements that are known. `pads` is the order for which they were found."""

    rg: Resistance | None = None
    rs: Resistance | None = None
    rd: Resistance | None = None
    lg: _Henries | None = None
    ls: _Henries | None = None
    ld: _Henries | None = None
    cpg: _Farads | None = None
    cpd: _Farads | None = None
    pads: Pads | None = None


class BandOptions(Config):
    """Bands that replace the chosen ones. `delay` follows `intrinsic` if only that is given."""

    forward: Band | None = None
    pinched: Band | None = None
    intrinsic: Band | None = None
    delay: Band | None = None
    cutoff: Band | None = None


class Bias(Config):
    """Picks the measured bias nearest to these voltages."""

    vgs: Voltage | None = None
    vds: Voltage | None = None


class ModelOptions(Bias):
    """The bias that the report shows and the exported model holds, and the grid of its Touchstone file."""

    grid: Grid | None = None
    name: str = "fet"


class RefineOptions(Config):
    """`span` bounds each extrinsic element about its start. `at` fits them at one bias only."""

    method: FitMethod = "full"
    span: Annotated[Ratio, Field(gt=0, le=10)] = 0.3
    hold: tuple[ExtrinsicName, ...] = ()
    band: Band | None = None
    at: Bias | None = None


class UncertaintyOptions(Config):
    """`typed_values` is the 95 % half-width of the values in `known` and `extrinsic`."""

    residuals: Residuals | None = None
    typed_values: Annotated[Ratio, Field(ge=0, le=1)] = 0.1
    trials: Annotated[int, Field(ge=20, le=10_000)] = 200
    seed: Annotated[int, Field(ge=0)] = 0


def _switch(given: Any) -> Any:
    """`true` asks for the defaults."""
    return {} if given is True else None if given is False else given


def _refinement(given: Any) -> Any:
    return {"method": given} if isinstance(given, str) else _switch(given)


class DcOptions(Config):
    gate_width: _GateSize | None = None
    gate_length: _GateSize | None = None
    insulated_gate: bool = False
    channel_law: ChannelLaw | None = None
    temperature: Annotated[Temperature, Field(gt=0)] = 296.5
    drain_lead_resistance: _Ohms = 0.0

    @property
    def gate_area(self) -> float | None:
        return self.gate_width * self.gate_length if self.gate_width and self.gate_length else None


class ParasiticsOptions(DcOptions):
    known: KnownResistance | None = None
    extrinsic: Annotated[GivenExtrinsic | None, or_file(GivenExtrinsic)] = None
    pads: Pads | None = None
    cds_share: Annotated[Ratio, Field(ge=0, le=1)] = 0.0
    swap_ports: bool = False
    bands: BandOptions = BandOptions()
    uncertainty: Annotated[UncertaintyOptions | None, BeforeValidator(_switch)] = None

    @model_validator(mode="after")
    def _one_order_of_pads(self) -> Self:
        if self.pads and self.extrinsic and self.extrinsic.pads not in (None, self.pads):
            raise FieldError(f"the extrinsic elements were found with the pads {self.extrinsic.pads}", "pads")
        return self

    @property
    def pad_order(self) -> Pads:
        return self.pads or (self.extrinsic and self.extrinsic.pads) or "inside"

    @property
    def given(self) -> dict[str, float]:
        values = {name: getattr(self.extrinsic, name, None) for name in Extrinsic.names}
        return {name: value for name, value in values.items() if value is not None}


class FetOptions(ParasiticsOptions):
    rgd: bool = False
    control: Control = "cgs"
    refine: Annotated[RefineOptions | None, BeforeValidator(_refinement)] = None
    model: ModelOptions = ModelOptions()
