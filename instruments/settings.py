"""What a plan asks of a network analyser, in the same words for every maker."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ..core.config import FieldError
from ..core.grid import Grid, PositiveFrequency
from ..core.quantities import Dbm


class SweepSettings(Grid):
    """One sweep of a network analyser over all S-parameters of `ports`."""

    ports: Annotated[tuple[Annotated[int, Field(ge=1)], ...], Field(min_length=1)] = (1, 2)
    power: Dbm = -20.0
    if_bandwidth: PositiveFrequency = 1000.0
    averages: Annotated[int, Field(ge=1)] = 1
    switch_terms: bool = False

    @model_validator(mode="after")
    def _distinct_ports(self) -> Self:
        if len(set(self.ports)) != len(self.ports):
            raise FieldError("a port is named twice", "ports")
        return self

    @property
    def duration(self) -> float:
        """A first estimate in seconds: one IF period a point, for each driving port and average."""
        return len(self.frequency_hz) * len(self.ports) * self.averages / self.if_bandwidth
