"""The command set of a Keysight NFA, N8973A to N8975A."""

from functools import partial

import numpy as np

from ....core.arrays import RealArray
from ..noise_chain import INTEGRATION_TIME, STANDARD_TEMPERATURE
from ..scpi import Commands, Handler, Request, ScpiTwin, ignore, integer_within, number_within, one_of
from ..twin import CommandError, Leftovers, within
from .noise_meter import MeterArithmetic, decibels

_HIGHEST_HZ = {"N8973A": 3e9, "N8974A": 6.7e9}
_BANDWIDTHS_HZ = (100e3, 200e3, 400e3, 1e6, 2e6, 4e6)
_INVALID = 9.91e37
_LOSS_LEFT_ON_DB = 0.7


class NfaTwin(ScpiTwin):
    """Its loss compensation starts switched on, as an earlier user may leave it."""

    default_model = "N8975A"

    def identity(self) -> str:
        return f"Agilent Technologies,{self.model},{self.serial_number},A.01.12"

    def preset(self) -> None:
        self.meter = MeterArithmetic(self.physics.noise_chain)
        self.mode, self.start, self.stop, self.fixed, self.points = "SWE", 10e6, 3e9, 1.505e9, 11
        self.listed = np.array([10e6, 3e9])
        self.bandwidth, self.averaging, self.average_count = 4e6, False, 1
        self.continuous, self.device_kind = True, "AMPL"
        self.enr_mode, self.common_enr = "TABL", True
        self.loss_before, self.loss_after = True, False
        self.trace: dict[str, RealArray] = {}

    def leftovers(self) -> Leftovers:
        return self.typed(
            span="FREQ:MODE SWE;STAR 3e8;STOP 7e8",
            averaging="AVER:STAT 1;COUN 3",
            loss="CORR:LOSS:BEF 1",
            enr="CORR:ENR:TABL:DATA 1e7,6,2e10,5",
            sweeping="INIT:CONT 1",
        )

    def commands(self) -> Commands:
        frequency = number_within(10e6, _HIGHEST_HZ.get(self.model, 26.5e9))
        settings: dict[str, tuple[str, Handler]] = {
            "FREQuency:MODE": ("mode", one_of("SWEep", "FIXed", "LIST")),
            "FREQuency:STARt": ("start", frequency),
            "FREQuency:STOP": ("stop", frequency),
            "FREQuency:FIXed": ("fixed", frequency),
            "FREQuency:LIST:DATA": ("listed", self._frequency_list),
            "SWEep:POINts": ("points", integer_within(2, 401)),
            "BANDwidth": ("bandwidth", _bandwidth),
            "AVERage[:STATe]": ("averaging", Request.boolean),
            "AVERage:COUNt": ("average_count", integer_within(1, 999)),
            "CONFigure:MODE:DUT": ("device_kind", one_of("AMPLifier")),
            "CORRection:ENR:MODE": ("enr_mode", one_of("TABLe")),
            "CORRection:ENR:COMMon[:STATe]": ("common_enr", Request.boolean),
            "CORRection:LOSS:BEFore[:STATe]": ("loss_before", Request.boolean),
            "CORRection:LOSS:AFTer[:STATe]": ("loss_after", Request.boolean),
        }
        table = super().commands() | self.setting("INITiate:CONTinuous", "continuous", Request.boolean)
        for pattern, (attribute, parse) in settings.items():
            table |= self.setting(f"[SENSe]:{pattern}", attribute, partial(self._changed, parse))
        for shape in ("[:ARRay]", ":SCALar"):
            for group, name in (
                ("CORRected", "NFIGure"),
                ("CORRected", "GAIN"),
                ("UNCorrected", "PHOT"),
                ("UNCorrected", "PCOLd"),
            ):
                table[f"FETCh{shape}[:DATA]:{group}:{name}?"] = partial(self._fetch, name, shape == ":SCALar")
        return table | {
            "[SENSe]:FREQuency:LIST:DATA?": lambda _: _listed(self.listed, "+.11E"),
            "[SENSe]:FREQuency:LIST:COUNt?": lambda _: len(self.listed),
            "[SENSe]:AVERage:COUNt?": lambda _: f"{self.average_count:+.8E}",
            "[SENSe]:CORRection:ENR[:MEASurement]:TABLe:DATA": partial(self._changed, self._set_enr),
            "[SENSe]:CORRection:ENR[:MEASurement]:TABLe:DATA?": lambda _: _listed(
                self.meter.enr.ravel(), "+.11E"
            ),
            "[SENSe]:CORRection:COLLect[:ACQuire]": self._calibrate,
            "INITiate[:IMMediate]": self._sweep,
            "ABORt": ignore,
        }

    def _changed(self, parse: Handler, request: Request) -> object:
        """Any setting that is sent empties the trace."""
        value = parse(request)
        self.trace = {}
        return value

    def _frequency_list(self, request: Request) -> RealArray:
        listed = request.numbers()
        within(len(listed), 2, 401)
        return np.array([within(one, 10e6, _HIGHEST_HZ.get(self.model, 26.5e9)) for one in listed])

    def _set_enr(self, request: Request) -> None:
        numbers = request.numbers()
        if len(numbers) % 2:
            raise CommandError(-109, "Missing parameter")
        within(len(numbers) // 2, 1, 81)
        self.meter.enr = numbers.reshape(-1, 2)

    def _powers(self) -> tuple[RealArray, RealArray, RealArray]:
        swept = np.linspace(self.start, self.stop, self.points)
        if self.mode == "SWE" and self.stop - self.start < 100e3:
            raise CommandError(-221, "Settings conflict")
        frequency_hz = {"SWE": swept, "FIX": np.array([self.fixed]), "LIST": self.listed}[self.mode]
        averages = self.average_count if self.averaging else 1
        self.start_work(2 * INTEGRATION_TIME * averages * len(frequency_hz))
        hot, cold = (
            self.meter.chain.power(frequency_hz, on, self.bandwidth, averages) for on in (True, False)
        )
        return frequency_hz, hot, cold

    def _calibrate(self, request: Request) -> None:
        request.choice("STANdard")
        self.meter.calibrate(*self._powers())
        self.trace = {}

    def _sweep(self, _: Request) -> None:
        frequency_hz, hot, cold = self._powers()
        temperature, gain = self.meter.corrected(frequency_hz, hot, cold)
        loss = 10 ** (_LOSS_LEFT_ON_DB / 10 * self.loss_before)
        factor = (1 + temperature / STANDARD_TEMPERATURE) / loss
        self.trace = {"NFIGure": factor, "GAIN": gain * loss, "PHOT": hot, "PCOLd": cold}

    def _fetch(self, name: str, scalar: bool, request: Request) -> str:
        linear = bool(request.arguments) and request.choice("DB", "LINear") == "LIN"
        if scalar != (self.mode == "FIX"):
            raise CommandError(-221, "Settings conflict")
        if self.busy or not self.trace:
            return "\0"
        values = self.trace[name] if linear else decibels(self.trace[name])
        return _listed(np.nan_to_num(values, nan=_INVALID), "+.8E")


def _bandwidth(request: Request) -> float:
    asked = within(request.number(), _BANDWIDTHS_HZ[0], _BANDWIDTHS_HZ[-1])
    return min(_BANDWIDTHS_HZ, key=lambda offered: abs(offered - asked))


def _listed(values: RealArray, form: str) -> str:
    return ",".join(format(value, form) for value in values) + "\0"
