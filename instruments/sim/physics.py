"""The simulated bench behind the instruments: what is connected, its bias, and the waves it returns."""

import zlib
from collections.abc import Sequence
from typing import Literal

import numpy as np

from ...core.arrays import ComplexArray, RealArray
from ...core.connection import Connection
from ...core.errors import InputError, suggest
from . import standards
from .config import Simulation
from .devices import DEVICES, Device, Drive, Transistor
from .error_boxes import CONTACT_SPREAD, PORTS, ErrorBoxes, error_boxes
from .noise_chain import ANALYZER_KINDS, NoiseChain

NOISE_FLOOR_DBM = -124.0  # of each receiver, in 1 Hz
TRACE_NOISE = 3e-6  # relative, in 1 Hz
VOLTAGE_NOISE = 3e-6
CURRENT_NOISE = (1e-11, 1e-5)  # amperes, and a fraction of the reading

_DUMMY_KINDS = ("open-dummy", "short-dummy")
CALIBRATION_UNIT = "calibration-unit"
_KINDS = ("device", CALIBRATION_UNIT, *standards.ONE_PORT_KINDS, *standards.TWO_PORT_KINDS, *_DUMMY_KINDS)
_DRIVE_PASSES = 12  # the drive depends on the reflection that it compresses; each pass gains two digits


class SimulatedBench:
    """The physical state that all simulated instruments share. It starts with its default device connected.

    `device` is the device connected last, with its hidden truth. `damage` says what has harmed any device.
    """

    def __init__(
        self, simulation: Simulation | None = None, channel_names: Sequence[str] = ("gate", "drain")
    ) -> None:
        self.simulation = simulation or Simulation()
        self.damage: list[str] = []
        self.elapsed = self.simulation.elapsed
        self.rng = np.random.default_rng(self.simulation.seed)
        self.connection = Connection("device", "")
        self._drives = dict.fromkeys(channel_names, Drive())
        self._devices: dict[tuple[str, str], Device] = {}
        self._contacts = np.zeros((len(PORTS), 3))
        self._boxes: tuple[object, ErrorBoxes] | None = None
        self.device = self.device_at()
        self._in_place = True
        self.noise_chain = NoiseChain(self)

    def device_at(self, name: str | None = None, site: object = None) -> Device:
        """The device of a site, connected or not. With no site it has its nominal values."""
        kind = (name or "").lower()
        key = (kind if kind in DEVICES else self.simulation.device, "" if site is None else str(site))
        if key not in self._devices:
            random = np.random.default_rng([self.simulation.seed, zlib.crc32(key[1].encode())])
            spread = self.simulation.spread if key[1] else 0.0
            factors = np.exp(spread * random.standard_normal(16).clip(-3, 3))
            self._devices[key] = DEVICES[key[0]](self.simulation, iter(factors.tolist()), self.damage.append)
        return self._devices[key]

    def connect(self, connection: Connection) -> None:
        """Do what an operator would. Kinds that begin with "noise" belong to the noise bench."""
        kind, details = connection.kind, connection.details
        if kind not in _KINDS and not kind.startswith("noise"):
            raise InputError(f"the simulated bench has no '{kind}' to connect; {suggest(kind, _KINDS)}")
        if any(port and port not in PORTS for port in details.get("ports", ())):
            raise InputError(f"the simulated analyser has ports 1 to {len(PORTS)}, not {details['ports']}")
        in_place = kind == "device" or (kind.startswith("noise") and "device" in details)
        site = details.get("die", details.get("site")) or None
        device = self.device_at(details.get("device"), site) if in_place else self.device
        if in_place and device.follows_site_temperature:
            device.temperature = details.get("temperature", self.simulation.temperature)
        before = (self._in_place, self.device, self._device_ports())
        if self._in_place:
            touched = [self.device, device] if in_place else [self.device]
        else:
            touched = [device] if in_place else []
        self.connection, self.device, self._in_place = connection, device, in_place
        if before != (in_place, device, self._device_ports()):
            for moved in touched:
                if any(drive.live for drive in self._drives.values()):
                    moved.reconnected_live()
                moved.bias({})
            self._apply_bias()
        repeatability = self.simulation.repeatability
        if self.simulation.noise if repeatability is None else repeatability:
            self._contacts = self.rng.standard_normal(self._contacts.shape) * CONTACT_SPREAD
            self._boxes = None

    def drive(
        self,
        channel_name: str,
        on: bool,
        mode: Literal["voltage", "current"],
        level: float,
        compliance: float,
    ) -> None:
        """Set what a supply channel applies. A channel that is off is an open circuit."""
        self._drives[channel_name] = Drive(on, mode, level, abs(compliance)) if on else Drive()
        self._apply_bias()

    def sense(self, channel_name: str) -> tuple[float, float, bool]:
        """A channel's voltage and current, and whether it is in compliance."""
        drive = self._drives.get(channel_name, Drive())
        if not drive.on:
            return 0.0, 0.0, False
        reached = self.device.terminals.get(channel_name) if self._in_place else None
        voltage, current = reached or drive.into(0.0)
        limited = drive.limited(voltage, current)
        if self.simulation.noise:
            voltage += self.rng.normal(0, VOLTAGE_NOISE)
            current += self.rng.normal(0, CURRENT_NOISE[0] + CURRENT_NOISE[1] * abs(current))
        return voltage, current, limited

    def waves(
        self,
        frequency_hz: RealArray,
        ports: Sequence[int] = (1, 2),
        power_dbm: float = -20.0,
        if_bandwidth_hz: float = 1000.0,
        averages: int = 1,
    ) -> tuple[ComplexArray, ComplexArray]:
        """The receivers' a and b in root watts, each (frequency, receiver, driving port) over `ports`."""
        frequency_hz = np.asarray(frequency_hz, dtype=float)
        # A port that is connected but not measured still loads the device with its own mismatch.
        involved = [*ports, *(port for port in self._occupied_ports() if port not in ports)]
        boxes = self._error_boxes(frequency_hz, involved)
        power_w = 1e-3 * 10 ** (power_dbm / 10)
        a, b, incident = boxes.waves(self.true_s(frequency_hz, involved))
        if self.connection.kind == "device" and self.device.compresses and self._device_ports()[0]:
            fed = involved.index(self._device_ports()[0])
            for _ in range(_DRIVE_PASSES):
                drive_w = power_w * abs(incident[:, fed, fed]) ** 2
                driven_a, driven_b, incident = boxes.waves(self.true_s(frequency_hz, involved, drive_w))
                a[:, :, fed], b[:, :, fed] = driven_a[:, :, fed], driven_b[:, :, fed]
        waves = np.sqrt(power_w) * np.stack([a, b])[:, :, : len(ports), : len(ports)]
        if self.simulation.noise:
            floor_w = 1e-3 * 10 ** (NOISE_FLOOR_DBM / 10) * (1 + frequency_hz[:, None, None] / 20e9)
            variance = (floor_w + abs(TRACE_NOISE * waves) ** 2) * if_bandwidth_hz / averages
            waves += np.sqrt(variance / 2) * self.rng.standard_normal((*waves.shape, 2)).view(complex)[..., 0]
        self.elapsed += len(frequency_hz) * len(ports) * averages / if_bandwidth_hz
        return waves[0], waves[1]

    def error_terms(self, frequency_hz: RealArray, ports: Sequence[int]) -> dict[str, ComplexArray]:
        """The twelve terms of these ports, as they are connected now."""
        return self._error_boxes(frequency_hz, list(ports)).twelve_terms()

    def true_s(
        self, frequency_hz: RealArray, ports: Sequence[int] = (1, 2), drive_w: RealArray | float = 0.0
    ) -> ComplexArray:
        """What a perfect analyser would measure at these ports now. A port with nothing on it is open."""
        kind, details = self.connection.kind, self.connection.details
        occupied = self._occupied_ports()
        impedance = self.simulation.line_impedance
        if kind in standards.ONE_PORT_KINDS:
            reflection = standards.reflection(kind, details, frequency_hz, impedance)
            connected = reflection[:, None, None] * np.eye(len(occupied))
        elif kind in standards.TWO_PORT_KINDS:
            connected = standards.two_port(kind, details, frequency_hz, impedance)
        elif kind in _DUMMY_KINDS:
            candidates = (
                self.device_at(name, details.get("site")) for name in (details.get("device"), "fet")
            )
            fet = next(one for one in candidates if isinstance(one, Transistor))
            connected = fet.dummy(frequency_hz, shorted=kind == "short-dummy")
        elif kind == "device":
            connected = self._with_idle_loads(self.device.driven_s(frequency_hz, drive_w), frequency_hz)
        elif kind == CALIBRATION_UNIT:  # at rest, it is a load on each port
            connected = np.zeros((len(frequency_hz), len(occupied), len(occupied)))
        elif kind in ANALYZER_KINDS:
            connected = self.noise_chain.analyzer_view(frequency_hz)
        else:
            connected = np.zeros((len(frequency_hz), 0, 0))
        s = np.tile(np.eye(len(PORTS), dtype=complex), (len(frequency_hz), 1, 1))
        placed, wanted = np.array(occupied, dtype=int) - 1, np.array(ports) - 1
        s[:, placed[:, None], placed] = connected
        return s[:, wanted[:, None], wanted]

    def _apply_bias(self) -> None:
        if self._in_place:
            self.device.bias(self._drives)

    def _device_ports(self) -> list[int]:
        """The analyser port on each port of the device; 0 where an idle load sits."""
        details = self.connection.details
        count = self.device.port_count
        attached = list(details.get("ports", PORTS))[:count]
        if details.get("reversed"):
            attached.reverse()
        cables = dict(zip(attached, details.get("analyzer_ports", PORTS), strict=False))
        return [cables.get(port, 0) for port in range(1, count + 1)]

    def _occupied_ports(self) -> list[int]:
        kind = self.connection.kind
        if kind == "device":
            return [port for port in self._device_ports() if port]
        if kind in standards.ONE_PORT_KINDS:
            return list(self.connection.details.get("ports", [1] if kind == "idle-load" else PORTS))
        return (
            list(self.connection.details.get("ports", PORTS))[:2]
            if kind in (*_KINDS, *ANALYZER_KINDS)
            else []
        )

    def _with_idle_loads(self, s: ComplexArray, frequency_hz: RealArray) -> ComplexArray:
        for index, port in reversed(list(enumerate(self._device_ports()))):
            if not port:
                load = standards.idle_load(frequency_hz, index + 1)
                returned = load / (1 - load * s[:, index, index])
                s = s + s[:, :, index, None] * returned[:, None, None] * s[:, None, index, :]
                s = np.delete(np.delete(s, index, axis=1), index, axis=2)
        return s

    def _error_boxes(self, frequency_hz: RealArray, ports: list[int]) -> ErrorBoxes:
        key = (frequency_hz.tobytes(), ports)
        if self._boxes is None or self._boxes[0] != key:
            boxes = error_boxes(frequency_hz, ports, self.simulation)
            self._boxes = key, boxes.through_contacts(frequency_hz, self._contacts[np.array(ports) - 1])
        warming = self.simulation.drift * self.elapsed
        return self._boxes[1].warmed(frequency_hz, warming) if warming else self._boxes[1]
