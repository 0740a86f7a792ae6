"""The model as a circuit: linear parts, and nonlinear branches. Both exports and the power sweep read it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..fet.netlist import Part, shell_parts
from .equations import NUMPY, Algebra, Parameters, diode_current, drain_current, gate_charges, heated
from .model import LargeSignalModel

PINS = ("gate", "drain", "source")
_LEAST_RESISTANCE = 1e-3


class Branch(NamedTuple):
    """A current from `first` to `second` or, if the name begins with "q", a charge on `first`."""

    name: str
    first: str
    second: str
    value: Any


def linear_parts(model: LargeSignalModel) -> list[Part]:
    """Each helper node is a low-pass: a branch feeds it a current, and 1 ohm makes that a voltage."""
    p = model.parameters
    parts = shell_parts(model.extrinsic)
    parts += [Part("Ri", "gi", "gs", p["ri"]), Part("Rgd", "gi", "gd", p.get("rgd", 0.0))]
    parts.append(Part("Cds", "di", "si", p["cds"]))
    slow = ["heat"] * ("kth" in p) + ["slowu", "slowv"] * ("trapg" in p)
    for node, seconds in {"late": p["tau"] / 2, **dict.fromkeys(slow, model.time_constant)}.items():
        parts += [Part(f"R{node}", node, "source", 1.0), Part(f"C{node}", node, "source", seconds)]
    return [x._replace(value=max(x.value, _LEAST_RESISTANCE)) if x.name[0] == "R" else x for x in parts]


def branches(p: Parameters, voltage: Callable[[str, str], Any], f: Algebra = NUMPY) -> list[Branch]:
    """`voltage` gives that between two nodes."""
    u, v, y = (
        f.named(*x)
        for x in (("u", voltage("gs", "si")), ("v", voltage("di", "si")), ("y", voltage("gd", "di")))
    )
    # An all-pass stands for the delay: a line would slow a transient, and harmonic balance may lack one.
    delayed = f.named("ud", 2 * voltage("late", "source") - u)
    found = [Branch("ilate", "source", "late", u)]
    slow_u, slow_v = u, v
    if "trapg" in p:
        slow_u, slow_v = voltage("slowu", "source"), voltage("slowv", "source")
        found += [Branch("islowu", "source", "slowu", u), Branch("islowv", "source", "slowv", v)]
    ids = drain_current(p, delayed, v, slow_u, slow_v, f)
    if "kth" in p:
        ids = f.named("warm", heated(p, ids, abs(voltage("heat", "source"))))
        found.append(Branch("iheat", "source", "heat", ids * v))
    if "isat" in p:
        found.append(Branch("igs", "gi", "si", diode_current(p, "zgs", voltage("gi", "si"), f)))
        found.append(Branch("igd", "gi", "di", diode_current(p, "zgd", voltage("gi", "di"), f)))
    qgs, qgd = gate_charges(p, u, v, y, f)
    return [
        Branch("ids", "di", "si", ids),
        Branch("qgs", "gs", "si", qgs),
        Branch("qgd", "gd", "di", qgd),
        *found,
    ]
