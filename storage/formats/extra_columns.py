"""What stands beside the terms in a file of named columns: noise parameters, readings, and the rest."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...core import Finding, NoiseParameters, SParameters, Verdict
from ...core.arrays import Array, ComplexArray, RealArray
from ...core.sparameters import same_grid
from .limits import MAX_SWEPT_VARIABLES
from .parameters import require_finite
from .spellings import SPELLINGS

_NOISE = {"nfmin": SPELLINGS["nfmin"], "sopt": SPELLINGS["gammaopt"], "rn": ("rn",)}
_READINGS = {"i": "current", "v": "voltage"}


@dataclass(frozen=True)
class ExtraColumns:
    """`steady` has one value for each sweep. `readings` says which of those are a current or a voltage."""

    steady: dict[str, RealArray]
    readings: dict[str, str]
    findings: tuple[Finding, ...]


@lru_cache(1024)
def short_name(column: str) -> str:
    """Without the path that IC-CAP or ADS puts round it: "SWEEP.vg" is "vg", and "OUT.Id.m" is "Id"."""
    return re.sub(r"(?i)^(?:SWEEP|OUT|(?:\w+\.)?SP)\.(.+?)(?:\.m)?$", r"\1", column)


@lru_cache(1024)
def _noise_part(column: str) -> str | None:
    name = re.sub(r"_db$|_", "", short_name(column).lower())
    return next((part for part, spellings in _NOISE.items() if name in spellings), None)


def is_noise_column(column: str) -> bool:
    return _noise_part(column) is not None


def noise_in_columns(
    columns: Mapping[str, Array], frequency_hz: RealArray, z0: ComplexArray, order: Array | slice
) -> NoiseParameters | None:
    """As ADS gives them: NFmin in dB, Rn in ohms, and Sopt for the reference `z0` of port 1."""
    parts = {part: values for name, values in columns.items() if (part := _noise_part(name))}
    if len(parts) < 3 or not np.iscomplexobj(parts["sopt"]) or np.any(z0 != z0[0].real):
        return None
    if not any(map(np.any, parts.values())):  # the simulation ran with noise turned off
        return None
    require_finite(np.column_stack(list(parts.values())), None, "a noise parameter")
    nf_min_db, gamma_opt, rn = parts["nfmin"].real[order], parts["sopt"][order], parts["rn"].real[order]
    return NoiseParameters(frequency_hz[order], nf_min_db, gamma_opt, rn, float(z0[0].real))


def fits_in_columns(sparameters: SParameters) -> bool:
    """Whether its noise parameters, if it has any, can stand beside S."""
    noise, z0 = sparameters.noise, sparameters.z0[:, 0]
    return noise is None or (
        same_grid(noise.frequency_hz, sparameters.frequency_hz) and bool(np.all(z0 == z0[0].real))
    )


def noise_columns(sparameters: SParameters) -> dict[str, Array]:
    """For writers, as (sweep, frequency): the inverse of `noise_in_columns`."""
    if not (noise := sparameters.noise):
        return {}
    gamma_opt = noise.referred_to(float(sparameters.z0[0, 0].real)).gamma_opt.astype(complex)
    columns = {"Sopt": gamma_opt, "NFmin": noise.nf_min_db, "Rn": noise.rn}
    shape = sparameters.s.shape[:-2]
    return {name: np.broadcast_to(values, shape).reshape(-1, shape[-1]) for name, values in columns.items()}


def extra_columns(
    names: Sequence[str], sweeps: Sequence[Mapping[str, Array]], *, has_noise: bool
) -> ExtraColumns:
    """A real column that stays the same through each sweep is a coordinate. Any other is named."""
    steady, unused, lost = {}, [], []
    for name in names:
        found = [columns[name] for columns in sweeps if name in columns]
        if _noise_part(name):
            lost += [name] * (not has_noise and any(map(np.any, found)))
        elif name.endswith(".s"):  # what IC-CAP's model gives, and no reading
            unused.append(name)
        elif len(found) == len(sweeps) and all(np.all(one == one[0].real) for one in found):
            steady[short_name(name)] = np.array([one[0].real for one in found])
        else:
            unused.append(name)
    if len(steady) > MAX_SWEPT_VARIABLES:
        steady, unused = {}, [*unused, *steady]
    findings = []
    if lost:
        cause = f"{', '.join(lost)} left out: noise parameters need NFmin, a complex Sopt and Rn together"
        findings.append(Finding("noise-left-out", f"{cause}, of a two-port with one real reference"))
    if unused:
        listed = ", ".join(unused[:8]) + ", ..." * (len(unused) > 8)
        findings.append(Finding("unused-columns", f"these columns are not read: {listed}", Verdict.PASS))
    readings = {name: _READINGS[name[0].lower()] for name in steady if re.fullmatch(r"(?i)[iv]\w{1,3}", name)}
    return ExtraColumns(steady, readings, tuple(findings))
