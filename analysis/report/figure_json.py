"""A figure as the JSON that browser/figure.js draws. Values are in the units shown."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Array, RealArray
from ...core.quantities import unit_size
from .blocks import Axis, Chart, Histogram, Locus, Map, Plot, Trace
from .shapes import axis_label, bars, cells, colour_indices, colours, scaled, shown_unit

MAX_POINTS = 400_000
"""In one figure. Beyond it every curve is still drawn, by the extremes of each stretch of its points."""


class _Arrays:
    """The arrays of a figure, each once: "4" or "8" for the bytes of a float, then base64."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self._places: dict[bytes, int] = {}

    def add(self, values: Any) -> int:
        values = np.ascontiguousarray(values, "<f8")
        place = self._places.setdefault(values.tobytes(), len(self.texts))
        if place == len(self.texts):
            low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
            # Seven digits would not resolve a narrow band far from zero.
            size = max(abs(low), abs(high))
            short = 1e-30 < size < 1e30 and high - low > 1e-2 * size
            data = values.astype("<f4") if short else values
            self.texts.append(f"{data.itemsize}{base64.b64encode(data.tobytes()).decode()}")
        return place


def figure_json(figure: Plot | Chart | Map | Histogram) -> dict[str, Any]:
    arrays = _Arrays()
    match figure:
        case Plot():
            described = _plot(figure, arrays)
        case Chart():
            described = _chart(figure, arrays)
        case Map():
            described = _map(figure, arrays)
        case Histogram():
            described = _histogram(figure, arrays)
    return described | {"arrays": arrays.texts}


def _axis(axis: Axis) -> dict[str, Any]:
    described = {
        "name": axis.label,
        "unit": shown_unit(axis.unit),
        "title": axis_label(axis),
        "log": axis.log,
    }
    return described | {"limits": axis.limits and _numbers(axis.limits, axis)}


def _numbers(values: Sequence[float], axis: Axis) -> list[float | None]:
    size = unit_size(axis.unit)
    return [float(value) / size if np.isfinite(value) else None for value in values]


def _looks(curves: Sequence[Trace] | Sequence[Locus]) -> list[dict[str, Any]]:
    return [
        {"label": str(curve.label), "style": curve.style, "colour": colour, "shape": int(index)}
        | ({"sweep": dict(curve.sweep)} if curve.sweep else {})
        for curve, colour, index in zip(curves, colours(curves), colour_indices(curves), strict=True)
    ]


def _extremes(values: RealArray, stretch: int) -> Array | slice:
    """The ends, and the lowest and highest point of each stretch, so that no notch or peak is lost."""
    if stretch <= 2 or len(values) <= stretch:
        return slice(None)
    rows = np.pad(values, (0, -len(values) % stretch), "edge").reshape(-1, stretch)
    gaps, starts = np.isnan(rows), stretch * np.arange(len(rows))
    kept = [starts + np.where(gaps, np.inf, sign * rows).argmin(axis=1) for sign in (1, -1)]
    return np.unique(np.concatenate([[0, len(values) - 1], *kept]))


def _thinning(total: int) -> tuple[int, dict[str, str]]:
    if total <= MAX_POINTS:
        return 1, {}
    stretch = -(-2 * total // MAX_POINTS)
    return stretch, {"note": f"Of every {stretch} points, the lowest and the highest are drawn."}


def _plot(plot: Plot, arrays: _Arrays) -> dict[str, Any]:
    stretch, note = _thinning(sum(np.size(trace.y) for trace in plot.traces))
    x_axis, curves, names = _axis(plot.x), _looks(plot.traces), {}
    for trace, curve in zip(plot.traces, curves, strict=True):
        x, y = np.atleast_1d(scaled(trace.x, plot.x)), np.atleast_1d(scaled(trace.y, plot.y)).astype(float)
        if x.dtype.kind == "M":
            x, x_axis["time"] = (x - np.datetime64(0, "ms")) / np.timedelta64(1, "ms"), True
        elif x.dtype.kind in "UO":
            x = np.array([names.setdefault(str(name), len(names)) for name in x])
            x_axis["names"] = list(names)
        kept = _extremes(y, stretch)
        curve |= {"x": arrays.add(x[kept]), "y": arrays.add(y[kept])}
        for name, edge in zip(("low", "high"), trace.interval or (), strict=False):
            curve[name] = arrays.add(np.broadcast_to(scaled(edge, plot.y), y.shape)[kept])
    limits = [
        {"y": _numbers([one.y], plot.y)[0], "span": _numbers(one.span or (np.nan, np.nan), plot.x)}
        | {
            "end": _numbers([one.y if one.y_end is None else one.y_end], plot.y)[0],
            "side": one.side,
            "verdict": one.verdict,
        }
        for one in plot.limits
    ]
    marks = [
        {"label": one.label, "x": _numbers([one.x], plot.x)[0], "y": _numbers([one.y], plot.y)[0]}
        for one in plot.marks
        if np.isfinite(one.x + one.y)
    ]
    return note | {
        "kind": "plot",
        "x": x_axis,
        "y": _axis(plot.y),
        "curves": curves,
        "shaded": [_numbers(span, plot.x) for span in plot.shaded],
        "levels": _numbers(plot.levels, plot.y),
        "limits": limits,
        "marks": marks,
        "only": dict(plot.only),
    }


def _chart(chart: Chart, arrays: _Arrays) -> dict[str, Any]:
    stretch, note = _thinning(sum(np.size(locus.values) for locus in chart.loci))
    curves = _looks(chart.loci)
    for locus, curve in zip(chart.loci, curves, strict=True):
        values = np.ravel(np.asarray(locus.values, complex))
        values = np.where(np.isfinite(values), values, complex(np.nan, np.nan))
        kept = _extremes(np.abs(values), stretch)
        curve |= {"x": arrays.add(np.real(values)[kept]), "y": arrays.add(np.imag(values)[kept])}
        curve["z0"] = locus.z0 and float(locus.z0)
        if locus.frequency_hz is not None:
            curve["f"] = arrays.add(np.ravel(locus.frequency_hz)[kept])
    return note | {
        "kind": chart.grid,
        "only": dict(chart.only),
        "radius": _numbers([chart.radius or np.nan], Axis(""))[0],
        "curves": curves,
    }


def _map(field: Map, arrays: _Arrays) -> dict[str, Any]:
    x, y = np.ravel(scaled(field.x_values, field.x)), np.ravel(scaled(field.y_values, field.y))
    placed = np.isfinite(x + y)
    x, y, values = x[placed], y[placed], np.ravel(scaled(field.values, field.colour))[placed]
    named = zip(
        ("x", "y", "value", "left", "right", "bottom", "top"), (x, y, values, *cells(x, y)), strict=True
    )
    axes = {"x": _axis(field.x), "y": _axis(field.y), "colour": _axis(field.colour)}
    return {"kind": "map", **axes, "cells": {name: arrays.add(column) for name, column in named}}


def _histogram(histogram: Histogram, arrays: _Arrays) -> dict[str, Any]:
    counts, edges = bars(
        np.ravel(scaled(histogram.values, histogram.x)), scaled(histogram.marks, histogram.x)
    )
    named = {"left": edges[:-1], "right": edges[1:], "bottom": 0 * counts, "top": counts}
    return {
        "kind": "histogram",
        "x": _axis(histogram.x),
        "y": _axis(Axis("Count")),
        "cells": {name: arrays.add(column) for name, column in named.items()},
        "uprights": _numbers(histogram.marks, histogram.x),
    }
