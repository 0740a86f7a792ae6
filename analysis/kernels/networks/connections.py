"""Joining networks and ending their ports."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ....core import InputError, SParameters
from ....core.arrays import Array, ComplexArray
from .matrices import entries, inverse, matmul, matrix, quotient
from .sweeps import reorder_ports, require_ports

Network = TypeVar("Network", SParameters, Array)

_UNCOUPLED = 1e-14


def cascade(first: Array, *others: Array) -> ComplexArray:
    """Two-ports in a chain, port 2 of each on port 1 of the next. It works in S, so S21 may be zero.

    They must share real references at each joint. `noise.cascade_with_noise` joins `SParameters`.
    """
    return reduce(_join, others, first)


def _join(left: Array, right: Array) -> ComplexArray:
    (a11, a12, a21, a22), (b11, b12, b21, b22) = entries(left), entries(right)
    loop = 1 - a22 * b11
    forward, backward = quotient(a21, loop), quotient(b12, loop)
    return matrix(a11 + a12 * b11 * forward, a12 * backward, b21 * forward, b22 + b21 * a22 * backward)


def terminate(network: Network, loads: Mapping[int, ArrayLike]) -> Network:
    """The network that remains when each port in `loads` is ended in its reflection a/b.

    A reflection is one number or an array that broadcasts with (..., frequency). The remaining ports
    keep their order.
    """
    s = network.s if isinstance(network, SParameters) else network
    require_ports(list(loads), s.shape[-1])
    kept = [port for port in range(1, s.shape[-1] + 1) if port not in loads]
    if not kept:
        raise InputError("every port is terminated, so no network remains")
    if not loads:
        return network
    if isinstance(network, SParameters):
        return replace(reorder_ports(network, kept), s=terminate(s, loads))
    k, t = np.array(kept) - 1, np.array(list(loads)) - 1
    gamma = np.stack(np.broadcast_arrays(*loads.values()), axis=-1)[..., None, :]
    outward, inward = s[..., t[:, None], k], s[..., k[:, None], t] * gamma
    bounced = matmul(inward, inverse(np.eye(len(t)) - s[..., t[:, None], t] * gamma), outward)
    # A lossless resonance that the kept ports neither drive nor see is 0/0, and its limit is no effect.
    coupled = ~(np.minimum(*(np.abs(way).max(axis=(-2, -1)) for way in (outward, inward))) < _UNCOUPLED)
    return s[..., k[:, None], k] + np.where(coupled[..., None, None], bounced, 0)
