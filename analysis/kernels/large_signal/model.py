"""A large-signal model at DC and at small signal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....core.arrays import ComplexArray, RealArray
from ..fet.circuit import Extrinsic, add_extrinsic
from ..networks import matrix
from .equations import Parameters, diode_current, drain_current, gate_charges, heated, steady_current

_NUDGE = 2e-5  # volts
_SETTLED = 1e-10


def slopes(function: Callable[[Any, Any], Any], u: Any, v: Any) -> tuple[Any, Any]:
    """The derivatives by u and by v."""
    return (
        (function(u + _NUDGE, v) - function(u - _NUDGE, v)) / (2 * _NUDGE),
        (function(u, v + _NUDGE) - function(u, v - _NUDGE)) / (2 * _NUDGE),
    )


def conductances(p: Parameters, u: Any, v: Any) -> list[Any]:
    """gm and gd at RF, where heat and traps stand still."""
    power = steady_current(p, u, v) * v if "kth" in p else 0.0
    return [heated(p, slope, power) for slope in slopes(lambda a, b: drain_current(p, a, b, u, v), u, v)]


def capacitances(p: Parameters, u: Any, v: Any) -> list[Any]:
    """The slopes of Qgs by u and by v, and those of Qgd by y and by v."""
    (qa, qc), (qb, qd) = slopes(lambda a, b: np.array(gate_charges(p, a, b, a - v)), u, v)
    return [qa, qb, qc, qd]


def intrinsic_y(p: Parameters, local: Any, u: Any, v: Any, frequency_hz: RealArray) -> ComplexArray:
    """`local` is the two `conductances` and then the four `capacitances`."""
    s = 2j * np.pi * frequency_hz
    gm, gd, qa, qb, qc, qd, ri, rgd, tau, cds = (
        np.asarray(x)[..., None] for x in (*local, p["ri"], p.get("rgd", 0.0), p["tau"], p["cds"])
    )
    divided, feedback = 1 / (1 + s * (ri * qa)), s / (1 + s * (rgd * qc))
    to_source, to_drain = s * qa * divided, feedback * qc
    if "isat" in p:
        both, _ = slopes(lambda a, _: diode_current(p, "", a), np.array([u, u - v]), v)
        to_source, to_drain = to_source + both[0][..., None], to_drain + both[1][..., None]
    forward = gm * divided * ((1 - s * tau / 2) / (1 + s * tau / 2))
    return matrix(
        to_source + to_drain,
        s * qb * divided + feedback * qd - to_drain,
        forward - to_drain,
        gd + s * (cds - forward * (ri * qb)) - feedback * qd + to_drain,
    )


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """The currents into the drain and the gate, and the inner voltages."""

    ids: RealArray
    igs: RealArray
    u: RealArray
    v: RealArray


@dataclass(frozen=True, eq=False)
class LargeSignalModel:
    """`parameters` are those of `equations`. `time_constant` is that of heat and traps, which no fit sees."""

    parameters: Mapping[str, float]
    extrinsic: Extrinsic
    time_constant: float = 1e-6

    def operating_point(self, vgs: ArrayLike, vds: ArrayLike) -> OperatingPoint:
        """The DC solution at terminal voltages, which broadcast. It is NaN where there is none."""
        terminals = np.array(np.broadcast_arrays(vgs, vds), float)
        e = self.extrinsic

        def excess(u: RealArray, v: RealArray) -> RealArray:
            ids, igs = self._currents(u, v)
            return np.array([u + e.rg * igs, v + e.rd * ids]) + e.rs * (ids + igs) - terminals

        # From v = 0 the current is concave, so that Newton's steps approach from one side.
        inner = np.array([terminals[0], np.zeros_like(terminals[1])])
        left = excess(*inner)
        for _ in range(200):
            if np.abs(left).max(initial=0) < _SETTLED:
                break
            (a, c), (b, d) = slopes(excess, *inner)
            step = np.array([d * left[0] - b * left[1], a * left[1] - c * left[0]]) / (a * d - b * c)
            for _ in range(20):
                tried = excess(*(inner - step))
                if not (worse := np.hypot(*tried) > np.maximum(np.hypot(*left), _SETTLED)).any():
                    break
                step = np.where(worse, step / 2, step)
            inner = inner - step
            left = excess(*inner)
        u, v = np.where(np.hypot(*left) < 1e-6, inner, np.nan)
        return OperatingPoint(*self._currents(u, v), u, v)

    def s(self, frequency_hz: ArrayLike, vgs: ArrayLike, vds: ArrayLike) -> ComplexArray:
        """Small-signal S in 50 ohm, (..., frequency, 2, 2), far above 1/`time_constant`."""
        p, point = self.parameters, self.operating_point(vgs, vds)
        frequency_hz = np.atleast_1d(np.asarray(frequency_hz, float))
        local = conductances(p, point.u, point.v) + capacitances(p, point.u, point.v)
        y = intrinsic_y(p, local, point.u, point.v, frequency_hz)
        return add_extrinsic(y, self.extrinsic, frequency_hz)

    def _currents(self, u: RealArray, v: RealArray) -> tuple[RealArray, RealArray]:
        p = self.parameters
        channel = steady_current(p, u, v)
        if "isat" not in p:
            return channel, np.zeros_like(channel)
        to_drain = diode_current(p, "", u - v)
        return channel - to_drain, diode_current(p, "", u) + to_drain
