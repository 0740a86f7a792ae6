"""The limit of Bode (1945) and Fano (1950), and Chebyshev networks that absorb a resonant load."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, minimize_scalar, nnls

from ....core import InputError
from ....core.arrays import ComplexArray, RealArray
from .ladder import Arm, Ladder


@dataclass(frozen=True)
class LoadModel:
    """A series RLC in units of z0 and the band's centre or, if `parallel`, its dual. `misfit` is in Γ."""

    parallel: bool
    resistance: float
    rising: float
    falling: float
    misfit: float
    w0: float
    fraction: float
    z0: float

    @property
    def decrement(self) -> float:
        """1/(Q × the fractional bandwidth)."""
        return self.resistance / (max(self.rising, self.falling, 1e-12) * self.fraction)

    @property
    def limit_db(self) -> float:
        """The return loss that no lossless network exceeds over the whole band."""
        return 20 / np.log(10) * np.pi * self.decrement

    def elements(self) -> dict[str, float]:
        """In ohms, henries and farads, without those that the fit does not need."""
        unit = 1 / self.z0 if self.parallel else self.z0
        names = ("capacitance", "inductance") if self.parallel else ("inductance", "capacitance")
        found = {"resistance": self.z0 / self.resistance if self.parallel else self.z0 * self.resistance}
        if self.rising > 1e-6:
            found[names[0]] = self.rising * unit / self.w0
        if self.falling > 1e-6:
            found[names[1]] = 1 / (self.falling * unit * self.w0)
        return found


def fit_load(w: RealArray, gamma: ComplexArray, z0: float) -> LoadModel:
    """The better of the two forms, over a band of at least two points."""
    w0 = np.sqrt(w[0] * w[-1])
    basis = np.column_stack([np.ones(len(w)), 1j * w / w0, -1j * w0 / w])

    def fitted(parallel: bool) -> LoadModel:
        seen = -gamma if parallel else gamma

        def split(values: ComplexArray) -> RealArray:
            return np.concatenate([values.real, values.imag])

        def error(x: RealArray) -> ComplexArray:
            return 1 - 2 / (basis @ x + 1) - seen

        start = nnls(split(basis * (1 - seen)[:, None] ** 2), split(1 - seen**2))[0]
        x = least_squares(lambda x: split(error(x)), start + 1e-9, bounds=(1e-12, np.inf), gtol=1e-12).x
        return LoadModel(parallel, x[0], x[1], x[2], np.abs(error(x)).max(), w0, np.ptp(w) / w0, z0)

    return min(fitted(False), fitted(True), key=lambda model: model.misfit)


def prototype(order: int, a: float, b: float) -> list[float]:
    """g1 to g(n+1), counted from the load."""
    s = np.sin((2 * np.arange(1, order + 1) - 1) * np.pi / (2 * order))
    g = [2 * s[0] / (a - b)]
    for k in range(1, order):
        angle = k * np.pi / order
        g.append(4 * s[k - 1] * s[k] / (a**2 + b**2 + np.sin(angle) ** 2 - 2 * a * b * np.cos(angle)) / g[-1])
    return [*g, 2 * s[0] / (a + b) / g[-1]]


def optimum(order: int, decrement: float) -> tuple[float, float, float]:
    """Fano's a and b, for which the load is the first arm, and the return loss that they give."""
    gap = 2 * decrement * np.sin(np.pi / (2 * order))

    def worst(b: float) -> float:
        return np.cosh(order * np.arcsinh(b)) / np.cosh(order * np.arcsinh(b + gap))

    b = float(minimize_scalar(worst, bounds=(0, 20), method="bounded").x)  # type: ignore
    return b + gap, b, -20 * np.log10(worst(b))


def chebyshev(model: LoadModel, order: int, return_loss_db: float | None = None) -> Ladder:
    """A band-pass filter of `order` resonators: Fano's best, or the plain one for a return loss."""
    if return_loss_db is None:
        a, b, _ = optimum(order, min(model.decrement, 1e3))
    else:
        a, b = np.sinh(np.arccosh(10 ** (return_loss_db / 20)) / order), 0.0
    *g, last = prototype(order, a, b)
    r = model.resistance
    # Each arm is [in series, its rising immittance, its falling one], from the load.
    arms = [[k % 2 == 0, *[x * (1 / r if k % 2 else r) / model.fraction] * 2] for k, x in enumerate(g)]
    arms[0][1:] = arms[0][1] - model.rising, arms[0][2] - model.falling
    if min(arms[0][1:]) < -1e-6 * g[0] * r / model.fraction:
        raise InputError("the load's Q is too high for this filter; lower `return_loss`, or narrow the band")
    m = (r * last if order % 2 == 0 else r / last) ** -0.5
    parts = [(bool(series), kind, x) for series, *both in arms for kind, x in zip((0, 1), both, strict=True)]
    if abs(m - 1) > 1e-6:
        parts = _transformed(parts, m)
    ladder, unit = [], 1 / model.z0 if model.parallel else model.z0
    for series, falling, x in reversed(parts):
        if x > 1e-6:
            x *= unit if series else 1 / unit
            in_series = series != model.parallel
            kind = "L" if in_series != falling else "C"
            value = 1 / (x * model.w0) if falling else x / model.w0
            ladder.append(Arm("series" if in_series else "shunt", kind, (float(value),)))
    return tuple(ladder)


def _transformed(parts: list[tuple[bool, int, float]], m: float) -> list[tuple[bool, int, float]]:
    """Raise the source's side by m², and replace the transformer and two like parts with a T of them."""
    for k in range(0, len(parts) - 2, 2):
        series_at, shunt_at = (k, k + 2) if parts[k][0] else (k + 2, k)
        for kind in (0, 1):
            # A series inductor has a rising reactance, and a shunt one a falling susceptance.
            along, across = parts[series_at + kind][2], 1 / parts[shunt_at + 1 - kind][2]
            at_load, at_source = (along, 0) if series_at == k else (0, along)
            tee = [at_load + (1 - m) * across, m * across, m * m * (at_source + across) - m * across]
            if min(tee) >= 0:
                others = [p for i, p in enumerate(parts) if i not in (series_at + kind, shunt_at + 1 - kind)]
                raised = [(series, f, x * m**2 if series else x / m**2) for series, f, x in others[k + 1 :]]
                middle = [(True, kind, tee[0]), (False, 1 - kind, 1 / tee[1]), (True, kind, tee[2])]
                return [*others[: k + 1], *middle, *raised]
    raise InputError("this filter would need a transformer; try another `order`, or the network ladder")
