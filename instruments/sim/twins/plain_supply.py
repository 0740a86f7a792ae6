"""The command sets of plain bench supplies: Rigol DP800, Keysight E36xx, R&S HMP and Siglent SPD."""

import math
import re
from collections.abc import Callable
from typing import ClassVar

from ..scpi import Commands, Request, ignore
from ..twin import CommandError, Leftovers, within
from .supply import NAMES, SupplyTwin

_Number = Callable[[Request], int]


class PlainSupplyTwin(SupplyTwin):
    """An output that is turned down is still seen falling at the next reading. Readings have 0.1 m digits."""

    real_format = ".4f"
    maker: ClassVar[str]
    ratings: ClassVar[dict[str, list[tuple[float, float]]]]
    """Volts and amperes of each channel, by the start of the model's name."""
    reset_compliance: ClassVar = {"CURR": 3.0}

    def identity(self) -> str:
        return f"{self.maker},{self.model},{self.serial_number},1.16"

    def preset(self) -> None:
        known = (rating for name, rating in self.ratings.items() if self.model.startswith(name))
        self.rating = next(known, [*self.ratings.values()][-1])
        self.output_count = len(self.rating)
        self.selected, self.step, self.tracking = 1, 1e-3, False
        self.charge = dict.fromkeys(range(1, self.output_count + 1), 0.0)
        super().preset()

    def leftovers(self) -> Leftovers:
        def leave_levels() -> None:
            for number, output in self.state.items():
                if not output.on:
                    output.level["VOLT"], output.compliance["CURR"] = self.rating[number - 1]

        return {"level": leave_levels, "selection": lambda: setattr(self, "selected", self.output_count)}

    def leads(self, number: int) -> int:
        return -1 if number in self.wiring and self.wiring[number].reversed else 1

    def applied_level(self, number: int) -> float:
        return self.leads(number) * super().applied_level(number)

    def known(self, number: int) -> int:
        return int(within(number, 1, self.output_count))

    def named(self, request: Request) -> int:
        """The channel of an argument such as CH2 or (@2), else the selected one."""
        listed = (re.fullmatch(r"CH(\d)|\(@(\d)\)", str(word).upper()) for word in request.arguments)
        return self.known(next((int(match[1] or match[2]) for match in listed if match), self.selected))

    def set_volts(self, number: int, volts: float) -> None:
        most = self.rating[number - 1][0]
        volts = self.step * round(within(volts, min(0, most), max(0, most)) / self.step)
        for moved in (1, 2) if self.tracking and number <= 2 else (number,):
            output = self.state[moved]
            if output.on and abs(volts) < abs(output.level["VOLT"]):
                self.charge[moved] = abs(output.level["VOLT"] - volts)
            output.level["VOLT"] = volts
            self.apply(moved)

    def set_limit(self, number: int, amperes: float) -> None:
        amperes = within(amperes, 0, self.rating[number - 1][1])
        self.state[number].compliance["CURR"] = self.step * round(amperes / self.step)
        self.apply(number)

    def reading(self, number: int) -> tuple[float, float, bool]:
        if not self.state[number].on:
            return 0.0, 0.0, False
        volts, amperes, limited = self.sense(number)
        sign = self.leads(number) if number in self.channels else 1
        return sign * volts, sign * amperes, limited

    def measure_volts(self, number: int) -> float:
        left, self.charge[number] = self.charge[number], 0.0
        return self.reading(number)[0] + math.copysign(left, self.rating[number - 1][0])

    def level_commands(self, prefix: str, number: _Number) -> Commands:
        volts, amperes = (f"{prefix}:{name}[:LEVel][:IMMediate][:AMPLitude]" for name in NAMES.values())
        return {
            volts: lambda request: self.set_volts(number(request), request.number()),
            f"{volts}?": lambda request: self.state[number(request)].level["VOLT"],
            amperes: lambda request: self.set_limit(number(request), request.number()),
            f"{amperes}?": lambda request: float(self.state[number(request)].compliance["CURR"]),
        }

    def selection_commands(self) -> Commands:
        return self.setting("INSTrument:NSELect", "selected", lambda request: self.known(request.integer()))

    def condition(self, number: int) -> int:
        """1 in constant current, 2 in constant voltage."""
        return self.state[self.known(number)].on * (2 - self.reading(number)[2])

    def commands(self) -> Commands:
        return {
            **super().commands(),
            "MEASure[:SCALar]:VOLTage[:DC]?": lambda request: self.measure_volts(self.named(request)),
            "MEASure[:SCALar]:CURRent[:DC]?": lambda request: self.reading(self.named(request))[1],
        }


class RigolDp800Twin(PlainSupplyTwin):
    default_model = "DP832"
    maker = "RIGOL TECHNOLOGIES"
    integer_format = "d"
    ratings: ClassVar = {
        "DP821": [(63, 1.05), (8.4, 10.5)],
        "DP831": [(8.4, 5.3), (32, 2.1), (-32, 2.1)],
        "DP832": [(32, 3.2), (32, 3.2), (5.3, 3.2)],
    }

    def commands(self) -> Commands:
        def everything(request: Request) -> str:
            volts, amperes = self.measure_volts(self.named(request)), self.reading(self.named(request))[1]
            return self.fields([volts, amperes, volts * amperes])

        return {
            **super().commands(),
            **self.selection_commands(),
            # Without a number, a command goes to the selected channel.
            **self.level_commands("[SOURce]", lambda _: self.selected),
            **self.level_commands("SOURce#", self.number_of),
            "OUTPut[:STATe]": lambda r: self.switch(self.named(r), r.boolean(len(r.arguments) - 1)),
            "OUTPut[:STATe]?": lambda request: "ON" if self.state[self.named(request)].on else "OFF",
            "*OPT?": lambda _: "0",
            "OUTPut:MODE?": lambda request: "CC" if self.reading(self.named(request))[2] else "CV",
            "MEASure:ALL[:DC]?": everything,
        }


class KeysightE36Twin(PlainSupplyTwin):
    default_model = "E36312A"
    maker = "Keysight Technologies"
    ratings: ClassVar = {
        "E3631A": [(6.18, 5.15), (25.75, 1.03), (-25.75, 1.03)],
        **{f"E364{n}": [(60 if n % 2 else 20, 8)] * (1 if n < 6 else 2) for n in range(10)},
        "E36313": [(6.18, 10.3), (25.75, 2.06), (25.75, 2.06)],
        "E36312": [(6.18, 5.15), (25.75, 1.03), (25.75, 1.03)],
    }

    def commands(self) -> Commands:
        several = {
            **self.selection_commands(),
            "STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?": lambda r: self.condition(r.suffixes[0]),
        }
        return {
            **super().commands(),
            **self.level_commands("[SOURce]", self.named),
            **(
                several
                if self.output_count > 1
                else {"STATus:QUEStionable:CONDition?": lambda _: self.condition(1)}
            ),
            "OUTPut[:STATe]": self._switch,
            "OUTPut[:STATe]?": lambda request: self.state[self.named(request)].on,
            "SYSTem:REMote": ignore,
        }

    def _switch(self, request: Request) -> None:
        """The older models have one switch for all outputs."""
        for number in [self.named(request)] if re.match(r"E3631\d", self.model) else self.state:
            self.switch(number, request.boolean())


class RsHmpTwin(PlainSupplyTwin):
    default_model = "HMP4040"
    maker = "ROHDE&SCHWARZ"
    integer_format = "d"
    ratings: ClassVar = {
        "HMP2020": [(32.05, 10), (32.05, 5)],
        "HMP2030": [(32.05, 5)] * 3,
        "HMP4030": [(32.05, 10)] * 3,
        "HMP4040": [(32.05, 10)] * 4,
    }

    def preset(self) -> None:
        self.armed: set[int] = set()
        self.master = False
        super().preset()

    def leftovers(self) -> Leftovers:
        return super().leftovers() | {"armed": lambda: self.master or self.armed.update(self.state)}

    def commands(self) -> Commands:
        return {
            **super().commands(),
            **self.selection_commands(),
            **self.level_commands("[SOURce]", lambda _: self.selected),
            "OUTPut[:STATe]": lambda request: self._arm(request.boolean(), self.master or request.boolean()),
            "OUTPut[:STATe]?": lambda _: self.state[self.selected].on,
            "OUTPut:SELect": lambda request: self._arm(request.boolean(), self.master),
            "OUTPut:SELect?": lambda _: self.selected in self.armed,
            "OUTPut:GENeral": lambda request: self._arm(self.selected in self.armed, request.boolean()),
            "OUTPut:GENeral?": lambda _: self.master,
            "STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?": lambda r: self.condition(r.suffixes[0]),
        }

    def _arm(self, armed: bool, master: bool) -> None:
        (self.armed.add if armed else self.armed.discard)(self.selected)
        self.master = master and bool(self.armed)
        for number in self.state:
            self.switch(number, self.master and number in self.armed)


class SiglentSpdTwin(PlainSupplyTwin):
    default_model = "SPD3303X"
    maker = "Siglent Technologies"
    ratings: ClassVar = {"SPD1168": [(16, 8)], "SPD1305": [(30, 5)], "SPD3303": [(32, 3.2)] * 2}

    def preset(self) -> None:
        super().preset()
        self.step = 0.01 if self.model.endswith("-E") else 0.001

    def leftovers(self) -> Leftovers:
        return super().leftovers() | (
            self.on_idle_outputs(remote_sense="MODE:SET 4W") if self.output_count == 1 else {}
        )

    def next_error(self) -> str:
        return "{} {}".format(*(self.errors.popleft() if self.errors else (0, "No Error")))

    def commands(self) -> Commands:
        return {
            **super().commands(),
            **self.level_commands("CH#", self.number_of),
            "INSTrument": lambda request: setattr(self, "selected", self.named(request)),
            "OUTPut": lambda request: self.switch(self.named(request), request.boolean(1)),
            "SYSTem:STATus?": lambda _: hex(self._status()),
            "MODE:SET": self._set_sensing,
        }

    def _status(self) -> int:
        bits = sum(self.reading(n)[2] << (n - 1) | output.on << (n + 3) for n, output in self.state.items())
        return bits | self.state[1].remote_sense << 5

    def _set_sensing(self, request: Request) -> None:
        if self.output_count > 1:
            raise CommandError(-113, "Undefined header")
        self.state[1].remote_sense = request.choice("2W", "4W") == "4W"
