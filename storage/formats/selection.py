"""Takes the sweep and the ports that the user asked for out of what a file holds."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core import InputError, SParameters
from ...core.arrays import Array
from ...core.errors import suggest
from ...core.quantities import parse_any_quantity
from .extra_columns import short_name
from .headings import best_named
from .numbers import to_number
from .options import ReadOptions
from .turned_noise import turned_noise


def select(sparameters: SParameters, options: ReadOptions) -> SParameters:
    if options.sweep is not None and sparameters.batch_shape:
        index = sweep_index(sparameters.coordinates, math.prod(sparameters.batch_shape), options.sweep)
        sparameters = sparameters[np.unravel_index(index, sparameters.batch_shape)]
    elif options.sweep is not None and sparameters.coordinates and "=" in options.sweep:
        sweep_index(sparameters.coordinates, 1, options.sweep)  # one sweep must match as one of many would
    return sparameters if options.ports is None else _with_ports(sparameters, options.ports)


def sweep_index(coordinates: Mapping[str, Array], count: int, wanted: str) -> int:
    if re.fullmatch(r"\s*[0-9]{1,9}\s*", wanted):
        if not 1 <= int(wanted) <= count:
            raise InputError(f"there is no sweep {wanted}; they count from 1 to {count}")
        return int(wanted) - 1
    coordinates = {name.lower(): np.ravel(values) for name, values in coordinates.items()}
    matches = np.ones(count, bool)
    for condition in wanted.split(","):
        name, _, value = (part.strip() for part in condition.partition("="))
        known = name.lower() if name.lower() in coordinates else best_named(coordinates, short_name(name))
        if (values := coordinates.get(known or "")) is None:
            raise InputError(f"the sweeps have no coordinate '{name}'; {suggest(name, coordinates)}")
        if (number := to_number(value)) is None:
            with suppress(InputError):
                number = parse_any_quantity(value)
        if values.dtype.kind in "fiu" and number is not None:
            matches &= np.isclose(values, number, rtol=1e-6, atol=1e-12 * np.nanmax(abs(values)))
        else:
            matches &= values.astype(str) == value
    if matches.sum() != 1:
        raise InputError(f"{matches.sum()} of the {count} sweeps have {wanted}; exactly one must")
    return int(matches.argmax())


def _with_ports(sparameters: SParameters, ports: tuple[int, ...]) -> SParameters:
    n = sparameters.port_count
    if not ports or len(set(ports)) != len(ports) or not all(1 <= port <= n for port in ports):
        raise InputError(f"'ports' must be different ports from 1 to {n}, not {list(ports)}")
    index = np.subtract(ports, 1)
    return replace(
        sparameters,
        s=sparameters.s[..., index[:, None], index],
        z0=sparameters.z0[:, index],
        modes=sparameters.modes and tuple(sparameters.modes[port] for port in index),
        history=sparameters.history.for_ports(ports),
        noise=sparameters.noise
        if ports == (1, 2)
        else turned_noise(sparameters)
        if ports == (2, 1)
        else None,
    )
