"""How a calibration's YAML names its standards. From files each has a `file`; on the bench none has."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...core import Config
from ...core.config import FieldError, FileField
from ...core.quantities import ComplexRatio, Duration, Frequency, Length, parse_quantity
from ...core.yaml import fold_key
from ...storage.formats import NetworkFile
from ...storage.formats.options import ReadOptions
from ..kernels.calibration.scatter import Level
from .kit import Definition

Port = Annotated[int, Field(ge=1)]
Ports = Annotated[
    tuple[Port, ...], BeforeValidator(lambda given: [given] if isinstance(given, int) else given)
]
LineLength = Annotated[Length, Field(ge=0)]


def _at_most(limit: float, unit: str) -> Callable[[float], float]:
    def check(value: float) -> float:
        if abs(value) > limit:
            raise ValueError(f"{value:g} {unit} is far too large; has the value its unit?")
        return value

    return check


Shift = Annotated[Length, AfterValidator(_at_most(1, "m"))]
Delay = Annotated[Duration, AfterValidator(_at_most(1e-3, "s"))]

MAX_STANDARDS = 64


class Entry(Config):
    """A standard's raw reading: one `file`, or `files` (also `port1`, `port2`, ...) with one for each port.

    A bare name stands for `file` and a bare list for `files`. `name` labels the standard.
    """

    file: NetworkFile | None = None
    files: Annotated[tuple[NetworkFile, ...], Field(max_length=MAX_STANDARDS)] = ()
    name: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_short_forms(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping | list | tuple):
            return {"file": data}
        data = data if isinstance(data, Mapping) else {"files": data}
        keys, by_port, reading = {}, {}, {}
        for typed, value in data.items():
            key = fold_key(str(typed))
            if numbered := re.fullmatch(r"port_?(\d+)", key):
                by_port[int(numbered[1])] = value
            elif key in ReadOptions.model_fields and key not in cls.model_fields:
                reading[key] = value
            else:
                keys["ports" if key == "port" else key] = value
        if by_port:
            keys["files"] = [by_port[port] for port in sorted(by_port)]
            if "ports" in cls.model_fields:
                keys.setdefault("ports", sorted(by_port))
        if isinstance(keys.get("file"), list):
            keys["files"] = keys.pop("file")
        if "definitions" in cls.model_fields:
            _gather_definitions(keys)
        if reading and "file" in keys:
            keys["file"] = {"file": keys["file"], **reading}
        elif reading:
            keys["files"] = [{"file": file, **reading} for file in keys.get("files", ())]
        return keys

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.files:
            raise FieldError("give either 'file' or 'files'", "files")
        return self


def _gather_definitions(keys: dict[str, Any]) -> None:
    """A list under `definition`, or one beside each port's file, becomes `definitions`."""
    if isinstance(keys.get("definition"), list | tuple):
        keys["definitions"] = keys.pop("definition")
    if not isinstance(keys.get("files"), list | tuple):
        return
    ports = [
        {fold_key(str(key)): value for key, value in one.items()}
        if isinstance(one, Mapping)
        else {"file": one}
        for one in keys["files"]
    ]
    if any("definition" in port for port in ports):
        keys["definitions"] = [port.pop("definition", None) for port in ports]
        keys["files"] = [port for port in ports if port]


class Known(Entry):
    """A standard of known reflection. Its `definition`, or `definitions` for each port, replace the kit's."""

    definition: Definition | None = None
    definitions: Annotated[tuple[Definition | None, ...], Field(max_length=MAX_STANDARDS)] = ()


def _named_reflection(value: Any) -> Any:
    if not (isinstance(value, str) and value.strip().isalpha()):
        return value
    if (name := value.strip().lower()) not in ("short", "open"):
        raise ValueError(f"expected short, open or a reflection such as 1@170, got {value!r}")
    return -1 if name == "short" else 1


class Reflect(Known):
    """`offset` is its distance from the reference planes, negative towards the analyser."""

    estimate: Annotated[ComplexRatio, BeforeValidator(_named_reflection)] = -1 + 0j
    offset: Shift = 0.0

    @model_validator(mode="before")
    @classmethod
    def _accept_estimate(cls, data: Any) -> Any:
        return {"estimate": data} if isinstance(data, str) and fold_key(data) in ("short", "open") else data

    @model_validator(mode="after")
    def _has_direction(self) -> Self:
        if self.estimate == 0:
            raise FieldError("expected short, open or a reflection other than zero", "estimate")
        return self


class Line(Entry):
    """A line, or an offset open, with its whole length. The one line of a TRL may do without."""

    length: LineLength | None = None


class Thru(Known):
    """`length` serves where the medium is measured too; `delay` is a rough one for an unknown thru."""

    ports: tuple[Port, Port] | None = None
    length: LineLength = 0.0
    delay: Annotated[Delay, Field(ge=0)] | None = None


class SlidingLoad(Config):
    """`files` has a reading for each position. Below `above`, and on a short arc, the fixed load serves."""

    files: Annotated[tuple[Entry, ...], Field(max_length=MAX_STANDARDS)] = ()
    positions: Annotated[int, Field(ge=3, le=MAX_STANDARDS)] = 6
    above: Frequency = 0.0

    @model_validator(mode="before")
    @classmethod
    def _accept_short_forms(cls, data: Any) -> Any:
        return {"files": data} if isinstance(data, list | tuple) else {} if data is True else data


class Verification(Known):
    """A standard that the calibration does not use, to be compared with its definition.

    With `length` and no definition it is a line of the kit's medium. `covariance` is a table of
    frequency, Re, Im and the four covariances; twice its standard uncertainty is then the tolerance.
    """

    ports: Ports | None = None
    length: LineLength | None = None
    tolerance: Level | None = None
    covariance: FileField | None = None


class SwitchTerms(Entry):
    """`forward` is a2/b2 while port 1 drives. One file holds it as S21, and the reverse term as S12."""

    forward: NetworkFile | None = None
    reverse: NetworkFile | None = None

    @model_validator(mode="after")
    def _both_directions(self) -> Self:
        pair = len(self.files) == 2 or (self.forward and self.reverse)
        if bool(self.file) + bool(pair) != 1 or (self.file and (self.forward or self.reverse)):
            raise ValueError("give both 'forward' and 'reverse', or one file that holds both")
        return self


def _plane(value: Any) -> Any:
    if isinstance(value, str) and fold_key(value) in ("middle", "center", "centre", "ends"):
        return "ends" if fold_key(value) == "ends" else "middle"
    shifts = value if isinstance(value, list | tuple) else [value] * 2
    if len(shifts) != 2:
        raise ValueError("expected middle, ends, a distance, or a distance for each of two ports")
    return [_at_most(1, "m")(parse_quantity(one, "m")) for one in shifts]


Plane = Annotated[Literal["middle", "ends"] | tuple[float, float], BeforeValidator(_plane)]
"""On the first line, or a distance from its middle (one, or one a port), negative towards the analyser."""
