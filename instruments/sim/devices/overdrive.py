"""The periodic state of a transistor under a large drive, between 50 ohm ports with ideal bias tees.

The unknowns are the two inner voltages at instants of one period; the linear circuit joins them by
convolution. Arrays are (voltage or flow, frequency, instant).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..nodal import Z0, Circuit
from .transistor import OperatingPoint

_HARMONICS = 12
_INSTANTS = 2 * _HARMONICS + 1
_NUDGE = 1e-6
_LONGEST_STEP = 0.3  # volts on the gate, in one of Newton's steps


def slopes(flows: Callable[[RealArray], RealArray], voltages: RealArray) -> RealArray:
    """The derivative of each flow, with a last axis for the two voltages."""
    nudges = _NUDGE * np.eye(2).reshape(2, 2, *[1] * (voltages.ndim - 1))
    return np.stack([flows(voltages + one) - flows(voltages - one) for one in nudges], -1) / (2 * _NUDGE)


class Overdrive:
    """`routes` turn `flows` into gate and drain currents. `resistances` join the inside to the supplies."""

    def __init__(
        self,
        frequency_hz: RealArray,
        surroundings: Callable[[RealArray], Circuit],
        routes: Callable[[ComplexArray], ComplexArray],
        flows: Callable[[RealArray], RealArray],
        resistances: RealArray,
        point: OperatingPoint,
    ) -> None:
        self._harmonics_hz = frequency_hz[:, None] * np.arange(_HARMONICS + 1)
        self._surroundings, self._routes, self._flows = surroundings, routes, flows
        self._resistances, self._supplies = resistances, np.array([point.vgs, point.vds])[:, None, None]
        inner = np.array([point.inner_vgs, point.inner_vds])[:, None, None]
        self._voltages = inner + np.zeros((2, len(frequency_hz), _INSTANTS))

    @cached_property
    def _linear(self) -> tuple[ComplexArray, ComplexArray, RealArray]:
        """At the fundamental, Z among the ports and the inner pairs, and the routes; and the convolution."""
        count = len(self._harmonics_hz)
        nodes = ["port 1", "port 2", "gate", "drain", "source"]
        pairs = np.eye(4, 5) - np.outer([0, 0, 1, 1], np.eye(5)[4])
        z = pairs @ self._surroundings(self._harmonics_hz[:, 1:].ravel()).impedances(nodes) @ pairs.T
        z = z.reshape(count, _HARMONICS, 4, 4)
        inner = np.concatenate([np.broadcast_to(self._resistances, (count, 1, 2, 2)), z[..., 2:, 2:]], axis=1)
        routes = self._routes(2j * np.pi * self._harmonics_hz.ravel()).reshape(count, _HARMONICS + 1, 2, -1)
        response = np.fft.irfft(inner @ routes, _INSTANTS, axis=1)
        instants = np.arange(_INSTANTS)
        return z[:, 0], routes[:, 1], response[:, (instants[:, None] - instants) % _INSTANTS]

    def scattered(self, drive_w: RealArray) -> ComplexArray:
        """S11 and S21 at the fundamental, (frequency, 2). Each call starts from the last one's state."""
        z, routes, convolution = self._linear
        norton = np.sqrt(8 * np.maximum(drive_w, 1e-12) / Z0)
        turn = np.exp(2j * np.pi * np.arange(_INSTANTS) / _INSTANTS)
        sources = self._supplies + np.real((z[:, 2:, 0].T * norton)[..., None] * turn)
        voltages, size = self._voltages, 2 * _INSTANTS
        for _ in range(200):
            excess = voltages - sources + np.einsum("fnmik,kfm->ifn", convolution, self._flows(voltages))
            if np.abs(excess).max() < 1e-8:
                break
            coupling = convolution @ slopes(self._flows, voltages).transpose(1, 2, 0, 3)[:, None]
            jacobian = np.eye(size) + coupling.transpose(0, 3, 1, 4, 2).reshape(-1, size, size)
            step = np.linalg.solve(jacobian, excess.transpose(1, 0, 2).reshape(-1, size, 1))
            step = step.reshape(-1, 2, _INSTANTS).transpose(1, 0, 2)
            longest = np.maximum(np.abs(step[0]), np.abs(step[1]) / 3).max(axis=-1, keepdims=True)
            voltages = voltages - step / np.maximum(longest / _LONGEST_STEP, 1)
        self._voltages = voltages
        currents = np.einsum("fik,kf->fi", routes, self._flows(voltages) @ turn.conj() * 2 / _INSTANTS)
        ports = z[:, :2, 0] - np.einsum("fpi,fi->fp", z[:, :2, 2:], currents) / norton[:, None]
        return 2 * ports / Z0 - [1, 0]
