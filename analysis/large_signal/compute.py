"""From biased sweeps and DC curves to a large-signal model, its errors and its doubts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.constants import Boltzmann, elementary_charge
from scipy.spatial import KDTree

from ...core import Finding, WavebenchError
from ...core.arrays import BoolArray
from ..fet.dc import FetDcResult
from ..fet.measured import Measured
from ..kernels.fet.circuit import Extrinsic
from ..kernels.large_signal.data import Currents, Sweeps, left_out, levels
from ..kernels.large_signal.dispersion import Dispersion, find_dispersion
from ..kernels.large_signal.fit import FitSettings, JointFit
from ..kernels.large_signal.model import LargeSignalModel
from ..kernels.large_signal.small_signal import SmallSignal, fit_small_signal
from ..kernels.large_signal.solver import Unknowns
from ..kernels.large_signal.validity import Validity
from . import doubts
from .errors import Errors
from .keys import LargeSignalOptions
from .prediction import predict_power_sweep
from .result import LargeSignalResult
from .screening import MOST_DROPPED, impossible_biases, require_grid, usable_sweeps, where

_BIASES_FOR_EACH_TERM = 10
_DEFAULT_TERMS = 4
_HOPELESS_S, _HOPELESS_ID = 0.3, 0.2
_STRAY_S, _STRAY_ID = 0.3, 0.06


def _shell(options: LargeSignalOptions, measured: Extrinsic | None) -> tuple[Extrinsic, dict[str, str]]:
    """What is known of the extrinsic elements, and where each of the eight comes from."""
    known = options.known.model_dump(include={"rg", "rs", "rd"}, exclude_none=True) if options.known else {}
    given = known | options.given
    shell = measured or replace(Extrinsic(pads=options.pad_order), **given, **options.given_extras)
    sources = {
        name: "given" if name in given else "measured" if measured else "fitted" for name in shell.names
    }
    warm = 1 + shell.warming
    return replace(shell, rs=shell.rs * warm, rd=shell.rd * warm, warming=0.0, rsub=0.0), sources


def _curves(dc: FetDcResult | None) -> Currents:
    read = [dc.curves[kind] for kind in ("output", "transfer") if dc and kind in dc.curves]
    return sum((Currents(x.vgs, x.vds, x.ids) for x in read), Currents(*np.empty((3, 0))))


def _diode(dc: FetDcResult | None, options: LargeSignalOptions) -> Mapping[str, float]:
    if not dc or not dc.diode or not 0.9 < dc.diode.ideality < 4:
        return {}
    thermal = Boltzmann * options.temperature / elementary_charge
    return {"isat": dc.diode.saturation_current, "nvt": dc.diode.ideality * thermal}


def _settings(options: LargeSignalOptions, dispersion: Dispersion, biases: int) -> FitSettings:
    traps = dispersion.found if options.dispersion is None else options.dispersion
    heating = traps or (dispersion.droops and options.dispersion is None)
    terms = min(_DEFAULT_TERMS, biases // _BIASES_FOR_EACH_TERM) if options.terms is None else options.terms
    return FitSettings(terms, options.starts, options.seed, options.dc_weight, heating, traps)


def _without(curves: Currents, bias: Currents) -> Currents:
    """A bias that is left out must not come back through the DC curves."""
    close = np.abs(curves.vgs[:, None] - bias.vgs) + np.abs(curves.vds[:, None] - bias.vds) < 1e-3
    return curves[close.sum(axis=1) == 0]


def _fit(
    sweeps: Sweeps, curves: Currents, out: BoolArray, start: SmallSignal, settings: FitSettings, refit: bool
) -> tuple[LargeSignalModel, LargeSignalModel, Unknowns]:
    """The model that has not seen the biases `out`, and the one to export with its unknowns."""
    with np.errstate(all="ignore"):
        fit = JointFit(sweeps[~out], _without(curves, sweeps.bias[out]), start, settings)
        tested = fit.search()
        final = JointFit(sweeps, curves, start, settings).polish(tested) if refit else tested
    return fit.model(tested), fit.model(final), final


def _strays(bias: Currents, errors: Errors) -> BoolArray:
    """Biases that the model misses by far while it follows their neighbours. Its own faults are wider."""
    steps = np.column_stack([levels(bias.vgs), levels(bias.vds)])
    nearest = np.asarray(KDTree(steps).query(steps, k=5)[1])[:, 1:]
    sizes = ((errors.s, _STRAY_S), (np.abs(errors.ids), _STRAY_ID))
    return np.any([size > np.maximum(least, 3 * size[nearest].max(axis=1)) for size, least in sizes], axis=0)


def fit_large_signal(
    biased: Measured, dc: FetDcResult | None, measured: Extrinsic | None, options: LargeSignalOptions
) -> LargeSignalResult:
    """`measured` are the extrinsic elements, if cold sweeps or dummies gave them."""
    curves, (shell, sources) = _curves(dc), _shell(options, measured)
    free = [name for name, source in sources.items() if source == "fitted"]
    sweeps, findings = usable_sweeps(biased, curves, options)
    circuit = fit_small_signal(sweeps, shell, free)
    dropped, odd = impossible_biases(sweeps, circuit)
    for last in (False, True):
        if dropped.any():
            sweeps = sweeps[~dropped]
            require_grid(sweeps.bias.vgs, sweeps.bias.vds)
            circuit = fit_small_signal(sweeps, shell, free)
        bias, out = sweeps.bias, left_out(sweeps.bias)
        dispersion, peak = find_dispersion(bias, circuit), float(np.abs(bias.ids).max())
        settings = replace(_settings(options, dispersion, int((~out).sum())), diode=_diode(dc, options))
        tested, model, unknowns = _fit(sweeps, curves, out, circuit, settings, options.refit)
        errors = Errors.of(model, sweeps, peak)
        dropped = _strays(bias, errors) & (options.refit | ~out)
        if last or not 0 < dropped.mean() <= MOST_DROPPED:
            break
        cause = (
            f"the sweep or the current {where(bias, dropped)} is unlike its neighbours, and is not used: "
            "it may carry the wrong voltages, or the contact may have failed"
        )
        odd.append(Finding("odd-sweep", cause))
    unseen = Errors.of(tested, sweeps[out], peak)
    _require_convergence(errors, unseen, circuit)
    model = replace(model, time_constant=options.time_constant)
    f = sweeps.frequency_hz
    validity = Validity(bias + curves, (float(f[0]), float(f[-1])), model.extrinsic)
    of_curves = (
        (model.operating_point(curves.vgs, curves.vds).ids - curves.ids) / peak if len(curves) else None
    )
    findings += [
        *(dc.findings if dc else ()),
        *odd,
        *doubts.of_errors(bias, errors, unseen, of_curves, circuit),
        *doubts.of_coverage(validity, bias, circuit),
        *doubts.of_dispersion(dispersion, settings, options.time_constant),
        *doubts.of_model(model, validity),
        *doubts.of_bounds(unknowns),
    ]
    asked = options.power_sweep.model_copy(
        update=options.model.model_dump(include={"vgs", "vds"}, exclude_none=True)
        | options.power_sweep.model_dump(include={"vgs", "vds"}, exclude_none=True)
    )
    prediction = predict_power_sweep(model, validity, asked, simulated=biased.sparameters.simulated)
    return LargeSignalResult(
        model=model,
        sweeps=sweeps,
        left_out=out,
        left_out_errors=unseen,
        errors=errors,
        curve_errors=of_curves,
        validity=validity,
        dispersion=dispersion,
        sources=sources,
        prediction=prediction,
        options=options,
        findings=tuple(findings),
        from_simulation=biased.sparameters.simulated,
    )


def _require_convergence(errors: Errors, unseen: Errors, circuit: SmallSignal) -> None:
    summary = errors.summary()
    finite = all(np.isfinite(x).all() for one in (errors, unseen) for x in (one.s, one.ids))
    if not (finite and summary["s_median"] < _HOPELESS_S and summary["id_rms"] < _HOPELESS_ID):
        raise WavebenchError(
            "the fit found no large-signal model that follows this device, so none is given. A small-signal "
            f"circuit does fit each sweep, to {np.median(circuit.errors):.1%} in the median. "
            "Try more 'starts' or 'terms', another 'seed', or a narrower range of bias"
        )
