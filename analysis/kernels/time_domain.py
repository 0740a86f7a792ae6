"""From frequency to time and back, along the last axis.

scikit-rf is the oracle in the tests. Its own transforms take one sweep at a time, and its gate is a whole
window, which weakens every echo that is not in the gate's middle.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, ComplexArray, RealArray
from .networks import quotient

WINDOWS: dict[str, Callable[[RealArray], RealArray]] = {
    "rectangular": np.ones_like,
    "hamming": lambda x: 0.54 + 0.46 * np.cos(np.pi * x),
    "hann": lambda x: 0.5 + 0.5 * np.cos(np.pi * x),
    "blackman": lambda x: 0.42 + 0.5 * np.cos(np.pi * x) + 0.08 * np.cos(2 * np.pi * x),
}
NORMAL_BETA = 6.0
BEFORE_ZERO = 0.25
"""The share of the repeating response that is taken to lie before time zero."""

_OVERSAMPLING, _FEWEST_SAMPLES = 4, 2048
# In steps of 1 / (2 fmax): how far the normal window spreads an echo.
_SPREAD = 4
_MOST_LAYERS = 4096
_LEAST_TRANSMISSION = 0.05


def window_at(window: str | float, x: RealArray) -> RealArray:
    """A named window, or Kaiser's of this beta, for `x` from −1 to 1."""
    if isinstance(window, str):
        return WINDOWS[window](x)
    return np.i0(window * np.sqrt(np.clip(1 - x**2, 0, 1))) / np.i0(window)


@dataclass(frozen=True, eq=False)
class Response:
    """A lone echo of size ρ gives an `impulse` that peaks at ρ. In band-pass it is complex, with no step."""

    time_s: RealArray
    impulse: Array
    step: RealArray | None = None


def _samples(least: int) -> int:
    return 4 * -(-max(least * _OVERSAMPLING, _FEWEST_SAMPLES) // 4)


def _from_before_zero(periodic: Array, step_hz: float) -> tuple[RealArray, Array]:
    count = periodic.shape[-1]
    early = int(count * BEFORE_ZERO)
    return (np.arange(count) - early) / (count * step_hz), np.roll(periodic, early, axis=-1)


def low_pass(step_hz: float, spectrum: ComplexArray, window: str | float) -> Response:
    """`spectrum` is at 0, 1, 2, ... times `step_hz`."""
    harmonics = np.arange(spectrum.shape[-1])
    weights, count = window_at(window, harmonics / harmonics[-1]), _samples(2 * harmonics[-1])
    windowed = spectrum * weights
    time_s, impulse = _from_before_zero(np.fft.irfft(windowed, count) * count, step_hz)
    # Integrated term by term, which is exact: DC gives a ramp, and each harmonic is divided by jω.
    integrals = windowed * np.r_[0, 1 / (2j * np.pi * harmonics[1:])]
    step = _from_before_zero(np.fft.irfft(integrals, count) * count, step_hz)[1]
    step = step + spectrum[..., :1].real * time_s * step_hz
    baseline = step @ _quiet_weights(time_s, step_hz, harmonics[-1])
    return Response(time_s, impulse / (2 * weights.sum() - weights[0]), step - baseline[..., None])


def _quiet_weights(time_s: RealArray, step_hz: float, top: int) -> RealArray:
    """A smooth average over the time before anything can arrive."""
    share = (time_s - time_s[0]) / (-_SPREAD / (2 * top * step_hz) - time_s[0])
    weights = np.where(share < 1, np.sin(np.pi * share) ** 2, 0)
    return weights / weights.sum()


def causal_dc(step_hz: float, harmonics: ComplexArray) -> tuple[RealArray, RealArray]:
    """The value at DC that keeps the step level before time zero, and how much the step still moves there.

    A wrong DC value adds a ramp to the whole step. Unlike a curve through the first points, this holds
    however fast their phase turns.
    """
    without = low_pass(step_hz, np.insert(harmonics, 0, 0, axis=-1), NORMAL_BETA)
    assert without.step is not None
    weights = _quiet_weights(without.time_s, step_hz, harmonics.shape[-1])
    ramp = (without.time_s - without.time_s @ weights) * step_hz
    dc = -(without.step @ (weights * ramp)) / (weights @ ramp**2)
    return dc, np.abs(without.step + dc[..., None] * ramp)[..., weights > 0].max(axis=-1)


def misfit(
    step_hz: float, spectrum: ComplexArray, frequency_hz: RealArray, measured: ComplexArray
) -> RealArray:
    """How badly the response predicts points between the harmonics: it does if it outlasts its range."""
    top = spectrum.shape[-1] - 1
    inner = np.flatnonzero((frequency_hz < top * step_hz / 2) & (frequency_hz > 0))
    inner = inner[:: 1 + len(inner) // 101]
    weights = window_at(NORMAL_BETA, np.arange(top + 1) / top)
    time_s, echoes = _from_before_zero(np.fft.irfft(spectrum * weights, 2 * top + 2), step_hz)
    predicted = echoes @ np.exp(-2j * np.pi * np.outer(time_s, frequency_hz[inner]))
    wanted = measured[..., inner] * window_at(NORMAL_BETA, frequency_hz[inner] / (top * step_hz))
    return np.sqrt(np.mean(np.abs(predicted - wanted) ** 2, axis=-1))


def band_pass(step_hz: float, values: ComplexArray, window: str | float) -> Response:
    """`values` are evenly spaced, from any frequency. Only the modulus of the result has a meaning."""
    weights = window_at(window, np.linspace(-1, 1, values.shape[-1]))
    count = _samples(len(weights))
    return Response(*_from_before_zero(np.fft.ifft(values * weights, count) * count / weights.sum(), step_hz))


def pulse_width(unit: Response) -> float:
    """Between the half-amplitude points of the response to an echo at time zero."""
    level, zero = np.abs(unit.impulse), int(np.argmin(np.abs(unit.time_s)))
    last = zero + int(np.argmax(level[zero:] < 0.5))
    return 2 * float(np.interp(0.5, level[[last, last - 1]], unit.time_s[[last, last - 1]]))


def rise_time(unit: Response) -> float:
    """From 10 % to 90 % of that echo's step."""
    assert unit.step is not None
    last = int(np.argmax(unit.step > 0.9))
    return 2 * float(np.interp(0.9, unit.step[[last - 1, last]], unit.time_s[[last - 1, last]]))


def peeled(step_hz: float, spectrum: ComplexArray, window: str | float, time_s: RealArray) -> RealArray:
    """The impedance of a lossless line over its reference, free of what earlier steps hide and echo.

    The line is taken off layer by layer (Bruckstein and Kailath, 1987). The result is NaN from where too
    little of the wave gets through to tell.
    """
    top = spectrum.shape[-1] - 1
    echoes = np.fft.irfft(spectrum * window_at(window, np.arange(top + 1) / top), 2 * top)
    lead = min(4 * _SPREAD, int(2 * top * BEFORE_ZERO))
    count = min(int(time_s[-1] * step_hz * 2 * top) + lead + 2, 2 * top, _MOST_LAYERS)
    up = np.roll(echoes, lead, axis=-1)[..., : max(count, 1)]
    down, steps = np.zeros_like(up), np.zeros_like(up)
    down[..., 0] = 1
    for layer in range(up.shape[-1]):
        clear = down[..., :1] > _LEAST_TRANSMISSION
        rho = np.where(clear, quotient(up[..., :1], down[..., :1]), np.nan)
        steps[..., layer] = rho[..., 0]
        down, up = (down - rho * up)[..., :-1], (up - rho * down)[..., 1:]
    steps[~(np.abs(steps) < 1)] = np.nan
    profile = np.cumprod((1 + steps) / (1 - steps), axis=-1)
    # A layer's impedance holds from its own echo to the next.
    middles = (np.arange(profile.shape[-1]) - lead + 0.5) / (2 * top * step_hz)
    return np.apply_along_axis(lambda one: np.interp(time_s, middles, one, 1, np.nan), -1, profile)


def gated(step_hz: float, values: ComplexArray, start: float, stop: float) -> ComplexArray:
    """What arrives between two times, from evenly spaced values. The gate is flat, and half open at each.

    The sweep is windowed first, so that other echoes do not ring into the gate. Dividing by what the same
    steps make of a lone echo in the gate's middle takes the window out again.
    """
    points = values.shape[-1]
    weights, count = window_at(NORMAL_BETA, np.linspace(-1, 1, points)), _samples(points)
    middle, half = (start + stop) / 2, (stop - start) / 2
    edge = min(half, 4 / (points * step_hz))
    inside = np.clip((half - np.abs(np.fft.fftfreq(count, step_hz))) / edge + 0.5, 0, 1)
    turn = np.exp(2j * np.pi * step_hz * np.arange(points) * middle)

    def through(spectrum: Array) -> ComplexArray:
        return np.fft.fft(np.fft.ifft(spectrum * weights, count) * np.sin(np.pi / 2 * inside) ** 2)[
            ..., :points
        ]

    return through(values * turn) / (through(np.ones(points)) * turn)


def gate_error(step_hz: float, points: int, start: float, stop: float) -> RealArray:
    """At each point, the gate's error for two echoes: a third of its width inside it, and outside it."""
    width = stop - start
    clearance = min(width / 3, (1 / step_hz - width) / 2)
    echoes = np.exp(
        -2j * np.pi * step_hz * np.outer([start + width / 3, stop + clearance], np.arange(points))
    )
    return np.abs(gated(step_hz, echoes, start, stop) - echoes * [[1], [0]]).sum(axis=0)
