"""Designs from a few numbers: dividers, and feedback and distributed amplifiers."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, SerializeAsAny, model_validator
from scipy.optimize import brentq

from ...core import Config, Finding, InputError, SParameters, Verdict, format_quantity
from ...core.arrays import RealArray
from ...core.config import FieldError, chosen_by
from ...core.errors import suggest
from ...core.grid import Grid
from ...core.quantities import Capacitance, Conductance, Decibels, Inductance, Ratio, Resistance
from ...core.registry import canonical_name
from ..kernels.matching.distributed import image_gain
from ..kernels.matching.nodal import GROUND, scattering
from ..kernels.networks import db, power_db
from ..kernels.twoport.stability import mu_load
from ..multiport.gains import gains
from ..passives.coupler import coupler
from ..report import Axis, Block, Column, Metric, Plot, Result, Table, Trace
from ..report.blocks import Point
from ..report.network_result import NetworkResult
from .coil_keys import MAX_POINTS, CoilFrequency, Size
from .match_keys import Reference
from .netlist import Netlist

_LIGHT_SPEED = 299_792_458.0
_Farads = Annotated[Capacitance, Field(ge=0, le=1e-6)]


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignResult(NetworkResult):
    """`judged_by` is the result of `coupler` or of `gains`. `lines` are a divider's microstrips.

    `figures` have their units at the end of their names.
    """

    name = "design"
    title = "Design"

    netlist: Netlist
    judged_by: Result
    figures: Mapping[str, float]
    lines: Sequence[Mapping[str, Any]] = ()

    def values(self) -> dict[str, Any]:
        swept = {"frequency_hz": self.frequency_hz, "s": self.sparameters.s}
        return {**self.figures, "parts": self.netlist.parts(), "lines": list(self.lines), **swept}

    def metrics(self) -> Sequence[Metric]:
        return [Metric(name, value) for name, value in self.figures.items()]

    def parts(self) -> Mapping[str, Result]:
        return {self.judged_by.name: self.judged_by}

    def product(self) -> SParameters:
        return self.sparameters

    def exports(self) -> Mapping[str, SParameters | str]:
        return {f"{self.netlist.name}.cir": self.netlist.spice(), self.netlist.name: self.sparameters}

    def blocks(self) -> Sequence[Block]:
        f, s, figures = self.frequency_hz, self.sparameters.s, []
        for name, value in self.figures.items():
            unit = {"hz": "Hz", "db": "dB"}.get(name[-2:], "")
            label = (name[:-3] if unit else name).replace("_", " ").capitalize()
            figures.append(Column(label, [format_quantity(value, unit)]))
        units = {"impedance": "ohm", "width": "mm", "length": "mm", "eps_eff": "", "name": ""}
        columns = [
            Column(key, [x[key] for x in self.lines], units[key]) for line in self.lines[:1] for key in line
        ]
        traces = [Trace(f"S{k + 1}1", f, np.maximum(db(s[:, k, 0]), -60)) for k in range(s.shape[-1])]
        axis = Axis("Frequency", format_quantity(f[-1], "Hz").split()[1])
        return [
            *self.netlist.blocks(),
            *(Table(title, some) for title, some in (("Figures", figures), ("Microstrip", columns)) if some),
            Plot("Response", axis, Axis("Magnitude", "dB"), traces),
        ]


class Design(Config):
    design: str
    z0: Reference = 50.0
    sweep: Grid | None = None

    @model_validator(mode="after")
    def _sweep_within_limits(self) -> Self:
        if self.sweep and (len(f := self.sweep.frequency_hz) > MAX_POINTS or f[0] < 1 or f[-1] > 1e13):
            raise FieldError(f"a sweep has at most {MAX_POINTS} points, from 1 Hz to 10 THz", "sweep")
        return self

    @abstractmethod
    def run(self) -> DesignResult: ...

    def _network(self, netlist: Netlist, usual_hz: RealArray) -> SParameters:
        f = self.sweep.frequency_hz if self.sweep else usual_hz
        s = scattering(netlist.components, netlist.pins, 2 * np.pi * f, self.z0)
        return SParameters(f, s, self.z0, netlist.name)


class Substrate(Config):
    permittivity: Annotated[Ratio, Field(gt=1, le=128)]
    height: Size
    thickness: Size | None = None

    def microstrip(self, impedance: float, frequency_hz: float) -> tuple[float, float]:
        """The width and the effective permittivity, from scikit-rf's model."""
        import skrf

        def line(width: float) -> Any:
            at = skrf.Frequency.from_f(np.array([frequency_hz]), unit="Hz")
            keys: dict[str, Any] = {"w": width, "h": self.height, "t": self.thickness, "rough": 0}
            keys |= {"ep_r": self.permittivity, "tand": 0, "rho": 1e-14, "diel": "frequencyinvariant"}
            return skrf.media.MLine(at, **keys)

        def error(width: float) -> float:
            return float(line(width).z0[0].real) - impedance

        low, high = 0.01 * self.height, 100 * self.height
        if self.height * frequency_hz * np.sqrt(self.permittivity) > _LIGHT_SPEED / 4:
            raise InputError("the substrate is over a quarter wave thick, so it carries no microstrip")
        with np.errstate(all="ignore"):
            if not error(low) > 0 > error(high):
                raise InputError(f"no microstrip on this substrate has {impedance:.4g} ohm; lower `split`")
            width: Any = brentq(error, low, high, xtol=1e-6 * low)
            return width, float(line(width).ep_reff_f[0].real)


class Divider(Design):
    """Port 1 is the input, 2 and 3 are the outputs, and 4 is isolated. Port 3 is weaker by `split`."""

    frequency: CoilFrequency
    split: Annotated[Decibels, Field(le=20)] = 0.0
    substrate: Substrate | None = None

    @model_validator(mode="after")
    def _port_3_is_the_weaker(self) -> Self:
        if self.split < 0:
            cure = f"give {-self.split:g} dB and swap the outputs, or 0 dB for equal halves"
            raise FieldError(f"this is how much weaker port 3 is than port 2; {cure}", "split")
        return self

    def run(self) -> DesignResult:
        netlist, kind = self._netlist(), canonical_name(self.design)
        network = self._network(netlist, self.frequency * np.linspace(0.5, 1.5, 201))
        isolated, phase = {"wilkinson": (None, 0), "branch-line": (4, 90), "rat-race": (4, 180)}[kind]
        f, s = network.frequency_hz, np.abs(network.s)
        worst = np.maximum(s.diagonal(axis1=1, axis2=2).max(axis=1), s[:, 3, 0] if isolated else s[:, 2, 1])
        centre, figures = int(np.abs(f - self.frequency).argmin()), {}
        if worst[centre] < 0.1:
            for name, side in (("from", slice(centre, None, -1)), ("to", slice(centre, None))):
                figures[f"matched_{name}_hz"] = float(
                    np.interp(0.1, np.maximum.accumulate(worst[side]), f[side])
                )
        lines, findings = [], ()
        if self.substrate:
            arms = [(one.name, one.value, one.delay) for one in netlist.components if one.kind == "line"]
            for name, impedance, delay in [*arms, ("ports", self.z0, np.nan)]:
                width, eps_eff = self.substrate.microstrip(impedance, self.frequency)
                length = _LIGHT_SPEED * delay / np.sqrt(eps_eff)
                lines.append(
                    {
                        "name": name,
                        "impedance": impedance,
                        "width": width,
                        "length": length,
                        "eps_eff": eps_eff,
                    }
                )
            wide = any(line["width"] > line["length"] / 3 for line in lines)
            cause = "the lines are ideal: junctions, bends and loss are left out"
            cause += ", and an arm is nearly as wide as it is long; use a thinner substrate" * wide
            findings = (Finding("junctions", cause, Verdict.MARGINAL if wide else Verdict.PASS),)
        judged = coupler(network, input=1, through=2, coupled=3, isolated=isolated, phase=phase)
        return DesignResult(
            sparameters=network,
            netlist=netlist,
            judged_by=judged,
            figures=figures,
            lines=lines,
            findings=findings,
        )

    def _netlist(self) -> Netlist:
        k, kind = 10 ** (-self.split / 20), canonical_name(self.design)
        v, at = np.hypot(1, k), dict[str, Point](p1=(0, 3), p2=(4, 3), p3=(4, 0), p4=(0, 0))
        # Each arm is its two nodes, its impedance over z0, and its length in quarter waves.
        if kind == "wilkinson":
            a, b = ("a", "b") if self.split else ("p2", "p3")
            arms = [("p1", a, v * k**0.5, 1), ("p1", b, v / k**1.5, 1)]
            arms += [(a, "p2", k**0.5, 1), (b, "p3", k**-0.5, 1)] * bool(self.split)
            at = {"p1": (0, 1.5), "p2": (7, 3), "p3": (7, 0)} | {a: (4, 3), b: (4, 0)}
        elif kind == "branch-line":
            arms = [
                ("p1", "p2", 1 / v, 1),
                ("p4", "p3", 1 / v, 1),
                ("p1", "p4", 1 / k, 1),
                ("p2", "p3", 1 / k, 1),
            ]
        else:
            at |= {"p3": (0, 0), "p4": (4, 0)}
            arms = [("p1", "p2", v, 1), ("p3", "p4", v, 1), ("p2", "p4", v / k, 1), ("p1", "p3", v / k, 3)]
        netlist = Netlist("divider", sorted(node for node in at if node.startswith("p")), self.frequency)
        for first, second, impedance, quarters in arms:
            start, end = at[first], at[second]
            if start[0] != end[0] and start[1] != end[1]:
                netlist.wire(start, start := (start[0], end[1]))
            netlist.add(
                "line", (first, second), start, end, self.z0 * impedance, quarters / (4 * self.frequency)
            )
        if kind == "wilkinson":
            netlist.add("R", (arms[0][1], arms[1][1]), (4, 3), (4, 0), self.z0 * (k + 1 / k))
        for pin in netlist.pins:
            x, y = at[pin]
            netlist.port(pin, (x, y), (x + (0.8 if x else -0.8), y))
        return netlist


class Fet(Config):
    gm: Annotated[Conductance, Field(ge=1e-6, le=1e3)]
    cgs: Annotated[_Farads, Field(ge=1e-18)]
    gd: Annotated[Conductance, Field(ge=0, le=1e3)] = 0.0
    ri: Annotated[Resistance, Field(ge=0, le=1e6)] = 0.0
    cgd: _Farads = 0.0
    cds: _Farads = 0.0

    def place(
        self, netlist: Netlist, gate: str, drain: str, at_gate: Point, at_drain: Point, cds: float
    ) -> None:
        """The gate's side hangs from one point, and the drain's to the right of another."""
        (x, y), inner = at_gate, f"{gate}i" if self.ri else GROUND
        netlist.add("C", (gate, inner), (x, y), (x, y - 1.4), self.cgs)
        if self.ri:
            netlist.add("R", (inner, GROUND), (x, y - 1.4), (x, y - 2.8), self.ri)
        if self.cgd:
            netlist.wire(at_gate, corner := (x, y + 1.2))
            netlist.add("C", (gate, drain), corner, over := (at_drain[0], y + 1.2), self.cgd)
            netlist.wire(over, at_drain)
        x, y = at_drain
        netlist.add("source", (drain, GROUND, gate, inner), (x, y), (x, y - 1.8), self.gm)
        for kind, value, step in (("R", self.gd and 1 / self.gd, 1.8), ("C", cds, 3.6)):
            netlist.wire((x + step - 1.8, y), (x + step, y))
            if value:
                netlist.add(kind, (drain, GROUND), (x + step, y), (x + step, y - 1.8), value)


class Amplifier(Design):
    fet: Fet

    def _result(self, netlist: Netlist, top_hz: float, **figures: float) -> DesignResult:
        network = self._network(netlist, top_hz * np.linspace(0.005, 1, 200))
        f, gain = network.frequency_hz, db(network.s[:, 1, 0])
        figures["low_frequency_gain_db"] = float(gain[0])
        if (drop := np.maximum.accumulate(gain[0] - gain))[-1] > 3:
            figures["bandwidth_hz"] = float(np.interp(3, drop, f))
        findings = [Finding("no-gain", "this stage has no gain: `gm` is too small")] * bool(gain.max() <= 0)
        if np.any(mu_load(network.s) < 1 - 1e-6):
            findings.append(Finding("not-stable", "the stage is not stable with every source and load"))
        return DesignResult(
            sparameters=network,
            netlist=netlist,
            judged_by=gains(network),
            figures=figures,
            findings=tuple(findings),
        )


class FeedbackAmplifier(Amplifier):
    """A `resistance` from drain to gate, by default the one that matches both ports, and an `inductance`."""

    resistance: Annotated[Resistance, Field(ge=1e-3, le=1e9)] | None = None
    inductance: Annotated[Inductance, Field(ge=1e-15, le=1)] | None = None

    def run(self) -> DesignResult:
        netlist, fet = Netlist("amplifier", ["in", "out"], 0), self.fet
        fet.place(netlist, "in", "out", (0, 0), (4.4, 0), fet.cds)
        ohms, joint = self.resistance or self.z0**2 * (fet.gm + fet.gd), "f" if self.inductance else "out"
        netlist.add("R", ("in", joint), (0, 2.4), (2.2 if self.inductance else 4.4, 2.4), ohms)
        if self.inductance:
            netlist.add("L", (joint, "out"), (2.2, 2.4), (4.4, 2.4), self.inductance)
        for x in (0, 4.4):
            netlist.wire((x, 0), (x, 2.4))
        netlist.port("in", (0, 0), (-1, 0))
        netlist.port("out", (8, 0), (9, 0))
        return self._result(netlist, 1 / (np.pi * self.z0 * fet.cgs) * 2)


class DistributedAmplifier(Amplifier):
    """T cells of equal delay. The closed-form gain and best number of cells are for the frequency `at`."""

    cells: Annotated[int, Field(ge=1, le=12)] = 3
    at: CoilFrequency | None = None

    def run(self) -> DesignResult:
        netlist, fet, n = Netlist("amplifier", ["in", "out"], 0), self.fet, self.cells
        if fet.cds > fet.cgs:
            raise InputError(
                "`cds` is above `cgs`, so the drain line cannot be padded to the gate line's delay"
            )
        henries, pitch = self.z0**2 * fet.cgs, 6.6
        gates = ["in", *(f"g{k}" for k in range(1, n + 2))]
        drains = [*(f"d{k}" for k in range(n + 1)), "out"]
        for k in range(n + 1):
            x, value = pitch * k, henries / (2 if k in (0, n) else 1)
            netlist.add("L", gates[k : k + 2], (x - (3.6 if k else 0), 0), (x + 3, 0), value)
            netlist.add("L", drains[k : k + 2], (x, 4), (x + 3, 4), value)
            if k < n:
                fet.place(netlist, gates[k + 1], drains[k + 1], (x + 3, 0), (x + 3, 4), fet.cgs)
        end = pitch * n + 3
        netlist.add("R", (gates[-1], GROUND), (end, 0), (end, -1.8), self.z0)
        netlist.add("R", (drains[0], GROUND), (0, 4), (0, 2.2), self.z0)
        netlist.port("in", (0, 0), (-0.5, 0))
        netlist.port("out", (end, 4), (end + 0.5, 4))
        cutoff_hz = 1 / (np.pi * self.z0 * fet.cgs)
        if (at := self.at or cutoff_hz / 2) >= cutoff_hz:
            raise InputError(f"`at` is past the lines' cut-off, {format_quantity(cutoff_hz, 'Hz')}")
        gain, best = image_gain(
            np.array([2 * np.pi * at]), n, henries, fet.gm, fet.gd, fet.cgs, fet.ri, fet.cgs
        )
        figures = {"at_hz": at, "image_gain_db": float(power_db(gain)[0]), "best_cells": float(best[0])}
        return self._result(netlist, 1.2 * cutoff_hz, cutoff_hz=cutoff_hz, **figures)


_DESIGNS: dict[str, type[Design]] = {
    **dict.fromkeys(("wilkinson", "branch-line", "rat-race"), Divider),
    "feedback-amplifier": FeedbackAmplifier,
    "distributed-amplifier": DistributedAmplifier,
}


def _design_type(name: str) -> type[Design]:
    if canonical_name(name) not in _DESIGNS:
        raise InputError(f"unknown design '{name}'; {suggest(name, _DESIGNS)}")
    return _DESIGNS[canonical_name(name)]


AnyDesign = Annotated[SerializeAsAny[Design], chosen_by("design", _design_type)]
