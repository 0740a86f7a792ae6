"""The biases and frequencies over which a model was measured."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import RealArray
from ..fet.circuit import Extrinsic
from .data import Currents

_OFF = 0.02  # of the highest current


@dataclass(frozen=True, eq=False)
class Validity:
    """`bias` holds all that was measured. A waveform is judged by its inner voltages."""

    bias: Currents
    band_hz: tuple[float, float]
    extrinsic: Extrinsic

    @property
    def pinches_off(self) -> bool:
        """Whether the channel was seen to close at a high drain voltage."""
        bias = self.bias
        return bool(np.abs(bias.ids[bias.vds >= 0.5 * bias.vds.max()]).min() < _OFF * bias.ids.max())

    def limits(self) -> dict[str, tuple[float, float]]:
        bias = self.bias
        named = {"vgs": bias.vgs, "vds": bias.vds, "ids": bias.ids, "dc_power": bias.vds * bias.ids}
        return {name: (float(x.min()), float(x.max())) for name, x in named.items()} | {
            "band_hz": self.band_hz
        }

    def outline(self) -> RealArray:
        """The corners (u, v) of the convex hull of the inner voltages, in order."""
        from scipy.spatial import ConvexHull

        points = np.column_stack(self.bias.inner(self.extrinsic.rs, self.extrinsic.rd))
        return points[ConvexHull(points / np.ptp(points, axis=0), qhull_options="QJ").vertices]

    def excess(self, u: RealArray, v: RealArray) -> float:
        """How far a waveform strays outside, as a share of the spans. Deeper pinch-off holds no surprise."""
        corners = self.outline()
        spans = np.ptp(corners, axis=0)
        u = np.maximum(u, corners[:, 0].min()) if self.pinches_off else u
        sides = (np.roll(corners, -1, axis=0) - corners) / spans
        offsets = (np.column_stack([u, v])[:, None] - corners) / spans
        outward = offsets[..., 0] * sides[:, 1] - offsets[..., 1] * sides[:, 0]
        return float(max((outward / np.maximum(np.hypot(*sides.T), 1e-12)).max(), 0.0))
