"""What the SCPI analysers of all makers spell alike. Each maker's driver fills in the rest."""

import math
import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from ...core.arrays import ComplexArray, RealArray
from ...core.errors import InstrumentError, LinkError
from ..link import Link, exact
from ..settings import SweepSettings
from .analyzer import POWER_TOLERANCE_DB, Analyzer, PowerError, Ratio, State, ratios, sweep_allowance
from .scpi import ScpiDriver, compound

_ATTENUATOR_STEP_DB = 10
_MOST_ATTENUATION_DB = 70


class ScpiAnalyzer(Analyzer, ScpiDriver):
    """Uses channel 1, and little-endian 64-bit blocks."""

    bandwidth_command: ClassVar[str] = "SENS1:BWID"
    output_command: ClassVar[str] = "OUTP"
    frequency_query: ClassVar[str]
    sweep_time_query: ClassVar[str | None] = "SENS1:SWE:TIME?"

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._attenuation_db: dict[int, float] = {}
        """By port, as read back. A step of the attenuator voids a calibration, so `forget` keeps this."""

    @abstractmethod
    def held(self, settings: SweepSettings) -> dict[str, str]:
        """Headers, and the values that they are set to, for all else that would spoil a raw sweep."""

    @abstractmethod
    def watched(self, settings: SweepSettings) -> list[str]:
        """The headers of what the other methods set up. A change in any sets the analyser up again."""

    @abstractmethod
    def mode_commands(self, settings: SweepSettings) -> list[str]:
        """Hold the sweep until triggered, and choose the data format."""

    @abstractmethod
    def define_traces(self, settings: SweepSettings) -> None:
        """Make the channel measure `ratios(settings)`, and select one of the traces."""

    @abstractmethod
    def list_commands(self, settings: SweepSettings) -> list[str]:
        """Sweep `settings.frequencies`, at the channel's own power and IF bandwidth."""

    @abstractmethod
    def trigger_commands(self, settings: SweepSettings) -> list[str]:
        """Start one whole average, in such a way that *OPC? waits for it."""

    @abstractmethod
    def fetch(self, settings: SweepSettings, ratio: Ratio, points: int) -> ComplexArray: ...

    def power_command(self, port: int) -> str:
        return "SOUR1:POW"

    def attenuator_command(self, port: int) -> str:
        return f"{self.power_command(port)}:ATT"

    def sweep_time_command(self, settings: SweepSettings) -> str | None:
        return self.sweep_time_query

    def where_known(self, values: Mapping[str, str]) -> dict[str, str]:
        """Those of these headers that this model has."""
        return {header: value for header, value in values.items() if self.knows(f"{header}?")}

    def continue_from(self, stored: Mapping[str, Any]) -> None:
        """Hold the attenuators where an earlier process had them, by the settings that it stored."""
        self._attenuation_db = dict(
            zip(stored.get("ports", ()), stored.get("attenuation_db", ()), strict=False)
        )

    def particulars(self, settings: SweepSettings) -> dict[str, Any]:
        held = [self._attenuation_db.get(port) for port in self._attenuated_ports(settings)]
        return {"attenuation_db": held} if held else {}

    def read_array(self, *commands: str, count: int) -> RealArray:
        with self.explaining_silence():
            return self.link.query_block(compound(*commands), count=count, dtype="<f8")

    def read_trace(self, *commands: str, points: int) -> ComplexArray:
        return self.read_array(*commands, count=2 * points).view(complex)

    def set_power(self, settings: SweepSettings) -> None:
        for port in self._attenuated_ports(settings):
            self._hold_attenuator(port, settings)
        commands = dict.fromkeys(self.power_command(port) for port in settings.ports)
        try:
            self.send(*(f"{command} {exact(settings.power)}" for command in commands))
        except InstrumentError as error:
            if isinstance(error, LinkError) or "-222" not in str(error):
                raise
            raise PowerError(f"{error}{self._held_at()}") from None

    def require_power(self, asked_dbm: float, got_dbm: float) -> None:
        try:
            super().require_power(asked_dbm, got_dbm)
        except PowerError as error:
            raise PowerError(f"{error}{self._held_at()}") from None

    def set_up(self, settings: SweepSettings) -> None:
        self.send(*self.mode_commands(settings))
        self.define_traces(settings)
        self.send(*self._sweep_commands(settings))
        if not self.link.outdated:
            self.send(*(f"{header} {value}" for header, value in self.held(settings).items()))

    def read_frequencies(self, settings: SweepSettings) -> RealArray:
        return self.read_array(self.frequency_query, count=len(settings.frequency_hz))

    def read_state(self, settings: SweepSettings) -> State:
        queries = {
            "type": "SENS1:SWE:TYPE?",
            "start": "SENS1:FREQ:STAR?",
            "stop": "SENS1:FREQ:STOP?",
            "points": "SENS1:SWE:POIN?",
            "bandwidth": f"{self.bandwidth_command}?",
            "power": f"{self.power_command(settings.ports[0])}?",
            "averaging": "SENS1:AVER?",
            "averages": "SENS1:AVER:COUN?",
            "correction": "SENS1:CORR:STAT?",
        }
        if not self.link.outdated:
            headers = [*self.watched(settings), *self.held(settings)]
            headers += [self.power_command(port) for port in settings.ports[1:]]
            headers += [self.attenuator_command(port) for port in self._attenuated_ports(settings)]
            queries |= {header: f"{header}?" for header in headers}
        timing = self.sweep_time_command(settings)
        passing = [f"{self.output_command}?", *([timing] if timing else [])]
        replies = self.ask(*queries.values(), *passing)
        rf_on, *sweep_time = self.link.numbers(",".join(replies[len(queries) :])).tolist()
        return State(dict(zip(queries, replies, strict=False)), bool(rf_on), *sweep_time)

    def acquire(self, settings: SweepSettings, points: int, sweep_time: float | None) -> list[ComplexArray]:
        restart = ["SENS1:AVER:CLE"] if settings.averages > 1 else []
        wait = sweep_allowance(settings, sweep_time)
        if self.ask_numbers(*restart, *self.trigger_commands(settings), "*OPC?", wait=wait) != [1]:
            raise self.link.garbled("expected 1 at the end of the sweep")
        return [self.fetch(settings, ratio, points) for ratio in ratios(settings)]

    def switch_rf(self, on: bool) -> bool:
        if self.ask_numbers(f"{self.output_command} {on:d}", f"{self.output_command}?") != [on]:
            raise self.error(f"did not switch RF {'on' if on else 'off'}")
        return True

    def _attenuated_ports(self, settings: SweepSettings) -> list[int]:
        if self.link.outdated or self.capabilities(self.model).attenuator_below_dbm is None:
            return []
        return list(settings.ports) if self.knows(f"{self.attenuator_command(1)}?") else []

    def _hold_attenuator(self, port: int, settings: SweepSettings) -> None:
        wanted = self._attenuation_db.get(port, self.chosen_attenuation_db)
        if wanted is not None:
            self._attenuation_db[port] = self._attenuate(port, wanted, settings.power)[0]
            self.require(f"the attenuator of port {port}", wanted, self._attenuation_db[port], "dB")
            return
        # The least that reaches this power leaves the most room for the rise of a power sweep.
        short_db = max(0.0, (self.capabilities(self.model).attenuator_below_dbm or 0) - settings.power)
        least = _ATTENUATOR_STEP_DB * math.ceil(short_db / _ATTENUATOR_STEP_DB)
        for step in range(min(least, _MOST_ATTENUATION_DB), _MOST_ATTENUATION_DB + 1, _ATTENUATOR_STEP_DB):
            got, power = self._attenuate(port, step, settings.power)
            if abs(power - settings.power) <= POWER_TOLERANCE_DB:
                self._attenuation_db[port] = got
            if got != step or power <= settings.power + POWER_TOLERANCE_DB:
                break

    def _attenuate(self, port: int, decibels: float, power_dbm: float) -> list[float]:
        """Gives the attenuation and the power that result. Setting it also ends automatic stepping."""
        attenuator, power = self.attenuator_command(port), self.power_command(port)
        found, rf_on = self.ask_numbers(f"{attenuator}?", f"{self.output_command}?")
        # While the attenuator moves, the device would get the old level through the new attenuation.
        pause = found != decibels and bool(rf_on)
        if pause:
            self.switch_rf(False)
        for command in (f"{attenuator} {exact(decibels)}", f"{power} {exact(power_dbm)}"):
            try:
                self.send(command)
            except InstrumentError as error:  # a model without the option refuses, and the read-back tells
                if isinstance(error, LinkError) or not re.search(r"reports (-2\d\d|\+?\d+)\s*,", str(error)):
                    raise
        got = self.ask_numbers(f"{attenuator}?", f"{power}?")
        if pause and got[1] <= power_dbm + POWER_TOLERANCE_DB:
            self.switch_rf(True)
        return got

    def _held_at(self) -> str:
        most = max(self._attenuation_db.values(), default=None)
        if most is None:
            return ""
        return (
            f". Its attenuator is held at {most:g} dB, since a step would void a calibration; "
            "in the bench file, give it an 'attenuation' that reaches all of the plan's powers"
        )

    def _sweep_commands(self, settings: SweepSettings) -> list[str]:
        if settings.start is None or settings.stop is None:
            grid = self.list_commands(settings)
        else:
            grid = [
                "SENS1:SWE:TYPE LIN",
                f"SENS1:FREQ:STAR {exact(settings.start)}",
                f"SENS1:FREQ:STOP {exact(settings.stop)}",
                f"SENS1:SWE:POIN {settings.points}",
                *(["SENS1:SWE:TYPE LOG"] if settings.spacing == "log" else []),
            ]
        return [
            *grid,
            f"{self.bandwidth_command} {exact(settings.if_bandwidth)}",
            f"SENS1:AVER:COUN {settings.averages}",
            f"SENS1:AVER {settings.averages > 1:d}",
            "SENS1:CORR:STAT 0",
        ]
