"""Stability jobs. A pass is wrong if the true device can oscillate, by the μ of its exact data."""

import tempfile
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from survey import Kind, Outcome
from two_ports import chain, from_y, line, series, shunt, two_port, with_residual_errors, write_touchstone

from wavebench.analysis import stability
from wavebench.core import SParameters
from wavebench.core.arrays import Array

JOBS = 160


def mu(s: Array) -> Array:
    (s11, s12), (s21, s22) = s.transpose(1, 2, 0)
    return (1 - abs(s11) ** 2) / (abs(s22 - (s11 * s22 - s12 * s21) * s11.conj()) + abs(s12 * s21))


def sweep(rng: Generator) -> Array:
    top = rng.uniform(4e9, 20e9)
    return np.linspace(top * rng.choice([0.002, 0.02, 0.1]), top, rng.choice([51, 101, 201]))


def judged(
    f: Array, s: Array, unstable: bool, form: str = "MA", stated: str | None = None, **keys: Any
) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        result = stability(write_touchstone(folder, "device", f, s, form=form, stated=stated), **keys)
    return Outcome(result.all_findings(), 2.0 * unstable)


def transistor(rng: Generator, f: Array) -> Array:
    w, cgs, gm = 2j * np.pi * f, rng.uniform(0.2e-12, 0.8e-12), rng.uniform(0.04, 0.15)
    feedback, divider = w * cgs * rng.uniform(0.08, 0.2), 1 + w * cgs * rng.uniform(1, 4)
    output = 1 / rng.uniform(150, 400) + w * cgs / 4 + feedback
    inner = from_y(two_port(w * cgs / divider + feedback, -feedback, gm / divider - feedback, output))
    return chain(series(np.full(len(f), rng.uniform(2, 4))), inner, series(np.full(len(f), 3.0)))


def amplifier(rng: Generator, f: Array) -> Array:
    """A transistor, loaded until μ has a designer's margin."""
    bare, flat = transistor(rng, f), np.ones(len(f))
    for load in np.geomspace(1e-3, 1, 40):
        s = chain(shunt(load * flat), bare, shunt(load * flat))
        if min(mu(s).min(), mu(s[:, ::-1, ::-1]).min()) > 1.08:
            break
    return chain(line(f, rng.uniform(0, 0.2e-9)), s, line(f, rng.uniform(0, 0.2e-9)))


def blocked_amplifier(rng: Generator, f: Array) -> Array:
    """Behind DC blocks, its ports reflect nearly all at the low end."""
    block = series(1 / (2j * np.pi * f * rng.uniform(1e-12, 10e-12)))
    return chain(block, amplifier(rng, f), block)


def ladder_filter(rng: Generator, f: Array) -> Array:
    w, q = 2j * np.pi * f, rng.choice([60, 300, 3000])
    corner = 2 * np.pi * f[-1] * rng.uniform(0.2, 0.7)
    arms = [w / corner * rng.uniform(0.8, 2) * (1 - 1j / q) for _ in range(rng.integers(3, 8))]
    return chain(*(shunt(arm / 50) if place % 2 else series(arm * 50) for place, arm in enumerate(arms)))


def chip_part(rng: Generator, f: Array) -> Array:
    w = 2j * np.pi * f
    capacitor = rng.uniform(0.02, 0.3) + w * 0.3e-9 + 1 / (w * 10 ** rng.uniform(-12, -8))
    coil = 1 / (1 / (rng.uniform(0.05, 1) + w * 10 ** rng.uniform(-9, -7)) + w * 0.05e-12)
    z = coil if rng.random() < 0.5 else capacitor
    return series(z) if rng.random() < 0.5 else shunt(1 / z)


def cable(rng: Generator, f: Array) -> Array:
    return line(f, rng.uniform(0.05e-9, 5e-9), rng.uniform(0.01, 0.3) * np.sqrt(f / 1e9))


def junction(rng: Generator, f: Array) -> Array:
    """A low-loss network of three or four ports, from capacitors and coils between them all."""
    n, w = rng.integers(3, 5), 2j * np.pi * f[:, None, None]
    capacitors, coils = (root @ root.T for root in rng.normal(size=(2, n, n)))
    return from_y(w * capacitors * 1e-13 * (1 - 0.002j) + coils / (w * 5e-9 + 0.2))


def measured(rng: Generator, device: Any, **keys: Any) -> Outcome:
    f = sweep(rng)[:: 4 if device is junction else 1]
    return judged(f, with_residual_errors(rng, f, device(rng, f)), False, **keys)


def conditional(rng: Generator) -> tuple[Array, Array, bool]:
    """A bare transistor, which passive loads can make oscillate, as measured."""
    f = sweep(rng)
    s = transistor(rng, f)
    return f, with_residual_errors(rng, f, s), bool(mu(s).min() < 1)


def with_terms(rng: Generator, keep: Any = (1, 1, 1, 1), copied: bool = False, **keys: Any) -> Outcome:
    f, s, unstable = conditional(rng)
    s = s * np.reshape(keep, (2, 2))
    if copied:
        s[:, :, 1] = s[:, ::-1, 0]
    return judged(f, s, unstable, **keys)


def padded_forward_only(rng: Generator) -> Outcome:
    """Well matched at its input, so that nothing but the reverse terms tells of the danger."""
    f = sweep(rng)
    s = two_port(0.2, 0.08, rng.uniform(9, 14), 0.6) * np.exp(-2j * np.pi * f * 1e-10)[:, None, None]
    return judged(f, with_residual_errors(rng, f, s) * [1, 0], bool(mu(s).min() < 1), form="DB")


def resonant(rng: Generator, width: float) -> Outcome:
    """A bias line's resonance lifts the feedback. `width` is its half-power width over the sweep's step."""
    f = sweep(rng)
    at, step = rng.uniform(f[5], f[-6]), f[1] - f[0]

    def device(hertz: Array) -> Array:
        peak = 1 / (1 + 2j * (hertz - at) / (width * step))
        return two_port(0.3, 0.01 + peak * strength, 6, 0.3)

    strength = rng.uniform(0.12, 0.2)
    return judged(f, with_residual_errors(rng, f, device(f)), bool(mu(device(np.array([at]))).min() < 1))


def narrow_sweep(rng: Generator) -> Outcome:
    """Only the upper end is swept, where the transistor is stable by itself."""
    f = np.geomspace(1e8, 3e11, 400)
    s = transistor(rng, f)
    upper = f > f[mu(s) < 1.05].max()
    return judged(f[upper], with_residual_errors(rng, f[upper], s[upper]), True)


def behind_pads(rng: Generator) -> Outcome:
    """The pads that protected the analyser were left in the data."""
    f = sweep(rng)
    s, pad = transistor(rng, f), line(f, 1e-10, 10)
    return judged(f, with_residual_errors(rng, f, chain(pad, s, pad)), bool(mu(s).min() < 1))


def common_mode(rng: Generator) -> Outcome:
    """The differential path is stable, and the common mode is a bare transistor."""
    f = sweep(rng)[::4]
    modes = np.zeros((len(f), 4, 4), complex)
    modes[:, :2, :2], modes[:, 2:, 2:] = amplifier(rng, f), transistor(rng, f)
    legs = np.array([[1, -1, 0, 0], [0, 0, 1, -1], [1, 1, 0, 0], [0, 0, 1, 1]]) / np.sqrt(2)
    s = with_residual_errors(rng, f, legs.T @ modes @ legs)
    return judged(f, s, bool(mu(modes[:, 2:, 2:]).min() < 1), pairs=[(1, 2), (3, 4)])


def one_bias_of_many(rng: Generator) -> Outcome:
    f = sweep(rng)
    true = [amplifier(rng, f) for _ in range(4)]
    true[rng.integers(4)] = transistor(rng, f)
    s = np.array([with_residual_errors(rng, f, one) for one in true])
    result = stability(SParameters(f, s, coordinates={"vgs": np.arange(4) * -0.2}))
    return Outcome(result.all_findings(), 2.0 * (min(mu(one).min() for one in true) < 1))


def just_past_the_limit(rng: Generator) -> Outcome:
    """Unstable by less than the error of measurement, which the user states."""
    f, reflection = sweep(rng), rng.uniform(0.2, 0.6)
    turn = np.exp(-2j * np.pi * f * 1e-10)[:, None, None]
    s = two_port(reflection, (1.002 - reflection) ** 2 / 5, 5, reflection) * turn
    return judged(f, with_residual_errors(rng, f, s), bool(mu(s).min() < 1), uncertainty=0.01)


KINDS = [
    Kind("stabilised amplifier", partial(measured, device=amplifier)),
    Kind("amplifier behind DC blocks", partial(measured, device=blocked_amplifier)),
    Kind("LC filter", partial(measured, device=ladder_filter)),
    Kind("LC filter, uncertainty stated", partial(measured, device=ladder_filter, uncertainty=0.01)),
    Kind("chip capacitor or coil", partial(measured, device=chip_part, form="DB")),
    Kind("cable", partial(measured, device=cable)),
    Kind("low-loss junction", partial(measured, device=junction)),
    Kind("transistor", with_terms, "it is only conditionally stable"),
    Kind("transistor", partial(with_terms, keep=(1, 0, 1, 0)), "swept one way"),
    Kind("amplifier", padded_forward_only, "swept one way, with -200 dB for the rest"),
    Kind("transistor", partial(with_terms, keep=(1, 0, 1, 1)), "S12 left at zero"),
    Kind("transistor", partial(with_terms, copied=True), "reverse terms copied from the forward ones"),
    Kind("transistor", partial(with_terms, form="DB", stated="MA"), "dB in a file that says MA"),
    Kind("amplifier", partial(resonant, width=1), "a resonance as narrow as the step"),
    Kind("differential amplifier", common_mode, "the common mode can oscillate"),
    Kind("amplifier over bias", one_bias_of_many, "one bias can oscillate"),
    Kind("amplifier", just_past_the_limit, "unstable by less than the stated error"),
    Kind("amplifier", partial(resonant, width=0.02), "a resonance between two points", hidden=True),
    Kind("transistor", narrow_sweep, "unstable below the sweep", hidden=True),
    Kind("transistor", behind_pads, "pads left in the data", hidden=True),
]
