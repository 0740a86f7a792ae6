"""Judges a result for which a fixture, or a calibration, was taken between its measured points."""

import numpy as np

from ...core import Finding, SParameters, Verdict
from ...core.arrays import RealArray
from ...core.findings import flag_bands
from ..kernels.calibration.phase import steady_lag

_FINER = 2.5
_FASTEST_ECHO = np.radians(150)


def with_lost_echoes(error: RealArray, trip: RealArray, echoes: RealArray) -> RealArray:
    """Echoes come as late as a round trip. If that turns too far in a step, they are unknown in between."""
    return np.where(trip > _FASTEST_ECHO, np.maximum(error, echoes), error)


def judge_interpolation(
    what: str, known_hz: RealArray, device: SParameters, error: RealArray, turn: RealArray, tolerance: float
) -> list[Finding]:
    """`error` is the estimate in S at each of the device's points, and `turn` the phase of a coarse step."""
    f, cure = device.frequency_hz, "measure on a finer grid, or on this sweep's own"
    step = float(
        np.median(np.diff(known_hz)[np.clip(np.searchsorted(known_hz, f) - 1, 0, len(known_hz) - 2)])
    )
    # No term shows whole turns between its own points. A finer sweep does: they stay in the device.
    if len(f) > 2 and (finer := step / np.median(np.diff(f))) >= _FINER:
        lost = np.full(len(f), np.any(np.abs(steady_lag(device.s)) * finer > np.pi))
        cause = (
            f"the device turns by over 180° between the points of {what}, so whole turns may be lost there"
        )
    else:
        lost = turn > np.pi / 2
        cause = f"the grid of {what} is too coarse: a phase turns by {np.degrees(turn.max()):.0f}° a step"
    findings = [*flag_bands("interpolation", f"{cause}; {cure}", f, lost)]
    cause = f"interpolating {what} costs an estimated {np.nanmax(error, initial=0):.2g} in S at most"
    verdict = Verdict.FAIL if np.any(error > 5 * tolerance) else Verdict.MARGINAL
    findings += flag_bands("interpolation", f"{cause}; {cure}", f, error > tolerance, verdict)
    return findings or [Finding("interpolation", cause, Verdict.PASS)]
