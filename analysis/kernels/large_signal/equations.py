"""The model's currents and charges, written once for NumPy, SPICE and Verilog-A.

Inside the extrinsic elements are the nodes gi, di and si. Ri leads from gi to gs, and Rgd from gi to gd. The
voltages are u = V(gs, si), v = V(di, si) and y = V(gd, di). The forms follow Angelov, Zirath and Rorsman
(1992), made smooth and odd under an exchange of source and drain; their parameters are not those of a
simulator's own Angelov model. `p` maps names to values in SI, and a part without parameters is left out.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any, TypeAlias

import numpy as np

Parameters: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Algebra:
    """The functions of one language. `named` marks a value that is worth a variable of its own."""

    tanh: Callable[[Any], Any]
    exp: Callable[[Any], Any]
    log: Callable[[Any], Any]
    sqrt: Callable[[Any], Any]
    named: Callable[[str, Any], Any] = lambda name, value: value

    def ramp(self, name: str, z: Any) -> Any:
        """z + ln(2 cosh z), whose slope is 1 + tanh z, in a form that cannot overflow."""
        z = self.named(name, z)
        size = abs(z)
        return z + size + self.log(1 + self.exp(-2 * size))


NUMPY = Algebra(np.tanh, np.exp, np.log, np.sqrt)


def _terms(p: Parameters, prefix: str) -> list[int]:
    return list(takewhile(lambda k: f"{prefix}{k}" in p, count(1)))


def drain_current(p: Parameters, u: Any, v: Any, slow_u: Any, slow_v: Any, f: Algebra = NUMPY) -> Any:
    """Ids of a cool channel. Traps follow the slow parts of u and v, and shift the threshold and terms."""
    a = f.named("a", f.sqrt(v * v + 0.01))
    e = u + (a - v) / 2
    if "trapg" in p:
        e = e + p["trapg"] * (u - slow_u) - p["trapd"] * slow_v - p["trapdd"] * slow_v * slow_v
    e = f.named("e", e)
    x = f.named("x", e - p["vpk"] + p["dv"] * f.tanh(p["alphas"] * a) + p["gam"] * a)
    t = f.named("t", 1 + f.tanh(x * (p["p1"] + x * (p["p2"] + x * p["p3"]))))
    current = p["ipk"] * t * f.tanh((p["alphar"] + p["alphas"] * t) * v) * (1 + p["lam"] * a)
    steps = []
    for k in _terms(p, "ic"):
        z = p[f"ib{k}"] * e + p[f"id{k}"] * a + p[f"ih{k}"]
        steps.append(p[f"ic{k}"] * f.tanh(z + p[f"it{k}"] * slow_v if f"it{k}" in p else z))
    return current * f.exp(sum(steps[1:], steps[0])) if steps else current


def heated(p: Parameters, current: Any, power: Any) -> Any:
    """`power` is the slow part of Ids v."""
    return current / (1 + p["kth"] * power) if "kth" in p else current


def steady_current(p: Parameters, u: Any, v: Any) -> Any:
    """Ids at DC, where heat and traps have caught up."""
    cool = drain_current(p, u, v, u, v)
    return 2 * cool / (1 + np.sqrt(1 + 4 * p["kth"] * np.abs(cool * v))) if "kth" in p else cool


def gate_charges(p: Parameters, u: Any, v: Any, y: Any, f: Algebra = NUMPY) -> tuple[Any, Any]:
    """Qgs, from gs to si, and Qgd, from gd to di. Differentiating charges is what conserves them."""
    to_source = f.ramp("zs", p["p10"] + p["p11"] * u + p["p111"] * v) * (1 + f.tanh(p["p20"] + p["p21"] * v))
    to_drain = f.ramp("zd", p["p40"] + p["p41"] * y - p["p111"] * v) * (1 + f.tanh(p["p30"] - p["p31"] * v))
    qgs = p["cgsp"] * u + p["cgs0"] / p["p11"] * to_source
    qgd = p["cgdp"] * y + p["cgd0"] / p["p41"] * to_drain
    for k in _terms(p, "qa"):
        slope, offset = p[f"qb{k}"], p[f"qd{k}"] * v + p[f"qh{k}"]
        qgs = qgs + p[f"qa{k}"] * f.ramp(f"zs{k}", slope * u + offset)
        qgd = qgd + p[f"qe{k}"] * f.ramp(f"zd{k}", slope * (y + v) + offset)
    return qgs, qgd


def diode_current(p: Parameters, name: str, voltage: Any, f: Algebra = NUMPY) -> Any:
    """Half of the gate. Near an ampere the exponential turns into a line, which keeps solvers in range."""
    half = p["isat"] / 2
    return f.ramp(name, (voltage / p["nvt"] + f.log(half)) / 2) - f.log(1 + half)
