"""A large-signal model as JSON values, metrics, netlists and a section of the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Verdict, format_quantity
from ...core.arguments import UNSET, Quantity, given, takes_keys
from ...core.arrays import BoolArray, RealArray
from ...core.bands import describe_band
from ...core.config import check_config
from ..kernels.large_signal import export
from ..kernels.large_signal.data import Sweeps
from ..kernels.large_signal.dispersion import Dispersion
from ..kernels.large_signal.model import LargeSignalModel
from ..kernels.large_signal.validity import Validity
from ..report import Block, Metric, Result
from . import blocks
from .errors import Errors
from .keys import LargeSignalOptions, PowerSweepOptions
from .prediction import PredictedPowerSweep, predict_power_sweep


@dataclass(frozen=True, eq=False, kw_only=True)
class LargeSignalResult(Result):
    """`model` gives `operating_point(vgs, vds)` and `s(frequency_hz, vgs, vds)` at any bias.

    `left_out` marks the `sweeps` that a first fit never saw, and `left_out_errors` are that fit's errors
    there. `errors` are those of `model` at every sweep, and `curve_errors` those in Id on the DC curves.
    """

    name = "large-signal"
    title = "Large-signal model"

    model: LargeSignalModel
    sweeps: Sweeps
    left_out: BoolArray
    left_out_errors: Errors
    errors: Errors
    curve_errors: RealArray | None
    validity: Validity
    dispersion: Dispersion
    sources: Mapping[str, str]
    prediction: PredictedPowerSweep
    options: LargeSignalOptions

    def spice(self) -> str:
        """An ngspice subcircuit with the pins gate, drain and source."""
        return export.spice_subcircuit(self.model, self.options.model.name, self._notes())

    def verilog_a(self) -> str:
        """The same model as a Verilog-A module."""
        return export.verilog_a(self.model, self.options.model.name, self._notes())

    @takes_keys
    def power_sweep(
        self,
        *,
        frequency: Quantity = UNSET,
        vgs: Quantity = UNSET,
        vds: Quantity = UNSET,
        start: Quantity = UNSET,
        stop: Quantity = UNSET,
        step: Quantity = UNSET,
        source_impedance: complex | str | Sequence[complex | str] = UNSET,
        load_impedance: complex | str | Sequence[complex | str] = UNSET,
    ) -> PredictedPowerSweep:
        """Another prediction. The keywords replace the keys of the recipe's `power_sweep`."""
        changes = given(locals(), "self")
        asked = check_config(PowerSweepOptions, dict(self.options.power_sweep) | changes)
        return predict_power_sweep(self.model, self.validity, asked, self.simulated)

    def _notes(self) -> list[str]:
        limits, unseen = self.validity.limits(), self.left_out_errors.summary()
        spans = {name: "{:.4g} to {:.4g} V".format(*limits[name]) for name in ("vgs", "vds")}
        missing = "avalanche, noise or change with temperature"
        return [
            "A large-signal FET model by wavebench" + ", from SIMULATED data" * self.simulated + ".",
            f"Measured over Vgs = {spans['vgs']} and Vds = {spans['vds']}, up to "
            f"{format_quantity(limits['ids'][1], 'A')} and {format_quantity(limits['dc_power'][1], 'W')}, "
            f"from {describe_band(self.validity.band_hz)}. Outside that it extrapolates.",
            f"At {unseen['biases']} biases left out of the fit: Id within {unseen['id_rms']:.1%} rms of its "
            f"highest value, S within {unseen['s_median']:.1%} in the median.",
            f"It has no {'' if 'isat' in self.model.parameters else 'gate conduction, '}{missing}.",
            *(f"Warning: {one}" for one in self.findings if one.verdict != Verdict.PASS),
        ]

    def columns(self) -> dict[str, Any]:
        """What was measured and how the model does, for each bias."""
        bias, unseen = self.sweeps.bias, np.full((2, len(self.left_out)), np.nan)
        unseen[:, self.left_out] = self.left_out_errors.ids, self.left_out_errors.s
        return {
            **{name: getattr(bias, name) for name in ("vgs", "vds", "ids")},
            "id_error": self.errors.ids,
            "s_error": self.errors.s,
            "left_out": self.left_out,
            "left_out_id_error": unseen[0],
            "left_out_s_error": unseen[1],
            **{name: getattr(self.dispersion, name) for name in ("gm_dc", "gm_rf", "gd_dc", "gd_rf")},
            **{f"{name}_ratio": self.dispersion.ratio(name) for name in ("gm", "gd")},
        }

    def values(self) -> dict[str, Any]:
        columns, curves = {key: x.tolist() for key, x in self.columns().items()}, self.curve_errors
        return {
            "errors": {
                "left_out": self.left_out_errors.summary(),
                "all": self.errors.summary(),
                "curves_id_rms": None if curves is None else float(np.sqrt(np.mean(curves**2))),
            },
            "range": self.validity.limits(),
            "dispersion": {
                name: getattr(self.dispersion, name) for name in ("found", "in_gm", "in_gd", "droops")
            },
            "parameters": dict(self.model.parameters),
            "extrinsic": self.model.extrinsic.all_elements(),
            "pads": self.model.extrinsic.pads,
            "sources": self.sources,
            "biases": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        }

    def metrics(self) -> Sequence[Metric]:
        unseen = self.left_out_errors.summary()
        return [Metric("id_error", unseen["id_rms"]), Metric("s_error", unseen["s_median"])]

    def exports(self) -> Mapping[str, str]:
        return {"model.cir": self.spice(), "model.va": self.verilog_a()}

    def parts(self) -> Mapping[str, Result]:
        return {"prediction": self.prediction}

    def blocks(self) -> Sequence[Block]:
        asked = self.prediction.conditions
        return [
            *blocks.error_tables(self.left_out_errors, self.errors, self.options.refit),
            blocks.range_table(self.validity),
            *blocks.element_tables(self.model, self.sources),
            *blocks.current_plots(self.model, self.sweeps.bias),
            *blocks.s_figures(self.model, self.sweeps, self.errors, asked.vgs or 0.0, asked.vds or 0.0),
            *blocks.dispersion_plots(self.dispersion),
            blocks.bias_table(self.columns()),
        ]
