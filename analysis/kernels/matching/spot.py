"""Every closed-form match of an impedance `z` at one angular frequency."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .ladder import Arm, Ladder, Place, reactive

_SIGNS = (1, -1)


def l_sections(z: complex, w: float, z0: float) -> Iterator[Ladder]:
    for first, second, load, source in _both_ways(z, z0):
        if load.real <= source * (1 + 1e-12):
            q = np.sqrt(max(source / load.real - 1, 0))
            for sign in _SIGNS:
                yield reactive(second, sign * q / source, w) + reactive(
                    first, sign * q * load.real - load.imag, w
                )


def _both_ways(z: complex, z0: float) -> list[tuple[Place, Place, complex, float]]:
    """A network and its dual: the arm at the load, the other arm, and the immittances of load and source."""
    return [("series", "shunt", z, z0), ("shunt", "series", 1 / z, 1 / z0)]


def three_parts(z: complex, w: float, z0: float, loaded_q: float, pi: bool) -> Iterator[Ladder]:
    """A T or a pi. There is none if `loaded_q` is below that of the L section."""
    outer, middle, load, source = _both_ways(z, z0)[pi]
    virtual = min(source, load.real) * (1 + loaded_q**2)
    if virtual >= max(source, load.real):
        for first, second in product(_SIGNS, _SIGNS):
            q1, q2 = first * np.sqrt(virtual / source - 1), second * np.sqrt(virtual / load.real - 1)
            inner = reactive(outer, q1 * source, w) + reactive(middle, (q1 + q2) / virtual, w)
            yield inner + reactive(outer, q2 * load.real - load.imag, w)


def _line(place: Place, impedance: float, angle: float, w: float) -> Ladder:
    angle %= np.pi
    if min(angle, np.pi - angle) < 1e-9 and place != "shorted-stub":
        return ()
    return (Arm(place, "ZT", (float(impedance), float(angle / w))),)


def _stub(susceptance: float, w: float, z0: float, shorted: bool) -> Ladder:
    """The susceptance is in units of 1/z0."""
    return _line(
        "shorted-stub" if shorted else "open-stub", z0, np.arctan(susceptance) + shorted * np.pi / 2, w
    )


def single_stubs(z: complex, w: float, z0: float, shorted: bool = False) -> Iterator[Ladder]:
    size, phase = abs(gamma := (z - z0) / (z + z0)), float(np.angle(gamma))
    for sign in _SIGNS:
        stub = _stub(sign * 2 * size / np.sqrt(1 - size**2), w, z0, shorted)
        yield stub + _line("line", z0, (phase - sign * np.arccos(-size)) / 2, w)


def double_stubs(z: complex, w: float, z0: float, spacing: float, shorted: bool = False) -> Iterator[Ladder]:
    """A load that two stubs cannot reach is first turned by a quarter wave."""
    y, t, turn = z0 / z, np.tan(spacing), ()
    if y.real > 1 + 1 / t**2:
        y, turn = 1 / y, _line("line", z0, np.pi / 2, w)
    g, between = y.real, _line("line", z0, spacing, w)
    for sign in _SIGNS:
        r = sign * np.sqrt(g * (1 + t**2) - (g * t) ** 2)
        yield (
            _stub((g + r) / (g * t), w, z0, shorted)
            + between
            + _stub((1 + r) / t - y.imag, w, z0, shorted)
            + turn
        )


def one_line(z: complex, w: float, z0: float) -> Iterator[Ladder]:
    if z.real != z0 and (squared := z0 * z.real - z0 * z.imag**2 / (z0 - z.real)) > 0:
        impedance = np.sqrt(squared)
        yield _line("line", impedance, np.arctan2(impedance * (z0 - z.real), z0 * z.imag), w)


def quarter_waves(z: complex, w: float, z0: float) -> Iterator[Ladder]:
    """A line of z0 to where the load is real, at its least or its most, and a quarter-wave transformer."""
    size, phase = abs(gamma := (z - z0) / (z + z0)), float(np.angle(gamma))
    for sign in _SIGNS:
        transformer = _line("line", z0 * ((1 - size) / (1 + size)) ** (sign / 2), np.pi / 2, w)
        yield transformer + _line("line", z0, (phase - np.pi * (sign > 0)) / 2, w)
