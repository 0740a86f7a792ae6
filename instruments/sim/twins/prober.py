"""Wafer probers. A die is connected only while the chuck is in contact, and it is the die that is there."""

import re
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

from ....core.connection import Connection
from ..twin import CommandError, Twin, parse_number, within

MAP_REACH = 50
"""The map holds the dies up to this far from its origin, each way."""
_ZERO_CELSIUS = 273.15
_KELVIN_PER_LOOK = 25.0
_IN_THE_AIR = Connection("open", "")

Commands = dict[str, Callable[..., object]]


class ProberTwin(Twin):
    """The chuck nears its set point each time that it is read, so that nobody need wait for it."""

    maker: ClassVar[str]

    @abstractmethod
    def commands(self) -> Commands: ...

    @abstractmethod
    def reply(self, code: int, text: object) -> str: ...

    def preset(self) -> None:
        self.die = (0, 0)
        self.in_contact = False
        self.celsius = self.set_point = self.physics.simulation.temperature - _ZERO_CELSIUS
        self._lifted_from: Connection | None = None

    def outputs(self) -> dict[str, object]:
        return {"die": list(self.die), "in_contact": self.in_contact, "celsius": self.celsius}

    def respond(self, message: bytes) -> bytes:
        word, *arguments = re.split(r"[,\s]+", message.decode("latin-1").strip())
        if word == "*IDN?":
            return f"{self.maker},{self.model},{self.serial_number},1\n".encode()
        try:
            if self.errors:
                raise CommandError(*self.errors.popleft())
            reply = self.reply(0, self.commands()[word](*arguments) or "")
        except (KeyError, TypeError, ValueError):
            reply = self.reply(5, "Invalid command")
        except CommandError as error:
            reply = self.reply(abs(error.code), error.text)
        return f"{reply}\n".encode()

    def separate(self, speed: str = "") -> None:
        self.in_contact = False
        if self.physics.connection is not _IN_THE_AIR:
            self._lifted_from = self.physics.connection
            self.physics.connect(_IN_THE_AIR)

    def contact(self, speed: str = "") -> None:
        was = self._lifted_from if self.physics.connection is _IN_THE_AIR else self.physics.connection
        self.in_contact, (x, y) = True, self.die
        if was is None:
            return
        details = dict(was.details)
        if (details.get("x", x), details.get("y", y)) != self.die:
            details |= {"die": f"X{x}Y{y}", "x": x, "y": y}
        if self.set_point != self.physics.simulation.temperature - _ZERO_CELSIUS:
            details["temperature"] = self.celsius + _ZERO_CELSIUS
        self.physics.connect(replace(was, details=details))

    def step(self, column: str, row: str) -> tuple[int, int]:
        die, again = (int(column), int(row)), self.in_contact
        if max(map(abs, die)) > MAP_REACH:
            raise CommandError(11, "No such die")
        self.separate()
        self.die = die
        if again:
            self.contact()
        return die

    def heat(self, celsius: str, _: str = "") -> None:
        wanted = within(parse_number(celsius), -60, 300)
        if self.in_contact and abs(wanted - self.set_point) > 1:
            self.physics.damage.append("the chuck changed its temperature under the probes")
        self.set_point = wanted

    def look(self, unit: str = "") -> str:
        self.celsius += min(max(self.set_point - self.celsius, -_KELVIN_PER_LOOK), _KELVIN_PER_LOOK)
        return f"{self.celsius:.2f}"


class SentioTwin(ProberTwin):
    maker = "MPI"
    default_model = "SENTIO"

    def preset(self) -> None:
        super().preset()
        self.native = False

    def respond(self, message: bytes) -> bytes:
        if message.strip() == b"*RCS 1":
            self.native = True
            return b""
        return super().respond(message)

    def reply(self, code: int, text: object) -> str:
        return f"{code or 1024 * (self.die == (MAP_REACH, MAP_REACH))},0,{text or 'ok'}"

    def commands(self) -> Commands:
        native: Commands = {
            "status:get_machine_status": lambda: "Ready",
            "move_chuck_separation": self.separate,
            "move_chuck_contact": self.contact,
            "map:step_die": lambda column, row, site: "{},{},0".format(*self.step(column, row)),
            "status:set_chuck_temp": self.heat,
            "status:get_chuck_temp": self.look,
            "status:get_chuck_thermo_state": self._thermo_state,
        }
        return native if self.native else {}

    def _thermo_state(self) -> str:
        short = self.set_point - self.celsius
        return "Controlling" if abs(short) < 0.01 else "Heating" if short > 0 else "Cooling"


class VeloxTwin(ProberTwin):
    maker = "FormFactor"
    default_model = "Velox"

    def reply(self, code: int, text: object) -> str:
        return f"{code}: {text}"

    def commands(self) -> Commands:
        return {
            "ReportSoftwareVersion": lambda: "3.4",
            "MoveChuckSeparation": self.separate,
            "MoveChuckContact": self.contact,
            "StepNextDie": lambda column, row: "{} {} 0 1".format(*self.step(column, row)),
            "SetHeaterTemp": self.heat,
            "GetHeaterTemp": lambda unit: f"{self.look()} {unit}",
        }
