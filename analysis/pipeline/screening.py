"""Whether a network can be what an analysis takes it for. Every analysis of a network asks here first."""

from dataclasses import replace

import numpy as np

from ...core import Finding, InputError, SParameters, Verdict, format_quantity
from ...core.arrays import Array, BoolArray, RealArray
from ...core.findings import flag_bands
from ..kernels.multiport import ORDINARY_ERROR, largest_gain, reciprocity_error
from ..kernels.networks import db, interpolation_error, with_real_references
from ..report.sweep_labels import flag_sweeps

_LARGEST_S = 1e6
_REFERENCES_OHM = (1e-6, 1e9)
_HIGHEST_HZ = 1e18
# Sweeps that end outside this range come from a wrong unit in the file's header.
_LIKELY_TOP_HZ = (1e3, 1e13)
# Writers fill a term that they lack with zero, or with -200 dB and less.
_NOTHING = 1.1e-10
_GAIN = 1.2
_NOT_RECIPROCAL = 0.05
_INTERPOLATION_ERROR = 0.01


def screen(network: SParameters) -> tuple[Finding, ...]:
    """Refuse what no device can give, and flag what was probably written wrongly."""
    name, f, s = network.name or None, network.frequency_hz, network.s
    if not s.size:
        raise InputError("there are no S-parameters in it", name)
    if not (f.min() >= 0 and f.max() <= _HIGHEST_HZ):
        raise InputError(f"its frequencies run from {f.min():g} to {f.max():g} Hz, which no sweep does", name)
    if np.any(np.diff(f) < 0):
        raise InputError("the frequencies must rise from point to point", name)
    low, high = _REFERENCES_OHM
    if not np.all((network.z0.real >= low) & (np.abs(network.z0) <= high)):
        raise InputError(f"a reference impedance must have a real part of {low:g} to {high:g} ohm", name)
    size = np.abs(s)
    if np.any(size > _LARGEST_S):
        place = np.unravel_index(np.nanargmax(size), s.shape)
        raise InputError(
            f"|{term_name(*place[-2:])}| is {size[place]:.3g} at {format_quantity(f[place[-3]], 'Hz')}, "
            "which no device gives: it is a code for no reading, or the file's format is misstated",
            name,
        )
    missing = np.isnan(size).any(axis=(-2, -1))
    if missing.all():
        raise InputError("no point has a whole set of S-parameters", name)
    findings = flag_sweeps("missing-points", "S is missing, and so are the results", network, missing)
    if 0 < f[-1] < _LIKELY_TOP_HZ[0] or f[-1] > _LIKELY_TOP_HZ[1]:
        cause = f"the sweep ends at {format_quantity(f[-1], 'Hz')}; check the unit of frequency in the file"
        findings += (Finding("frequency-unit", cause),)
    if network.port_count == 2:
        forward, reverse = s[..., 1, 0], s[..., 0, 1]
        copied = (forward == reverse).all(axis=-1) & (size[..., 1, 0] > _GAIN).any(axis=-1)
        cause = (
            "S12 equals S21 exactly although there is gain: a one-way sweep was filled out by symmetry, or "
            "the file's format is misstated"
        )
        findings += flag_sweeps("reverse-copied", cause, network, copied)
    return findings


def term_name(row: int | np.integer, column: int | np.integer) -> str:
    return f"S{row + 1}{',' * bool(max(row, column) > 8)}{column + 1}"


def unmeasured_terms(network: SParameters) -> BoolArray:
    """(..., n, n), for each sweep: the terms of a port that was never driven, and a lone missing S12.

    An ideal model has zeros too, but then its driven ports are perfectly matched.
    """
    empty = ~(np.abs(network.s) > _NOTHING).any(axis=-3)
    mismatched = ~np.diagonal(empty, axis1=-2, axis2=-1).all(axis=-1)
    unmeasured = np.broadcast_to(empty.all(axis=-2, keepdims=True), empty.shape)
    if network.port_count == 2:
        lone = empty & ~empty.mT & (empty.sum(axis=(-2, -1), keepdims=True) == 1)
        unmeasured = unmeasured | lone
    return unmeasured & mismatched[..., None, None]


def flag_unmeasured(
    network: SParameters, unmeasured: BoolArray, effect: str, verdict: Verdict = Verdict.FAIL
) -> tuple[Finding, ...]:
    """`effect` says what that does to the result."""
    n = network.port_count
    names = [term_name(*term) for term in np.argwhere(unmeasured.reshape(-1, n, n).any(axis=0))]
    listed = " and ".join(names) if len(names) < 3 else ", ".join(names[:8]) + ", ..." * (len(names) > 8)
    cause = (
        f"{listed} {'was' if len(names) == 1 else 'were'} never measured, or left at zero as by a one-path "
        f"analyser, so {effect}; measure the device from every port"
    )
    return flag_sweeps("never-measured", cause, network, unmeasured.any(axis=(-2, -1)), verdict)


def with_other_values(network: SParameters, unmeasured: BoolArray) -> SParameters:
    """The network with its unmeasured terms changed. Results that then move depend on them."""
    return replace(network, s=network.s + unmeasured[..., None, :, :] * (0.0123 + 0.0345j))


def unless_moved(values: Array, other: Array) -> Array:
    """`values`, but NaN where they differ from those of `with_other_values`."""
    return np.where(np.isclose(values, other, rtol=1e-9, atol=1e-12), values, np.nan)


def screen_whole(network: SParameters, effect: str = "the results are wrong") -> tuple[Finding, ...]:
    """`screen` for one of several networks, of which every term is needed. The findings name it."""
    findings = (*screen(network), *flag_unmeasured(network, unmeasured_terms(network), effect))
    return named(findings, network)


def named(findings: tuple[Finding, ...], network: SParameters) -> tuple[Finding, ...]:
    prefix = f"{network.name}: " if network.name else ""
    return tuple(replace(one, message=prefix + one.message) for one in findings)


def flag_not_passive(network: SParameters, what: str, *, reciprocal: bool = True) -> tuple[Finding, ...]:
    """For data that are taken to be `what`, such as "a line". Ordinary errors of measurement are allowed."""
    s = with_real_references(network).s
    gain, asymmetry = largest_gain(s), reciprocity_error(s) * reciprocal
    active, one_way = gain > 1 + ORDINARY_ERROR, asymmetry > _NOT_RECIPROCAL
    cure = "; check the file, the calibration and the de-embedding"
    has_gain = f"{what} has no gain, but these data have {db(gain[active].max(initial=1)):.2f} dB{cure}"
    differ = f"{what} is reciprocal, but |Sij − Sji| reaches {asymmetry[one_way].max(initial=0):.2g}{cure}"
    return flag_sweeps("not-passive", has_gain, network, active) + flag_sweeps(
        "not-reciprocal", differ, network, one_way
    )


def flag_reversed(network: SParameters) -> tuple[Finding, ...]:
    """An amplifier whose gain is from port 2 to port 1."""
    forward, reverse = np.abs(network.s[..., 1, 0]), np.abs(network.s[..., 0, 1])
    backward = (reverse > np.maximum(_GAIN, 2 * forward)).any(axis=-1) & ~(forward > _GAIN).any(axis=-1)
    cause = "the gain is from the output to the input: the ports, or S21 and S12, are exchanged"
    return flag_sweeps("ports-reversed", cause, network, backward)


def flag_coarse(network: SParameters, frequency_hz: RealArray) -> tuple[Finding, ...]:
    """For a network that is needed at these frequencies, between its own points."""
    s = np.moveaxis(network.s, -3, -1)
    scale = np.maximum(np.nan_to_num(np.abs(s)).max(axis=-1, keepdims=True), 1)
    error = interpolation_error(network.frequency_hz, s / scale, frequency_hz)
    error = error.reshape(-1, len(frequency_hz)).max(axis=0)
    coarse = error > _INTERPOLATION_ERROR
    cause = (
        "S turns too far between its points to be interpolated, and may be off by "
        f"{error[coarse].max(initial=0):.2g} or more; sweep it more finely, or at the frequencies in use"
    )
    return named(flag_bands("grid-too-coarse", cause, frequency_hz, coarse), network)
