"""The port impedances that field solvers such as HFSS give in the comments of a Touchstone file."""

import re
from dataclasses import replace

import numpy as np

from ...core import Finding, InputError, SParameters
from ...core.arrays import Array
from .numbers import parse_rows
from .options import settle
from .parameters import require_references

_PORT_IMPEDANCE = re.compile(
    r"(?i)! ?Port Impedance((?:[ \t]*[-+\d.][-+\d.e \t]*)(?:\n![ \t]+[-+\d.][-+\d.e \t]*$)*)", re.MULTILINE
)
_NEGLIGIBLE_COUPLING = 1e-3


def has_solver_impedances(text: str) -> bool:
    return _PORT_IMPEDANCE.search(text) is not None


def with_solver_impedances(
    sparameters: SParameters, text: str, order: Array | slice
) -> tuple[SParameters, tuple[Finding, ...]]:
    """After each point stands an impedance for each port or, for terminal data, a whole matrix of them."""
    found = _PORT_IMPEDANCE.findall(text)
    if len(found) < len(sparameters.frequency_hz):
        return sparameters, ()
    n, findings = sparameters.port_count, ()
    values = parse_rows(" ".join(found).replace("!", " ")).values
    if values.size / len(found) not in (2 * n, 2 * n * n) or len(found) != len(sparameters.frequency_hz):
        raise InputError(
            f"the 'Port Impedance' comments do not give {n} impedances at each frequency; "
            f"to ignore them use {settle('z0', 50)}"
        )
    given = values.view(complex).reshape(len(found), -1)[order]
    z0 = given if given.shape[1] == n else given[:, :: n + 1]
    require_references(z0)
    if np.any(abs(given).sum(axis=1) > (1 + _NEGLIGIBLE_COUPLING) * abs(z0).sum(axis=1)):
        cause = "the 'Port Impedance' matrices couple the terminals, and only their diagonals are used"
        findings = (Finding("coupled-references", f"{cause}; export the data renormalized"),)
    if definition := re.search(r"! S-parameter uses the (power|pseudo) definition", text):
        return replace(sparameters, z0=z0, wave=definition[1]), findings
    # Their travelling waves differ from pseudo-waves (Marks and Williams, 1992) by a factor at each port.
    factor = np.sqrt(np.real(z0) * z0) / abs(z0)
    s = sparameters.s * factor[:, :, None] / factor[:, None, :]
    return replace(sparameters, s=s, z0=z0, wave="pseudo"), findings
