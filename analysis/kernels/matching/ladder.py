"""Ladders of lumped parts and lines, computed for many sets of values at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ....core.arrays import Array, ComplexArray, RealArray
from ..networks import determinant, entries, matrix
from ..noise.correlation import T0, transformed

Place: TypeAlias = Literal["series", "shunt", "line", "open-stub", "shorted-stub", "device"]


@dataclass(frozen=True)
class Arm:
    """`kinds` has a letter for each value: R, L or C, or Z and T for a line's impedance and delay.

    Parts are in series unless `parallel`. Those of the "device" are in its common lead. A shunt arm with
    a `feed` ends on the supply of that name, which is ground at RF.
    """

    place: Place
    kinds: str
    values: tuple[float, ...] = ()
    parallel: bool = False
    feed: str = ""


Ladder: TypeAlias = tuple[Arm, ...]


class Quality(NamedTuple):
    """The Q of all inductors and of all capacitors, the same at every frequency."""

    inductor: float = np.inf
    capacitor: float = np.inf


IDEAL = Quality()


def kinds_of(ladder: Ladder) -> str:
    return "".join(arm.kinds for arm in ladder)


def values_of(ladder: Ladder) -> RealArray:
    return np.array([value for arm in ladder for value in arm.values])


def with_values(ladder: Ladder, values: Sequence[float] | RealArray) -> Ladder:
    rest = iter(values)
    return tuple(replace(arm, values=tuple(float(next(rest)) for _ in arm.kinds)) for arm in ladder)


def scales(ladder: Ladder, w: float, z0: float) -> RealArray:
    """The value of each part whose impedance is z0 at w."""
    return np.array([{"L": z0 / w, "C": 1 / (w * z0), "T": 1 / w}.get(kind, z0) for kind in kinds_of(ladder)])


def reactive(place: Place, immittance: float, w: float) -> Ladder:
    """The part with this series reactance or shunt susceptance, or none if that is zero."""
    if abs(immittance) < (1e-7 if place == "series" else 1e-10):
        return ()
    rising, falling = "LC" if place == "series" else "CL"
    return (
        Arm(place, rising, (immittance / w,))
        if immittance > 0
        else Arm(place, falling, (-1 / (w * immittance),)),
    )


def _immittance(arm: Arm, values: Iterator[Array], w: RealArray, q: Quality) -> Array:
    """The admittance of a shunt arm or a stub, and otherwise the impedance."""
    if arm.place.endswith("stub"):
        impedance, tangent = next(values), np.tan(next(values) * w)
        return 1j * (tangent if arm.place == "open-stub" else -1 / tangent) / impedance
    wanted, total = arm.place == "shunt", None
    summed = arm.parallel if len(arm.kinds) > 1 else wanted
    for kind in arm.kinds:
        part = next(values)
        if kind != "R":
            part = part * (w * (1j + 1 / (q.inductor if kind == "L" else q.capacitor)))
        part = part if (kind == "C") == summed else 1 / part
        total = part if total is None else total + part
    assert total is not None
    return total if summed == wanted else 1 / total


def _steps(ladder: Ladder, values: RealArray | None, w: RealArray, q: Quality) -> list[tuple[Arm, Array]]:
    """Each arm with its immittance, or a line with its chain matrix, as (set of values, frequency)."""
    columns, steps = iter((values_of(ladder)[None] if values is None else values).T[..., None]), []
    for arm in ladder:
        if arm.place == "line":
            z, angle = next(columns), next(columns) * w
            steps.append(
                (arm, matrix(np.cos(angle), 1j * z * np.sin(angle), 1j * np.sin(angle) / z, np.cos(angle)))
            )
        else:
            steps.append((arm, _immittance(arm, columns, w, q) if arm.kinds else np.zeros((1, len(w)))))
    return steps


def loaded(
    ladder: Ladder, w: RealArray, load: Array, z0: float, q: Quality = IDEAL, values: RealArray | None = None
) -> tuple[ComplexArray, RealArray]:
    """The input's reflection and the transducer gain into a load of reflection `load`."""
    voltage, current = (1 + load[None]) * z0, 1 - load[None]
    for arm, step in reversed(_steps(ladder, values, w, q)):
        if arm.place == "series":
            voltage = voltage + step * current
        elif arm.place == "line":
            a, b, c, d = entries(step)
            voltage, current = a * voltage + b * current, c * voltage + d * current
        else:
            current = current + step * voltage
    incident = voltage + z0 * current
    return 2 * voltage / incident - 1, 4 * z0**2 * (1 - np.abs(load) ** 2) / np.abs(incident) ** 2


class Chain(NamedTuple):
    """A two-port's chain matrix and, if it is wanted, the correlation of its noise in the same form."""

    abcd: ComplexArray
    noise: ComplexArray | None = None


def chained(
    ladder: Ladder,
    w: RealArray,
    q: Quality = IDEAL,
    device: Chain | None = None,
    values: RealArray | None = None,
) -> Chain:
    """(set of values, frequency, 2, 2), with noise if the device has it. The parts are at 290 K."""
    a, b, c, d = np.array([1, 0, 0, 1], complex)[:, None, None] * np.ones(len(w))
    noise = None if device is None or device.noise is None else np.zeros((2, 2), complex)
    for arm, step in _steps(ladder, values, w, q):
        if arm.place in ("device", "line"):
            own = Chain(step) if device is None or arm.place == "line" else device
            own = _degenerated(own, step) if arm.place == "device" and arm.kinds else own
            if noise is not None and own.noise is not None:
                noise = noise + transformed(own.noise, matrix(a, b, c, d))
            e, f, g, h = entries(own.abcd)
            a, b, c, d = a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h
            continue
        if noise is not None and np.any(loss := 4 * T0 * np.real(step)):
            # The arm's own noise voltage or current, as the input sees it.
            v, i = (a, c) if arm.place == "series" else (b, d)
            noise = noise + loss[..., None, None] * matrix(
                v * v.conj(), v * i.conj(), i * v.conj(), i * i.conj()
            )
        if arm.place == "series":
            b, d = b + a * step, d + c * step
        else:
            a, c = a + b * step, c + d * step
    return Chain(matrix(a, b, c, d), noise)


def _degenerated(device: Chain, z: Array) -> Chain:
    """An impedance in the common lead adds to all four z."""
    (a, b, c, d), cross = entries(device.abcd), determinant(device.abcd)
    share = 1 / (1 + c * z)
    abcd = matrix(a + c * z, b + z * (a + d - 1 - cross), c, d + c * z) * share[..., None, None]
    if device.noise is None:
        return Chain(abcd)
    own = transformed(device.noise, matrix(1, z * (1 - a) * share, 0, share))
    lead = matrix((1 - a) * share, 0, -c * share, 0)
    return Chain(abcd, own + transformed(matrix(4 * T0 * np.real(z), 0, 0, 0), lead))
