"""The keys of a coil, its stack and its target."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...configs import packaged
from ...core import Config, format_quantity
from ...core.config import FieldError, as_list, or_file
from ...core.errors import suggest
from ...core.grid import Grid
from ...core.quantities import Frequency, Inductance, Length, Ratio, Resistance, in_unit
from ...core.registry import canonical_name
from ...storage.formats import NetworkFile
from ..kernels.coil.geometry import MAX_STRIPS, Strips, outer_size, spiral, symmetric
from ..kernels.coil.stack import Layer, Metal, Stack
from ..kernels.passives import Drive

MAX_POINTS = 2001


def _within(low: float, high: float, unit: str, example: str) -> AfterValidator:
    """A value outside such wide limits has nearly always lost its unit."""

    def checked(value: float) -> float:
        if not low <= value <= high:
            given, least, most = (format_quantity(one, unit) for one in (value, low, high))
            cure = f"a bare number is in {unit}, so write the unit, as in '{example}'"
            raise ValueError(f"{given} is not within {least} to {most}; {cure}")
        return value

    return AfterValidator(checked)


Size = Annotated[Length, _within(1e-8, 10, "m", "200 um")]
Sizes = Annotated[list[Size], BeforeValidator(as_list), Field(min_length=1, max_length=40)]
Place = Annotated[Length, _within(-10, 10, "m", "200 um")]
CoilFrequency = Annotated[Frequency, _within(1, 1e13, "Hz", "2.4 GHz")]
GdsLayer = Annotated[int, Field(ge=0, le=32767)]


class LayerKeys(Config):
    thickness: Size
    permittivity: Annotated[Ratio, Field(ge=1, le=1e4)]
    conductivity: Annotated[float, in_unit("S/m"), Field(ge=0, le=1e6)] = 0.0
    loss_tangent: Annotated[Ratio, Field(ge=0, le=1)] = 0.0


class MetalKeys(Config):
    """`height` is that of its underside, above the bottom of the lowest layer."""

    height: Place
    thickness: Size
    conductivity: Annotated[float, in_unit("S/m"), Field(ge=1e4, le=1e10)]
    gds_layer: GdsLayer | None = None


class ViaKeys(Config):
    """One via. With a `pitch`, as many as fit the strip's width stand in a square."""

    resistance: Annotated[Resistance, Field(ge=0, le=1e3)] = 0.0
    pitch: Size | None = None
    size: Size | None = None
    gds_layer: GdsLayer = 3


class StackKeys(Config):
    """The first of the `metals` holds the turns, and the second the crossings."""

    metals: Annotated[list[MetalKeys], BeforeValidator(as_list), Field(min_length=1, max_length=2)]
    layers: Annotated[tuple[LayerKeys, ...], Field(max_length=30)] = ()
    ground: Literal["none", "electric", "plane"] = "none"
    via: ViaKeys = ViaKeys()

    @model_validator(mode="after")
    def _apart(self) -> Self:
        low, *high = sorted(self.metals, key=lambda metal: metal.height)
        if self.ground != "none" and low.height < 0.01 * low.thickness:
            raise FieldError("a metal touches the ground, which is at height 0", "metals")
        if high and high[0].height <= low.height + 1.01 * low.thickness:
            raise FieldError("the two metals touch; `height` is that of each one's underside", "metals")
        return self

    def built(self) -> Stack:
        metals = [Metal(one.height, one.thickness, one.conductivity) for one in self.metals]
        layers = [Layer(**dict(one)) for one in self.layers]
        return Stack(metals, layers, self.ground, self.via.resistance, self.via.pitch or np.inf)


def _packaged_stack(given: Any) -> Any:
    if not isinstance(given, str) or Path(given).suffix:
        return given
    stacks = {path.stem: path for path in packaged("stacks").glob("*.yaml")}
    if canonical_name(given) not in stacks:
        raise ValueError(f"there is no packaged stack '{given}'; {suggest(given, stacks)}")
    return stacks[canonical_name(given)]


class Target(Config):
    """`widths` are those that the search for the best Q tries; `taper` then refines each turn's."""

    inductance: Annotated[Inductance, _within(1e-13, 1e-2, "H", "5 nH")]
    at: CoilFrequency
    goal: Literal["smallest", "best-q"] = "smallest"
    max_outer: Size | None = None
    widths: Annotated[Sizes, Field(max_length=12)] | None = None
    taper: bool = False

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.goal == "best-q" and self.max_outer is None:
            raise FieldError("Q grows with size, so the goal best-q needs `max_outer`", "goal")
        if self.goal == "smallest" and (self.widths or self.taper):
            raise FieldError("`widths` and `taper` belong to the goal best-q", "goal")
        return self


class PathPoint(Config):
    """`lower` and `width` are those of the strip that starts here."""

    x: Place
    y: Place
    lower: bool = False
    width: Size | None = None


class CoilKeys(Config):
    """With a `target`, `width`, `gap` and `inner` are the least allowed."""

    shape: Literal["square-spiral", "octagon-spiral", "symmetric-square", "symmetric-octagon", "path"]
    width: Sizes
    stack: Annotated[StackKeys, or_file(StackKeys), BeforeValidator(_packaged_stack)]
    turns: Annotated[Ratio, Field(ge=0.5, le=40)] | None = None
    gap: Size | None = None
    inner: Size | None = None
    outer: Size | None = None
    path: Annotated[list[PathPoint], Field(min_length=2, max_length=MAX_STRIPS + 1)] | None = None
    lead: Annotated[Length, _within(0, 10, "m", "30 um")] | None = None
    lead_spacing: Size | None = None
    feed: Literal["outer", "inner"] = "outer"
    underpass: bool | None = None
    target: Target | None = None
    sweep: Grid | None = None
    drive: Drive | None = None
    at: CoilFrequency | None = None
    measured: NetworkFile | None = None
    max_bars: Annotated[int, Field(ge=100, le=8000)] = 4000

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        kind = "path" if self.shape == "path" else "symmetric" if self.is_symmetric else "spiral"
        sizes = ("turns", "gap", "inner", "outer", "lead", "lead_spacing", "feed", "underpass", "target")
        foreign = {"path": sizes, "symmetric": ("path", "underpass"), "spiral": ("path", *sizes[5:7])}
        for key in self.model_fields_set.intersection(foreign[kind]):
            raise FieldError(f"the shape {self.shape} has no `{key}`", key)
        for key in ("path",) if kind == "path" else ("gap",) if self.target else ("gap", "turns"):
            if getattr(self, key) is None:
                raise ValueError(f"the key '{key}' is missing")
        if self.target and self.outer:
            raise FieldError("a target finds the size; limit it with the target's `max_outer`", "outer")
        if kind != "path" and not self.target and (self.inner is None) == (self.outer is None):
            raise ValueError("give one of 'inner' and 'outer'")
        step = 1 if self.is_symmetric else 1 / self.sides
        if self.turns and self.turns % step:
            raise FieldError(f"the turns of a {self.shape} go in steps of {step:g}", "turns")
        if len(self.width) > 1 and (self.target or len(self.width) != math.ceil(self.turns or 1)):
            raise FieldError("give one width or, without a target, one for each turn", "width")
        if self.gap and self.gap < self.stack.metals[0].thickness / 4:
            raise FieldError("the solver needs a gap of at least a quarter of the metal's thickness", "gap")
        if self.sweep:
            f = self.sweep.frequency_hz
            if len(f) > MAX_POINTS or f[0] < 1 or f[-1] > 1e13:
                raise FieldError(f"a sweep has at most {MAX_POINTS} points, from 1 Hz to 10 THz", "sweep")
        if kind == "spiral" and self.lead is not None and not self.has_underpass:
            raise FieldError("a spiral without an underpass has no lead; leave this key out", "lead")
        return self

    @property
    def is_symmetric(self) -> bool:
        return self.shape.startswith("symmetric")

    @property
    def sides(self) -> int:
        return 4 if "square" in self.shape else 8

    @property
    def has_underpass(self) -> bool:
        return len(self.stack.metals) > 1 if self.underpass is None else self.underpass

    def hole(self, widths: Sequence[float]) -> float:
        return self.inner or (self.outer or 0) - outer_size(widths, self.gap or 0, 0)

    def strips(self, turns: float, widths: Sequence[float], inner: float) -> Strips:
        """This shape in another size, not yet checked."""
        gap, lead = self.gap or 0, 2.5 * self.width[0] if self.lead is None else self.lead
        if self.path:
            return Strips(
                np.array([complex(point.x, point.y) for point in self.path]),
                np.array([point.width or widths[0] for point in self.path[:-1]]),
                np.array([point.lower for point in self.path[:-1]]),
            )
        if not self.is_symmetric:
            return spiral(self.sides, turns, widths, gap, inner, lead if self.has_underpass else None)
        spacing = self.lead_spacing or 2 * (widths[0] + gap)
        return symmetric(self.sides, widths, gap, inner, lead, spacing, self.feed == "inner")
