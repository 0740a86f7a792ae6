"""Wafer probers with a thermal chuck: MPI's SENTIO and FormFactor's Velox."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar

from .driver import Driver

_ZERO_CELSIUS = 273.15
_MOVE_TIME = 40.0


class ProberDriver(Driver, ABC):
    """Every command gets one reply. Each move is absolute, so it may be repeated after a time-out.

    No source gives a whole identity, so a prober is known by answering a query of its own language.
    """

    reply_pattern: ClassVar[str]
    """With the groups `code` and `text`."""
    greeting: ClassVar[tuple[str, ...]] = ()
    harmless_query: ClassVar[str]
    separation_command: ClassVar[str]
    contact_command: ClassVar[str]
    step_command: ClassVar[str]
    set_temperature_command: ClassVar[str]
    temperature_query: ClassVar[str]

    @abstractmethod
    def is_error(self, code: int) -> bool: ...

    def read_identity(self) -> str:
        identity = self.link.query(*self.greeting, "*IDN?")
        self.ask(self.harmless_query)
        return identity

    def ask(self, command: str, wait: float = 0.0) -> str:
        reply = self.link.query(command, wait=wait)
        if not (match := re.fullmatch(self.reply_pattern, reply)):
            raise self.link.garbled(f"expected the reply of a {self.title}, got {reply!r:.80}")
        if self.is_error(int(match["code"])):
            raise self.error(f"reports {reply!r:.200} (after {command!r})")
        return match["text"].strip()

    def separate(self) -> None:
        self.ask(self.separation_command, _MOVE_TIME)

    def contact(self) -> None:
        self.ask(self.contact_command, _MOVE_TIME)

    def step_to(self, column: int, row: int) -> None:
        # From contact, either prober may go back into contact by itself.
        self.separate()
        reply = self.ask(self.step_command.format(column=column, row=row), _MOVE_TIME)
        if re.split(r"[,\s]+", reply)[:2] != [str(column), str(row)]:
            raise self.error(
                f"was sent to the die {column}, {row} but answers {reply!r:.80}; is that die in its map?"
            )
        self.separate()

    def set_temperature(self, kelvin: float) -> None:
        self.ask(self.set_temperature_command.format(celsius=kelvin - _ZERO_CELSIUS))

    def temperature(self) -> float:
        first = re.split(r"[,\s]", self.ask(self.temperature_query))[0]
        return float(self.link.numbers(first, 1)[0]) + _ZERO_CELSIUS

    def chuck_is_steady(self) -> bool:
        return True


class MpiSentio(ProberDriver):
    title = "MPI prober"
    twin = "mpi-sentio"
    reply_pattern = r"(?P<code>\d{1,9}),\d+,(?P<text>.*)"
    greeting = ("*RCS 1",)
    harmless_query = "status:get_machine_status"
    separation_command = "move_chuck_separation"
    contact_command = "move_chuck_contact"
    step_command = "map:step_die {column},{row},0"
    set_temperature_command = "status:set_chuck_temp {celsius:.2f},False"
    temperature_query = "status:get_chuck_temp"

    def is_error(self, code: int) -> bool:
        """The higher bits mark the last die and the last site."""
        return bool(code & 1023)

    def chuck_is_steady(self) -> bool:
        state = self.ask("status:get_chuck_thermo_state")
        if "error" in state.lower():
            raise self.error(f"its thermal chuck reports {state!r:.80}")
        return not re.search("heating|cooling|soaking", state, re.IGNORECASE)


class FormFactorVelox(ProberDriver):
    title = "FormFactor prober"
    twin = "formfactor-velox"
    reply_pattern = r"(?P<code>\d{1,9}):(?P<text>.*)"
    harmless_query = "ReportSoftwareVersion"
    separation_command = "MoveChuckSeparation 100"
    contact_command = "MoveChuckContact 100"
    step_command = "StepNextDie {column} {row}"
    set_temperature_command = "SetHeaterTemp {celsius:.2f} C"
    temperature_query = "GetHeaterTemp C"

    def is_error(self, code: int) -> bool:
        """703 marks the end of the map."""
        return code not in (0, 703)
