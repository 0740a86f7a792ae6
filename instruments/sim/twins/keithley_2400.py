"""The command set of a Keithley 2400."""

import struct
from typing import ClassVar

from ..scpi import Commands, Request, integer_within, one_of, short_form
from ..twin import CommandError, Leftovers, within
from .supply import NAMES, NOT_MEASURED, OTHER, SupplyTwin

_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_ORDER = ("VOLT", "CURR", "RES", "TIME", "STAT")
_RANGES = {
    "VOLT": (0.21, 2.1, 21.0, 210.0, 1100.0),
    "CURR": (1.05e-6, 1.05e-5, 1.05e-4, 1.05e-3, 1.05e-2, 0.105, 1.05, 3.15),
}
_MAXIMA = {
    "2401": (21, 1.05),
    "2410": (1100, 1.05),
    "2420": (63, 3.15),
    "2425": (105, 3.15),
    "2430": (105, 3.15),
}


class Keithley2400Twin(SupplyTwin):
    default_model = "2400"
    integer_format = "d"
    serial_clear = b"\x03"
    output_count = 1
    reset_compliance: ClassVar = {"VOLT": 21.0, "CURR": 105e-6}

    def identity(self) -> str:
        firmware = "C30   Mar 17 2006 09:29:29/A02  /K/J"
        return f"KEITHLEY INSTRUMENTS INC.,MODEL {self.model},{self.serial_number},{firmware}"

    def preset(self) -> None:
        self.elements = set(_ORDER)
        self.measured = {"CURR"}
        self.concurrent = True
        self.maximum = dict(zip(NAMES, _MAXIMA.get(self.model, (210.0, 1.05)), strict=True))
        self.trigger_count = self.arm_count = 1
        self.trigger_source = self.arm_source = "IMM"
        self.data_format, self.ohms_mode, self.source_mode = "ASC", "MAN", "FIX"
        self.automatic_off = False
        self.off_mode = "NORM"
        self.ranges = {(side, name): _RANGES[name][2] for side in ("SOURce", "SENSe") for name in NAMES}
        self.automatic = dict.fromkeys(self.ranges, True)
        super().preset()

    def leftovers(self) -> Leftovers:
        return self.on_idle_outputs(
            level=":SOUR:FUNC CURR;:SOUR:CURR 0.01;:SOUR:VOLT 15",
            functions=":SENS:FUNC:CONC 0;:SENS:FUNC 'VOLT'",
            ranges=":SOUR:VOLT:RANG 0.2;:SENS:CURR:RANG 1e-5",
            counts=":TRIG:COUN 3;:ARM:COUN 2",
            trigger=":ARM:SOUR BUS",
            format=":FORM:DATA SRE;:FORM:ELEM TIME",
            ohms=":SENS:RES:MODE AUTO",
            sweep=":SOUR:VOLT:MODE SWE;:SOUR:CLE:AUTO 1",
            remote_sense=":SYST:RSEN 1",
        )

    def applied_level(self, number: int) -> float:
        """Automatic ohms chooses its own source."""
        return super().applied_level(number) if self.ohms_mode == "MAN" else 0.021

    def commands(self) -> Commands:
        commands = {
            **super().commands(),
            **self.output_commands("1"),
            **self.setting("OUTPut:SMODe", "off_mode", one_of("NORMal", "HIMPedance", "ZERO", "GUARd")),
            "SOURce1:FUNCtion[:MODE]": self.set_mode,
            "SOURce1:FUNCtion[:MODE]?": lambda _: self.state[1].mode,
            "SENSe1:FUNCtion[:ON]": self._choose_functions,
            "SENSe1:FUNCtion[:ON]:ALL": lambda _: self.measured.update(NAMES),
            "SENSe1:FUNCtion[:ON]?": lambda _: ",".join(
                f'"{name}:DC"' for name in NAMES if name in self.measured
            ),
            **self.setting("SENSe1:FUNCtion:CONCurrent", "concurrent", Request.boolean),
            **self.setting("SOURce1:CLEar:AUTO", "automatic_off", Request.boolean),
            **self.setting("SENSe1:RESistance:MODE", "ohms_mode", one_of("MANual", "AUTO")),
            **self.setting("ARM:COUNt", "arm_count", integer_within(1, 2500)),
            **self.setting("ARM:SOURce", "arm_source", one_of("IMMediate", "BUS")),
            **self.setting("TRIGger:SOURce", "trigger_source", one_of("IMMediate", "TLINk")),
            **self.setting("FORMat[:DATA]", "data_format", one_of("ASCii", "SREal")),
            **self.output_setting("SYSTem:RSENse", "remote_sense"),
            **self.terminal_commands(),
            **self.setting("TRIGger:COUNt", "trigger_count", integer_within(1, 2500)),
            "FORMat:ELEMents[:SENSe]": self._set_elements,
            "READ?": lambda _: self._read(),
            "MEASure?": lambda _: self.switch(1, True) or self._read(),
            "STATus:MEASurement:CONDition?": lambda _: self.sense(1)[2] << 14,
        }
        for side, quantity in self.ranges:
            commands |= self._range_commands(side, quantity)
        for quantity, name in NAMES.items():
            commands |= self.setting(f"SOURce1:{name}:MODE", "source_mode", one_of("FIXed", "SWEep"))
            commands[f"CONFigure:{name}[:DC]"] = lambda _, q=quantity: self._configure(q)
            commands[f"MEASure:{name}[:DC]?"] = lambda _, q=quantity: self._configure(q) or self._read()
        return commands

    def limit(self, number: int) -> float:
        """A fixed measuring range limits too, where it is below the compliance."""
        key = ("SENSe", OTHER[self.state[1].mode])
        return super().limit(number) if self.automatic[key] else min(super().limit(number), self.ranges[key])

    def set_compliance(self, request: Request, quantity: str) -> None:
        if abs(request.number()) < 1e-3 * self.ranges["SENSe", quantity] / 1.05:
            raise CommandError(-222, "Data out of range; below 0.1 % of the measuring range")
        super().set_compliance(request, quantity)

    def set_level(self, request: Request, quantity: str) -> None:
        if not self.automatic["SOURce", quantity]:
            within(abs(request.number()), 0, self.ranges["SOURce", quantity])
        super().set_level(request, quantity)

    def _range_commands(self, side: str, quantity: str) -> Commands:
        key, pattern = (side, quantity), f"{side}1:{NAMES[quantity]}[:DC]:RANGe"

        def fix(request: Request) -> None:
            size = within(abs(request.number()), 0, self.maximum[quantity])
            self.ranges[key] = next(top for top in _RANGES[quantity] if top >= size)
            self.automatic[key] = False
            self.apply(1)

        return {
            f"{pattern}[:UPPer]": fix,
            f"{pattern}[:UPPer]?": lambda _: self.ranges[key],
            f"{pattern}:AUTO": lambda request: (
                self.automatic.update({key: request.boolean()}) or self.apply(1)
            ),
            f"{pattern}:AUTO?": lambda _: self.automatic[key],
        }

    def _choose_functions(self, request: Request) -> None:
        names = (request.text(index).upper().removesuffix(":DC") for index in range(len(request.arguments)))
        chosen = {short_form(name, *NAMES.values()) for name in names}
        if len(chosen) > 1 and not self.concurrent:
            raise CommandError(-221, "Settings conflict")
        self.measured = self.measured | chosen if self.concurrent else chosen

    def _set_elements(self, request: Request) -> None:
        self.elements = {short_form(str(word), *_ELEMENTS) for word in request.arguments}

    def _configure(self, quantity: str) -> None:
        self.measured, self.trigger_count = {quantity}, 1
        self.automatic["SENSe", quantity] = True
        self.switch(1, True)

    def _read(self) -> str | bytes:
        output = self.state[1]
        if not output.on:
            raise CommandError(803, "Not permitted with OUTPUT off")
        if (self.arm_source, self.trigger_source, self.source_mode) != ("IMM", "IMM", "FIX"):
            raise CommandError(-214, "Trigger deadlock")
        *sensed, limited = self.sense(1)
        reading = {"RES": NOT_MEASURED, "TIME": 0.0, "STAT": 8.0 * limited}
        for name, value in zip(NAMES, sensed, strict=True):
            unmeasured = output.level[name] if name == output.mode else NOT_MEASURED
            reading[name] = value if name in self.measured else unmeasured
            if name in self.measured and self.automatic["SENSe", name]:
                self.ranges["SENSe", name] = next((top for top in _RANGES[name] if top >= abs(value)), 210.0)
        if self.automatic_off:
            self.switch(1, False)
        values = (
            [reading[name] for name in _ORDER if name in self.elements] * self.trigger_count * self.arm_count
        )
        return (
            self.fields(values)
            if self.data_format == "ASC"
            else b"#0" + struct.pack(f">{len(values)}f", *values)
        )
