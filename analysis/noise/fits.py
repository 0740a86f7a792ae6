"""Noise parameters from readings: by source pull, or by the F50 method on a FET's circuit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ...core import Finding, SParameters, Verdict
from ...core.arrays import ComplexArray, RealArray
from ...core.findings import flag_bands
from ..kernels.fet.spice import spice_subcircuit
from ..kernels.networks import quotient
from ..kernels.noise.correlation import T0, check_noise_parameters, four_parameters
from ..kernels.noise.pospieszalski import F50Fit, FetNoiseModel, fit_f50
from ..kernels.noise.source_pull import SourcePullFit, fit_source_pull
from ..kernels.noise.uncertainty import Budget, NoiseUncertainties, noise_budget
from ..kernels.noise.yfactor import NoiseSetup, Reading
from ..report import FREQUENCY, Axis, Block, Column, Locus, Metric, Plot, Table, Trace
from ..report.sweep_labels import row_labels
from .blocks import curves
from .figure import corrections, reading_findings
from .parameters import NoiseParametersResult

R = TypeVar("R", bound=NoiseParametersResult)

_POOR_F50_FIT_DB = 0.15
_PER_DB = np.log(10) / 10
# Beyond these 95 % intervals a fit is no basis for a design.
_LOOSE_NF_MIN_DB, _LOOSE_GAMMA_OPT, _LOOSE_SHARE = 1.0, 0.3, 0.5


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


def _with_intervals(result: R, budget: Budget) -> R:
    """`budget` is that of `four_parameters`."""
    nf_min_db, rn, real, imaginary = budget.expanded
    radius = np.hypot(real, imaginary)
    loose = flag_bands(
        "noise-uncertain",
        f"the readings hardly fix the noise parameters: NFmin is uncertain by over {_LOOSE_NF_MIN_DB:g} dB, "
        f"Γopt by over {_LOOSE_GAMMA_OPT:g} or Rn by over {_LOOSE_SHARE:.0%}",
        result.frequency_hz,
        (nf_min_db > _LOOSE_NF_MIN_DB) | (radius > _LOOSE_GAMMA_OPT) | (rn > _LOOSE_SHARE * result.noise.rn),
    )
    findings = (*result.findings, *loose)
    return replace(
        result, budget=budget[0], rn_uncertainty=rn, gamma_opt_uncertainty=radius, findings=findings
    )


def _fitted_sources(
    fit: SourcePullFit,
    budget: Budget,
    sigma: RealArray,
    stated: NoiseUncertainties,
    states: Sequence[str],
    gamma_s: ComplexArray,
    device: SParameters | None,
    notes: Sequence[str],
) -> SourcePullResult:
    """`budget` has the errors that all states share. `sigma` is in kelvin for a unit error of a reading."""
    jitter = fit.spread(stated.jitter * _PER_DB * sigma)
    reflections = fit.spread(stated.state_reflection * fit.steepness())
    # A few spare states give a poor measure of the scatter, so the band's usual one is its floor.
    excess = np.nan_to_num(quotient(fit.scatter, np.hypot(jitter, reflections)), posinf=0) ** 2
    usual = np.sqrt(excess.mean(axis=-1, keepdims=True)) * np.hypot(jitter, reflections)
    further = np.sqrt(np.maximum(np.fmax(fit.scatter, usual) ** 2 - jitter**2 - reflections**2, 0))
    budget = budget.with_term("jitter", jitter).with_term("state_reflection", reflections)
    result = SourcePullResult(
        noise=fit.noise,
        chain=fit.chain,
        device=device,
        states=states,
        gamma_s=gamma_s,
        residual_db=fit.residual_db,
        condition=fit.condition,
        notes=[*notes, "The parameters are Lane's least-squares fit over the source states."],
        findings=fit.findings(states),
    )
    return _with_intervals(result, budget.with_term("scatter_about_the_fit", further))


def _budget(
    fit: Callable[[NoiseSetup, Reading], SourcePullFit],
    setup: NoiseSetup,
    reading: Reading,
    device_s: ComplexArray | None,
    stated: NoiseUncertainties,
) -> Budget:
    return noise_budget(lambda *moved: four_parameters(fit(*moved).noise), setup, reading, device_s, stated)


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

    reduced, budget = setup.reduce(reading, device_s), _budget(fit, setup, reading, device_s, stated)
    notes = corrections(setup, reading, device_s)
    result = _fitted_sources(
        fit(setup, reading), budget, reduced.sigma, stated, states, reduced.gamma_s, device, notes
    )
    # A state that was skipped, or that this frequency lacks, is no fault of the meter's.
    doubts = reading_findings(setup, reading, reduced, device_s, stated, {"state": np.array(states)})
    return replace(
        result, findings=(*(one for one in doubts if one.code != "missing-reading"), *result.findings)
    )


def corrected_figures(
    frequency_hz: RealArray,
    gamma_s: ComplexArray,
    temperature: RealArray,
    states: Sequence[str],
    device: SParameters | None,
    stated: NoiseUncertainties,
) -> SourcePullResult:
    """From noise figures that were corrected elsewhere. An error of the ENR or of Y moves them all alike."""
    factor = T0 + temperature
    fit = fit_source_pull(frequency_hz, gamma_s, temperature, factor)
    per_db = np.sum(fit.slopes * np.nan_to_num(factor), axis=1) * _PER_DB
    budget = Budget({"enr": stated.enr * per_db, "linearity": stated.linearity * per_db})
    return _fitted_sources(fit, budget, factor, stated, states, gamma_s, device, ())


def cold_source(
    setup: NoiseSetup,
    power: RealArray,
    gamma_s: ComplexArray,
    ambient: float,
    states: Sequence[str],
    stated: NoiseUncertainties,
) -> SourcePullResult:
    """A whole receiver behind passive sources at `ambient`."""

    def temperature(moved: NoiseSetup, one: Reading) -> RealArray:
        return moved.cold_source_temperature(one.hot, gamma_s, one.cold_temperature)

    def fit(moved: NoiseSetup, one: Reading) -> SourcePullFit:
        with np.errstate(invalid="ignore"):
            sigma = 1 / (1 - np.abs(gamma_s) ** 2)
            return fit_source_pull(setup.frequency_hz, gamma_s, temperature(moved, one), sigma)

    reading = Reading(power, power, ambient)
    budget = _budget(fit, setup, reading, None, stated)
    note = f"Cold-source method: passive sources at {ambient:g} K, gain from the hot and cold pair."
    sigma = temperature(setup, reading) + ambient
    result = _fitted_sources(fit(setup, reading), budget, sigma, stated, states, gamma_s, None, [note])
    if setup.receiver_known:
        return result
    cause = (
        "the cold-source method needs the receiver's reflection, and takes it as zero; give "
        "'receiver_reflection', or 0 if it has an isolator"
    )
    return replace(result, findings=(Finding("receiver-match-assumed", cause), *result.findings))


@dataclass(frozen=True, eq=False, kw_only=True)
class F50Result(NoiseParametersResult):
    """Noise parameters of the model, not of the readings. The temperatures are in kelvin."""

    name = "f50"
    title = "Noise model by F50"

    models: Sequence[FetNoiseModel]
    gate_temperature: RealArray
    drain_temperature: RealArray
    drain_temperature_uncertainty: RealArray
    gate_temperature_uncertainty: RealArray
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
            gate_current=model.gate_current or 0.0,
        )

    def values(self) -> dict[str, Any]:
        names = (
            "gate_temperature",
            "drain_temperature",
            "drain_temperature_uncertainty",
            "gate_temperature_uncertainty",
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
            Column("± (95 %)", np.ravel(self.gate_temperature_uncertainty), "K", 2),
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
    f, sigma = setup.frequency_hz, setup.reduce(reading, device_s).sigma
    jitter = stated.jitter * _PER_DB * float(np.sqrt(np.mean(np.nan_to_num(sigma) ** 2)))

    def fit(moved: NoiseSetup, one: Reading) -> F50Fit:
        reduced = moved.reduce(one, device_s)
        return fit_f50(model, f, reduced.temperature, reduced.gamma_s, gate_temperature, jitter)

    def outcome(gate: float, drain: float) -> RealArray:
        """The four noise parameters, then Tg and Td, each over frequency."""
        noise = model.device(f, gate, drain).noise_parameters(f)
        return np.vstack([four_parameters(noise), np.full(f.shape, gate), np.full(f.shape, drain)])

    def refitted(moved: NoiseSetup, one: Reading) -> RealArray:
        again = fit(moved, one)
        return outcome(again.gate_temperature, again.drain_temperature)

    nominal = fit(setup, reading)
    gate, drain = nominal.gate_temperature, nominal.drain_temperature
    budget = noise_budget(refitted, setup, reading, device_s, stated)
    for moved in ((gate + nominal.gate_scatter / 100, drain), (gate, drain + nominal.drain_scatter / 100)):
        budget = budget.with_term("scatter_about_the_fit", 100 * (outcome(*moved) - outcome(gate, drain)))
    gate_spread, drain_spread = budget.expanded[4:, 0]
    device = model.device(f, gate, drain)
    noise = device.noise_parameters(f)
    result = F50Result(
        noise=noise,
        device=SParameters(f, device.s, name="model"),
        notes=[
            "Derived from a model: Pospieszalski's two temperatures on the extracted circuit, "
            f"with Tg {'fitted too' if gate_temperature is None else 'fixed'}. The budget leaves out the "
            "errors of the circuit's elements.",
            "The gate's leakage is not known, so its shot noise is left out: state 'gate_current'."
            if model.gate_current is None
            else f"It includes the shot noise of {abs(model.gate_current) * 1e6:.3g} uA of gate current.",
        ],
        models=[model],
        gate_temperature=np.asarray(gate),
        drain_temperature=np.asarray(drain),
        drain_temperature_uncertainty=drain_spread,
        gate_temperature_uncertainty=gate_spread,
        measured_nf_db=nominal.fitted_db + nominal.residual_db,
        fitted_nf_db=nominal.fitted_db,
        findings=(
            *_f50_findings(nominal, f, (gate_spread, drain_spread)),
            *check_noise_parameters(noise, "an element or a temperature is negative"),
        ),
    )
    return _with_intervals(result, budget[:4])


def _f50_findings(fit: F50Fit, frequency_hz: RealArray, spreads: tuple[float, float]) -> list[Finding]:
    findings = list(
        flag_bands(
            "f50-residual",
            f"a reading is more than {_POOR_F50_FIT_DB} dB from the model: ripple points to a source "
            "mismatch, a rise at low frequency to gate leakage or 1/f noise",
            frequency_hz,
            np.abs(fit.residual_db) > _POOR_F50_FIT_DB,
        )
    )
    temperatures = {"gate": fit.gate_temperature, "drain": fit.drain_temperature}
    for (name, temperature), spread in zip(temperatures.items(), spreads, strict=True):
        if temperature <= 0:
            message = (
                f"the F50 fit has no physical solution: the {name} temperature is {temperature:.0f} K, "
                "and is kept. Too much loss was removed, or the circuit's resistances are too large"
            )
            findings.append(Finding("negative-temperature", message, Verdict.FAIL))
        elif spread > temperature:
            message = f"the readings do not fix the {name} temperature: {temperature:.0f} ± {spread:.0f} K"
            findings.append(Finding("noise-uncertain", f"{message}; measure up to a higher frequency"))
    return findings
