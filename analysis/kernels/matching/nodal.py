"""Circuits that are no ladders, by nodal analysis."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ....core.arrays import ComplexArray, RealArray

GROUND = "0"
# A lossless line of whole half waves has no Y matrix.
_LINE_LOSS = 1e-8


class Component(NamedTuple):
    """A "line" has the impedance `value` and a `delay`.

    A "source" draws `value` times the voltage between its last two nodes from its first node to its second.
    A "wire" makes two pins one; only a netlist takes it.
    """

    kind: Literal["R", "L", "C", "line", "source", "wire"]
    name: str
    nodes: tuple[str, ...]
    value: float = 0.0
    delay: float = 0.0


def scattering(
    components: Sequence[Component], ports: Sequence[str], w: RealArray, z0: float
) -> ComplexArray:
    nodes = list(dict.fromkeys([GROUND, *ports, *(node for one in components for node in one.nodes)]))
    y, unit = np.zeros((len(w), len(nodes), len(nodes)), complex), np.eye(len(nodes))
    for one in components:
        at = [unit[nodes.index(node)] for node in one.nodes]
        if one.kind == "line":
            angle = (_LINE_LOSS + 1j * w * one.delay)[:, None, None]
            across = np.outer(at[0], at[1]) + np.outer(at[1], at[0])
            y += (np.diag(at[0] + at[1]) * np.cosh(angle) - across) / (one.value * np.sinh(angle))
        else:
            power = {"L": -1, "C": 1}.get(one.kind, 0)
            admittance = (1j * w) ** power * (1 / one.value if one.kind in "RL" else one.value)
            y += admittance[:, None, None] * np.outer(at[0] - at[1], at[-2] - at[-1])
    feeds = unit[1:, 1 : len(ports) + 1]
    s = 2 * feeds.T @ np.linalg.solve(z0 * y[:, 1:, 1:] + feeds @ feeds.T, feeds[None]) - np.eye(len(ports))
    # Rounding must not give a one-way circuit a way back.
    return np.where(np.abs(s) < 1e-13, 0, s)
