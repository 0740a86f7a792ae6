"""What every reader does with the numbers that it found: check them and make S-parameters of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...core import Finding, InputError, NoiseParameters, SParameters, format_quantity
from ...core.arrays import Array, ComplexArray, RealArray
from .option_line import to_complex, to_hertz
from .options import ReadOptions, settle


@dataclass(frozen=True)
class Contents:
    """A file's network, and what was odd about the file.

    `readings` are the coordinates that were measured, not set, each as "current" or "voltage".
    """

    sparameters: SParameters
    findings: tuple[Finding, ...] = ()
    readings: Mapping[str, str] = field(default_factory=dict)


def to_s(kind: str, matrix: ComplexArray, z0: Array | float) -> ComplexArray:
    """S from Z, Y, H or G parameters, for the real references `z0` (..., port).

    Each port of such a matrix P is driven by its current (sign +1) or by its voltage (sign -1).
    With P normalized, S = sign (P + 1)^-1 (P - 1) for all four kinds.
    """
    if kind == "S":
        return matrix
    n = matrix.shape[-1]
    if kind in "HG" and n != 2:
        raise InputError(f"{kind} parameters are defined for two ports, not {n}")
    sign = np.array({"Z": [1] * n, "Y": [-1] * n, "H": [1, -1], "G": [-1, 1]}[kind])
    scale = np.asarray(z0, float) ** (-sign / 2)
    normalized = matrix * scale[..., :, None] * scale[..., None, :]
    try:
        return sign[:, None] * np.linalg.solve(normalized + np.eye(n), normalized - np.eye(n))
    except np.linalg.LinAlgError:
        raise InputError(f"these {kind} parameters have no S-parameters: the matrix is singular") from None


def require_finite(values: Array, lines: Array | None, what: str = "a value") -> None:
    """`values` has one leading entry for each of `lines`."""
    finite = np.isfinite(values)
    if not finite.all():
        line = None if lines is None else int(lines[np.argmin(finite.reshape(len(values), -1).all(axis=1))])
        raise InputError(f"{what} is missing, infinite or not a number", line=line)


def require_references(z0: Array) -> None:
    if not np.all(np.isfinite(z0) & (np.real(z0) > 0)):
        raise InputError(
            f"the reference impedance is {np.min(np.real(z0)):g} ohm, as is usual for raw ratios; "
            f"state the real one with {settle('z0', 50)}"
        )


def frequency_order(frequency_hz: RealArray, lines: Array | None, options: ReadOptions) -> Array | slice:
    """The index that makes the frequencies rise. A sweep run downwards needs no permission."""
    if not len(frequency_hz):
        raise InputError("holds no data")
    require_finite(frequency_hz, lines, "a frequency")
    steps = np.diff(frequency_hz)
    if frequency_hz.min() < 0:
        line = None if lines is None else int(lines[frequency_hz.argmin()])
        raise InputError("a frequency is negative", line=line)
    if np.all(steps > 0):
        return slice(None)
    if np.all(steps < 0) or options.sort_frequencies:
        return np.unique(frequency_hz, return_index=True)[1]
    at = int(np.argmax(steps <= 0)) + 1
    before, here = (format_quantity(frequency_hz[index], "Hz", 10) for index in (at - 1, at))
    raise InputError(
        f"the frequencies do not rise: {here} follows {before}. To sort them, and keep the first point at "
        f"each, use {settle('sort_frequencies', 'true')}",
        line=None if lines is None else int(lines[at]),
    )


def noise_parameters(
    table: RealArray,
    lines: Array,
    options: ReadOptions,
    *,
    hertz: float,
    z0: float,
    rn_unit: float,
    form: str = "MA",
) -> NoiseParameters:
    """From rows of frequency, NFmin in dB, the optimum reflection as a pair, and Rn in `rn_unit` ohms."""
    require_finite(table, lines)
    table = table[frequency_order(table[:, 0] * hertz, lines, options)]
    gamma_opt = to_complex(table[:, 2], table[:, 3], form)
    return NoiseParameters(to_hertz(table[:, 0], hertz), table[:, 1], gamma_opt, table[:, 4] * rn_unit, z0)


def noise_table(noise: NoiseParameters, z0: float, rn_unit: float) -> RealArray:
    """The inverse of `noise_parameters`, in hertz, magnitude and angle, referred to `z0`."""
    gamma_opt = noise.referred_to(z0).gamma_opt
    polar = abs(gamma_opt), np.degrees(np.angle(gamma_opt))
    return np.column_stack([noise.frequency_hz, noise.nf_min_db, *polar, noise.rn / rn_unit])
