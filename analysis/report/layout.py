"""A layout's polygons, coloured by their values, as SVG."""

from html import escape

import numpy as np

from ...core import format_quantity
from .blocks import Layout

_SIZE = 340
_RAMP = np.array([(253, 231, 160), (244, 150, 70), (190, 50, 60), (80, 20, 80)])


def fills(layout: Layout) -> list[str]:
    """From pale at zero to dark at the largest value."""
    shares = np.nan_to_num(layout.values) / (np.nanmax(layout.values) or 1)
    stops = np.linspace(0, 1, len(_RAMP))
    return [_hex([np.interp(share, stops, channel) for channel in _RAMP.T]) for share in shares]


def _hex(colour: list[float]) -> str:
    return "#" + bytes(round(channel) for channel in colour).hex()


def layout_svg(layout: Layout) -> str:
    points = layout.polygons.conj()
    points = points - complex(points.real.min(), points.imag.min())
    extent = max(points.real.max(), points.imag.max())
    outlines = [" ".join(f"{at.real:.1f},{at.imag:.1f}" for at in one) for one in points * _SIZE / extent]
    shapes = "".join(
        f'<polygon points="{corners}" fill="{fill}" '
        f'stroke="#555" stroke-width=".4"><title>{value:.3g}</title></polygon>'
        for corners, fill, value in zip(outlines, fills(layout), layout.values, strict=True)
    )
    ramp = ",".join(_hex(list(colour)) for colour in _RAMP)
    width, height = (format_quantity(part.max(), "m", 3) for part in (points.real, points.imag))
    return (
        f'<svg viewBox="-4 -4 {_SIZE + 8} {_SIZE + 8}" style="display:block;max-width:{_SIZE}px">'
        f"{shapes}</svg><p>{width} by {height}.<br>{escape(layout.label)}:<br>0 "
        f'<span style="display:inline-block;width:6em;height:.7em;background:linear-gradient(90deg,{ramp})">'
        f"</span> {np.nanmax(layout.values):.3g}</p>"
    )
