"""A prober's moves, in their order: separate, reach the temperature, soak, step, contact."""

from collections.abc import Callable, Mapping
from typing import Any

from ...core import Connection, InstrumentError, parse_quantity
from ..planning.dry_run import describe_duration
from ..planning.prober import ON_THE_WAFER, ProberActuator
from ..planning.sites import describe_temperature
from .events import Events
from .retries import Access

_POLL = 2.0


class Probing:
    """Bias and RF are off whenever this is called. Without a `prober` it only waits out each soak."""

    def __init__(
        self, prober: ProberActuator | None, access: Access, pause: Callable[[float], None], events: Events
    ) -> None:
        self._prober = prober
        self._access = access
        self._pause = pause
        self._events = events
        self._soaked_at: float | None = None
        self._in_contact = False

    def warning(self, wanted: Connection) -> str:
        """For the person who is asked to connect this."""
        moves = self._prober and wanted.kind in ON_THE_WAFER
        return "Align the wafer and set its contact height. After your yes the prober moves." if moves else ""

    def leave(self) -> None:
        """Probes that a person has set down are that person's to lift."""
        if self._in_contact:
            self._call(lambda prober: prober.separate())
            self._in_contact = False

    def arrive(self, wanted: Connection) -> None:
        details, prober = wanted.details, self._prober if wanted.kind in ON_THE_WAFER else None
        if prober:
            self._call(lambda prober: prober.separate())
        if (kelvin := details.get("temperature")) is not None and kelvin != self._soaked_at:
            self._soaked_at = None
            if prober and prober.chuck:
                self._reach(details, prober)
            if soak := details.get("soak"):
                self._tell(f"{describe_duration(soak)} of soak at {describe_temperature(details)}")
                self._pause(soak)
            self._soaked_at = kelvin
        if prober is None:
            return
        if prober.chuck and kelvin is not None:
            self._require_held(details, prober)
        if "x" in details:
            self._call(lambda prober: prober.step_to(round(details["x"]), round(details["y"])))
        self._in_contact = True
        self._call(lambda prober: prober.contact())

    def finish(self) -> None:
        self.leave()
        if self._prober and (end := self._prober.end_temperature) and self._soaked_at is not None:
            self._call(lambda prober: prober.set_temperature(parse_quantity(end, "K")))

    def _reach(self, details: Mapping[str, Any], keys: ProberActuator) -> None:
        self._tell(f"for the chuck to reach {describe_temperature(details)}")
        self._call(lambda prober: prober.set_temperature(details["temperature"]))
        for _ in range(int(keys.max_wait // _POLL) + 1):
            near = (
                abs(self._call(lambda prober: prober.temperature()) - details["temperature"])
                <= keys.tolerance
            )
            if near and self._call(lambda prober: prober.chuck_is_steady()):
                return
            self._pause(_POLL)
        self._require_held(details, keys, f"after the max_wait of {describe_duration(keys.max_wait)}")
        raise InstrumentError(
            f"the chuck is not steady after the max_wait of {describe_duration(keys.max_wait)}"
        )

    def _require_held(self, details: Mapping[str, Any], keys: ProberActuator, when: str = "now") -> None:
        kelvin = self._call(lambda prober: prober.temperature())
        if not abs(kelvin - details["temperature"]) <= keys.tolerance:
            got = describe_temperature({**details, "temperature": kelvin})
            raise InstrumentError(
                f"the chuck is at {got} {when}, "
                f"not within {keys.tolerance:g} K of {describe_temperature(details)}"
            )

    def _tell(self, message: str) -> None:
        self._events.log("waiting", message=message)

    def _call(self, exchange: Callable[[Any], Any]) -> Any:
        return self._access.call("prober", exchange)
