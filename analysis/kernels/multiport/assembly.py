"""An n-port from two-port sweeps of each pair of its ports, with the idle ports on imperfect loads.

This is the idea of Tippet and Speciale (1982) in waves. With a′ = a − Γ·b at each port, an idle port has
a′ = 0, so every sweep gives an exact part of S′ = S·(I − Γ·S)⁻¹. Unlike a change of reference impedance,
this also holds for loads that absorb nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ....core import InputError
from ....core.arrays import Array, ComplexArray, RealArray
from ..networks import inverse, matmul, require_ports

MAX_PORTS = 32


@dataclass(frozen=True, eq=False)
class Assembly:
    """Each port's reflection is seen in several sweeps and averaged. `disagreement` (..., frequency, port)
    is the largest difference between them, which shows a wrong load, a swapped sweep or a poor connection."""

    s: ComplexArray
    disagreement: RealArray


def require_all_pairs(measured: list[tuple[int, int]]) -> int:
    """The port count, if each pair of ports was measured once."""
    port_count = max((max(ports) for ports in measured), default=0)
    if not 3 <= port_count <= MAX_PORTS:
        raise InputError(f"the sweeps must cover 3 to {MAX_PORTS} ports, not {port_count}")
    for ports in measured:
        require_ports(ports, port_count)
    unordered = [tuple(sorted(ports)) for ports in measured]
    for pair in combinations(range(1, port_count + 1), 2):
        if unordered.count(pair) != 1:
            count = "no sweep" if pair not in unordered else "more than one sweep"
            raise InputError(
                f"there is {count} of ports {pair[0]} and {pair[1]}; each pair needs exactly one"
            )
    return port_count


def assemble_ports(sweeps: Mapping[tuple[int, int], Array], loads: Mapping[int, ArrayLike]) -> Assembly:
    """`sweeps` go by the device ports on analyser ports 1 and 2, and share one real reference.

    `loads` holds the reflection that ends each port whenever it is idle; a port without one is matched.
    """
    n = require_all_pairs(list(sweeps))
    require_ports(list(loads), n)
    gamma = np.stack(np.broadcast_arrays(*(loads.get(port, 0) for port in range(1, n + 1))), axis=-1)
    shape = np.broadcast_shapes(gamma.shape[:-1], *(sweep.shape[:-2] for sweep in sweeps.values()))
    shifted = np.zeros((*shape, n, n), complex)
    reflections: list[list[Array]] = [[] for _ in range(n)]
    for ports, sweep in sweeps.items():
        index = np.array(ports) - 1
        part = _shift(sweep, gamma[..., index])
        shifted[..., index[:, None], index] = part
        for side, port in enumerate(index):
            reflections[port].append(np.broadcast_to(part[..., side, side], shape))
    seen = np.moveaxis(np.array(reflections), 0, -1)
    shifted[..., range(n), range(n)] = seen.mean(axis=0)
    spread = np.max([np.abs(first - second) for first, second in combinations(seen, 2)], axis=0)
    return Assembly(_shift(shifted, -gamma), spread)


def _shift(s: Array, gamma: Array) -> ComplexArray:
    return matmul(s, inverse(np.eye(s.shape[-1]) - gamma[..., None] * s))
