"""From biased sweeps and their parasitics to the model, its checks and its error bars."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core import Finding, InputError
from ...core.arrays import RealArray
from ..kernels.fet.bands import Bands, bands_for_width, equivalent_width, points_in
from ..kernels.fet.checks import check_intrinsic, check_partly_negative, check_slopes, ports_reversed, regions
from ..kernels.fet.circuit import Intrinsic, fit_errors, overall_error, remove_extrinsic, summed_power
from ..kernels.fet.cutoff import extrapolate_cutoffs, intrinsic_ft
from ..kernels.fet.intrinsic import IntrinsicMethod
from .dc import FetDcResult
from .keys import FetOptions
from .measured import Biases, Measured, band_of
from .model import CapacitanceCurve
from .monte_carlo import Trials, half_width
from .parasitics import FetParasiticsResult
from .refinement import refine_model
from .result import FetResult

# Trials go through in batches of about this many points, which bounds the memory.
_TRIAL_POINTS = 400_000


def biases_of(biased: Measured) -> Biases:
    sweeps = biased.sparameters
    unknown = np.full(len(sweeps.s), np.nan)
    return Biases(*(np.asarray(sweeps.coordinates.get(name, unknown), float) for name in ("vgs", "vds")))


def require_usable_sweeps(biased: Measured, swap_ports: bool) -> None:
    power = summed_power(biased.sparameters.s)
    if (blank := np.asarray((power == 0).any(axis=(-2, -1)))).any():
        where = biases_of(biased).where(blank)
        raise InputError(f"an S-parameter is zero throughout {where}; the model needs all four")
    turned = ports_reversed(power)
    if not turned.any():
        return
    if not turned.all() and ports_reversed(power.mT).any():
        cure = "only some of the files are reversed, so put 'ports: [2, 1]' beside each of their 'file' keys"
    elif swap_ports:
        cure = "they were right before they were swapped, so remove 'swap_ports'"
    else:
        cure = "to swap them, add 'swap_ports: true' to the recipe, or pass --swap-ports to `wavebench fet`"
    where = biases_of(biased).where(turned)
    raise InputError(f"the ports look reversed {where}: the gain is in S12, so the gate is on port 2; {cure}")


def choose_bands(biased: Measured, options: FetOptions) -> Bands:
    sweeps = biased.sparameters
    return bands_for_width(options.gate_width or equivalent_width(sweeps.s, sweeps.frequency_hz))


def extract_model(
    biased: Measured,
    parasitics: FetParasiticsResult,
    options: FetOptions,
    bands: Bands,
    trials: Trials | None,
    *,
    dc: FetDcResult | None = None,
    cv: Measured | None = None,
) -> FetResult:
    sweeps, biases, asked = biased.sparameters, biases_of(biased), options.bands
    s, f, extrinsic = sweeps.s, sweeps.frequency_hz, parasitics.extrinsic
    method = IntrinsicMethod(
        band_of(sweeps, asked.intrinsic, bands.intrinsic),
        band_of(sweeps, asked.delay or asked.intrinsic, bands.delay),
        options.control,
        options.rgd,
    )
    used = method.points(f)
    by_frequency = method.by_frequency(s[:, used], extrinsic, f[used])
    intrinsic = method.reduce(by_frequency, f[used])
    if not (found := np.isfinite(list(intrinsic.elements().values())).all(axis=0)).all():
        raise InputError(f"no FET's circuit fits the data {biases.where(np.asarray(~found))}")
    cutoffs = extrapolate_cutoffs(s, f, asked.cutoff and band_of(sweeps, asked.cutoff, asked.cutoff))
    region, flatness = regions(intrinsic, method.band[0]), method.flatness(by_frequency, f[used])
    errors = fit_errors(s, extrinsic, intrinsic, f)
    merit = np.where(region == "saturated", cutoffs.ft_hz, 0)
    result = FetResult(
        extrinsic=extrinsic,
        intrinsic=intrinsic,
        vgs=biases.vgs,
        vds=biases.vds,
        ft_hz=cutoffs.ft_hz,
        fmax_hz=cutoffs.fmax_hz,
        errors=errors,
        region=region,
        flatness=flatness,
        measured=sweeps,
        shown=biases.nearest(options.model, merit),
        parasitics=parasitics,
        method=method,
        options=options,
        dc=dc,
        cv=cv and _capacitance_curve(cv, parasitics, bands),
    )
    findings = [*parasitics.findings, *_remarks(result, bands, trials)]
    findings += check_partly_negative(by_frequency, intrinsic, method, f[used], region, biases.where)
    if options.refine:
        result, remarks = refine_model(result, options.refine, merit)
        findings += remarks
    if trials:
        result = replace(
            result, uncertainty=_uncertainty(result, biased, trials), uncertainty_source=trials.source
        )
    findings += check_intrinsic(
        result.intrinsic, region, result.flatness, overall_error(result.errors), biases.where
    )
    return replace(result, findings=tuple(findings))


def _remarks(result: FetResult, bands: Bands, trials: Trials | None) -> Iterator[Finding]:
    asked, wanted, row = result.options.bands, result.options.model, result.shown
    if not (asked.delay or asked.intrinsic) and result.method.delay_band[1] < bands.delay[0]:
        cause = "the sweep ends below the frequencies at which this device shows Ri, tau and Cds well"
        yield Finding("band-too-low", cause, bands_hz=(bands.delay,))
    yield from check_slopes(result.gain_slopes_db()[None], lambda _: f"at {result.label(row)}")
    gaps = [abs(x[row] - y) for x, y in ((result.vgs, wanted.vgs), (result.vds, wanted.vds)) if y is not None]
    if max(gaps, default=0) > 1e-3:
        yield Finding(
            "nearest-bias", f"the bias asked for was not measured; the model is for {result.label(row)}"
        )
    if trials and trials.source == "none":
        cause = (
            "the error bars leave out the calibration, which usually rules them; "
            "state its 'residuals' under 'uncertainty', or calibrate with uncertainty"
        )
        yield Finding("uncertainty-incomplete", cause)


def _uncertainty(result: FetResult, biased: Measured, trials: Trials) -> dict[str, RealArray]:
    """The spread of direct extractions about the final values: a refinement that moves one widens its bar."""
    f, band = result.measured.frequency_hz, result.options.bands.cutoff
    extrinsic = (result.parasitics.samples or result.parasitics.extrinsic)[:, None]
    count = max(1, _TRIAL_POINTS // (trials.count * len(f)))
    widths: dict[str, list[RealArray]] = {}
    for first in range(0, len(result.vgs), count):
        rows = slice(first, first + count)
        s = trials.sweeps(biased, rows)
        cutoffs = extrapolate_cutoffs(s, f, band)
        found = _reported(result.method.extract(s, extrinsic, f), cutoffs.ft_hz, cutoffs.fmax_hz)
        for name, nominal in _reported(
            result.intrinsic[rows], result.ft_hz[rows], result.fmax_hz[rows]
        ).items():
            widths.setdefault(name, []).append(half_width(found[name], nominal))
    return {name: np.concatenate(parts) for name, parts in widths.items()}


def _reported(intrinsic: Intrinsic, ft_hz: RealArray, fmax_hz: RealArray) -> dict[str, RealArray]:
    cutoffs = {"ft_hz": ft_hz, "fmax_hz": fmax_hz, "ft_intrinsic_hz": intrinsic_ft(intrinsic)}
    return intrinsic.elements() | cutoffs


def _capacitance_curve(cv: Measured, parasitics: FetParasiticsResult, bands: Bands) -> CapacitanceCurve:
    """Read low in frequency, where the channel's resistance does not yet hide its capacitance."""
    sweeps = cv.sparameters
    used = points_in(sweeps.frequency_hz, band_of(sweeps, None, (bands.forward[0], bands.intrinsic[1] / 2)))
    f = sweeps.frequency_hz[used]
    y = remove_extrinsic(sweeps.s[:, used], parasitics.extrinsic, f)
    total, mutual = (y[..., 0, port].imag @ f / (2 * np.pi * f @ f) for port in (0, 1))
    vgs = biases_of(cv).vgs
    order = np.argsort(vgs)
    return CapacitanceCurve(vgs[order], (total + mutual)[order], -mutual[order])
