"""The program codes of an HP 8970B, in its mode without a frequency converter."""

import math
import re

import numpy as np

from ..noise_chain import INTEGRATION_TIME, STANDARD_TEMPERATURE
from ..twin import CommandError, Leftovers, Twin
from .noise_meter import PRESET_ENR, MeterArithmetic, decibels

_TOKEN = re.compile(r"[+-]?\d+\.?\d*|E[CM]\d|[A-Z]{2}|[A-Z]\d|\S")
_PLAIN_CODES = {"E0", "D0", "L0", "EC0", "EM0", "Q0", "Q1", "Q2", "Q3", "Q6"}
_BANDWIDTH_HZ = 4e6
_CALIBRATION_PASSES = 3  # one for each setting of the input attenuator
_STEP_ERROR_DB = 0.03  # of each 10 dB attenuator step, until it is calibrated

_BLANK, _OVERLOAD, _NOT_CALIBRATED, _OUTSIDE_CALIBRATION = 0, 12, 20, 21
_BAD_SPAN, _TOO_MANY_POINTS, _OUT_OF_RANGE, _BAD_CODE, _OVERFLOW = 30, 31, 35, 40, 99
_DATA_READY, _CALIBRATION_DONE, _CODE_ERROR, _INSTRUMENT_ERROR = 1, 2, 4, 32


class Hp8970BTwin(Twin):
    """An error takes the place of the next reading. A trigger is answered at once, so a socket works too."""

    default_model = "8970B"

    def preset(self) -> None:
        self.meter = MeterArithmetic(self.physics.noise_chain)
        self.megahertz = {"FR": 30, "FA": 10, "FB": 1600, "SS": 20}
        self.switches = {"M": 1, "N": 0, "F": 0, "H": 0, "T": 0}
        self.step, self.held = 0, False
        self.entering, self.entered = "FR", list[float]()
        self.to_calibrate: list[int] = []
        self.calibrated: dict[int, tuple[float, float]] = {}
        self.status, self.last = 0, b""

    def leftovers(self) -> Leftovers:
        return self.typed(
            display="H0N4", attenuator="RHIH", averaging="F0", enr="NR10EN6ENFR", cold="TC77ENFR"
        )

    def respond(self, message: bytes) -> bytes:
        reply, number = b"", None
        for token in _TOKEN.findall(message.decode("latin-1").upper()):
            try:
                if token.lstrip("+-")[:1].isdigit():
                    number = float(token)
                elif token in ("MZ", "EN"):
                    if number is not None:
                        self._enter(number)
                    number = None
                elif token == "T2":
                    reply = self.last = self._trigger()
                else:
                    self._obey(token)
            except CommandError as error:
                self.report(error.code, error.text)
                self.status |= _CODE_ERROR if error.code == _BAD_CODE else _INSTRUMENT_ERROR
        return reply

    def talk(self) -> bytes:
        """Running freely, it offers a reading begun before the last setting; in hold, none."""
        if self.switches["T"] == 1:
            return b""
        stale, self.last = self.last or self._trigger(), self._trigger()
        return stale

    def status_byte(self) -> int:
        status, self.status = self.status, 0
        return status

    def _obey(self, code: str) -> None:
        if code in ("FR", "FA", "FB", "SS", "TC", "NR"):
            self.entering, self.entered = code, []
        elif re.fullmatch(r"M[12]|N[0-6]|F\d|H[01]|T[01]", code):
            self.switches[code[0]] = int(code[1])
        elif code in ("RH", "IH", "R0", "I0"):
            self.held = code[1] == "H"
        elif code == "ND":
            self.meter.enr = PRESET_ENR
        elif code == "CA":
            self._start_calibration()
        elif code not in _PLAIN_CODES:
            raise CommandError(_BAD_CODE, "bad code")

    def _enter(self, number: float) -> None:
        if self.entering == "TC":
            self.meter.cold_temperature = _entry(round(number, 1), 0, 9999)
        elif self.entering == "NR":
            self.entered.append(round(number, 2) if len(self.entered) % 2 else round(number) * 1e6)
            _entry(len(self.entered), 0, 70)
            if len(self.entered) % 2 == 0:
                self.meter.enr = np.reshape(self.entered, (-1, 2))
        else:
            highest = 2047 if "020" in self.model else 1600
            self.megahertz[self.entering] = round(_entry(number, 1 if self.entering == "SS" else 10, highest))

    def _start_calibration(self) -> None:
        start, stop, step = (self.megahertz[name] for name in ("FA", "FB", "SS"))
        if start > stop:
            raise CommandError(_BAD_SPAN, "start above stop")
        points = sorted({*range(start, stop, step), stop})
        if len(points) > 181:
            raise CommandError(_TOO_MANY_POINTS, "too many points")
        self.to_calibrate, self.calibrated = points * _CALIBRATION_PASSES, {}

    def _trigger(self) -> bytes:
        averages = 2 ** self.switches["F"]
        self.start_work(2 * INTEGRATION_TIME * averages)
        self.finish_work()
        self.status |= _DATA_READY
        calibrating = bool(self.to_calibrate) and not self.errors
        megahertz = self.to_calibrate.pop(0) if calibrating else self.megahertz["FR"]
        f = np.array([megahertz * 1e6])
        hot, cold = (self.meter.chain.power(f, on, _BANDWIDTH_HZ, averages) for on in (True, False))
        if calibrating:
            self.calibrated[megahertz] = (hot[0], cold[0])
            if not self.to_calibrate:
                self.meter.calibrate(
                    np.array(list(self.calibrated)) * 1e6, *np.transpose(list(self.calibrated.values()))
                )
                self.status |= _CALIBRATION_DONE
        gain, noise = self._displays(f, hot, cold, corrected=self.switches["M"] == 2 and not calibrating)
        fields = [f"{megahertz:+06d}E+06", gain, noise]
        return (",".join(fields if self.switches["H"] else fields[2:]) + "\r\n").encode()

    def _displays(self, f: np.ndarray, hot: np.ndarray, cold: np.ndarray, corrected: bool) -> tuple[str, str]:
        blank, display = _code(_BLANK), self.switches["N"]
        if self.errors:
            code, _ = self.errors.popleft()
            return blank, _code(code if 0 < code < 100 else _BAD_CODE)
        if np.isnan(hot[0]):
            return blank, _code(_OVERLOAD)
        if display >= 5:
            level_db = decibels(hot if display == 6 else cold)[0]
            self.step = self.step if self.held else int(level_db // 10)
            return blank, _field(level_db + _STEP_ERROR_DB * self.step)
        temperature, gain = self.meter.temperature(f, hot, cold), blank
        if corrected:
            if not self.meter.calibrated:
                return blank, _code(_NOT_CALIBRATED)
            known = self.meter.calibration
            if known is not None and not known[0, 0] <= f[0] <= known[0, -1]:
                return blank, _code(_OUTSIDE_CALIBRATION)
            temperature, ratio = self.meter.corrected(f, hot, cold)
            gain = _field(decibels(ratio)[0])
        factor = 1 + temperature / STANDARD_TEMPERATURE
        return gain, _field(
            (decibels(factor), factor, decibels(hot / cold), hot / cold, temperature)[display][0]
        )


def _entry(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise CommandError(_OUT_OF_RANGE, "entry out of range")
    return value


def _code(code: int) -> str:
    return f"+9{code:04d}E+06"


def _field(value: float) -> str:
    """A sign, five digits and an exponent, with no decimal point and at most three decimals."""
    if not abs(value) < 99999:
        return _code(_OVERFLOW)
    exponent = max(-3, math.floor(math.log10(abs(value) + 0.5e-3)) - 4)
    return f"{round(value / 10**exponent):+06d}E{exponent:+03d}"
