"""HP 8970B noise figure meter, without a frequency converter."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..link import Link
from ..noise_settings import NoiseSettings
from ..protocols import NoiseReading
from .driver import Driver
from .noise_meter import band_problems, enr_problems, meter_table, record

_READING = re.compile(r"[+-]\d{5}E[+-]\d\d(,[+-]\d{5}E[+-]\d\d){2}")
_ERRORS_FROM = 9e10
_CALIBRATION_DONE = 2
_MAX_CALIBRATION_POINTS = 181
_MAX_CALIBRATION_PASSES = 6
_MAX_ENR_POINTS = 35

# These concern one point, which is then missing. Any other code stops the measurement.
_POINT_ERRORS = {0: "no result", 99: "overflow", **dict.fromkeys(range(10, 15), "overload")}
_ERRORS = {
    20: "it is not calibrated",
    21: "the frequency is outside its calibration",
    22: "the input attenuator in use is not calibrated; the device's gain is too high",
    30: "bad frequency span",
    31: "bad frequency span",
    35: "an entry is out of range",
    40: "bad program code",
    41: "bad program code",
}


class Hp8970B(Driver):
    """It has no queries, so only the frequency is read back. `model: 8970B-020` reaches 2047 MHz."""

    title = "HP 8970B"
    identity_pattern = r"^HP 8970B \(known"
    twin = "hp-8970b"

    _settings: NoiseSettings | None = None
    _wait = 60.0
    """For one reading. It is long only until the averaging is known: bias is on while a run waits."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        link.termination = b"\r\n"

    def read_identity(self) -> str:
        """There is no identity query; no other instrument answers a trigger in this form."""
        reply = self.link.query("H1T1T2", wait=self._wait)
        return "HP 8970B (known by the form of its reading)" if _READING.fullmatch(reply) else reply

    @classmethod
    def check_noise(cls, settings: NoiseSettings, model: str | None) -> list[str]:
        megahertz = settings.frequency_hz / 1e6
        problems = band_problems(settings, 10e6, 2047e6 if "020" in (model or "") else 1600e6)
        if not np.allclose(megahertz, megahertz.round(), rtol=0, atol=1e-6):
            problems.append("it tunes to whole megahertz only")
        if settings.bandwidth != 4e6:
            problems.append("its bandwidth is fixed at 4 MHz")
        if settings.averages not in [2**power for power in range(10)]:
            problems.append("its averages are 1, 2, 4 and so on to 512")
        if settings.readout == "results":
            steps = np.diff(megahertz.round())
            if not 1 <= len(steps) < _MAX_CALIBRATION_POINTS or np.ptp(steps):
                problems.append(
                    f"its own calibration needs 2 to {_MAX_CALIBRATION_POINTS} evenly spaced points"
                )
            problems += enr_problems(settings)
        return problems

    def forget(self) -> None:
        self._settings = None

    def configure(self, settings: NoiseSettings) -> Mapping[str, Any]:
        self._settings = None
        # Whether the meter has option 020 shows when it is tuned.
        if problems := self.check_noise(settings, "020"):
            raise self.error("; ".join(problems))
        self.link.write(f"H1T1E0Q0L0R0I0M1N0F{settings.averages.bit_length() - 1}")
        self._wait = 5 + 0.5 * settings.averages
        table, cold = None, round(settings.cold_temperature, 1)
        if settings.readout == "results":
            table = meter_table(settings, _MAX_ENR_POINTS)
            table = np.column_stack([table[:, 0].round(-6), table[:, 1].round(2)])
            table = table[np.unique(table[:, 0], return_index=True)[1]]
            entries = (f"{frequency / 1e6:.0f}EN{enr:.2f}EN" for frequency, enr in table)
            self.link.write(f"D0TC{cold:.1f}EN", "ND", "EC0EM0", "NR", *entries, "FR")
        self._settings = settings
        return record(settings, settings.readout or "powers", table, cold)

    def measure_noise(self) -> NoiseReading:
        settings = self._settings
        if settings is None:
            raise self.error("the meter has not been configured")
        if not self.link.outdated:
            try:
                self.configure(settings)  # somebody may have been at the front panel
            finally:
                self._settings = settings
        megahertz, wait = (settings.frequency_hz / 1e6).round().astype(int), self._wait
        codes: set[int] = set()
        if settings.readout == "results":
            if settings.calibrate:
                self._calibrate(megahertz, wait)
            gain_db, nf_db = np.transpose([self._read(one, "M2N0", wait, codes) for one in megahertz])
            arrays = {"nf_db": nf_db, "gain_db": gain_db}
        else:
            # The attenuators range on the hot power and are then held, or their error would enter Y.
            levels = [
                [self._read(one, what, wait, codes)[1] for what in ("R0I0N6", "RHIHN5")] for one in megahertz
            ]
            self.link.write("R0I0N0")
            hot, cold = 10 ** (np.transpose(levels) / 10)
            arrays = {"hot": hot, "cold": cold}
        if np.isnan(sum(arrays.values())).all():
            causes = ", ".join(f"E{code:02d} ({_POINT_ERRORS[code]})" for code in sorted(codes))
            raise self.error(
                f"no point has a valid reading: {causes}. Is the device oscillating, or the source unplugged?"
            )
        return NoiseReading(settings.frequency_hz, arrays)

    def _calibrate(self, megahertz: np.ndarray, wait: float) -> None:
        self.link.write(f"FA{megahertz[0]}MZFB{megahertz[-1]}MZSS{megahertz[1] - megahertz[0]}MZ", "Q2")
        self.link.status_byte()  # clears what an earlier calibration left
        self.link.write("CA")
        for _ in range(_MAX_CALIBRATION_PASSES * len(megahertz)):
            self._fields("T2", wait, set())
            if self.link.status_byte() & _CALIBRATION_DONE:
                self.link.write("Q0")
                return
        raise self.error("its calibration does not come to an end")

    def _read(self, megahertz: int, codes_to_send: str, wait: float, met: set[int]) -> list[float]:
        """The gain and noise fields at a frequency."""
        frequency_hz, *fields = self._fields(f"FR{megahertz}MZ{codes_to_send}T2", wait, met)
        self.require("the frequency", megahertz * 1e6, frequency_hz, "Hz")
        return fields

    def _fields(self, message: str, wait: float, met: set[int]) -> list[float]:
        """The three fields of a reading, NaN for the errors of one point; their codes go into `met`."""
        reply = self.link.query(message, wait=wait)
        if not _READING.fullmatch(reply):
            raise self.link.garbled(f"expected three fields of a reading, got {reply!r:.80}")
        values = self.link.numbers(reply)
        codes = [round((value - _ERRORS_FROM) / 1e6) for value in values if value >= _ERRORS_FROM]
        for code in codes:
            if code not in _POINT_ERRORS:
                raise self.error(
                    f"reports error E{code}: {_ERRORS.get(code, 'see its manual')} (after {message!r})"
                )
        met.update(codes[-1:])
        return np.where(values < _ERRORS_FROM, values, np.nan).tolist()
