"""Whether data are passive and reciprocal, to a stated tolerance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from ...core import SParameters
from ...core.arguments import Quantity, takes_keys
from ...core.arrays import BoolArray, RealArray
from ...core.findings import flag_bands
from ...core.quantities import Ratio
from ..kernels.multiport import largest_gain, lossless_error, reciprocity_error, symmetry_error
from ..kernels.networks import with_real_references
from ..pipeline.inputs import NetworkInput
from ..pipeline.network_analysis import Flag, NetworkAnalysis, apply_to_input
from ..report import Axis, Block, Metric
from ..report.network_result import Curve, SweptResult


@dataclass(frozen=True, eq=False, kw_only=True)
class PassivityResult(SweptResult):
    """`figures` go by the names that `--json` and limits use."""

    name = "passivity"
    title = "Passivity and reciprocity"

    figures: Mapping[str, RealArray]
    passive: BoolArray
    reciprocal: BoolArray
    tolerance: float

    def values(self) -> dict[str, Any]:
        judged = {"passive": self.passive, "reciprocal": self.reciprocal, "tolerance": self.tolerance}
        return self._axes() | {**self.figures, **judged}

    def metrics(self) -> Sequence[Metric]:
        return [self._metric(name, values) for name, values in self.figures.items()]

    def blocks(self) -> Sequence[Block]:
        curves = [Curve(name.replace("_", " ").capitalize(), values) for name, values in self.figures.items()]
        gain, reciprocity = curves[:2]
        return [
            self._plot("Passivity", Axis(gain.label), [gain], shaded=self._bands("not-passive"), levels=[1]),
            self._plot(
                "Reciprocity",
                Axis("Largest |Sij − Sji|"),
                [reciprocity],
                shaded=self._bands("not-reciprocal"),
            ),
            self._table(self.title, curves),
        ]


class PassivityAnalysis(NetworkAnalysis):
    """`tolerance` allows for the residual errors of the calibration."""

    tolerance: Annotated[
        Ratio, Field(ge=0), Flag("ERROR", "The allowance for calibration errors; 0.005 by default.")
    ] = 0.005

    def apply(self, sparameters: SParameters) -> PassivityResult:
        s, f = with_real_references(sparameters).s, sparameters.frequency_hz
        gain, asymmetry = largest_gain(s), reciprocity_error(s)
        figures = {
            "largest_singular_value": gain,
            "reciprocity_error": asymmetry,
            "lossless_error": lossless_error(s),
        }
        if sparameters.port_count == 2:
            figures["symmetry_error"] = symmetry_error(s)
        passive, reciprocal = gain <= 1 + self.tolerance, asymmetry <= self.tolerance
        cure = "; unless the device is so, check the calibration and the connections"
        active = f"not passive: the largest singular value of S reaches {gain.max():.5g}{cure}"
        one_way = f"not reciprocal: |Sij − Sji| reaches {asymmetry.max():.3g}{cure}"
        return PassivityResult(
            sparameters=sparameters,
            figures=figures,
            passive=passive,
            reciprocal=reciprocal,
            tolerance=self.tolerance,
            findings=flag_bands("not-passive", active, f, ~passive)
            + flag_bands("not-reciprocal", one_way, f, ~reciprocal),
        )


@takes_keys
def passivity(
    network: NetworkInput,
    *,
    tolerance: Quantity = 0.005,
) -> PassivityResult:
    """Check passivity and reciprocity. The key `tolerance` allows for the errors of the calibration."""
    return apply_to_input(PassivityAnalysis, **locals())
