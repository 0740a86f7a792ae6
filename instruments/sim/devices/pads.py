"""The pads and leads of a probed transistor, with more in them than eight extrinsic elements can hold."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import RealArray
from ..nodal import GROUND, Circuit

_OUTER_SHARE = 0.35  # of each pad, outside its lead


@dataclass(frozen=True)
class Pads:
    """`skin` is a lead's resistance at 10 GHz, and `loss` that of the silicon under a pad."""

    lg: float
    ld: float
    ls: float
    cpg: float
    cpd: float
    cpgd: float
    skin: float
    loss: float = 0.0

    def circuit(
        self,
        frequency_hz: RealArray,
        temperature: float,
        gate: tuple[str, float],
        drain: tuple[str, float],
        rs: float,
    ) -> Circuit:
        """`gate` and `drain` are each an inner node, and the resistance that leads to it."""
        circuit = Circuit(frequency_hz, ["port 1", "port 2"], temperature)
        jw, skin = circuit.jw, self.skin * (1 + 1j) * np.sqrt(np.asarray(frequency_hz) / 10e9)
        for port, (inner, resistance), lead, pad in (
            ("port 1", gate, self.lg, self.cpg),
            ("port 2", drain, self.ld, self.cpd),
        ):
            admittance = jw * pad / (1 + jw * pad * self.loss)
            circuit.admittance(port, GROUND, _OUTER_SHARE * admittance)
            circuit.impedance(port, f"{port} pad", jw * lead + skin)
            circuit.admittance(f"{port} pad", GROUND, (1 - _OUTER_SHARE) * admittance)
            circuit.impedance(f"{port} pad", inner, resistance)
        circuit.admittance("port 1 pad", "port 2 pad", jw * self.cpgd)
        circuit.impedance("source", GROUND, rs + jw * self.ls)
        return circuit
