"""What no format has a field for (plane, wave definition, modes, coordinates, history), kept as notes."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import History, InputError, SParameters
from ...core.arrays import Array

_NOTE = re.compile(r"! wavebench (simulated|plane|wave|modes|coordinates|history): (.*)")
# Files that were written before there was a history say this much in their plane.
_DEEMBEDDED_PLANE = re.compile(r"device, after de-embedding \((.+)\)")


def note_lines(
    sparameters: SParameters, *, coordinates: Mapping[str, Array], modes: bool = False
) -> list[str]:
    """JSON keeps any text on one line of ASCII, so that it stays a comment."""
    single = math.prod(sparameters.batch_shape) == 1
    notes = {
        "simulated": sparameters.simulated,
        "plane": sparameters.plane,
        "wave": "pseudo" if sparameters.wave == "pseudo" else "",
        "modes": " ".join(sparameters.modes) if modes else "",
        "coordinates": {
            name: np.reshape(values, () if single else -1).tolist() for name, values in coordinates.items()
        },
        "history": sparameters.history.as_json(),
    }
    return [f"! wavebench {key}: {json.dumps(value)}" for key, value in notes.items() if value]


def without_notes(comments: str) -> str:
    return _NOTE.sub("", comments)


def with_notes(sparameters: SParameters, comments: str) -> SParameters:
    changes = {}
    for key, text in _NOTE.findall(comments):
        try:
            changes[key] = _checked(key, json.loads(text), sparameters)
        except (ValueError, RecursionError):
            raise InputError(f"the comment 'wavebench {key}' is damaged; mend or remove it") from None
    if "history" not in changes and (method := _DEEMBEDDED_PLANE.fullmatch(changes.get("plane", ""))):
        changes["history"] = History(deembedded=(method[1],))
    if "history" in changes:
        changes["history"] = History.of_all([changes["history"], sparameters.history])
    return replace(sparameters, **changes) if changes else sparameters


def _checked(key: str, value: Any, sparameters: SParameters) -> Any:
    if key == "simulated" and isinstance(value, bool):
        return value
    if (key == "plane" and isinstance(value, str)) or (key == "wave" and value == "pseudo"):
        return value
    if key == "modes" and isinstance(value, str) and len(value.split()) == sparameters.port_count:
        return tuple(value.split())
    if key == "history":
        return History.from_json(value).for_ports(range(1, sparameters.port_count + 1))
    if key == "coordinates" and isinstance(value, dict):
        arrays = {name: np.asarray(values) for name, values in value.items()}
        if all(array.shape == sparameters.batch_shape and array.dtype != object for array in arrays.values()):
            return arrays
    raise ValueError
