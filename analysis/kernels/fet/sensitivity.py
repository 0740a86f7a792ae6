"""How the intrinsic elements answer to errors, by differentiating the whole exact chain."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from .circuit import Extrinsic
from .intrinsic import IntrinsicMethod

EXTRINSIC_ERROR = 0.1
S_ERROR = 0.01
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The relative change of each element, with one entry for each of the `causes`.

    A cause is an extrinsic element that is 10 % too large (signed), or an error of 0.01 at its worst
    phase on one S-parameter (a magnitude). Both are scaled up from the first derivative.
    """

    causes: tuple[str, ...]
    changes: dict[str, RealArray]


def sensitivity(
    s: ComplexArray, frequency_hz: RealArray, extrinsic: Extrinsic, method: IntrinsicMethod
) -> Sensitivity:
    """For one biased sweep, (frequency, 2, 2)."""
    factors = 1 + _STEP * EXTRINSIC_ERROR * np.eye(len(Extrinsic.names))
    stepped = {
        name: value * row for (name, value), row in zip(extrinsic.elements().items(), factors, strict=True)
    }
    errors = _STEP * S_ERROR * np.multiply.outer([1, 1j], np.eye(4).reshape(4, 1, 2, 2))
    by_extrinsic = method.extract(s, replace(extrinsic, **stepped), frequency_hz).elements()
    by_s = method.extract(s + errors, extrinsic, frequency_hz).elements()
    changes = {}
    for name, value in method.extract(s, extrinsic, frequency_hz).elements().items():
        if value:
            of_s = np.hypot(*(by_s[name] / value - 1))
            changes[name] = np.concatenate([by_extrinsic[name] / value - 1, of_s]) / _STEP
    return Sensitivity((*Extrinsic.names, "s11", "s12", "s21", "s22"), changes)
