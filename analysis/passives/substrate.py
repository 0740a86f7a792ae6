"""A substrate's permittivity and loss tangent from one or two measured lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...core import SParameters
from ...core.arguments import Keys, Quantity, takes_keys
from ...core.config import FieldError
from ...core.findings import flag_bands
from ...core.quantities import Duration, Length, Ratio
from ...storage.formats import NetworkFile
from ..kernels.passives import LineConstants, LineGeometry, Substrate, fit_substrate, line_constants
from ..pipeline.inputs import NetworkInput
from ..pipeline.network_analysis import Flag, NetworkAnalysis, apply_to_input
from ..report import Axis, Block, Metric
from ..report.network_result import Curve, SweptResult

_DB_PER_NEPER = 20 / np.log(10)
_LEAST_PHASE_DEG = 20

Size = Annotated[Length, Field(gt=0)]
LineKind = Literal["microstrip", "coplanar", "grounded-coplanar"]


@dataclass(frozen=True, eq=False, kw_only=True)
class SubstrateResult(SweptResult):
    name = "substrate"
    title = "Substrate"

    line: LineConstants
    substrate: Substrate

    def _curves(self) -> dict[str, Curve]:
        return {
            "eps_r": Curve("εr", self.substrate.eps_r),
            "loss_tangent": Curve("tan δ", self.substrate.loss_tangent),
            "eps_eff": Curve("εeff", self.line.eps_eff),
            "loss_db_per_m": Curve("Loss", self.line.gamma.real * _DB_PER_NEPER, "dB/m"),
            "conductor_loss_db_per_m": Curve(
                "Metal's loss", self.substrate.conductor_loss * _DB_PER_NEPER, "dB/m"
            ),
        }

    def values(self) -> dict[str, Any]:
        curves = {name: curve.values for name, curve in self._curves().items()}
        return self._axes() | curves | {"gamma": self.line.gamma, "impedance": self.line.impedance}

    def metrics(self) -> Sequence[Metric]:
        return [self._metric(name, curve.values, curve.unit) for name, curve in self._curves().items()]

    def blocks(self) -> Sequence[Block]:
        eps_r, tangent, eps_eff, *losses = curves = list(self._curves().values())
        if self.line.impedance is not None:
            curves.append(Curve("Zc", self.line.impedance, "ohm"))
        shaded = self._bands("short-line", "no-substrate")
        return [
            self._plot("Permittivity", Axis("Relative permittivity"), [eps_r, eps_eff], shaded=shaded),
            self._plot(
                "Loss tangent", Axis("tan δ"), [tangent], shaded=shaded + self._bands("negative-loss")
            ),
            self._plot("Attenuation", Axis("Loss", "dB/m"), losses),
            self._table("Substrate", curves),
        ]


class ShorterLine(NetworkFile):
    length: Annotated[Length, Field(ge=0)]


class SubstrateAnalysis(NetworkAnalysis):
    """The network is a line of this `length` and cross-section. The metal's defaults are 35 µm of copper.

    Its connectors are removed by a `shorter` line of the same kind, or else as a `delay` at each end.
    `resistivity` is in Ω·m, and `roughness` enters the microstrip model only.
    """

    length: Annotated[Size, Flag("SIZE", "Of the line, such as 50mm.")]
    line: Annotated[LineKind, Flag("KIND", "microstrip (the default), coplanar or grounded-coplanar.")] = (
        "microstrip"
    )
    width: Annotated[Size, Flag("SIZE", "Of the strip.")]
    height: Annotated[Size, Flag("SIZE", "Of the substrate.")]
    gap: Annotated[Size | None, Flag("SIZE", "Of a coplanar line.")] = None
    thickness: Annotated[Size, Flag("SIZE", "Of the metal; 35um by default.")] = 35e-6
    resistivity: Annotated[Ratio, Field(gt=0), Flag("OHM_M", "1.7e-8 by default.")] = 1.7e-8
    roughness: Annotated[Length, Field(ge=0), Flag("SIZE", "Of a microstrip's metal, RMS.")] = 0.0
    delay: Annotated[Duration, Flag("TIME", "Of each connector.")] = 0.0
    shorter: Annotated[
        ShorterLine | None,
        Flag(
            "FILE SIZE",
            "A shorter line and its length; the connectors then cancel.",
            parts=("file", "length"),
        ),
    ] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.line == "microstrip") != (self.gap is None):
            raise FieldError("a coplanar line needs a gap, and a microstrip has none", "gap")
        if self.roughness and self.line != "microstrip":
            raise FieldError("the coplanar model has no roughness", "roughness")
        if self.shorter and self.shorter.length >= self.length:
            raise FieldError("it must be shorter than `length`", "shorter")
        if self.shorter and self.delay:
            raise FieldError("the connectors cancel between two lines, so give no delay", "delay")
        return self

    def apply(self, sparameters: SParameters) -> SubstrateResult:
        f = sparameters.frequency_hz
        if self.shorter:
            line = line_constants(sparameters, self.length - self.shorter.length, self.shorter.read())
        else:
            line = line_constants(sparameters, self.length, delay=self.delay)
        geometry = LineGeometry(
            self.line, self.width, self.height, self.thickness, self.resistivity, self.roughness, self.gap
        )
        fitted = fit_substrate(f, line.gamma, geometry)
        message = (
            f"the line is under {_LEAST_PHASE_DEG}° long, so small errors weigh heavily; use a longer one"
        )
        short = flag_bands("short-line", message, f, np.degrees(line.phase) < _LEAST_PHASE_DEG)
        return SubstrateResult(
            sparameters=sparameters, line=line, substrate=fitted, findings=short + fitted.findings
        )


@takes_keys
def substrate(
    network: NetworkInput,
    *,
    length: Quantity,
    width: Quantity,
    height: Quantity,
    line: LineKind = "microstrip",
    gap: Quantity | None = None,
    thickness: Quantity = 35e-6,
    resistivity: Quantity = 1.7e-8,
    roughness: Quantity = 0.0,
    delay: Quantity = 0.0,
    shorter: Keys | None = None,
) -> SubstrateResult:
    """Permittivity and loss tangent from the transmission line in a file, a run or a network.

    Keys: its `length`, the strip's `width` and the substrate's `height`; `line` ("microstrip", "coplanar" or
    "grounded-coplanar") and a coplanar `gap`; the metal's `thickness`, `resistivity` and `roughness`; and, to
    remove the connectors, the `delay` of each or a `shorter` line as {"file": ..., "length": ...}.
    """
    return apply_to_input(SubstrateAnalysis, **locals())
