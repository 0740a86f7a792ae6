"""What the browser and matplotlib draw alike: units, colours, the cells of a map, the bars of a histogram."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...core import Verdict
from ...core.arrays import Array, RealArray
from ...core.quantities import unit_size
from .blocks import Axis, Locus, SiteState, Trace

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31")
# These differ in lightness too, and carry a sign.
VERDICT_COLOURS: dict[SiteState, str] = {
    Verdict.PASS: "#a9d8c8",
    Verdict.MARGINAL: "#f2b53c",
    Verdict.FAIL: "#c8461b",
    "skipped": "#e8a996",
    "partly measured": "#bcc6d4",
    "not reached": "#eceff3",
}
VERDICT_INDICES = {Verdict.PASS: 5, Verdict.MARGINAL: 4, Verdict.FAIL: 1}
VERDICT_SIGNS: dict[SiteState, str] = {
    Verdict.MARGINAL: "!",
    Verdict.FAIL: "×",
    "skipped": "–",
    "partly measured": "?",
}
# Stops of viridis (van der Walt and Smith, 2015), whose lightness rises evenly.
_STOPS = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"
_RAMP = np.frombuffer(bytes.fromhex(_STOPS), np.uint8).reshape(-1, 3)


def ramp(fractions: RealArray) -> list[str]:
    stops = np.linspace(0, 1, len(_RAMP))
    channels = np.stack([np.interp(fractions, stops, channel) for channel in _RAMP.T], -1)
    return ["#" + bytes(colour).hex() for colour in channels.round().astype(np.uint8)]


def colour_indices(curves: Sequence[Trace] | Sequence[Locus]) -> list[int]:
    return [position if curve.colour is None else curve.colour for position, curve in enumerate(curves)]


def colours(curves: Sequence[Trace] | Sequence[Locus]) -> list[str]:
    indices = colour_indices(curves)
    if max(indices, default=0) < len(COLOURS):
        return [COLOURS[index] for index in indices]
    return ramp(0.9 * np.array(indices) / max(indices))


def scaled(values: Any, axis: Axis) -> RealArray:
    """In the axis's unit, with NaN for what it cannot show. Times and names stay as they are."""
    values = np.asarray(values)
    if values.dtype.kind in "MUO":
        return values
    shown = values.astype(float) / unit_size(axis.unit)
    return np.where(np.isfinite(shown) & ((shown > 0) | (not axis.log)), shown, np.nan)


def shown_unit(unit: str) -> str:
    return unit.replace("ohm", "Ω").replace("deg", "°")


def axis_label(axis: Axis) -> str:
    return f"{axis.label} ({shown_unit(axis.unit)})" if axis.unit else axis.label


def cells(x: RealArray, y: RealArray) -> list[RealArray]:
    """The left, right, bottom and top of a cell round each point: tiles on a grid, else small squares."""
    spans = [np.ptp(values) if values.size else 0.0 for values in (x, y)]
    # Read-back positions differ in their last digits.
    steps = [1e-4 * span or 1.0 for span in spans]
    lines = [
        np.unique(np.round(v / step), return_index=True, return_inverse=True)
        for v, step in zip((x, y), steps, strict=True)
    ]
    on_grid = 0 < len(lines[0][0]) * len(lines[1][0]) <= 4 * len(x) + 32
    edges = []
    for values, span, (_, first, line) in zip((x, y), spans, lines, strict=True):
        if on_grid and len(first) > 1:
            centres = values[first]
            middles = (centres[1:] + centres[:-1]) / 2
            between = np.concatenate(
                [[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]]
            )
            edges += [between[line], between[line + 1]]
        else:
            half = span / 50 or 0.5
            edges += [values - half, values + half]
    return edges


def bars(values: RealArray, marks: RealArray | None = None) -> tuple[Array, RealArray]:
    """The counts of a histogram, and the edges between its bars. No bar lies across a mark."""
    values = values[np.isfinite(values)]
    counts, edges = _even_bars(values, marks)
    if marks is None or not values.size:
        return counts, edges
    width = edges[1] - edges[0]
    near = np.unique(marks[(edges[0] <= marks) & (marks <= edges[-1])])
    if not near.size:
        return counts, edges
    below = near[0] - width * np.arange((near[0] - values.min()) // width + 1, 0, -1)
    between = [np.linspace(a, b, int(np.ceil((b - a) / width)), endpoint=False) for a, b in pairwise(near)]
    above = near[-1] + width * np.arange(max(0, (values.max() - near[-1]) // width + 1) + 1)
    edges = np.concatenate([below, *between, above])
    return np.histogram(np.clip(values, edges[0], edges[-1]), edges)


def _even_bars(values: RealArray, marks: RealArray | None) -> tuple[Array, RealArray]:
    # Beside a far limit, values that lie close together would give bars too thin to see.
    reach = np.ptp([*values, *marks]) if values.size and marks is not None else 0
    if reach and np.ptp(values) < 0.02 * reach:
        return np.array([values.size]), (values.min() + values.max()) / 2 + np.array([-0.01, 0.01]) * reach
    # Values that differ only by rounding cannot be split into bins.
    if values.size and np.ptp(values) > 1e-9 * np.abs(values).max():
        return np.histogram(values, int(np.clip(np.sqrt(values.size), 5, 40)))
    centre = values[0] if values.size else 0.0
    return np.array([values.size]), centre + np.array([-0.01, 0.01]) * (abs(centre) or 50)
