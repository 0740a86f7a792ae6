"""Fixture halves from a thru: a long one split in time as in IEEE 370, or a short one as lumped pads.

A half has m ports towards the analyser and then m towards the device, with m = 1 or 2. The blocks are
whole matrices, so the skew and the coupling of a pair are kept.
"""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..calibration.phase import fit_delay, unwrapped_phase
from ..calibration.roots import continuous_root
from ..calibration.terms import largest, quietly
from ..networks import determinant, inverse
from .fixture import quarters
from .gate import fit_echoes

MAX_WAVELENGTHS = 200
"""The fit of a thru's echoes grows with the cube of its length."""

_TO_MODES = np.array([[1, -1], [1, 1]]) / np.sqrt(2)


def turned(s: ComplexArray) -> ComplexArray:
    """The network with its two sides exchanged."""
    return np.roll(s, s.shape[-1] // 2, (-2, -1))


def passing(s: ComplexArray) -> ComplexArray:
    """The transmission from side to side; of a pair, in its differential mode."""
    through = quarters(s)[2]
    return through[..., 0, 0] if through.shape[-1] == 1 else (_TO_MODES @ through @ _TO_MODES.T)[..., 0, 0]


def transit_time(frequency_hz: RealArray, s: ComplexArray) -> float:
    return float(fit_delay(frequency_hz, unwrapped_phase(passing(s)))[0])


@dataclass(frozen=True, eq=False)
class Split:
    """Both `halves` face the analyser. `traces` are the same before their inner ports are taken from the
    trace's impedance to the reference; `step` is the reflection between the two. `doubt` is the part of
    the thru's reflection that comes from too near its middle to be given to either half."""

    halves: list[ComplexArray]
    traces: list[ComplexArray]
    step: ComplexArray
    doubt: RealArray


@quietly
def split_2x_thru(frequency_hz: RealArray, s: ComplexArray) -> Split:
    """An echo that returns sooner than a wave crosses the thru comes from the near half.

    The halves are taken to be reciprocal and to transmit alike; their reflections may differ.
    """
    s11, s12, s21, s22 = quarters(s)
    blur = 0.5 / (frequency_hz[-1] - frequency_hz[0])
    delay = max(transit_time(frequency_hz, s), blur / 1000)
    echoes = [fit_echoes(frequency_hz, reflection, 4 * delay) for reflection in (s11, s22)]
    outer, steps = zip(*(one.before(delay) for one in echoes), strict=True)
    doubt = np.maximum(
        *(largest(one.before(delay + blur)[0] - one.before(delay - blur)[0]) for one in echoes)
    )
    inner = (s22 - outer[1]) @ inverse(s12), (s11 - outer[0]) @ inverse(s21)
    square = (s21 - inner[0] @ inner[1] @ s21 + s12 - inner[1] @ inner[0] @ s12) / 2
    through = _root(frequency_hz, (square + square.mT) / 2, delay)
    traces = [
        np.block([[near, through.mT], [through, inverse(through.mT) @ far @ through.mT]])
        for near, far in zip(outer, inner, strict=True)
    ]
    rise = np.mean([one.before(1.4 * delay)[1] - one.before(0.6 * delay)[1] for one in echoes], axis=0)
    step = np.mean(steps, axis=0) - _skin_excess(frequency_hz, s, delay, rise)
    return Split([_at_reference(trace, step) for trace in traces], traces, step, doubt)


def _skin_excess(frequency_hz: RealArray, s: ComplexArray, delay: float, rise: RealArray) -> ComplexArray:
    """By how much the step response at the middle overstates the trace's reflection at each frequency.

    Skin resistance makes it climb as √t. The `rise` round the middle measures that, and the loss bounds it.
    """
    loss = -np.log(np.abs(passing(s)[-1])) / np.sqrt(2 * np.pi * frequency_hz[-1])
    sizes, modes = np.linalg.eigh((rise + rise.T) / 2 / (np.sqrt(1.4) - np.sqrt(0.6)))
    excess = modes * np.clip(sizes, 0, max(loss, 0) * np.sqrt(2 / (np.pi * delay))) @ modes.T
    return excess * (1 - 1 / np.sqrt(1 + 8j * frequency_hz * delay))[:, None, None]


def _root(frequency_hz: RealArray, square: ComplexArray, delay: float) -> ComplexArray:
    """The transmission t of a half, from tᵀ·t."""
    estimate = np.exp(-1j * np.pi * frequency_hz * delay)
    if square.shape[-1] == 1:
        return continuous_root(square[:, 0, 0], estimate)[:, None, None]
    # The modes may part by any angle, so each has its own root. What is left is the skew, which is small.
    modal = _TO_MODES @ square @ _TO_MODES.T
    roots = continuous_root(np.diagonal(modal, axis1=1, axis2=2).T, estimate).T
    skew = modal / (roots[:, :, None] * roots[:, None, :])
    size = np.sqrt(determinant(skew))[:, None, None]
    return _TO_MODES.T @ ((skew + size * np.eye(2)) / np.sqrt(2 + 2 * size) * roots[:, None, :]) @ _TO_MODES


def _at_reference(trace: ComplexArray, step: ComplexArray) -> ComplexArray:
    step = (step + step.mT) / 2
    return _chain(trace, _junction(-step, step))


def _junction(near: ComplexArray, far: ComplexArray) -> ComplexArray:
    """A discontinuity without length or loss, from its small reflections on both sides."""
    lost = -far @ near
    through = np.eye(lost.shape[-1]) - lost / 2 - lost @ lost / 8
    return np.block([[near, through.mT], [through, far]])


def _chain(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    (a11, a12, a21, a22), (b11, b12, b21, b22) = quarters(first), quarters(second)
    eye = np.eye(a11.shape[-1])
    on, back = inverse(eye - a22 @ b11) @ a21, inverse(eye - b11 @ a22) @ b12
    return np.block([[a11 + a12 @ b11 @ on, a12 @ back], [b21 @ on, b22 + b21 @ a22 @ back]])


def early_difference(
    frequency_hz: RealArray, half: ComplexArray, measured: ComplexArray
) -> tuple[ComplexArray, RealArray]:
    """What the measurement reflects and the half does not, before any echo of the device can arrive; and
    its value at DC. It is zero if the half is the one that the device was measured through."""
    trip = 2 * transit_time(frequency_hz, half)
    echoes = fit_echoes(frequency_hz, measured - quarters(half)[0], 6 * trip)
    return echoes.before(max(trip / 2, 0.8 * trip - 1 / (frequency_hz[-1] - frequency_hz[0])))


@quietly
def with_own_impedance(
    frequency_hz: RealArray, trace: ComplexArray, step: ComplexArray, measured: ComplexArray
) -> ComplexArray:
    """One of a split's `traces` as a half with the launch and the trace impedance that `measured` shows."""
    change, at_dc = early_difference(frequency_hz, trace, measured)
    wanted, launch = quarters(trace)[0] + change, change
    for _ in range(6):
        launch = launch + wanted - quarters(_chain(_junction(launch, -launch.conj()), trace))[0]
    return _at_reference(_chain(_junction(launch, -launch.conj()), trace), step + at_dc)


@quietly
def launch_difference(frequency_hz: RealArray, trace: ComplexArray, measured: ComplexArray) -> float:
    """How much more or less the measurement's launch reflects than that of `trace`, at the top of the band.

    Another trace impedance reflects alike at all frequencies, and a reactance in step with frequency.
    """
    change = largest(early_difference(frequency_hz, trace, measured)[0])
    rise = (frequency_hz / frequency_hz[-1]) ** 2
    # The echoes are fitted least well at the very end of the band.
    inner = rise < 0.8
    rise, power = rise[inner] - rise[inner].mean(), change[inner] ** 2
    return float(np.sqrt(max(rise @ power / (rise @ rise), 0)))


def dummies_of_thru(s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """The open and the short that a symmetric thru of two pads holds (Ito and Masu, 2008).

    Driven alike from both sides its middle is an open, and driven oppositely a short.
    """
    own, through = quarters((s + turned(s)) / 2)[:2]
    none = np.zeros_like(own)
    return tuple(np.block([[one, none], [none, one]]) for one in (own + through, own - through))  # type: ignore
