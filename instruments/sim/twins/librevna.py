"""The SCPI server of the LibreVNA's PC program."""

from collections.abc import Iterable
from typing import Any, ClassVar

from ..scpi import Commands, Request, ScpiTwin, integer_within, one_of
from ..twin import CommandError, Leftovers
from .analyzer import AnalyzerTwin, Parameter


def _truth(value: object) -> str:
    return "TRUE" if value else "FALSE"


def _words(request: Request) -> list[str]:
    """Arguments stand between spaces."""
    return [*request.word().split(), "", ""]


class LibreVnaTwin(AnalyzerTwin, ScpiTwin):
    default_model = "LibreVNA-GUI"
    frequency_limits: ClassVar = {"LIBREVNA": (1.0, 6e9)}
    power_limits = (-40.0, 0.0)
    port_count = 2
    integer_format = "d"
    real_format = ".12g"

    def identity(self) -> str:
        return f"LibreVNA,LibreVNA-GUI,{self.serial_number if self.plugged_in else 'Not connected'},1.6.5"

    def preset(self) -> None:
        super().preset()
        self.traces = {name: self._new_trace(name) for name in ("S11", "S12", "S21", "S22")}
        self.mode, self.kind, self.average_count = "VNA", "FREQUENCY", 1
        self.plugged_in, self.overloaded = True, False
        self.files: dict[str, Any] = {}

    def leftovers(self) -> Leftovers:
        return super().leftovers() | self.typed(
            traces=":VNA:TRAC:PARAM wb_S21 S11",
            holding=":VNA:TRAC:TYPE wb_S11 MAXHOLD",
            paused=":VNA:TRAC:PAUSE wb_S22",
            deembedding=":VNA:TRAC:DEEMB:ACT wb_S12 TRUE",
            mode=":DEV:MODE SA",
        )

    def parameters(self) -> Iterable[Parameter]:
        return map(self.parse_s, ("S11", "S22"))

    def respond(self, message: bytes) -> bytes:
        """Each query of a compound message gets its own line."""
        return b"".join(ScpiTwin.respond(self, part + b"\n") for part in message.split(b";"))

    def commands(self) -> Commands:
        commands = {
            "*IDN?": lambda _: self.identity(),
            "*ESR?": lambda _: (32 * bool(self.errors), self.errors.clear())[0],
            "DEVice:CONNect": lambda _: None,
            **self.setting("DEVice:MODE", "mode", one_of("VNA", "GEN", "SA")),
            "DEVice:STAtus:ADCOVERload?": lambda _: _truth(self.overloaded),
            "DEVice:STAtus:UNLOcked?": lambda _: "FALSE",
            "DEVice:STAtus:UNLEVel?": lambda _: "FALSE",
            **self.setting("VNA:SWEEP", "kind", one_of("FREQUENCY", "POWER")),
            **self.setting("VNA:SWEEPTYPE", "spacing", one_of("LIN", "LOG")),
            "VNA:FREQuency:START": lambda request: self.set_start(request.number()),
            "VNA:FREQuency:STOP": lambda request: self.set_stop(request.number()),
            "VNA:FREQuency:START?": lambda _: self.start,
            "VNA:FREQuency:STOP?": lambda _: self.stop,
            **self.setting("VNA:ACQuisition:POINTS", "points", integer_within(2, 4501)),
            **self.setting("VNA:ACQuisition:IFBW", "bandwidth", lambda r: min(max(r.number(), 6.0), 50e3)),
            **self.setting("VNA:ACQuisition:AVG", "average_count", integer_within(1, 65536)),
            **self.setting("VNA:STIMulus:LVL", "power", lambda request: self.clip_power(request.number())),
            "VNA:ACQuisition:SINGLE": self._single,
            "VNA:ACQuisition:STOP": lambda _: setattr(self, "continuous", False),
            "VNA:ACQuisition:FINished?": lambda _: self._poll(),
            "VNA:TRACe:LIST?": lambda _: ",".join(self.traces),
            "VNA:TRACe:NEW": lambda request: self.traces.update({request.word(): self._new_trace("S11")}),
            "VNA:TRACe:DELete": lambda request: self._named(request) and self.traces.pop(request.word()),
            "VNA:TRACe:PAUSE": lambda request: self._named(request).update(PAUSED="TRUE"),
            "VNA:TRACe:PAUSED?": lambda request: self._named(request)["PAUSED"],
            "VNA:TRACe:DATA?": self._data,
            "VNA:CALibration:ACTIVE?": lambda _: "SOLT_12" if self.correction else "None",
            "VNA:CALibration:SAVE": lambda r: self.files.update(
                {r.word(): (self.correction, self.error_terms)}
            ),
            "VNA:CALibration:LOAD?": self._load,
            "VNA:CALibration:RESET": lambda _: vars(self).update(correction=False, error_terms={}),
        }
        for node in ("PARAMeter", "TYPE", "DEEMBedding:ACTive"):
            commands[f"VNA:TRACe:{node}"] = lambda r, node=node: self._named(r).update(
                {node: _words(r)[1].upper()}
            )
            commands[f"VNA:TRACe:{node}?"] = lambda request, node=node: self._named(request)[node]
        return commands

    @staticmethod
    def _new_trace(parameter: str) -> dict[str, str]:
        return {"PARAMeter": parameter, "TYPE": "OVERWRITE", "PAUSED": "FALSE", "DEEMBedding:ACTive": "FALSE"}

    def _named(self, request: Request) -> dict[str, str]:
        if _words(request)[0] not in self.traces:
            raise CommandError(-224, "No such trace")
        return self.traces[_words(request)[0]]

    def _single(self, request: Request) -> None:
        if self.mode != "VNA":
            raise CommandError(-221, "Settings conflict")
        self.continuous, self.averaging = request.choice("TRUE", "FALSE") == "FALSE", True
        self.restart_average()
        self.trigger(self.average_count)

    def _poll(self) -> str:
        finished = not self.busy
        if not self.busy_in_earnest:
            self.busy_until = 0.0  # a poll is answered at once, so no reply waits for the sweep
        return _truth(finished)

    def _data(self, request: Request) -> str:
        """The name is only a label. A trace that is paused, held or de-embedded shows something else."""
        trace = self._named(request)
        values = self.trace(self.parse_s(trace["PARAMeter"]))
        values = values * (1 if trace == self._new_trace(trace["PARAMeter"]) else 0.9j)
        return ",".join(
            f"[{hz:.6g},{s.real:.6g},{s.imag:.6g}]" for hz, s in zip(self.frequency_hz, values, strict=True)
        )

    def _load(self, request: Request) -> str:
        if request.word() in self.files:
            self.correction, self.error_terms = self.files[request.word()]
        return _truth(request.word() in self.files)
