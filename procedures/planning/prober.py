"""The actuator that has the bench's `prober` step from die to die and set its chuck's temperature."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from ...core import Connection, InputError
from ...core.quantities import Duration, in_unit
from .actuators import Actuator
from .sites import Site, TypedTemperature

ON_THE_WAFER = ("device", "noise-device")
_WARMTH = ("temperature", "temperature_unit", "soak")


class ProberActuator(Actuator):
    """The engine makes its moves, since some come before and some after whatever a person does.

    `chuck` is false if the prober sets no temperature. `tolerance` and `max_wait` are for reaching one.
    """

    chuck: bool = True
    tolerance: Annotated[float, in_unit("K"), Field(gt=0, le=20)] = 0.5
    max_wait: Annotated[Duration, Field(gt=0, le=86_400)] = 7200.0
    end_temperature: TypedTemperature | None = None

    def handles(self, present: Connection | None, wanted: Connection) -> bool:
        """Only from die to die: a person loads the wafer, and comes back to it from the standards."""
        if present is None or present.kind != wanted.kind or wanted.kind not in ON_THE_WAFER:
            return False
        own = {
            "site",
            *(_WARMTH if self.chuck else ()),
            *(("x", "y", "die") if "x" in wanted.details else ()),
        }
        before, after = ({k: v for k, v in one.details.items() if k not in own} for one in (present, wanted))
        return before == after and present != wanted

    def connect(self, wanted: Connection) -> None:
        pass

    def require_dies(self, sites: Sequence[Site]) -> None:
        if not sites:
            raise InputError("the prober needs `sites` with x and y, or `temperatures`")
        one_device = len({site.name if site.die is None else site.die for site in sites}) == 1
        for site in sites:
            place = (site.x, site.y)
            if not (
                all(one is not None and one % 1 == 0 for one in place)
                or (one_device and place == (None, None))
            ):
                raise InputError(
                    f"the site {site.name} needs whole numbers as x and y: "
                    "its column and row in the prober's map"
                )
