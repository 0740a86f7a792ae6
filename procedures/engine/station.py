"""Brings the bench to the state that a measurement needs, and takes the reading."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...core import Connection, RunError, format_quantity
from ...instruments.bench import Bench, OpenBench
from ...instruments.noise_settings import NoiseSettings
from ...instruments.protocols import BiasReading
from ...instruments.settings import SweepSettings
from ...storage import Acquisition
from ...storage.run import SKIPPED
from ..planning.plan import Plan
from ..planning.procedure import Measure
from ..planning.rules import Rules, instrument_for
from .bias_order import BiasController
from .interrupts import Interrupts
from .prompts import Prompts, nobody_to
from .retries import Access
from .shutdown import sleeper


class Station:
    """`log` records an event in the run; `instruments` are those that the plan uses."""

    def __init__(
        self,
        plan: Plan,
        bench: Bench,
        opened: OpenBench,
        instruments: list[str],
        prompts: Prompts,
        interrupts: Interrupts,
        log: Callable[..., None],
    ) -> None:
        self._plan = plan
        self._opened = opened
        self._prompts = prompts
        self._interrupts = interrupts
        self._log = log
        self._rules = Rules(plan, bench)
        self._sleep = sleeper(opened)
        self._access = Access(
            opened, plan.retries, lambda name, fault: log("retry", message=f"{name}: {fault}")
        )
        self._bias = BiasController(bench, self._access, plan.bias, self._pause)
        self._analysers = [name for name in instruments if hasattr(bench.driver_class(name), "rf_off")]
        self._configured: dict[str, tuple[object, Mapping[str, Any]]] = {}
        self._connected: Connection | None = None
        self._rf_on_with: set[str] | None = None
        """The bias channels of the last sweep, while RF may still be on from it."""

    def take(self, measure: Measure, step: int) -> tuple[Acquisition, str | None]:
        """The acquisition, and what tripped if a limit did. After a trip it holds only the bias readings."""
        self._rules.check(measure)
        self._connect(measure.connection)
        # Left on, RF would be rectified into a DC reading, or drive a device whose bias comes or goes.
        channels = set(measure.bias) if isinstance(measure.settings, SweepSettings) else None
        if self._rf_on_with not in (None, channels):
            self.switch_rf_off()
        if measure.settings is not None:
            # Before the bias: a refused setting then costs nothing, and no earlier drive level meets it.
            name, settings = instrument_for(measure.settings), measure.settings
            self._access.call(name, lambda instrument: self._configure(name, instrument, settings))
        moved = self._bias.apply(measure.bias)
        readings = self._bias.read() if moved or measure.settings is None else {}
        acquisition = Acquisition(step, measure.series)
        if measure.settings is not None and not self._trip(readings):
            self._rf_on_with = channels
            acquisition = self._read(measure.settings, acquisition)
            # Afterwards, since a device may start to oscillate or heat up during the sweep.
            readings = self._bias.read()
        coordinates: dict[str, float | str] = dict(measure.tags)
        for channel, reading in readings.items():
            coordinates |= {
                f"{channel}_level": measure.bias[channel].value,
                f"{channel}_voltage": reading.voltage,
                f"{channel}_current": reading.current,
                f"{channel}_limited": float(reading.limited),
            }
        if trip := self._trip(readings):
            self.switch_rf_off()
            self._bias.apply({})
            point = ", ".join(f"{channel} {level}" for channel, level in measure.bias.items())
            return Acquisition(step, SKIPPED, coordinates=coordinates), f"{trip} at {point}"
        return replace(acquisition, coordinates=coordinates), None

    def switch_rf_off(self) -> None:
        for name in self._analysers:
            self._access.call(name, lambda analyser: analyser.rf_off())
        self._rf_on_with = None

    def _trip(self, readings: Mapping[str, BiasReading]) -> str | None:
        for channel, reading in readings.items():
            allowed = self._plan.bias[channel].max_power
            # Written so that a reading that overflowed, and so is NaN, is too hot.
            too_hot = allowed is not None and not abs(reading.voltage * reading.current) <= allowed
            if reading.limited or too_hot:
                seen = f"{format_quantity(reading.voltage, 'V')}, {format_quantity(reading.current, 'A')}"
                cause = "reached its compliance" if reading.limited else "passed its max_power"
                return f"{channel} {cause} ({seen})"
        return None

    def _connect(self, wanted: Connection) -> None:
        present = self._connected
        if wanted == present:
            return
        self.switch_rf_off()
        self._bias.apply({})
        actuators = [one for one in self._plan.actuators if one.handles(present, wanted)]
        vouched = present is None and self._prompts.vouches_for(wanted)
        if not actuators and not vouched and self._prompts.unattended:
            raise RunError(nobody_to(wanted))
        simulated_operator = self._opened.operator
        by = (
            "actuator"
            if actuators
            else "--yes"
            if vouched
            else "simulated operator"
            if simulated_operator
            else "operator"
        )
        self._prompts.tell({"event": "prompt", "message": wanted.prompt, "answered_by": by})
        with self._interrupts.allowed():
            for actuator in actuators:
                actuator.connect(wanted)
            if by == "operator":
                self._prompts.ask(wanted.prompt)
        if simulated_operator:
            simulated_operator(wanted)
        self._connected = wanted
        self._log("connected", message=wanted.prompt, answered_by=by)

    def _configure(self, name: str, instrument: Any, settings: SweepSettings | NoiseSettings) -> None:
        if name not in self._configured or self._configured[name][0] != settings:
            self._configured.pop(name, None)
            with self._interrupts.allowed():
                self._configured[name] = (settings, instrument.configure(settings))

    def _read(self, settings: SweepSettings | NoiseSettings, blank: Acquisition) -> Acquisition:
        name = instrument_for(settings)

        def exchange(instrument: Any) -> Acquisition:
            self._configure(name, instrument, settings)
            # Taken out meanwhile, so that a repeat after a fault sets the instrument up again.
            configured = self._configured.pop(name)
            with self._interrupts.allowed():
                if isinstance(settings, SweepSettings):
                    reading = instrument.sweep()
                    arrays = {"s": reading.s} | (
                        {} if reading.switch_terms is None else {"switch_terms": reading.switch_terms}
                    )
                else:
                    reading = instrument.measure_noise()
                    arrays = reading.arrays
            self._configured[name] = configured
            return replace(blank, frequency_hz=reading.frequency_hz, arrays=arrays, settings=configured[1])

        return self._access.call(name, exchange)

    def _pause(self, seconds: float) -> None:
        with self._interrupts.allowed():
            if seconds:
                self._sleep(seconds)
