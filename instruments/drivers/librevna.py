"""LibreVNA, through the SCPI server of its PC program. It has no error queue and no switch terms."""

import re
import time
from contextlib import suppress
from typing import Any

import numpy as np

from ...core.arrays import ComplexArray, RealArray
from ...core.errors import InstrumentError
from ..link import Link, exact
from ..settings import SweepSettings
from ..transport import LinkTimeoutError
from .analyzer import LEFT_QUIET, Analyzer, Capabilities, State, ratios, sweep_allowance

KEPT_CALIBRATION = "wavebench-kept.cal"
"""Its only way to turn correction off deletes the calibration, which is therefore saved first."""

_OURS = "wb_"
_REFUSED = 32 | 16
_SETTINGS = {
    "kind": ":VNA:SWEEP",
    "type": ":VNA:SWEEPTYPE",
    "start": ":VNA:FREQ:START",
    "stop": ":VNA:FREQ:STOP",
    "points": ":VNA:ACQ:POINTS",
    "bandwidth": ":VNA:ACQ:IFBW",
    "averages": ":VNA:ACQ:AVG",
}
_POWER = ":VNA:STIM:LVL"
_TROUBLES = {
    "ADCOVER": "an overloaded receiver",
    "UNLO": "an unlocked synthesiser",
    "UNLEV": "an unlevelled source",
}


class LibreVna(Analyzer):
    title = "LibreVNA"
    identity_pattern = r"^LibreVNA,"
    twin = "librevna"
    family = Capabilities(
        frequency_hz=(0, 6e9), ports=2, points=range(2, 4502), power_dbm=(-40, 0), switch_term_ports=0
    )

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._calibration_kept = False

    def read_identity(self) -> str:
        identity = self.link.query("*IDN?")
        if self.lists(identity):
            self.link.query("*ESR?")  # clears what an earlier user left
            if "Not connected" in identity:
                self.link.query(":DEV:CONN", "*ESR?", wait=5)
                identity = self.link.query("*IDN?")
            if "Not connected" in identity:
                raise self.error("its program answers, but no LibreVNA is plugged into it")
        return identity

    def send(self, *commands: str) -> None:
        if int(self.link.query_numbers(*commands, "*ESR?", count=1)[0]) & _REFUSED:
            raise self.error(f"refuses one of {'; '.join(commands)[:200]!r}; is its program up to date?")

    def set_power(self, settings: SweepSettings) -> None:
        if self.link.query(":DEV:MODE?") != "VNA":
            self.send(":DEV:MODE VNA")
        self.send(f"{_POWER} {exact(settings.power)}")

    def set_up(self, settings: SweepSettings) -> None:
        if self._corrects():
            self.send(f":VNA:CAL:SAVE {KEPT_CALIBRATION}")
            if not self._load_calibration():
                raise self.error(
                    f"cannot keep its calibration in {KEPT_CALIBRATION}; save and disable it in its program"
                )
            self._calibration_kept = True
            self.send(":VNA:CAL:RESET")
        self._delete_traces()
        for name, parameter in _traces(settings).items():
            self.send(f":VNA:TRAC:NEW {name}", f":VNA:TRAC:PARAM {name} {parameter}")
            if self.link.query(f":VNA:TRAC:DEEMB:ACT? {name}") != "FALSE":
                self.send(f":VNA:TRAC:DEEMB:ACT {name} FALSE")
        f = settings.frequency_hz
        numbers = (f[0], f[-1], len(f), settings.if_bandwidth, settings.averages)
        values = ["FREQUENCY", "LOG" if settings.spacing == "log" else "LIN", *(f"{n:.0f}" for n in numbers)]
        self._apply(dict(zip(_SETTINGS, values, strict=True)))
        self.send(":VNA:ACQ:STOP")

    def read_state(self, settings: SweepSettings) -> State:
        if (mode := self.link.query(":DEV:MODE?")) != "VNA":
            return State({"mode": mode})
        state = self.remember() | {"correction": f"{self._corrects():d}"}
        for name in sorted(_traces(settings).keys() & self._trace_names()):
            parts = ("PARAM", "TYPE", "PAUSED", "DEEMB:ACT")
            state[name] = " ".join(self.link.query(f":VNA:TRAC:{part}? {name}") for part in parts)
        return State(state)

    def read_frequencies(self, settings: SweepSettings) -> RealArray:
        """Those in its traces have only six digits."""
        start, stop = (self.link.query_numbers(f"{_SETTINGS[end]}?", count=1)[0] for end in ("start", "stop"))
        return (np.geomspace if settings.spacing == "log" else np.linspace)(start, stop, settings.points)

    def acquire(self, settings: SweepSettings, points: int, sweep_time: float | None) -> list[ComplexArray]:
        allowed = self.link.timeout + sweep_allowance(settings, None)
        deadline = time.monotonic() + allowed
        self.send(":VNA:ACQ:SINGLE TRUE")
        while self.link.query(":VNA:ACQ:FIN?") != "TRUE":
            if time.monotonic() > deadline:
                raise LinkTimeoutError(f"{self.link}: its sweep has not ended within {allowed:.3g} s")
            time.sleep(0.01)
        for flag, trouble in _TROUBLES.items():
            if self.link.query(f":DEV:STA:{flag}?") == "TRUE":
                raise self.error(f"reports {trouble}; lower the power, or attenuate the device's output")
        return [self._trace(name, settings.frequency_hz) for name in _traces(settings)]

    def switch_rf(self, on: bool) -> bool:
        self.send(":VNA:ACQ:STOP")
        return False

    def remember(self) -> dict[str, Any]:
        headers = _SETTINGS | {"power": _POWER}
        return {name: self.link.query(f"{header}?") for name, header in headers.items()}

    def give_back(self, found: dict[str, Any]) -> list[str]:
        self.forget()
        self._delete_traces()
        restored = self._restore_calibration()
        self._apply({name: found[name] for name in _SETTINGS})
        self.rf_off()
        lost = [] if restored else [f"its calibration, which is in {KEPT_CALIBRATION}"]
        return [*lost, LEFT_QUIET]

    def close(self) -> None:
        with suppress(InstrumentError):
            self._restore_calibration()
        super().close()

    def _apply(self, values: dict[str, str]) -> None:
        # A start above the old stop is held back, so it is stated again.
        self.send(*(f"{_SETTINGS[name]} {values[name]}" for name in (*values, "start")))

    def _corrects(self) -> bool:
        return self.link.query(":VNA:CAL:ACTIVE?") != "None"

    def _load_calibration(self) -> bool:
        return self.link.query(f":VNA:CAL:LOAD? {KEPT_CALIBRATION}", wait=5) == "TRUE"

    def _restore_calibration(self) -> bool:
        kept, self._calibration_kept = self._calibration_kept, False
        return not kept or self._load_calibration()

    def _trace_names(self) -> list[str]:
        return self.link.query(":VNA:TRAC:LIST?").split(",")

    def _delete_traces(self) -> None:
        self.send(*(f":VNA:TRAC:DEL {name}" for name in self._trace_names() if name.startswith(_OURS)))

    def _trace(self, name: str, frequency_hz: RealArray) -> ComplexArray:
        reply = self.link.query(f":VNA:TRAC:DATA? {name}")
        rows = self.link.numbers(re.sub(r"[][]", "", reply), 3 * len(frequency_hz)).reshape(-1, 3)
        if not np.allclose(rows[:, 0], frequency_hz, rtol=1e-5):
            raise self.link.garbled(f"the trace {name} has other frequencies than the sweep")
        return rows[:, 1] + 1j * rows[:, 2]


def _traces(settings: SweepSettings) -> dict[str, str]:
    """The parameter of each, by name."""
    return {f"{_OURS}S{i}{j}": f"S{i}{j}" for i, j, _ in ratios(settings)}
