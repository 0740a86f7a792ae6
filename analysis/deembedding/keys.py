"""The keys of `deembed`, alike on the command, in a recipe and in a plan's step."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...core import Config
from ...core.config import FieldError
from ...core.quantities import Temperature
from ...storage.formats import NetworkFile
from ..kernels.noise import T0


class DeembeddingKeys(Config):
    """What to remove, from the outside in: fixture halves or a 2x-thru, then an open, then a short.

    The dummies are taken to have been measured in the same fixture. `temperature` sets the thermal
    noise that is removed from noise parameters.
    """

    left: NetworkFile | None = None
    right: NetworkFile | None = None
    thru: NetworkFile | None = None
    open: NetworkFile | None = None
    short: NetworkFile | None = None
    dummies: Literal["measured"] | None = None
    temperature: Annotated[Temperature, Field(ge=0)] = T0
    interpolate: bool = False

    @model_validator(mode="after")
    def _one_way_for_each_layer(self) -> Self:
        if self.thru and (self.left or self.right):
            raise FieldError("give either a 2x-thru or the halves 'left' and 'right'", "thru")
        if self.dummies and (self.open or self.short):
            raise FieldError("give either the measured dummies or the files 'open' and 'short'", "dummies")
        if self.short and not self.open:
            raise FieldError("a short needs its 'open' too, since it has the same pads", "short")
        if not (self.left or self.right or self.thru or self.open or self.dummies):
            raise ValueError("nothing to remove: give 'open' (and 'short'), 'left' or 'right', or 'thru'")
        return self

    @property
    def method(self) -> str:
        halves = "2x-thru" if self.thru else "fixture halves" if self.left or self.right else ""
        dummies = "open-short" if self.short or self.dummies else "open" if self.open else ""
        return ", then ".join(filter(None, (halves, dummies)))

    @property
    def removes_pads(self) -> bool:
        return bool(self.open or self.dummies)
