"""Differential noise figure with a single-ended meter: baluns and the device as two-ports of one mode.

The common modes are taken to end in their references. Each two-port is then normalised to its own
references, 100 ohm on a balanced side, so that the 50 ohm arithmetic of the rest holds unchanged.
"""

from dataclasses import replace

import numpy as np

from ....core import Finding, InputError, SParameters
from ....core.findings import flag_bands
from ..mixedmode.conversion import to_mixed_mode, to_single_ended
from ..networks import in_50_ohm, renormalize, reorder_ports
from .correlation import Z0

_MIN_REJECTION_DB = 20.0


def _mixed(network: SParameters, pairs: list[tuple[int, int]]) -> SParameters:
    return to_mixed_mode(in_50_ohm(to_single_ended(network)), pairs)


def _normalized(mixed: SParameters, modes: tuple[str, str]) -> SParameters:
    return replace(reorder_ports(mixed, [mixed.modes.index(mode) + 1 for mode in modes]), z0=Z0, modes=())


def balun_two_port(balun: SParameters, *, combining: bool) -> tuple[SParameters, tuple[Finding, ...]]:
    """Port 1 is single-ended and ports 2 and 3 balanced. The result runs in the direction of the signal."""
    mixed = _mixed(balun, [(2, 3)])
    wanted, unwanted = (_normalized(mixed, ("S1", mode)).s[..., 1, 0] for mode in ("D2,3", "C2,3"))
    findings = flag_bands(
        "balun-imbalance",
        f"{balun.name or 'a balun'} rejects the common mode by less than {_MIN_REJECTION_DB:g} dB, so "
        "common-mode noise counts as the device's; its port 1 must be the single-ended one",
        balun.frequency_hz,
        np.abs(unwanted) > np.abs(wanted) * 10 ** (-_MIN_REJECTION_DB / 20),
    )
    return _normalized(mixed, ("D2,3", "S1") if combining else ("S1", "D2,3")), findings


def device_two_port(device: SParameters, balanced_input: bool, balanced_output: bool) -> SParameters:
    """The ports are the input's, then the output's. A four-port is balanced on both sides, and a three-port
    at its output, unless only the input has a balun. A two-port beside a balun is the differential mode.
    """
    if device.port_count == 2:
        references = [Z0 * (1 + balanced_input), Z0 * (1 + balanced_output)]
        return replace(renormalize(device, references, "power"), z0=Z0, modes=())
    if device.port_count == 4:
        return _normalized(_mixed(device, [(1, 2), (3, 4)]), ("D1,2", "D3,4"))
    if device.port_count != 3 or (balanced_input and balanced_output):
        raise InputError(
            f"a {device.port_count}-port does not fit between these networks", device.name or None
        )
    if balanced_input:
        return _normalized(_mixed(device, [(1, 2)]), ("D1,2", "S3"))
    return _normalized(_mixed(device, [(2, 3)]), ("S1", "D2,3"))
