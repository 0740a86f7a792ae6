"""The extrinsic elements that an open and a short dummy show."""

from dataclasses import replace

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..circuit_fit.ladder import stripped
from .circuit import Extrinsic, Pads, intrinsic_z, shell

_PASSES = 8


def extrinsic_of_dummies(
    open_s: ComplexArray, short_s: ComplexArray | None, frequency_hz: RealArray, pads: Pads
) -> Extrinsic:
    """The pads from the open and, if there is a short, the series elements from it.

    A short shows only metal: the resistance of the device's own contacts and gate is not in it.
    """
    omega = 2 * np.pi * frequency_hz
    slope = omega / (omega @ omega)
    found = Extrinsic(pads=pads)
    # With the pads inside the leads, each dummy can be read only once the other's elements are known.
    for _ in range(1 if pads == "outermost" else _PASSES):
        y = stripped(open_s, [] if pads == "outermost" else shell(found, frequency_hz)[-1:])
        to_ground = slope @ y.imag.sum(axis=-1)
        coupling = -np.imag(y[..., 0, 1] + y[..., 1, 0]) @ slope / 2
        found = replace(found, cpg=to_ground[..., 0], cpd=to_ground[..., 1], cpgd=coupling)
        if short_s is None:
            break
        z = intrinsic_z(short_s, found, frequency_hz)
        source = (z[..., 0, 1] + z[..., 1, 0]) / 2
        for lead, left in (("g", z[..., 0, 0] - source), ("s", source), ("d", z[..., 1, 1] - source)):
            steps = {f"r{lead}": left.real.mean(axis=-1), f"l{lead}": left.imag @ slope}
            found = replace(found, **{name: getattr(found, name) + step for name, step in steps.items()})
    return found
