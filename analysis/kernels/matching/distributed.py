"""A distributed amplifier between image terminations, in closed form."""

import numpy as np

from ....core.arrays import RealArray


def image_gain(
    w: RealArray, cells: int, inductance: float, gm: float, gd: float, cgs: float, ri: float, cd: float
) -> tuple[RealArray, RealArray]:
    """The power gain, and the number of cells that would give the most. It leaves out Cgd."""
    series = 1j * w * inductance
    shunts = np.array([ri + 1 / (1j * w * cgs), 1 / (gd + 1j * w * cd)])
    image, (gate, drain) = np.sqrt(series * shunts + series**2 / 4), np.arccosh(1 + series / (2 * shunts))
    # sinh(n·e)/sinh(e) as its sum, which survives equal lines.
    paths = sum(np.exp(-(k + 0.5) * gate - (cells - k - 0.5) * drain) for k in range(cells))
    voltage = gm / (1 + 1j * w * ri * cgs) * image[1] * paths / (2 * np.cosh(gate / 2) * np.cosh(drain / 2))
    with np.errstate(all="ignore"):
        best = np.log(drain.real / gate.real) / (drain.real - gate.real)
        return np.abs(voltage) ** 2 * (1 / image[1]).real / (1 / image[0]).real, best
