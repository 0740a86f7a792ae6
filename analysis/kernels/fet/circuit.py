"""The small-signal equivalent circuit of a FET in common source (Dambrine et al., 1988).

Port 1 is the gate, time goes as exp(+jwt), and from the outside in:

    port 1 - Lg - (Cpg) - Rg - intrinsic - Rd - (Cpd) - Ld - port 2;    source - Rs - Ls - ground

With `pads="outermost"` the pad capacitances stand outside Lg and Ld instead. Every element is a number
or an array; the arrays broadcast together and become the leading axes of (..., frequency, 2, 2).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np

from ....core.arrays import Array, ComplexArray, RealArray
from ..networks import inverse, matrix, s_to_y, s_to_z, y_to_s, z_to_s
from ..networks.batch_axes import in_blocks

Value: TypeAlias = float | RealArray
Pads: TypeAlias = Literal["inside", "outermost"]
Control: TypeAlias = Literal["cgs", "cgs-and-ri"]

UNITS = {
    **dict.fromkeys(("rg", "rs", "rd", "ri", "rgd"), "ohm"),
    **dict.fromkeys(("lg", "ls", "ld"), "H"),
    **dict.fromkeys(("cpg", "cpd", "cgs", "cgd", "cds"), "F"),
    **dict.fromkeys(("gm", "gd"), "S"),
    "tau": "s",
}


def symbol(name: str) -> str:
    """An element's name as engineers write it."""
    return name if name in ("gm", "gd", "tau") else name.capitalize()


def per_mm(elements: Mapping[str, Any], gate_width: float) -> dict[str, Any]:
    """The elements that scale with width, for a gate of 1 mm: not tau, Rg, the leads or the pads."""
    powers = dict.fromkeys(("cgs", "cgd", "cds", "gm", "gd"), 1) | dict.fromkeys(
        ("ri", "rgd", "rs", "rd"), -1
    )
    return {name: x * (1e-3 / gate_width) ** powers[name] for name, x in elements.items() if name in powers}


class _Elements:
    names: ClassVar[tuple[str, ...]]

    def elements(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.names}

    def __getitem__(self, index: Any) -> Self:
        """Part of a batch. Elements that are plain numbers are shared, and stay as they are."""
        batched = {name: value[index] for name, value in self.elements().items() if np.ndim(value)}
        return replace(self, **batched)  # type: ignore[type-var]


@dataclass(frozen=True, eq=False)
class Extrinsic(_Elements):
    """The eight elements that depend on neither bias nor frequency."""

    names: ClassVar = ("rg", "rs", "rd", "lg", "ls", "ld", "cpg", "cpd")

    rg: Value = 0.0
    rs: Value = 0.0
    rd: Value = 0.0
    lg: Value = 0.0
    ls: Value = 0.0
    ld: Value = 0.0
    cpg: Value = 0.0
    cpd: Value = 0.0
    pads: Pads = "inside"


@dataclass(frozen=True, eq=False)
class Intrinsic(_Elements):
    """The elements under the gate. `control` names the voltage that gm exp(-jw tau) multiplies."""

    names: ClassVar = ("cgs", "cgd", "cds", "gm", "gd", "ri", "tau", "rgd")

    cgs: Value
    cgd: Value
    cds: Value
    gm: Value
    gd: Value
    ri: Value
    tau: Value
    rgd: Value = 0.0
    control: Control = "cgs"


def over_frequency(value: Value) -> Array:
    """An element with an axis added, so that it broadcasts against frequency."""
    return np.asarray(value)[..., None]


def intrinsic_y(intrinsic: Intrinsic, frequency_hz: RealArray) -> ComplexArray:
    """The admittance matrix of the intrinsic transistor, in siemens."""
    omega = 2 * np.pi * frequency_hz
    cgs, cgd, cds, gm, gd, ri, tau, rgd = map(over_frequency, intrinsic.elements().values())
    divider = 1 / (1 + 1j * (omega * (ri * cgs)))
    ygs = 1j * (omega * cgs) * divider
    ygd = 1j * (omega * cgd)
    if rgd.any():
        ygd = ygd / (1 + rgd * ygd)
    forward = gm * np.exp(-1j * (omega * tau))
    if intrinsic.control == "cgs":
        forward = forward * divider
    return matrix(ygs + ygd, -ygd, forward - ygd, gd + 1j * (omega * cds) + ygd)


def shells(extrinsic: Extrinsic, frequency_hz: RealArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The extrinsic network from the inside out: a series Z, a shunt Y and a series Z matrix."""
    jw = 2j * np.pi * frequency_hz
    rg, rs, rd, lg, ls, ld, cpg, cpd = map(over_frequency, extrinsic.elements().values())
    source, gate, drain = rs + jw * ls, jw * lg, jw * ld
    pads = matrix(jw * cpg, 0, 0, jw * cpd)
    if extrinsic.pads == "outermost":
        access = matrix(rg + gate + source, source, source, rd + drain + source)
        return access, pads, np.zeros((2, 2), complex)
    return matrix(rg + source, source, source, rd + source), pads, matrix(gate, 0, 0, drain)


def add_extrinsic(y: ComplexArray, extrinsic: Extrinsic, frequency_hz: RealArray) -> ComplexArray:
    """S in 50 ohm at the terminals, from the intrinsic admittance matrix."""
    access, pads, leads = shells(extrinsic, frequency_hz)
    inside_leads = inverse(inverse(y) + access) + pads
    if extrinsic.pads == "outermost":
        return y_to_s(inside_leads)
    return z_to_s(inverse(inside_leads) + leads)


def intrinsic_z(s: ComplexArray, extrinsic: Extrinsic, frequency_hz: RealArray) -> ComplexArray:
    """The impedance matrix that is left when the extrinsic elements are taken off S in 50 ohm."""
    access, pads, leads = shells(extrinsic, frequency_hz)
    inside_leads = s_to_y(s) if extrinsic.pads == "outermost" else inverse(s_to_z(s) - leads)
    return inverse(inside_leads - pads) - access


def remove_extrinsic(s: ComplexArray, extrinsic: Extrinsic, frequency_hz: RealArray) -> ComplexArray:
    """The intrinsic admittance matrix: the inverse of `add_extrinsic`."""
    return inverse(intrinsic_z(s, extrinsic, frequency_hz))


def model_s(extrinsic: Extrinsic, intrinsic: Intrinsic, frequency_hz: RealArray) -> ComplexArray:
    """S of the whole circuit in 50 ohm, (..., frequency, 2, 2)."""
    return add_extrinsic(intrinsic_y(intrinsic, frequency_hz), extrinsic, frequency_hz)


def fit_errors(
    measured: ComplexArray, extrinsic: Extrinsic, intrinsic: Intrinsic, frequency_hz: RealArray
) -> RealArray:
    """The model's rms error over frequency as a share of the rms of each measured parameter, (..., 2, 2).

    Dividing by the rms, not point by point, keeps a null of S22 or the noise on a small S12 from
    ruling the figure.
    """

    def errors(rows: slice) -> RealArray:
        model = model_s(extrinsic[rows], intrinsic[rows], frequency_hz)
        return np.sqrt(summed_power(model - measured[rows]) / summed_power(measured[rows]))

    return in_blocks(errors, measured)


def overall_error(errors: RealArray) -> RealArray:
    """One figure for the four of `fit_errors`: their rms."""
    return np.sqrt(np.mean(errors**2, axis=(-2, -1)))


def summed_power(s: ComplexArray) -> RealArray:
    """|S|^2 of each parameter, summed over frequency."""
    return in_blocks(lambda rows: np.einsum("...fij->...ij", np.abs(s[rows]) ** 2), s)
