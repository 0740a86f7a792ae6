"""Common-mode rejection, imbalance and mode conversion. "CMRR" has several meanings, so each is named."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....core import InputError, SParameters
from ....core.arrays import ComplexArray, RealArray
from ..networks import db, power_db, quotient, renormalize
from .conversion import to_mixed_mode
from .port_map import PortMap


@dataclass(frozen=True, eq=False)
class Balance:
    """The figures of one path, over (..., frequency).

    `cmrr_db` and `definitions` go by name; the first is the usual one for this kind of device. The imbalance
    is that of the legs of the output pair, or of the input pair if the output is single-ended: the level of
    the positive leg over the negative one, and its lead over exact antiphase.
    """

    gain_label: str
    cmrr_db: dict[str, RealArray]
    definitions: dict[str, str]
    gain_imbalance_db: RealArray
    phase_imbalance_deg: RealArray


def balance(mixed: SParameters, path: tuple[int, int] = (1, 2), z0: ArrayLike | None = None) -> Balance:
    """For the path between two logical ports, input first, of which at least one is a pair.

    The CMRR is taken on the references `z0` if they are given, the imbalance always on those of the legs.
    """
    port_map = PortMap.of(mixed)
    signal = port_map.signal_modes()
    if path[0] == path[1] or not all(1 <= number <= len(signal) for number in path):
        raise InputError(
            f"a path joins two of the logical ports 1 to {len(signal)}, not {path[0]} and {path[1]}"
        )
    source, sink = (signal[number - 1] for number in path)
    gain = sink.kind + source.kind
    if gain == "ss":
        raise InputError(
            f"neither logical port {path[0]} nor {path[1]} is a pair, so the path has no balance"
        )

    def label(kinds: str) -> str:
        return f"S{kinds}{port_map.label(sink, source)[3:]}"

    referred = mixed if z0 is None else renormalize(mixed, z0)

    def term(kinds: str, network: SParameters = referred) -> ComplexArray:
        row, column = PortMap.of(network).labels()[label(kinds)]
        return network.s[..., row, column]

    rejected = {
        "dd": {"gain-ratio": "cc", "conversion": "dc"},
        "ds": {"splitter": "cs"},
        "sd": {"combiner": "sc"},
    }
    cmrr_db = {name: db(quotient(term(gain), term(kinds))) for name, kinds in rejected[gain].items()}
    definitions = {name: f"|{label(gain)}/{label(kinds)}|" for name, kinds in rejected[gain].items()}
    if gain == "dd":
        dd, dc, cd, cc = (np.abs(term(kinds)) ** 2 for kinds in ("dd", "dc", "cd", "cc"))
        cmrr_db["total"] = power_db(quotient(dd + dc, cd + cc))
        definitions["total"] = "(|{}|² + |{}|²)/(|{}|² + |{}|²)".format(*map(label, ("dd", "dc", "cd", "cc")))

    # Sum and difference are the waves of the two legs only on the references 2·Z0 and Z0/2.
    natural = to_mixed_mode(mixed, port_map.pairs)
    wanted, converted = term(gain, natural), term(gain.replace("d", "c", 1), natural)
    ratio = quotient(wanted + converted, wanted - converted)
    return Balance(label(gain), cmrr_db, definitions, db(ratio), np.angle(ratio, deg=True))


def mode_conversion_db(mixed: SParameters) -> RealArray:
    """The largest of all Sdc and Scd terms at each frequency."""
    kinds = np.array([mode.kind for mode in PortMap.of(mixed).modes])
    converts = (kinds[:, None] == "d") & (kinds == "c")
    return db(np.abs(mixed.s[..., converts | converts.T]).max(axis=-1))
