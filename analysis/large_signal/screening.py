"""Whether measurements can give a large-signal model, and which of them cannot be right."""

from dataclasses import replace

import numpy as np

from ...core import Finding, InputError, Verdict
from ...core.arrays import BoolArray, RealArray
from ...core.bands import describe_band
from ...core.sparameters import in_band
from ..fet.compute import require_usable_sweeps
from ..fet.measured import Biases, Measured, band_of
from ..kernels.large_signal.data import Currents, Sweeps, levels
from ..kernels.large_signal.dispersion import chords, terminal_slopes
from ..kernels.large_signal.small_signal import SmallSignal
from .keys import LargeSignalOptions

LEAST_GATE_VOLTAGES, LEAST_DRAIN_VOLTAGES, LEAST_BIASES = 4, 3, 12
_LEAST_FREQUENCIES = 3
_BAND_RATIO = 20  # by default; below that, dispersion is at work and capacitances hardly show
_NO_FET = 0.25  # the small-signal circuit's error
_HIGHEST = {"Vgs": (100.0, "V"), "Vds": (1000.0, "V"), "Id": (1000.0, "A")}
MOST_DROPPED = 0.15


def where(bias: Currents, flagged: BoolArray) -> str:
    return Biases(bias.vgs, bias.vds).where(flagged)


def require_grid(vgs: RealArray, vds: RealArray) -> None:
    gate, drain = levels(vgs), levels(vds)
    counts = gate.max() + 1, drain.max() + 1, len(set(zip(gate, drain, strict=True)))
    if any(np.less(counts, (LEAST_GATE_VOLTAGES, LEAST_DRAIN_VOLTAGES, LEAST_BIASES))):
        raise InputError(
            f"too few biases: {counts[2]}, at {counts[0]} gate and {counts[1]} drain voltages. "
            f"A large-signal model needs at least {LEAST_BIASES}, at {LEAST_GATE_VOLTAGES} gate and "
            f"{LEAST_DRAIN_VOLTAGES} drain voltages, and is good from about 60; "
            "`wavebench fet` gives a circuit for each bias"
        )
    if abs(np.corrcoef(vgs, vds)[0, 1]) > 0.98:
        raise InputError("the biases lie on one line: Vgs and Vds must be stepped apart from each other")


def _currents(biased: Measured, curves: Currents, lead: float) -> tuple[Currents, list[Finding]]:
    """At the device's terminals. A current that is not stated is zero at Vds = 0, or read from the curves."""
    biases = Biases.of(biased)
    if (unstated := ~np.isfinite(biases.vgs + biases.vds)).any():
        raise InputError(f"a voltage is missing {biases.where(unstated)}: give 'vgs' and 'vds' for each file")
    ids = biased.sparameters.coordinates.get("ids", np.full(len(biases.vgs), np.nan))
    for (name, (highest, unit)), values in zip(_HIGHEST.items(), (biases.vgs, biases.vds, ids), strict=True):
        if (absurd := np.abs(values) > highest).any():
            cause = f"{name} is over {highest:g} {unit} {biases.where(absurd)}"
            raise InputError(f"{cause}; a bare number is in {unit}, and 9.9e37 is a code for no reading")
    require_grid(biases.vgs, biases.vds)
    ids = np.where(np.isnan(ids) & (biases.vds == 0), 0.0, ids)
    on_curves, findings = _read_from(replace(curves, vds=curves.vds + lead * curves.ids), biases), []
    if (borrowed := np.isnan(ids) & ~np.isnan(on_curves)).any():
        cause = f"the drain current {biases.where(borrowed)} is interpolated from the DC curves"
        findings.append(Finding("current-from-curves", cause, Verdict.PASS))
        ids = np.where(borrowed, on_curves, ids)
    if (missing := ~np.isfinite(ids)).any():
        raise InputError(
            f"the drain current is missing {biases.where(missing)}: give 'id' beside each biased file, "
            "or DC curves under 'dc: {output: FILE}' that pass close to every bias"
        )
    shared = np.isfinite(on_curves) & (np.abs(ids) > 0.2 * np.abs(ids).max())
    if shared.any() and not 0.7 < (ratio := np.median(on_curves[shared] / ids[shared])) < 1.4:
        raise InputError(
            f"the DC curves have {ratio:.3g} times the current of the biased sweeps at the same voltages: "
            "check their units, and that they are of one device"
        )
    return Currents(biases.vgs, biases.vds - lead * ids, ids), findings


def _read_from(curves: Currents, biases: Biases) -> RealArray:
    """NaN where the curves have no point close by."""
    from scipy.interpolate import griddata
    from scipy.spatial import KDTree, QhullError

    if not len(curves):
        return np.full(len(biases.vgs), np.nan)
    spans = np.array([np.ptp(biases.vgs), np.ptp(biases.vds)])
    known, wanted = (np.column_stack([one.vgs, one.vds]) / spans for one in (curves, biases))
    distance, nearest = KDTree(known).query(wanted)
    try:
        between = griddata(known, curves.ids, wanted)
    except QhullError:  # a single curve has no inside
        between = np.nan
    return np.select([distance < 1e-4, distance < 0.05], [curves.ids[nearest], between], np.nan)


def _require_transistor(sweeps: Sweeps) -> None:
    s, bias = sweeps.s, sweeps.bias
    forward, reverse = s[..., 1, 0], s[..., 0, 1]
    one_way = np.abs(forward - reverse).mean(axis=1) > 0.2 * np.abs(forward).mean(axis=1) + 0.01
    if not one_way.any():
        raise InputError(
            "these sweeps are no transistor's: S21 equals S12 at every bias, as in a passive part. "
            "Check the files, and that the bias reached the device"
        )
    if np.median(np.abs(s - s.mean(axis=0)).max(axis=(0, 2, 3))) < 0.01:
        raise InputError(
            "the sweeps are the same at every bias: one file may be named for all, "
            "or the bias did not reach the device"
        )
    if bias.vds.max() <= -bias.vds.min():
        raise InputError(
            "the drain voltages are negative, and the model is of an n-channel FET. "
            "Check that 'vgs' and 'vds' are not exchanged; for a p-channel FET, reverse every sign"
        )
    if np.ptp(bias.ids) <= 0.05 * np.abs(bias.ids).max():
        raise InputError("the drain current is the same at every bias: give each sweep the 'id' read with it")
    if np.sum(bias.ids * bias.vds) <= 0:
        raise InputError("the drain currents are negative: 'id' flows into the drain, so reverse its sign")


def usable_sweeps(
    biased: Measured, curves: Currents, options: LargeSignalOptions
) -> tuple[Sweeps, list[Finding]]:
    """The sweeps within the band, without their glitches."""
    bias, findings = _currents(biased, curves, options.drain_lead_resistance)
    require_usable_sweeps(biased, options.swap_ports)
    raw, mended = biased.sparameters, biased.without_glitches("biased")
    f = raw.frequency_hz
    default = min(f[-1] / _BAND_RATIO, f[-min(len(f), _LEAST_FREQUENCIES)]), f[-1]
    used = in_band(f, *band_of(raw, options.band or options.bands.fit, default))
    if used.sum() < _LEAST_FREQUENCIES:
        band = describe_band(options.band or default)
        raise InputError(f"the fit needs {_LEAST_FREQUENCIES} frequencies, and {band} holds {used.sum()}")
    s = mended.sparameters.s
    sweeps = Sweeps(bias, f, s, (s == raw.s).all(axis=(-2, -1))).at(used)
    _require_transistor(sweeps)
    return sweeps, [*mended.findings, *findings]


def _require_field_effect(bias: Currents, gm: RealArray) -> None:
    """A junction that is on has a gm near q Ic/(k T), 39 Ic a volt. A FET that is on has far less."""
    on = (bias.ids > 0.03 * bias.ids.max()) & (bias.ids < 0.4 * bias.ids.max()) & (gm > 0)
    on &= bias.vds >= np.median(bias.vds)
    if on.any() and bias.vgs[on].min() > 0.55 and 16 < (ratio := np.median(gm[on] / bias.ids[on])) < 50:
        raise InputError(
            f"these look like the sweeps of a bipolar transistor: gm is {ratio:.0f} times the current per "
            "volt. This model is of a FET, and has no base current; `wavebench hbt` gives a circuit for "
            "each bias. If it is a FET, measure it further above its threshold"
        )


def impossible_biases(sweeps: Sweeps, circuit: SmallSignal) -> tuple[BoolArray, list[Finding]]:
    """Those that no FET could have given. If they are many, the data are refused."""
    bias, unlike = sweeps.bias, ~(circuit.errors < _NO_FET)
    gm = np.where(unlike, 0.0, terminal_slopes(circuit)[0])
    if unlike.mean() > 2 * MOST_DROPPED or gm.max() <= 0:
        raise InputError(
            "these sweeps are not those of a FET in common source: its small-signal circuit misses them "
            f"by over {_NO_FET:.0%} {where(bias, unlike | (gm.max() <= 0))}. Check the unit of frequency "
            "and any 'extrinsic' values, take off a fixture with 'deembed', or lower the 'band'"
        )
    if np.median(np.asarray(circuit.intrinsic.cgs) + circuit.intrinsic.cgd) <= 0:
        raise InputError(
            "the gate's capacitance is negative in these sweeps: too much was de-embedded or given under "
            "'extrinsic', or their phases have the wrong sign"
        )
    _require_field_effect(bias, gm)
    dc = chords(bias.ids, bias.vgs, bias.vds)
    rf = gm[dc.ends].mean(axis=0)
    if (steep := rf > 0.3 * gm.max()).any() and not 0.3 < (
        ratio := np.median(dc.slope[steep] / rf[steep])
    ) < 3:
        raise InputError(
            f"the drain current rises with Vgs {ratio:.3g} times as fast as the sweeps' gm says. Check the "
            "unit of 'id' (a bare number is in amperes), and that 'vgs' and 'vds' are those of each sweep"
        )
    wild = np.zeros(len(gm), bool)
    forward = bias.vds[dc.ends[0]] >= 0
    wild[dc.ends[:, forward & ((dc.slope > 2.5 * gm.max()) | (dc.slope < -0.2 * gm.max()))]] = True
    cause = f"the drain current jumps or falls with Vgs {where(bias, wild)}, as the sweeps' gm cannot explain"
    if wild.mean() > 2 * MOST_DROPPED:
        raise InputError(f"{cause}: check that each 'id' belongs to its file")
    findings = [Finding("odd-current", f"{cause}; check 'id' there. Those biases are not used")] * bool(
        wild.any()
    )
    if unlike.any():
        cause = (
            f"no FET's circuit fits the sweep {where(bias, unlike)}; it may have oscillated, and is not used"
        )
        findings.append(Finding("odd-sweep", cause))
    return wild | unlike, findings
