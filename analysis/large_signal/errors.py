"""How far a large-signal model is from measurements."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import BoolArray, RealArray
from ..kernels.large_signal.data import Sweeps
from ..kernels.large_signal.model import LargeSignalModel

_ON = 0.1  # of the highest current


@dataclass(frozen=True, eq=False)
class Errors:
    """A model against some sweeps, with the operating point that the model itself finds.

    `ids` is its current less the measured one, over the highest measured. `s` is the rms over the four
    S-parameters of each one's relative rms error. `on` marks the biases that conduct.
    """

    ids: RealArray
    s: RealArray
    on: BoolArray

    @classmethod
    def of(cls, model: LargeSignalModel, sweeps: Sweeps, peak: float) -> "Errors":
        bias = sweeps.bias
        with np.errstate(all="ignore"):
            ids = model.operating_point(bias.vgs, bias.vds).ids
            s = sweeps.errors(model.s(sweeps.frequency_hz, bias.vgs, bias.vds))
        return cls((ids - bias.ids) / peak, s, bias.ids > _ON * peak)

    def summary(self) -> dict[str, float]:
        return {
            "biases": len(self.s),
            "id_rms": float(np.sqrt(np.mean(self.ids**2))),
            "id_worst": float(np.abs(self.ids).max()),
            "s_median": float(np.median(self.s)),
            "s_median_on": float(np.median(self.s[self.on])) if self.on.any() else np.nan,
            "s_worst": float(self.s.max()),
        }
