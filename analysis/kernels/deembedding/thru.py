"""Fixture halves from a 2x-thru, by scikit-rf's implementation of IEEE 370."""

import warnings
from dataclasses import replace

import numpy as np

from ....core import Finding, InputError, SParameters, Verdict
from ....core.arrays import ComplexArray
from ....core.findings import flag_bands
from ....core.sparameters import describe_grid

_FEWEST_POINTS = 20
_FEWEST_WAVELENGTHS = 4
_RINGING_FROM = 0.9


def split_2x_thru(thru: SParameters) -> tuple[ComplexArray, ComplexArray]:
    """The left and right halves, in cascade order, of a two-port or of a pair (ports 1, 2 to 3, 4).

    The halves are told apart in the time domain, so the sweep must be harmonic. No correction is made
    for a difference in impedance between the thru and the fixture round the device.
    """
    from skrf.calibration.deembedding import IEEEP370_MM_NZC_2xThru, IEEEP370_SE_NZC_2xThru

    f = thru.frequency_hz
    if thru.port_count not in (2, 4):
        raise InputError(f"a 2x-thru has 2 or 4 ports, not {thru.port_count}", thru.name or None)
    harmonics = np.arange(len(f)) + (f[0] > 0)
    if len(f) < _FEWEST_POINTS or not np.allclose(f, harmonics * f[-1] / harmonics[-1], rtol=1e-5):
        raise InputError(
            f"a 2x-thru needs {_FEWEST_POINTS} or more equal steps that start one step above DC, such as "
            f"10 MHz to 20 GHz in 2000 points; this one has {describe_grid(f)}",
            thru.name or None,
        )
    half = thru.port_count // 2
    if abs(thru.s[0, half, 0]) < 0.5:
        cause = f"this is not a thru from port 1 to port {half + 1}: it is not transparent at its low end"
        raise InputError(cause, thru.name or None)
    # scikit-rf resamples, with a warning, unless the first two steps are equal to the last bit.
    thru = replace(thru, frequency_hz=harmonics * float(round(f[-1] / harmonics[-1]) or 1))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DC point detected")
        if half == 1:
            single = IEEEP370_SE_NZC_2xThru(dummy_2xthru=thru.to_network())
            left, right = single.s_side1, single.s_side2
        else:
            pair = IEEEP370_MM_NZC_2xThru(dummy_2xthru=thru.to_network(), port_order="second")
            left, right = pair.se_side1, pair.se_side2
    # scikit-rf turns both halves towards the analyser.
    return left.s, np.roll(right.s, half, (-2, -1))


def check_2x_thru(thru: SParameters) -> list[Finding]:
    """Where the time gate of `split_2x_thru` cannot tell the halves apart."""
    f, through = thru.frequency_hz, thru.s[:, thru.port_count // 2, 0]
    steps = -np.angle(through[1:] * through[:-1].conj())
    cause = "the time gate that splits a 2x-thru rings at the end of the sweep; errors there can pass 0.1"
    findings = [*flag_bands("thru-band-edge", cause, f, f > _RINGING_FROM * f[-1], Verdict.PASS)]
    # The echo from the far end must arrive within half the period of the time response.
    if not -np.pi / 8 < np.median(steps) < np.pi / 2:
        cause = (
            "the 2x-thru turns by more than 90° from point to point, so its echoes overlap; use finer steps"
        )
        findings.append(Finding("thru-length", cause, Verdict.FAIL))
    elif (wavelengths := steps.sum() / (2 * np.pi)) < _FEWEST_WAVELENGTHS:
        cause = (
            f"the 2x-thru is {wavelengths:.1f} wavelengths long at the highest frequency, and its halves "
            f"part cleanly from {_FEWEST_WAVELENGTHS}; sweep higher, or use dummies or known halves"
        )
        findings.append(Finding("thru-length", cause))
    return findings
