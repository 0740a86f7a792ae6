"""What an n-port shows and passes once its other ports, or modes, are terminated (Carrasco, 2013).

`loads` holds the reflection a/b at each terminated port; a port without one ends in its reference.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ....core.arrays import Array, BoolArray, ComplexArray, RealArray
from ..networks import inverse, quotient, require_ports, terminate
from ..twoport import maximum_gain

_FIRST_PHASES = 24
_REFINEMENTS = 9
_PASSES = 4


def _keep(s: Array, ports: Sequence[int], loads: Mapping[int, ArrayLike]) -> ComplexArray:
    """The network at `ports`, in that order."""
    require_ports(ports, s.shape[-1])
    others = {port: loads.get(port, 0) for port in range(1, s.shape[-1] + 1) if port not in ports}
    order = np.argsort(np.argsort(ports))
    return terminate(s, others)[..., order[:, None], order]


def port_reflection(s: Array, port: int, loads: Mapping[int, ArrayLike]) -> ComplexArray:
    """b/a looking into `port`."""
    return _keep(s, [port], loads)[..., 0, 0]


def reduce_to_two_port(s: Array, path: tuple[int, int], loads: Mapping[int, ArrayLike]) -> ComplexArray:
    """The two-port from the first port of `path` to the second. All two-port theory applies to it."""
    return _keep(s, path, loads)


def absorbed_fraction(s: Array, port: int, loads: Mapping[int, ArrayLike]) -> RealArray:
    """The share of the power entering `port` that stays in the device and is not lost in the loads.

    It is also the share of the available power that the device takes from a conjugate-matched source. An
    asymmetric device takes it all only if the unused modes end in reactances. Needs power waves.
    """
    n = s.shape[-1]
    others = [loads.get(other, 0) if other != port else 0 for other in range(1, n + 1)]
    gamma = np.stack(np.broadcast_arrays(*others), axis=-1)
    leaving = np.abs((s @ inverse(np.eye(n) - gamma[..., None] * s))[..., port - 1]) ** 2
    lossy = (np.arange(n) != port - 1) & (np.abs(np.abs(gamma) - 1) > 1e-12)
    lost = np.where(lossy, leaving * (1 - np.abs(gamma) ** 2), 0).sum(axis=-1)
    entering = 1 - np.abs(port_reflection(s, port, loads)) ** 2
    return np.where(entering > 0, 1 - quotient(lost, entering), np.nan)


def strongest_transmission(s: Array) -> ComplexArray:
    """The lossless load on port 3 of a three-port that makes |S21| largest; an open if it has no effect.

    As the load turns, S21 runs round a circle; this is the point of it that lies farthest from zero.
    """
    direct, loop, reflection = s[..., 1, 0], s[..., 1, 2] * s[..., 2, 0], s[..., 2, 2]
    # The circle's centre times 1 − |S33|², which keeps a lossless port 3 from dividing by zero.
    center = direct * (1 - np.abs(reflection) ** 2) + loop * reflection.conj()
    turn = np.exp(1j * np.angle(center * loop.conj()))
    return np.where(
        loop == 0, 1, np.exp(1j * np.angle((turn + reflection.conj()) * np.conj(1 + reflection * turn)))
    )


def best_terminations(
    s: Array, path: tuple[int, int], free: Sequence[int], loads: Mapping[int, ArrayLike]
) -> tuple[dict[int, ComplexArray], BoolArray]:
    """Lossless loads for the ports `free` that give `path` its largest maximum available gain.

    That gain has no largest value where some of those loads leave the path only conditionally stable. There
    the loads give the largest |S21| instead, and the second result is False. Several ports are tuned in turn.
    """
    chosen: dict[int, ComplexArray] = {}
    bounded = np.ones(s.shape[:-2], bool)
    for _ in range(_PASSES if len(free) > 1 else 1):
        for port in free:
            three_port = _keep(s, [*path, port], {**loads, **chosen})
            tuned, stable = _tune_for_available_gain(three_port)
            bounded &= stable
            chosen[port] = np.where(bounded, tuned, strongest_transmission(three_port))
    return chosen, bounded


def _tune_for_available_gain(s: Array) -> tuple[ComplexArray, BoolArray]:
    # Even steps of `angle` are even steps round the circles that the two-port's parameters follow, so a
    # nearly lossless port 3 cannot hide its resonance between two of them.
    stable = np.abs(s[..., 2, 2]) < 1
    reflection = np.where(stable, s[..., 2, 2], 0)

    def load(angle: RealArray) -> ComplexArray:
        return (np.exp(1j * angle) + reflection.conj()) / (1 + reflection * np.exp(1j * angle))

    step, best = 2 * np.pi / _FIRST_PHASES, np.zeros(s.shape[:-2])
    offsets = step * np.arange(_FIRST_PHASES)
    for _ in range(_REFINEMENTS):
        gain = maximum_gain(terminate(s, {3: load(np.add.outer(offsets, best))}))
        stable = stable & gain.available.all(axis=0)
        best = best + offsets[gain.gain.argmax(axis=0)]
        step /= 3
        offsets = step * np.array([0, -2, -1, 1, 2])
    return load(best), stable
