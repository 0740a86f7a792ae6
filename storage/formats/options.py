"""The keys that settle what an ambiguous network file leaves open."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ...core import Config
from ...core.quantities import Resistance
from .limits import MAX_PORTS

MissingTerms = Literal["reciprocal", "symmetric", "zero", "none"]


def _port_list(value: Any) -> Any:
    if isinstance(value, str):
        return re.findall(r"[^\s,\[\]]+", value)
    return [value] if isinstance(value, int) else value


def _order(value: Any) -> Any:
    """YAML reads 21_12 as the number 2112."""
    return f"{str(value)[:2]}_{str(value)[2:4]}" if value in (2112, 1221) else value


def _one_text(value: Any) -> Any:
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else value


class ReadOptions(Config):
    """The same keys serve in YAML, beside `file`, and on the command line as `--read KEY=VALUE`."""

    option_line: str | None = None
    """Stands in for the option line of a file that has none: "GHz S RI R 50"."""
    port_count: Annotated[int, Field(ge=1, le=MAX_PORTS)] | None = None
    """Overrides the port count that the file's name gives."""
    data_order: Annotated[Literal["21_12", "12_21"] | None, BeforeValidator(_order)] = None
    """Whether S21 or S12 is the second pair in the rows of a Touchstone two-port."""
    ignore_extra_columns: bool = False
    sort_frequencies: bool = False
    """Sorts the points, and keeps the first at each repeated frequency."""
    missing_terms: MissingTerms | None = None
    """What stands for the terms that a file leaves out or blank. With "none", its zeros are true."""
    modes: Annotated[str | None, BeforeValidator(_one_text)] = None
    """The mixed-mode order, "D1,3 C1,3 D2,4 C2,4", or "single-ended"."""
    z0: Annotated[Resistance, Field(gt=0)] | None = None
    """The reference impedance that the numbers really have, whatever the file says."""
    dataset: str | None = None
    """Which of several networks: "S_deemb" in an MDM file, a CITIfile package, a step of a run."""
    sweep: str | None = None
    """One sweep of a batch, by its number or by its coordinates: "19", "vb=0.86, vc=1.11"."""
    ports: Annotated[tuple[int, ...] | None, BeforeValidator(_port_list)] = None
    """The ports to keep, in their new order: [2, 1] turns a two-port round, [2] takes S22."""
    columns: dict[str, str] = Field(default_factory=dict)
    """For a table, the heading or the number of the column that holds each name: {s11_db: "Trace 1"}."""


def settle(key: str, value: object) -> str:
    """How a message names the flag, and the YAML key, that settle an ambiguity."""
    quote = '"' if " " in str(value) else ""
    return f"--read {quote}{key}={value}{quote} (in YAML or a Python dict, the key '{key}' beside 'file')"
