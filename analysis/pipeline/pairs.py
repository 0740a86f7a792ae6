"""The key `pairs`, with which any analysis of a network works in mixed mode."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BeforeValidator

from ...core import SParameters
from ..kernels.mixedmode import to_mixed_mode, to_single_ended
from ..kernels.networks import with_real_references
from .network_analysis import Flag


def two_ports(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if match := re.fullmatch(r"\(?\s*(\d{1,4})\s*[,; ]\s*(\d{1,4})\s*\)?", given.strip()):
        return int(match[1]), int(match[2])
    raise ValueError(f"expected two port numbers such as 1,2, got {given!r:.60}")


def _as_pairs(given: Any) -> Any:
    is_list = isinstance(given, list | tuple)
    one_pair = isinstance(given, str) or (is_list and len(given) == 2 and isinstance(given[0], int))
    return [given] if one_pair else given


def _distinct(pairs: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
    """What can be refused before anything is measured."""
    ports = [port for pair in pairs for port in pair]
    for port in ports:
        if port < 1:
            raise ValueError(f"there is no port {port}: ports count from 1")
        if ports.count(port) > 1:
            raise ValueError(f"port {port} is named twice")
    return pairs


TwoPorts = Annotated[tuple[int, int], BeforeValidator(two_ports)]
Pairs = Annotated[
    tuple[TwoPorts, ...],
    BeforeValidator(_as_pairs),
    AfterValidator(_distinct),
    Flag("P,N", "The positive and the negative leg of a pair; may be repeated.", "pair"),
]
"""Each pair is its positive leg, then its negative leg."""


PairsLike: TypeAlias = str | Sequence[int] | Sequence[Sequence[int] | str]
"""One pair of ports or a list of pairs, each as (1, 2) or "1,2"."""


def in_modes(sparameters: SParameters, pairs: Pairs) -> SParameters:
    """The network on real references: in mixed mode if pairs are named or it is so already."""
    if not pairs:
        return with_real_references(sparameters)
    return to_mixed_mode(with_real_references(to_single_ended(sparameters)), pairs)
