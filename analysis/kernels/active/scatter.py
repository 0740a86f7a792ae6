"""How much readings scatter about a smooth curve, and where they jump off it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....core.arrays import RealArray

_FEWEST_READINGS = 9
_MEDIAN_TO_RMS = 1.483


def scatter(levels: RealArray, readings: RealArray) -> float:
    """The rms scatter, from third differences, which a bend or a few bad readings hardly move.

    It is 0 where the readings are too few to tell scatter from shape.
    """
    if len(levels) < _FEWEST_READINGS:
        return 0.0
    x, y = (sliding_window_view(values, 4) for values in (levels, readings))
    x = (x - x[:, :1]) / (x[:, -1:] - x[:, :1])
    with np.errstate(all="ignore"):
        weights = 1 / np.prod(x[:, :, None] - x[:, None, :] + np.eye(4), axis=-1)
        rough = np.abs(np.sum(weights * y, axis=1)) / np.linalg.norm(weights, axis=1)
    return _MEDIAN_TO_RMS * float(np.median(np.nan_to_num(rough)))


def jumps(levels_db: RealArray, readings_db: RealArray, rms: float) -> RealArray:
    """For each step, by how much it leaves the slopes on both its sides; 0 if a bend or scatter could."""
    steps = np.diff(levels_db)
    slopes = np.diff(readings_db) / steps
    excess = (slopes - np.median(sliding_window_view(np.pad(slopes, 1, "edge"), 3), axis=1)) * steps
    # The wider a step, the more of a true bend it can hold.
    return np.where(np.abs(excess) > 0.05 * (1 + steps**2) + 6 * rms, excess, 0)
