"""An active port against a resonator: whether it starts, and where it settles (Kurokawa, 1969)."""

from dataclasses import dataclass

import numpy as np

from ....core import Finding, InputError
from ....core.arrays import BoolArray, ComplexArray, RealArray
from ....core.findings import flag_bands
from ....core.sparameters import GRID_TOLERANCE, describe_grid, in_band
from ..networks import interpolate
from .compression import PowerSweep, watts
from .nyquist import axis_crossings, clockwise_turns, phase_steps

_LEVELS_BETWEEN = 3


@dataclass(frozen=True, eq=False)
class StartUp:
    """`loop` is the product of the small-signal reflections. A clockwise turn round +1 is a growing mode.

    `crossing_hz` and `crossing_gain` say where the loop's phase is zero, and how large it is there.
    """

    frequency_hz: RealArray
    loop: ComplexArray
    encirclements: int
    crossing_hz: RealArray
    crossing_gain: RealArray
    findings: tuple[Finding, ...]

    @property
    def starts(self) -> bool:
        return self.encirclements > 0


@dataclass(frozen=True)
class SteadyState:
    """`incident_w` drives the active port and `absorbed_w` stays in the resonator. `retreat` is |R| there."""

    frequency_hz: float
    incident_w: float
    absorbed_w: float
    retreat: float
    stable: bool


def shared_grid(active_hz: RealArray, resonator_hz: RealArray) -> RealArray:
    """The points of both grids, as far as both reach: a resonator is usually swept the more finely."""
    both = np.union1d(active_hz, resonator_hz)
    both = both[in_band(both, max(active_hz[0], resonator_hz[0]), min(active_hz[-1], resonator_hz[-1]))]
    both = both[np.diff(both, prepend=-np.inf) > GRID_TOLERANCE * both]
    if len(both) < 2:
        raise InputError(
            f"the active port ({describe_grid(active_hz)}) and the resonator ({describe_grid(resonator_hz)}) "
            "share no band"
        )
    return both


def start_up(frequency_hz: RealArray, active: ComplexArray, resonator: ComplexArray) -> StartUp:
    """Both reflections are on this grid and one real reference, on which the active port must be stable."""
    loop = active * resonator
    if not np.isfinite(loop).all():
        raise InputError("a reflection has missing points, so its turns cannot be counted")
    at_edge = np.isin(np.arange(len(loop)), (0, len(loop) - 1))
    findings = flag_bands(
        "loop-open-at-edge",
        "the loop gain is above 1 at the edge of the band, so turns may go uncounted; sweep wider",
        frequency_hz,
        at_edge & (np.abs(loop) > 1),
    ) + flag_bands(
        "sweep-too-coarse",
        "the loop moves by more than a quarter turn round +1 between points; sweep more finely",
        frequency_hz,
        np.append(np.abs(phase_steps(1 - loop)) > np.pi / 2, False),
    )
    # A locus with loop gain left at the edges can be closed through low gain or by the shortest way. The two
    # counts agree otherwise.
    turns = clockwise_turns(1 - loop)
    through_low_gain = turns + (np.angle(1 - loop[-1]) - np.angle(1 - loop[0])) / (2 * np.pi)
    count = round(max(turns, float(through_low_gain)))
    return StartUp(frequency_hz, loop, count, *axis_crossings(frequency_hz, loop), findings)


def steady_states(sweep: PowerSweep, frequency_hz: RealArray, resonator: ComplexArray) -> list[SteadyState]:
    """Every root of 1/ΓA(P, f) = ΓR(f) within the levels that were measured at all frequencies."""
    from scipy.interpolate import RectBivariateSpline, make_interp_spline
    from scipy.optimize import least_squares

    low, high = sweep.input_dbm[0].max(), sweep.input_dbm[-1].min()
    if sweep.reflection is None or low >= high:
        raise InputError("steady states need the reflection over a range of drive that all frequencies share")
    levels = np.linspace(low, high, _LEVELS_BETWEEN * len(sweep.input_dbm))
    columns = [
        make_interp_spline(drive, column, min(3, len(drive) - 1))(levels)
        for drive, column in zip(sweep.input_dbm.T, sweep.reflection.T, strict=True)
    ]
    # The reflection is interpolated, not its inverse, which has a pole wherever the port is matched.
    active = interpolate(sweep.frequency_hz, np.transpose(columns), frequency_hz)
    loop = active * resonator
    ghz, degree = frequency_hz / 1e9, min(3, len(frequency_hz) - 1)
    real, imaginary, size = (
        RectBivariateSpline(levels, ghz, part, ky=degree)
        for part in (np.real(loop), np.imag(loop), np.abs(active))
    )

    def miss(point: RealArray) -> RealArray:
        return np.array([real.ev(*point) - 1, imaginary.ev(*point)])

    def slopes(point: RealArray) -> RealArray:
        return np.array([[part.ev(*point, dx=1), part.ev(*point, dy=1)] for part in (real, imaginary)])

    bounds = ([low, ghz[0]], [high, ghz[-1]])
    roots: list[RealArray] = []
    for level, point in np.argwhere(_changes_sign(np.real(loop) - 1) & _changes_sign(np.imag(loop))):
        start = [levels[level : level + 2].mean(), ghz[point : point + 2].mean()]
        fit = least_squares(miss, start, slopes, bounds, x_scale="jac", xtol=1e-14, ftol=1e-14, gtol=1e-14)  # type: ignore
        if fit.cost < 1e-16 and not any(np.allclose(fit.x, root, rtol=1e-7, atol=1e-5) for root in roots):
            roots.append(fit.x)
    states = []
    for level_dbm, root_ghz in sorted(map(tuple, roots), key=lambda root: root[::-1]):
        by_power, by_frequency = np.array([1, 1j]) @ slopes(np.array([level_dbm, root_ghz]))
        incident_w, reflection = float(watts(level_dbm)), float(size.ev(level_dbm, root_ghz))
        small_signal = interpolate(sweep.frequency_hz, sweep.reflection[0], np.array([root_ghz * 1e9]))[0]
        states.append(
            SteadyState(
                float(root_ghz * 1e9),
                incident_w,
                incident_w * (reflection**2 - 1),
                float(reflection / abs(small_signal)),
                bool((by_power * by_frequency.conjugate()).imag < 0),
            )
        )
    return states


def _changes_sign(values: RealArray) -> BoolArray:
    corners = np.array([values[:-1, :-1], values[1:, :-1], values[:-1, 1:], values[1:, 1:]])
    return (corners.min(axis=0) <= 0) & (corners.max(axis=0) >= 0)
