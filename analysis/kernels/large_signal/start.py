"""Starting values and bounds, all taken from the data: thresholds, voltages and sizes vary too widely."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import RealArray
from ..fet.circuit import Intrinsic
from .solver import Unknown


@dataclass(frozen=True)
class Spans:
    """The inner voltages that were measured, and the steps of their grid."""

    lowest_u: float
    u: float
    v: float
    u_step: float
    v_step: float

    # A slope that is steeper than the grid can see may go wrong between its biases.
    def by_u(self, value: float, signed: bool = False) -> Unknown:
        steepest = 2 / self.u_step
        return Unknown(
            min(value, 0.7 * steepest), 4 / self.u, -steepest if signed else 0.1 / self.u, steepest
        )

    def by_v(self, value: float) -> Unknown:
        steepest = 2 / self.v_step
        return Unknown(
            float(np.clip(value, -0.7 * steepest, 0.7 * steepest)), 3 / self.v, -steepest, steepest
        )


class Starts:
    """Each instance is one start. With `random`, slopes and centres are moved from their best guesses."""

    def __init__(
        self, spans: Spans, u: RealArray, ids: RealArray, gm: RealArray, random: np.random.Generator | None
    ) -> None:
        self.spans, self._random, peak = spans, random, int(np.argmax(gm))
        self._vpk, self._ipk = float(u[peak]), max(float(ids[peak]), 0.2 * float(ids.max()))
        self._p1 = float(gm[peak]) / self._ipk

    def _varied(self, slope: float) -> float:
        return slope * (self._random.uniform(0.6, 1.5) if self._random else 1.0)

    def _offset(self, slope: float, k: int, count: int) -> Unknown:
        centre = self.spans.lowest_u + self.spans.u * k / (count + 1)
        return Unknown(-slope * centre + (self._random.normal(0, 0.5) if self._random else 0.0), 1.0)

    def current(self) -> dict[str, Unknown]:
        """`p3x` is what P3 exceeds P2^2/(3 P1) by. That keeps the channel from reopening below pinch-off."""
        p1, spans = self._varied(self._p1), self.spans
        return {
            "ipk": Unknown(self._ipk, self._ipk, 0.01 * self._ipk, 30 * self._ipk),
            "vpk": Unknown(self._vpk, 1 / p1),
            "dv": Unknown(0.0, 0.5 / p1, -1, 1),
            "gam": Unknown(0.0, 0.5 / (p1 * spans.v)),
            "p1": Unknown(p1, p1, 0.02 * p1),
            "p2": Unknown(0.0, 0.5 * p1**2),
            "p3x": Unknown(p1**3 / 20, 0.2 * p1**3, 0),
            "alphar": Unknown(self._varied(3 / spans.v), 5 / spans.v, 0),
            "alphas": Unknown(self._varied(3 / spans.v), 5 / spans.v, 0),
            "lam": Unknown(0.05 / spans.v, 0.3 / spans.v, -0.2 / spans.v),
        }

    def heating(self) -> dict[str, Unknown]:
        scale = 0.3 / (self._ipk * self.spans.v)
        return {"kth": Unknown(0.1 * scale, scale, 0, 10 * scale)}

    def traps(self, count: int) -> dict[str, Unknown]:
        scale = 0.3 / (self._p1 * self.spans.v)
        return {
            "trapg": Unknown(0.0, 0.2, -0.5, 0.5),
            "trapd": Unknown(0.0, scale),
            "trapdd": Unknown(0.0, scale / self.spans.v),
            **{f"it{k}": self.spans.by_v(0.0) for k in range(1, count + 1)},
        }

    def current_terms(self, count: int) -> dict[str, Unknown]:
        terms = {}
        for k in range(1, count + 1):
            slope = self.spans.by_u(self._varied(6 / self.spans.u), signed=True)
            terms |= {
                f"ic{k}": Unknown(0.01, 0.3, -3, 3),
                f"ib{k}": slope,
                f"id{k}": self.spans.by_v(self._varied((-3, 0, 3)[k % 3] / self.spans.v)),
                f"ih{k}": self._offset(slope.value, k, count),
            }
        return terms

    def charges(self, elements: Intrinsic, top_hz: float) -> dict[str, Unknown]:
        size, spans = typical_capacitance(elements), self.spans
        found = {}
        for name, values in (("cgs", elements.cgs), ("cgd", elements.cgd)):
            least, most = np.quantile(values, [0.03, 0.97]).tolist()
            found[f"{name}p"] = Unknown(max(least, 0.02 * size), 0.2 * size, 0)
            found[f"{name}0"] = Unknown(max(most - least, 0.05 * size) / 4, 0.2 * size, 0)
        source, drain = spans.by_u(self._varied(self._p1)), spans.by_u(self._varied(self._p1 / 2))
        on = np.asarray(elements.gm) > 0.5 * np.max(elements.gm)
        ri, tau, cds = (
            float(np.median(np.asarray(x)[on])) for x in (elements.ri, elements.tau, elements.cds)
        )
        period = 1 / (2 * np.pi * top_hz)
        return found | {
            "p10": Unknown(1 - source.value * self._vpk, 1.0),
            "p11": source,
            "p111": replace(spans.by_v(0.0), scale=1 / spans.v),
            "p20": Unknown(0.0, 1.0),
            "p21": spans.by_v(self._varied(2 / spans.v)),
            "p40": Unknown(0.5 - drain.value * self._vpk, 1.0),
            "p41": drain,
            "p30": Unknown(0.0, 1.0),
            "p31": spans.by_v(self._varied(2 / spans.v)),
            "ri": Unknown(max(ri, 0.02 * period / size), 0.2 * period / size, 0),
            "rgd": Unknown(max(ri, 0.02 * period / size), period / size, 0),
            "tau": Unknown(max(tau, 0.02 * period), 0.2 * period, 0),
            "cds": Unknown(max(cds, 0.02 * size), 0.2 * size, 0),
        }

    def charge_terms(self, count: int, elements: Intrinsic) -> dict[str, Unknown]:
        size, terms = typical_capacitance(elements) * self.spans.u, {}
        for k in range(1, count + 1):
            slope = self.spans.by_u(self._varied(6 / self.spans.u))
            terms |= {
                f"qa{k}": Unknown(1e-3 * size, 0.03 * size),
                # Were Qgd to fall with its own voltage, the circuit would have a fast unstable pole. No
                # S-parameter shows that, but it upsets a transient.
                f"qe{k}": Unknown(1e-3 * size, 0.03 * size, 0),
                f"qb{k}": slope,
                f"qd{k}": self.spans.by_v(0.0 if k % 2 else -slope.value),
                f"qh{k}": self._offset(slope.value, k, count),
            }
        return terms


def typical_capacitance(elements: Intrinsic) -> float:
    return float(np.median(np.abs(elements.cgs)))
