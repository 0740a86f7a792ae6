"""A lumped part's impedance at one frequency, between the measured points."""

import numpy as np

from ...core import Finding, InputError, SParameters, format_quantity
from ...core.arrays import ComplexArray, RealArray
from ...core.sparameters import GRID_TOLERANCE, describe_grid, in_band
from ..kernels.networks import inverse
from ..pipeline.screening import flag_gaps
from ..report.sweep_labels import flag_sweeps

_DOUBTFUL = 0.03


def matrix_at(
    network: SParameters, at: float, z: ComplexArray, negligible: float = 0.0
) -> tuple[ComplexArray, tuple[Finding, ...]]:
    """`z` is (..., frequency, n, n), in ohms. Errors are judged against its size plus `negligible`.

    S bends sharply where a reactance passes the reference, often within the first step of a linear sweep.
    But ωZ of a series R, L and C is a parabola, as is ωY of a parallel one, and a line is smoothest in S.
    These, Z and Y are each tried with a cubic, and the one that further points change least is taken.
    """
    f = network.frequency_hz
    if not in_band(np.array(at), f[0], f[-1]):
        cause = f"{format_quantity(at, 'Hz')} lies outside the sweep, which has {describe_grid(f)}"
        raise InputError(cause, network.name or None)
    if np.isclose(f[nearest := np.abs(f - at).argmin()], at, rtol=GRID_TOLERANCE, atol=0):
        return z[..., nearest, :, :], ()
    usable = np.isfinite(z).all(axis=(-2, -1)).reshape(-1, len(f)).any(axis=0) & (np.diff(f, prepend=-1) > 0)
    points = np.flatnonzero(usable)
    if not (points.size and f[points[0]] < at < f[points[-1]]):
        return z[..., 0, :, :] * np.nan, ()
    points = points[np.argsort(np.abs(np.arange(len(points)) + 0.5 - np.searchsorted(f[points], at)))[:6]]
    x, near, reference = f[points] / at, z[..., points, :, :], 50 * np.eye(z.shape[-1])
    omega, counts = x[:, None, None], (4, 5, 6) if len(x) > 4 else (len(x), len(x) - 1)
    with np.errstate(all="ignore"):
        tried = np.array(
            [
                *(_at_one(x, factor * near, counts) for factor in (omega, 1)),
                *(inverse(_at_one(x, factor * inverse(near), counts)) for factor in (omega, 1)),
                inverse(_at_one(x, inverse(near + reference), counts)) - reference,
            ]
        )
        moved = np.abs(tried - tried[:, :1]).max(axis=(1, -2, -1))
        errors = np.nan_to_num(moved / (np.abs(tried[:, 0]).max(axis=(-2, -1)) + negligible), nan=np.inf)
    best, error = errors.argmin(axis=0), errors.min(axis=0)
    cause = (
        f"the points round {format_quantity(at, 'Hz')} are too far apart or too noisy to give the values "
        f"there within {_DOUBTFUL:.0%}; sweep more finely, or read them at a measured point"
    )
    findings = flag_gaps(f, np.array([at])) or flag_sweeps(
        "grid-too-coarse", cause, network, error > _DOUBTFUL
    )
    return np.take_along_axis(tried[:, 0], best[None, ..., None, None], axis=0)[0], findings


def impedance_at(
    network: SParameters, at: float, z: ComplexArray, negligible: float = 0.0
) -> tuple[ComplexArray, tuple[Finding, ...]]:
    """As `matrix_at`, for one impedance over frequency."""
    there, findings = matrix_at(network, at, z[..., None, None], negligible)
    return there[..., 0, 0], findings


def _at_one(x: RealArray, values: ComplexArray, counts: tuple[int, ...]) -> ComplexArray:
    """For each count, Lagrange's polynomial through that many of the first points, at x = 1."""
    found = []
    for count in counts:
        others = [np.delete(x[:count], i) for i in range(count)]
        weights = [np.prod((1 - rest) / (own - rest)) for own, rest in zip(x, others, strict=False)]
        found.append(np.einsum("k,...kij->...ij", weights, values[..., :count, :, :]))
    return np.array(found)
