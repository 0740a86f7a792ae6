"""Single-ended S to mixed mode, and back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ....core import InputError, SParameters
from ....core.arrays import Array, ComplexArray, RealArray
from ..networks import renormalize
from ..networks.waves import scattering_matrix, voltages_and_currents
from .port_map import PortMap

_REFERENCE_RATIO = {"d": 2.0, "c": 0.5, "s": 1.0}
_LARGEST_KRONECKER = 8


def to_mixed_mode(
    sparameters: SParameters, pairs: Sequence[Sequence[int]], z0: ArrayLike | None = None
) -> SParameters:
    """Mixed-mode S for `pairs` of (positive, negative) ports, with its map in `modes`.

    `z0` holds a reference for each mode, real or complex, in the order of `PortMap.from_pairs`. The default
    is twice and half the mean of a pair's references. Data that are in mixed mode already are paired anew.
    """
    if not pairs:
        raise InputError(
            "name the pairs, such as 1,2 and 3,4: they are never guessed", sparameters.name or None
        )
    single = to_single_ended(sparameters)
    port_map = PortMap.from_pairs(single.port_count, pairs, single.name)
    first, last = (single.z0[:, [mode.ports[leg] - 1 for mode in port_map.modes]] for leg in (0, -1))
    natural = (first + last) * (_ratios(port_map) / 2)
    if np.array_equal(first, last):
        s = _sandwich(port_map.wave_matrix(), single.s)
    else:
        s = _transform(single, port_map.voltage_matrix(), natural)
    modes = tuple(mode.touchstone for mode in port_map.modes)
    mixed = replace(single, s=s, z0=natural, modes=modes, noise=None)
    return mixed if z0 is None else renormalize(mixed, z0)


def to_single_ended(sparameters: SParameters, z0: ArrayLike | None = None) -> SParameters:
    """The physical ports in order, on `z0` or else on half of each pair's differential reference."""
    if sparameters.modes:
        port_map, legs = PortMap.of(sparameters), np.empty_like(sparameters.z0)
        per_leg = sparameters.z0 / _ratios(port_map)
        for row, mode in enumerate(port_map.modes):
            if mode.kind != "c":
                legs[:, np.array(mode.ports) - 1] = per_leg[:, row, None]
        if np.array_equal(per_leg, legs[:, [mode.ports[0] - 1 for mode in port_map.modes]]):
            s = _sandwich(port_map.wave_matrix().T, sparameters.s)
        else:
            s = _transform(sparameters, np.linalg.inv(port_map.voltage_matrix()), legs)
        sparameters = replace(sparameters, s=s, z0=legs, modes=(), noise=None)
    return sparameters if z0 is None else renormalize(sparameters, z0)


def _ratios(port_map: PortMap) -> RealArray:
    return np.array([_REFERENCE_RATIO[mode.kind] for mode in port_map.modes])


def _sandwich(m: RealArray, s: Array) -> ComplexArray:
    """M·S·Mᵀ. For few ports one large product is far quicker than two small ones at each frequency."""
    if len(m) > _LARGEST_KRONECKER:
        return m @ s @ m.T
    return (s.reshape(-1, m.size) @ np.kron(m, m).T).reshape(s.shape)


def _transform(sparameters: SParameters, voltage_matrix: RealArray, z0: Array) -> ComplexArray:
    voltages, currents = voltages_and_currents(sparameters.s, sparameters.z0, sparameters.wave)
    current_matrix = np.linalg.inv(voltage_matrix).T
    return scattering_matrix(voltage_matrix @ voltages, current_matrix @ currents, z0, sparameters.wave)
