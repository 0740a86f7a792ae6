"""L, Q and self-resonance. They depend on how the coil is driven, so the drive is always named."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from ....core import InputError, SParameters
from ....core.arrays import Array, BoolArray, ComplexArray, RealArray
from ..mixedmode import to_mixed_mode, to_single_ended
from ..networks import quotient, reflection_to_impedance, terminate, with_real_references

Drive: TypeAlias = Literal[
    "one-port",
    "differential-open",
    "differential-matched",
    "differential-short",
    "port-2-grounded",
    "port-1-grounded",
]
"""A differential drive is named for what the common mode sees; "open" is the usual floating source."""

DRIVES: tuple[Drive, ...] = get_args(Drive)

_COMMON_MODE_LOADS = {"differential-open": 1, "differential-matched": 0, "differential-short": -1}
_LOW_BAND = 0.2  # of the self-resonance, or of the sweep: the widest band of the fit to 0 Hz
_HALVINGS, _FEWEST_POINTS = 12, 4
_GOOD_FIT, _WORST_FIT = 0.0002, 0.03  # RMS misfit over the value at 0 Hz
_REAL_DIP = 0.002  # of L: a shallower minimum is taken for noise
_PEAK_SPAN, _PEAK_POINTS, _PEAK_PASSES = 0.25, 8, 3  # the span is in ln f, to either side
_NUDGE = 0.05  # of an error: the step that shows how a figure depends on it
_NOISY_PEAK = 0.002  # of Q: a largest value this near to the smooth one is kept as it is


@dataclass(frozen=True, eq=False)
class Inductor:
    """`impedance`, `inductance` and `q` are (..., frequency); the others have one value for each sweep.

    A figure that the sweep does not reach is NaN: a resonance beyond its end, a peak of Q at its edge, a
    minimum of L where there is none. From 0 Hz to `flat_band_hz`, L stays below its value at 0 Hz.
    """

    impedance: ComplexArray
    inductance: RealArray
    q: RealArray
    self_resonance_hz: RealArray
    dc_inductance: RealArray
    dc_resistance: RealArray
    peak_q: RealArray
    peak_q_hz: RealArray
    least_inductance: RealArray
    least_inductance_hz: RealArray
    flat_band_hz: RealArray


def drive_impedance(sparameters: SParameters, drive: Drive) -> ComplexArray:
    needed = 1 if drive == "one-port" else 2
    if sparameters.port_count != needed:
        cause = f"the drive '{drive}' needs a {needed}-port, not a {sparameters.port_count}-port"
        raise InputError(cause, sparameters.name or None)
    network = with_real_references(to_single_ended(sparameters))
    if drive in _COMMON_MODE_LOADS:
        network = terminate(to_mixed_mode(network, [(1, 2)]), {2: _COMMON_MODE_LOADS[drive]})
    elif drive != "one-port":
        network = terminate(network, {2 if drive == "port-2-grounded" else 1: -1})
    return reflection_to_impedance(network.s[..., 0, 0], network.z0[:, 0])


def characterize_inductor(frequency_hz: RealArray, impedance: Array) -> Inductor:
    f = np.broadcast_to(frequency_hz, impedance.shape)
    usable = (f > 0) & np.isfinite(impedance)
    inductance = np.where(usable, quotient(impedance.imag, 2 * np.pi * f), np.nan)
    q = np.where(usable, quotient(impedance.imag, impedance.real), np.nan)
    resonance_hz = _self_resonance(f, np.where(usable, impedance, np.nan))
    top_hz = np.fmin(resonance_hz, frequency_hz[-1])[..., None]
    coil = usable & (f <= top_hz) & (inductance > 0)
    x = quotient(f, top_hz)
    # An error in Z weighs on L as 1/f, hence its weights.
    dc_inductance = _extrapolate_to_dc(x, inductance, np.where(coil, x**2, 0))
    dc_resistance = _extrapolate_to_dc(x, impedance.real, coil.astype(float))
    peak_q, peak_q_hz = _smooth_peak(f, q, coil & (q > 0))
    dip, dip_hz = _real_dip(f, inductance, coil & (q > 1), dc_inductance)
    risen = coil & (f > dip_hz[..., None]) & (inductance > dc_inductance[..., None])
    flat_hz = np.where(risen.any(axis=-1), _at(f, risen.argmax(axis=-1) - 1), np.nan)
    return Inductor(
        impedance,
        inductance,
        q,
        resonance_hz,
        dc_inductance,
        dc_resistance,
        peak_q,
        peak_q_hz,
        dip,
        dip_hz,
        flat_hz,
    )


def inductor_uncertainty(
    frequency_hz: RealArray, coil: Inductor, error_ohm: RealArray
) -> dict[str, RealArray]:
    """How far each figure may be off, if the impedance may be off by `error_ohm` in the same way all along.

    The figures of a whole sweep also get what its scatter and its step do: the difference between those of
    its even points and of its odd ones.
    """
    f, z = frequency_hz, coil.impedance
    with np.errstate(all="ignore"):
        step = np.where(np.isfinite(error_ohm), _NUDGE * error_ohm, 0)
        ways = (1, 1j) if step.any() else ()
        moved = [[characterize_inductor(f, z + sign * way * step) for sign in (1, -1)] for way in ways]
        halves = [characterize_inductor(f[half::2], z[..., half::2]) for half in range(min(2, len(f)))]
        spread = {
            "inductance": np.where(f > 0, error_ohm / (2 * np.pi * f), np.nan),
            "q": np.where(f > 0, error_ohm * np.abs(z) / z.real**2, np.nan),
        }
        for name, value in vars(coil).items():
            if np.ndim(value) == z.ndim:
                continue
            # A nudge can tip a fit into another band, which is no slope; hence the lesser of the two signs.
            terms = [
                np.fmin(*(np.abs(getattr(one, name) - value) for one in both)) / _NUDGE for both in moved
            ]
            terms.append(np.abs(getattr(halves[0], name) - getattr(halves[-1], name)))
            spread[name] = np.where(np.isnan(value), np.nan, np.sqrt(np.nansum(np.square(terms), axis=0)))
    return spread


def neighbouring_points(frequency_hz: RealArray, place_hz: RealArray) -> tuple[RealArray, ...]:
    """The points below and above each place, and the ratio of the widest step that touches it, or NaN."""
    f = frequency_hz
    below = np.maximum(np.searchsorted(f, place_hz, "left") - 1, 0)
    above = np.minimum(np.searchsorted(f, place_hz, "right"), len(f) - 1)
    steps = quotient(f[np.minimum(below + 1, above)], f[below]), quotient(f[above], f[above - 1])
    return np.asarray(f[below]), np.asarray(f[above]), np.where(np.isnan(place_hz), np.nan, np.fmax(*steps))


def _at(values: Array, index: Array) -> Array:
    return np.take_along_axis(values, index[..., None], axis=-1)[..., 0]


def _self_resonance(f: RealArray, impedance: Array) -> RealArray:
    """The first fall of Im Z through zero, interpolated in Im(1/Z), which is smooth there."""
    if f.shape[-1] < 2:
        return np.full(f.shape[:-1], np.nan)
    reactance, susceptance = impedance.imag, quotient(1, impedance).imag
    # Near 0 Hz noise alone changes the sign, so the coil must first have shown a real reactance.
    highest = np.fmax.accumulate(reactance, axis=-1)
    falls = ((highest > 0.1 * highest[..., -1:]) & (reactance > 0))[..., :-1] & (reactance[..., 1:] <= 0)
    index = falls.argmax(axis=-1)
    before, after = _at(susceptance, index), _at(susceptance, index + 1)
    share = np.where(falls.any(axis=-1), quotient(before, before - after), np.nan)
    return _at(f, index) + share * (_at(f, index + 1) - _at(f, index))


def _extrapolate_to_dc(x: RealArray, y: RealArray, weight: RealArray) -> RealArray:
    """The a of a + b·x², over the widest low band in which that fits; NaN if it fits in none.

    Skin effect or a ferrite core bends the curve far below the resonance, so the band cannot be fixed.
    """
    best, least_misfit = np.full(y.shape[:-1], np.nan), np.full(y.shape[:-1], _WORST_FIT)
    for halvings in range(_HALVINGS):
        w = np.where(x <= _LOW_BAND / 2**halvings, weight, 0)
        u, v = x**2, np.where(w > 0, y, 0)
        with np.errstate(all="ignore"):
            w = w / w.sum(axis=-1, keepdims=True)
            mean_u, mean_v = (np.sum(w * term, axis=-1, keepdims=True) for term in (u, v))
            du, dv = u - mean_u, v - mean_v
            slope = np.sum(w * du * dv, axis=-1, keepdims=True) / np.sum(w * du**2, axis=-1, keepdims=True)
            at_dc = (mean_v - slope * mean_u)[..., 0]
            misfit = np.sqrt(np.sum(w * (dv - slope * du) ** 2, axis=-1)) / at_dc
        enough = np.count_nonzero(w > 0, axis=-1) >= _FEWEST_POINTS
        better = enough & (at_dc > 0) & (misfit < least_misfit) & (least_misfit > _GOOD_FIT)
        best, least_misfit = np.where(better, at_dc, best), np.where(better, misfit, least_misfit)
    return best


def _real_dip(
    f: RealArray, inductance: RealArray, among: BoolArray, dc_inductance: RealArray
) -> tuple[RealArray, RealArray]:
    """The minimum of L, if it is far deeper than the scatter of its neighbours, and so is not noise."""
    peak, dip_hz = _inner_peak(f, -inductance, among)
    index = np.sum(f < dip_hz[..., None], axis=-1, keepdims=True)
    nearby = np.where(np.abs(np.arange(f.shape[-1]) - index) <= 2, inductance, 0).max(axis=-1)
    real = dc_inductance + peak > np.maximum(3 * (nearby + peak), _REAL_DIP * dc_inductance)
    return np.where(real, -peak, np.nan), np.where(real, dip_hz, np.nan)


def _smooth_peak(f: RealArray, q: RealArray, among: BoolArray) -> tuple[RealArray, RealArray]:
    """The peak of a cubic through the points round the largest Q, which by itself is a peak of the noise."""
    peak, peak_hz = largest, largest_hz = _inner_peak(f, q, among)
    for _ in range(_PEAK_PASSES):
        with np.errstate(all="ignore"):
            u = np.log(f / peak_hz[..., None]) / _PEAK_SPAN
        near = among & np.isfinite(q) & (np.abs(u) <= 1)
        powers = np.where(near, u, 0)[..., None] ** np.arange(4) * near[..., None]
        cubic = powers @ (np.linalg.pinv(powers.mT @ powers) @ (powers.mT @ np.where(near, q, 0)[..., None]))
        index = np.where(near, cubic[..., 0], -np.inf).argmax(axis=-1)
        enough = near.sum(axis=-1) >= _PEAK_POINTS
        peak = np.where(enough, _at(cubic[..., 0], index), peak)
        peak_hz = np.where(enough, _at(f, index), peak_hz)
    clean = np.isclose(largest, peak, rtol=_NOISY_PEAK, atol=0)
    peak, peak_hz = np.where(clean, largest, peak), np.where(clean, largest_hz, peak_hz)
    # Noise also makes a peak just short of the end of a curve that is still rising.
    inner = (among & (f < peak_hz[..., None])).any(axis=-1) & (among & (f > peak_hz[..., None])).any(axis=-1)
    return np.where(inner, peak, np.nan), np.where(inner, peak_hz, np.nan)


def _inner_peak(f: RealArray, values: RealArray, among: BoolArray) -> tuple[RealArray, RealArray]:
    """The largest value and its frequency; NaN if it is the first or the last of the points `among`."""
    index = np.where(among, values, -np.inf).argmax(axis=-1)
    rank = _at(np.cumsum(among, axis=-1), index)
    inner = (rank > 1) & (rank < among.sum(axis=-1))
    return np.where(inner, _at(values, index), np.nan), np.where(inner, _at(f, index), np.nan)
