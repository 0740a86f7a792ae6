"""Noise parameters from readings: by source pull, or by the F50 method on a FET's circuit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import Finding, SParameters, Verdict
from ...core.arrays import ComplexArray, RealArray
from ...core.findings import flag_bands
from ..kernels.fet.spice import spice_subcircuit
from ..kernels.noise.correlation import check_noise_parameters
from ..kernels.noise.pospieszalski import F50Fit, FetNoiseModel, fit_f50
from ..kernels.noise.source_pull import SourcePullFit, fit_source_pull
from ..kernels.noise.uncertainty import Budget, NoiseUncertainties, noise_budget
from ..kernels.noise.yfactor import NoiseSetup, Reading
from ..report import FREQUENCY, Axis, Block, Column, Locus, Metric, Plot, Table, Trace
from ..report.sweep_labels import row_labels
from .blocks import curves
from .figure import corrections, reading_findings
from .parameters import NoiseParametersResult

_POOR_F50_FIT_DB = 0.15


@dataclass(frozen=True, eq=False, kw_only=True)
class SourcePullResult(NoiseParametersResult):
    """`gamma_s` (at the plane of the measurement) and `residual_db` are (state, frequency)."""

    name = "source-pull"
    title = "Noise parameters by source pull"

    states: Sequence[str]
    gamma_s: ComplexArray
    residual_db: RealArray
    condition: RealArray

    def values(self) -> dict[str, Any]:
        fit = {name: getattr(self, name) for name in ("states", "gamma_s", "residual_db", "condition")}
        return super().values() | fit

    def blocks(self) -> Sequence[Block]:
        count = len(self.frequency_hz)
        residuals = self.residual_db.reshape(-1, len(self.states), count)
        traces = [
            Trace(state, np.tile(self.frequency_hz, len(residuals)), residuals[:, row].ravel(), "points")
            for row, state in enumerate(self.states)
            if np.isfinite(residuals[:, row]).any()
        ]
        title = f"Readings less the fit (condition number up to {np.nanmax(self.condition):.0f})"
        return [*super().blocks(), Plot(title, FREQUENCY, Axis("Residual", "dB"), traces)]

    def _marked_sources(self, at: int) -> Sequence[Locus]:
        shape = (-1, len(self.states), len(self.frequency_hz))
        used = np.isfinite(self.residual_db.reshape(shape)[0, :, at])
        return [Locus("Source states", self.gamma_s.reshape(shape)[0, used, at], "points")]


def fitted_sources(
    fit: SourcePullFit,
    states: Sequence[str],
    gamma_s: ComplexArray,
    device: SParameters | None,
    notes: Sequence[str],
) -> SourcePullResult:
    return SourcePullResult(
        noise=fit.noise,
        chain=fit.chain,
        device=device,
        states=states,
        gamma_s=gamma_s,
        residual_db=fit.residual_db,
        condition=fit.condition,
        notes=[*notes, "The parameters are Lane's least-squares fit over the source states."],
        findings=fit.findings(),
    )


def source_pull(
    setup: NoiseSetup,
    reading: Reading,
    states: Sequence[str],
    device: SParameters | None,
    device_s: ComplexArray | None,
    stated: NoiseUncertainties,
) -> SourcePullResult:
    """At one bias. `reading` has a leading axis of states, and `device_s` is on its grid."""

    def fit(moved: NoiseSetup, one: Reading) -> SourcePullFit:
        reduced = moved.reduce(one, device_s)
        return fit_source_pull(setup.frequency_hz, reduced.gamma_s, reduced.temperature, reduced.sigma)

    reduction, nominal = setup.reduce(reading, device_s), fit(setup, reading)
    result = fitted_sources(nominal, states, reduction.gamma_s, device, corrections(setup, reading, device_s))
    budget = noise_budget(lambda *moved: fit(*moved).noise.nf_min_db, setup, reading, device_s, stated)
    if np.isfinite(nominal.nf_min_scatter_db).any():
        budget = budget.with_term("scatter_about_the_fit", nominal.nf_min_scatter_db)
    # A state that was skipped, or that this frequency lacks, is no fault of the meter's.
    doubts = [one for one in reading_findings(setup, reading, reduction) if one.code != "missing-reading"]
    return replace(result, budget=budget, findings=(*doubts, *result.findings))


@dataclass(frozen=True, eq=False, kw_only=True)
class F50Result(NoiseParametersResult):
    """Noise parameters of the model, not of the readings. The temperatures are in kelvin."""

    name = "f50"
    title = "Noise model by F50"

    models: Sequence[FetNoiseModel]
    gate_temperature: RealArray
    drain_temperature: RealArray
    drain_temperature_uncertainty: RealArray
    measured_nf_db: RealArray
    fitted_nf_db: RealArray

    def spice(self, row: int = 0, name: str = "fet") -> str:
        """The circuit at one bias point as a SPICE subcircuit whose resistors carry the noise."""
        model = self.models[row]
        return spice_subcircuit(
            model.extrinsic,
            model.intrinsic,
            name,
            comments=[
                *(["From the simulated bench, not from a real device."] if self.simulated else []),
                *(f"{key} = {values[row]:g}" for key, values in self.coordinates.items()),
            ],
            gate_temperature=float(np.ravel(self.gate_temperature)[row]),
            drain_temperature=float(np.ravel(self.drain_temperature)[row]),
            ambient_temperature=model.ambient_temperature,
        )

    def values(self) -> dict[str, Any]:
        names = (
            "gate_temperature",
            "drain_temperature",
            "drain_temperature_uncertainty",
            "measured_nf_db",
            "fitted_nf_db",
        )
        return super().values() | {name: getattr(self, name) for name in names}

    def metrics(self) -> Sequence[Metric]:
        return [
            *super().metrics(),
            Metric("drain_temperature", self.drain_temperature, "K", self.coordinates),
        ]

    def exports(self) -> Mapping[str, SParameters | str]:
        labels = row_labels(self.coordinates, len(self.models))
        physical = np.ravel(np.minimum(self.gate_temperature, self.drain_temperature) > 0)
        netlists = {
            f"{self.name}_{label}".rstrip("_") + ".cir": self.spice(row)
            for row, label in enumerate(labels)
            if physical[row]
        }
        return {**super().exports(), **netlists}

    def blocks(self) -> Sequence[Block]:
        f, where = self.frequency_hz, self.coordinates
        columns = [
            *(Column(name, values) for name, values in where.items()),
            Column("Tg", np.ravel(self.gate_temperature), "K"),
            Column("Td", np.ravel(self.drain_temperature), "K"),
            Column("± (95 %)", np.ravel(self.drain_temperature_uncertainty), "K", 2),
        ]
        traces = [
            *curves("Model", f, self.fitted_nf_db, where, "line"),
            *curves("", f, self.measured_nf_db, where, "points"),
        ]
        note, *rest = super().blocks()
        fit = Plot(
            "The model's noise figure (lines) and the readings (points)", FREQUENCY, Axis("NF", "dB"), traces
        )
        table, *figures = rest
        return [note, Table("Pospieszalski's temperatures", columns), table, fit, *figures]


def f50(
    model: FetNoiseModel,
    setup: NoiseSetup,
    reading: Reading,
    device_s: ComplexArray,
    gate_temperature: float | None,
    stated: NoiseUncertainties,
) -> F50Result:
    """At one bias. `device_s` is at the planes of the measurement; a gate temperature of None is fitted."""
    f = setup.frequency_hz

    def fit(moved: NoiseSetup, one: Reading) -> F50Fit:
        reduced = moved.reduce(one, device_s)
        return fit_f50(model, f, reduced.temperature, reduced.gamma_s, gate_temperature)

    def outcome(gate: float, drain: float) -> RealArray:
        """NFmin at each frequency, then Td."""
        return np.append(model.device(f, gate, drain).noise_parameters(f).nf_min_db, drain)

    def refitted(moved: NoiseSetup, one: Reading) -> RealArray:
        again = fit(moved, one)
        return outcome(again.gate_temperature, again.drain_temperature)

    nominal = fit(setup, reading)
    gate, drain = nominal.gate_temperature, nominal.drain_temperature
    budget = noise_budget(refitted, setup, reading, device_s, stated)
    if np.isfinite(nominal.drain_scatter):
        by_gate, by_drain = (
            outcome(*moved) - outcome(gate, drain)
            for moved in ((gate + nominal.gate_scatter, drain), (gate, drain + nominal.drain_scatter))
        )
        budget = budget.with_term("scatter_about_the_fit", np.hypot(by_gate, by_drain))
    device = model.device(f, gate, drain)
    noise = device.noise_parameters(f)
    return F50Result(
        noise=noise,
        device=SParameters(f, device.s, name="model"),
        budget=Budget({name: term[:-1] for name, term in budget.terms.items()}),
        notes=[
            "Derived from a model: Pospieszalski's two temperatures on the extracted circuit, "
            f"with Tg {'fitted too' if gate_temperature is None else 'fixed'}. The budget leaves out the "
            "errors of the circuit's elements."
        ],
        models=[model],
        gate_temperature=np.asarray(gate),
        drain_temperature=np.asarray(drain),
        drain_temperature_uncertainty=budget.expanded[-1],
        measured_nf_db=nominal.fitted_db + nominal.residual_db,
        fitted_nf_db=nominal.fitted_db,
        findings=(
            *_f50_findings(nominal, f),
            *check_noise_parameters(noise, "an element or a temperature is negative"),
        ),
    )


def _f50_findings(fit: F50Fit, frequency_hz: RealArray) -> list[Finding]:
    findings = list(
        flag_bands(
            "f50-residual",
            f"a reading is more than {_POOR_F50_FIT_DB} dB from the model: ripple points to a source "
            "mismatch, a rise at low frequency to gate leakage or 1/f noise",
            frequency_hz,
            np.abs(fit.residual_db) > _POOR_F50_FIT_DB,
        )
    )
    for name, temperature in (("gate", fit.gate_temperature), ("drain", fit.drain_temperature)):
        if temperature <= 0:
            message = (
                f"the F50 fit has no physical solution: the {name} temperature is {temperature:.0f} K, "
                "and is kept. Too much loss was removed, or the circuit's resistances are too large"
            )
            findings.append(Finding("negative-temperature", message, Verdict.FAIL))
    return findings
