"""What lies between the simulated analyser's receivers and the planes where things are connected."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import ComplexArray, RealArray
from .config import Simulation
from .nodal import Z0

PORTS = (1, 2, 3, 4)

# The raw figures of an HP 8510B test set (Dambrine, 1989), at the middles of its bands.
_BANDS_HZ = (1e9, 5e9, 14e9, 23e9)
_DIRECTIVITY_DB = (24, 24, 28, 27)
_MATCH_DB = (23, 23, 18, 14)
_RIPPLE_DB = (1.0, 1.0, 0.6, 1.6)
_ISOLATION_DB = (85, 85, 85, 80)

CONTACT_SPREAD = (3e-3, 0.2e-12, 0.08e-15)  # standard deviations: series ohm and henry, shunt farad


def source_loss_db(frequency_hz: RealArray, port: int = 1) -> RealArray:
    """The loss from the source's set power to the connection plane: what a power meter there would find."""
    return 0.3 + 0.1 * port + 0.25 * np.sqrt(frequency_hz / 1e9)


@dataclass(frozen=True, eq=False)
class ErrorBoxes:
    """A two-port for each analyser port. Terms are (frequency, port), and `leakage` (frequency, to, from).

    `outward` transmits toward the device and `inward` back. `termination` is what the source switch
    presents behind the receivers while another port drives.
    """

    directivity: ComplexArray
    match: ComplexArray
    outward: ComplexArray
    inward: ComplexArray
    termination: ComplexArray
    leakage: ComplexArray

    def warmed(self, frequency_hz: RealArray, kelvin: float) -> "ErrorBoxes":
        """After a change of temperature: the cables lengthen and lose more, and the couplers shift."""
        ghz = frequency_hz[:, None] / 1e9
        cable = np.exp(-kelvin * (5e-4 + 2e-4j * ghz))
        return replace(
            self,
            directivity=self.directivity * (1 + kelvin * (0.004 + 0.003j)),
            match=self.match * cable**2,
            outward=self.outward * cable,
            inward=self.inward * cable,
        )

    def through_contacts(self, frequency_hz: RealArray, contacts: RealArray) -> "ErrorBoxes":
        """With a small series impedance and shunt capacitance, (port, 3), added at each connection."""
        jw = 2j * np.pi * frequency_hz[:, None]
        z, y = (contacts[:, 0] + jw * contacts[:, 1]) / Z0, jw * contacts[:, 2] * Z0
        total = 2 + z + y + z * y
        near, far, through = (z - y + z * y) / total, (z - y - z * y) / total, 2 / total
        echoes = 1 / (1 - self.match * near)
        return replace(
            self,
            directivity=self.directivity + self.outward * self.inward * near * echoes,
            match=far + through**2 * self.match * echoes,
            outward=self.outward * through * echoes,
            inward=self.inward * through * echoes,
        )

    def twelve_terms(self) -> dict[str, ComplexArray]:
        """What a perfect calibration would find, each (frequency, receiving port, driving port)."""
        own = np.eye(self.match.shape[-1], dtype=bool)
        echoes = 1 / (1 - self.directivity * self.termination)
        load_match = self.match + self.outward * self.inward * self.termination * echoes
        inward = np.where(own, self.inward[:, :, None], (self.inward * echoes)[:, :, None])
        return {
            "leakage": self.leakage + own * self.directivity[:, :, None],
            "match": np.where(own, self.match[:, :, None], load_match[:, :, None]),
            "tracking": inward * self.outward[:, None, :],
        }

    def waves(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """a and b at the receivers, and the waves incident on `s`, each (frequency, port, driving port).

        The source is levelled on its reference receiver, so a is 1 at the driving port.
        """
        identity = np.eye(s.shape[-1])
        echoes = 1 / (1 - self.directivity * self.termination)
        match = self.match + self.outward * self.inward * self.termination * echoes
        incident = np.linalg.inv(identity - match[:, :, None] * s) * (self.outward * echoes)[:, None, :]
        b = self.inward[:, :, None] * (s @ incident) + self.directivity[:, :, None] * identity
        b *= echoes[:, :, None]
        level = 1 + self.termination * np.diagonal(b, axis1=1, axis2=2)
        b = b / level[:, None, :] + self.leakage
        a = identity + (1 - identity) * self.termination[:, :, None] * b
        return a, b, incident / level[:, None, :]


def error_boxes(frequency_hz: RealArray, ports: Sequence[int], simulation: Simulation) -> ErrorBoxes:
    """The boxes of these ports. No two are alike, and none is reciprocal."""
    port = np.array(ports)
    turns = -2j * np.pi * frequency_hz[:, None]

    def size(figures_db: Sequence[float]) -> RealArray:
        return 10 ** (-np.interp(frequency_hz, _BANDS_HZ, figures_db)[:, None] / 20)

    def two_echoes(phase: float, delay: float) -> ComplexArray:
        delays = delay * (1 + 0.17 * port)
        return 0.8 * np.exp(1j * phase * port + turns * delays) + 0.2 * np.exp(
            1j * port + 2.7 * turns * delays
        )

    ones = np.ones((len(frequency_hz), len(port)), dtype=complex)
    directivity, match, outward, inward = 0 * ones, 0 * ones, ones, ones
    if simulation.error_boxes:
        directivity = size(_DIRECTIVITY_DB) * two_echoes(2.1, 60e-12)
        match = size(_MATCH_DB) * two_echoes(-1.4, 85e-12)
        loss = np.stack([10 ** (-source_loss_db(frequency_hz, number) / 20) for number in ports], axis=1)
        outward = loss * np.exp(turns * (0.35e-9 + 0.04e-9 * port))
        ripple = size(_RIPPLE_DB) ** np.sin(frequency_hz[:, None] / (1.1e9 + 0.2e9 * port) + port)
        inward = ripple / loss * np.exp(0.5j * port + turns * (0.42e-9 - 0.03e-9 * port))
    termination = 0.7 * size(_MATCH_DB) * two_echoes(0.9, 130e-12) if simulation.switch_terms else 0 * ones
    # A trace of leakage always remains, so that a switch term is a number even between isolated ports.
    isolation = size(_ISOLATION_DB) if simulation.leakage else 1e-30
    paths = np.exp(turns[:, :, None] * (0.11e-9 * port[:, None] + 0.07e-9 * port)) * (1 - np.eye(len(port)))
    return ErrorBoxes(
        directivity, match, outward, inward, termination, np.reshape(isolation, (-1, 1, 1)) * paths
    )
