"""The keys of `deembed`, alike on the command, in a recipe and in a plan's step."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...core import Config
from ...core.config import FieldError
from ...core.quantities import Temperature
from ...storage.formats import NetworkFile
from ..kernels.noise import T0


class DeembeddingKeys(Config):
    """What to remove, from the outside in: fixture halves or a 2x-thru, then pads by their dummies.

    The dummies, or the `pad_thru`, are taken to have been measured in the same fixture. `temperature` sets
    the thermal noise that is removed from noise parameters. `again` allows what the data say is done already.
    """

    left: NetworkFile | None = None
    right: NetworkFile | None = None
    thru: NetworkFile | None = None
    open: NetworkFile | None = None
    short: NetworkFile | None = None
    dummies: Literal["measured"] | None = None
    temperature: Annotated[Temperature, Field(ge=0)] = T0
    interpolate: bool = False
    pad_thru: NetworkFile | None = None
    impedance_correction: bool = False
    again: bool = False

    @model_validator(mode="after")
    def _one_way_for_each_layer(self) -> Self:
        if self.thru and (self.left or self.right):
            raise FieldError("give either a 2x-thru or the halves 'left' and 'right'", "thru")
        if self.dummies and (self.open or self.short):
            raise FieldError("give either the measured dummies or the files 'open' and 'short'", "dummies")
        if self.pad_thru and (self.open or self.short or self.dummies):
            raise FieldError("give either the pads' thru or their open and short", "pad_thru")
        if self.impedance_correction and not self.thru:
            raise FieldError(
                "this corrects the halves of a 2x-thru, so it needs 'thru'", "impedance_correction"
            )
        if self.short and not self.open:
            raise FieldError("a short needs its 'open' too, since it has the same pads", "short")
        if not (self.left or self.right or self.thru or self.removes_pads):
            raise ValueError(
                "nothing to remove: give 'open' (and 'short'), 'pad_thru', 'left' or 'right', or 'thru'"
            )
        return self

    @property
    def method(self) -> str:
        halves = "2x-thru" if self.thru else "fixture halves" if self.left or self.right else ""
        halves += " with impedance correction" * self.impedance_correction
        return ", then ".join(filter(None, (halves, self.pad_method)))

    @property
    def pad_method(self) -> str:
        if self.short or self.dummies:
            return "open-short"
        return "open" if self.open else "thru-only" if self.pad_thru else ""

    @property
    def removes_pads(self) -> bool:
        return bool(self.pad_method)
