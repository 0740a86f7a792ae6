"""The data-sheet figures of couplers, hybrids and dividers. Losses are positive decibels."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, RealArray
from ..networks import db, power_db, quotient, require_ports


@dataclass(frozen=True, eq=False)
class CouplerFigures:
    """Over (..., frequency). The balances are those of the through port against the coupled one.

    With an isolated port, `isolation_db` is the loss to it from the input. Without one the device is a
    divider: the isolation is that between its outputs, and it has no directivity.
    """

    return_loss_db: RealArray
    output_return_loss_db: RealArray
    insertion_loss_db: RealArray
    coupling_db: RealArray
    excess_loss_db: RealArray
    isolation_db: RealArray
    directivity_db: RealArray | None
    amplitude_balance_db: RealArray
    phase_balance_deg: RealArray


def coupler_figures(
    s: Array, input_port: int, through: int, coupled: int, isolated: int | None = None, phase_deg: float = 0.0
) -> CouplerFigures:
    """`phase_deg` is the nominal lead of the through port over the coupled one."""
    require_ports([input_port, through, coupled, *([] if isolated is None else [isolated])], s.shape[-1])
    i, t, c = input_port - 1, through - 1, coupled - 1
    main, side = s[..., t, i], s[..., c, i]
    leak = s[..., c, t] if isolated is None else s[..., isolated - 1, i]
    return CouplerFigures(
        return_loss_db=-db(s[..., i, i]),
        output_return_loss_db=-np.maximum(db(s[..., t, t]), db(s[..., c, c])),
        insertion_loss_db=-db(main),
        coupling_db=-db(side),
        excess_loss_db=-power_db(np.abs(main) ** 2 + np.abs(side) ** 2),
        isolation_db=-db(leak),
        directivity_db=None if isolated is None else db(quotient(side, leak)),
        amplitude_balance_db=db(quotient(main, side)),
        phase_balance_deg=np.angle(main * side.conj() * np.exp(-1j * np.radians(phase_deg)), deg=True),
    )
