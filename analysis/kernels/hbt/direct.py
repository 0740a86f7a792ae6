"""The hybrid-pi elements by formulas. With Ccs, Re and Rcc taken off, exactly:

Z22 - Z21 = 1/(s Cbc + s^2 T Cbcx)        (Z11 - Z12)/(Z22 - Z21) = s T        T = Rbi Cbci
1/(Y11 + Y12) = Rbi + (1 + s T)/ypi
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..circuit_fit.ladder import stripped
from ..fet.bands import points_in
from ..networks import entries, inverse, matrix, s_to_y, s_to_z
from .circuit import access, substrate

# As shares of the highest frequency: 1-5, 5-30 and 30-65 GHz in a sweep to 65 GHz.
_LOW, _MIDDLE, _HIGH = (1 / 65, 5 / 65), (5 / 65, 30 / 65), (30 / 65, 1.0)


def _median(values: Any, frequency_hz: RealArray, band: tuple[float, float]) -> RealArray:
    used = points_in(frequency_hz, (band[0] * frequency_hz[-1], band[1] * frequency_hz[-1]))
    return np.median(np.nan_to_num(values[..., used], posinf=0, neginf=0), axis=-1)


@np.errstate(all="ignore")
def substrate_branch(s: ComplexArray, frequency_hz: RealArray) -> tuple[float, float]:
    """Ccs and Rsub from one sweep with the transistor off, where 1/(Y22 + Y12) = Rsub + 1/(s Ccs)."""
    y = s_to_y(s)
    z = 1 / (y[:, 1, 1] + y[:, 0, 1])
    ccs = _median(-1 / (2 * np.pi * frequency_hz * z.imag), frequency_hz, _MIDDLE)
    return float(ccs), float(_median(z.real, frequency_hz, _HIGH))


def emitter_impedance(s: ComplexArray, frequency_hz: RealArray) -> RealArray:
    """Re Z12 low in the sweep: Re + n k T/(q Ic)."""
    return _median(s_to_z(s)[..., 0, 1].real, frequency_hz, _LOW)


@np.errstate(all="ignore")
def direct_elements(
    s: ComplexArray, frequency_hz: RealArray, shared: Mapping[str, float]
) -> dict[str, RealArray]:
    """The elements of each sweep, (bias, frequency, 2, 2), as medians over their bands."""
    f, jw = frequency_hz, 2j * np.pi * frequency_hz
    y = stripped(s, [access(shared), substrate(shared, jw)]) - matrix(jw * shared["cpx"], 0, 0, 0)
    z11, z12, z21, z22 = entries(inverse(y))
    cbc = _median((1 / (z22 - z21) / jw).real, f, _MIDDLE)
    delay = np.maximum(_median(((z11 - z12) / (z22 - z21) / jw).real, f, _MIDDLE), 0)
    k = 1 / (1 + jw * delay[:, None])
    rbi = _median((k / (y[..., 0, 0] + y[..., 0, 1])).real / k.real, f, _HIGH)
    split = np.clip(np.nan_to_num(delay / rbi / cbc), 0, 1)
    split = np.full_like(split, shared["split"]) if "split" in shared else split
    outer = jw * (cbc * (1 - split))[:, None]
    inner = inverse(inverse(y - matrix(outer, -outer, -outer, outer)) - matrix(rbi[:, None], 0, 0, 0))
    ypi, forward = inner[..., 0, 0] + inner[..., 0, 1], inner[..., 1, 0] - inner[..., 0, 1]
    return {
        "gm": _median(np.abs(forward), f, _MIDDLE),
        "gpi": np.maximum(_median(np.real(ypi), f, (0, _LOW[0])), 0),
        "go": np.zeros(len(s)),
        "cpi": _median(np.imag(ypi) / jw.imag, f, _MIDDLE),
        "cbc": cbc,
        "split": split,
        "rbi": rbi,
        "tau": _median(-np.angle(forward) / jw.imag, f, _HIGH),
    }
