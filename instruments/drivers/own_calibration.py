"""Taking over the calibration that is active in an analyser."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import ComplexArray, RealArray
from ...core.errors import InstrumentError, LinkError
from ..addresses import SIM
from ..protocols import OwnCalibration, RawSweep, StoredTerms
from ..settings import SweepSettings
from .analyzer import Analyzer

KINDS = ("leakage", "match", "tracking")


class AdoptsCalibration(Analyzer):
    """Twelve terms already hold the switch error, so sweeps that they correct take no switch terms."""

    @abstractmethod
    def hold_calibrated_state(self, ports: Sequence[int]) -> dict[str, Any]:
        """Raise unless a user's calibration is on. Keep, and return, the state that it depends on."""

    @abstractmethod
    def calibration_frequencies(self) -> RealArray: ...

    @abstractmethod
    def read_term(self, kind: str, receiver: int, source: int, points: int) -> ComplexArray:
        """Zeros for an isolation term that the calibration lacks."""

    @abstractmethod
    def correct_traces(self, settings: SweepSettings) -> None:
        """Turn correction on, in such a way that `acquire` gives corrected data until `set_up`."""

    def adopt_calibration(self, ports: Sequence[int]) -> OwnCalibration:
        self.forget()
        settings = self.hold_calibrated_state(ports)
        frequency_hz = self.calibration_frequencies()
        stacks = np.zeros((len(KINDS), len(frequency_hz), len(ports), len(ports)), complex)
        try:
            for kind, row, column in np.ndindex(len(KINDS), len(ports), len(ports)):
                term = self.read_term(KINDS[kind], ports[row], ports[column], len(frequency_hz))
                stacks[kind, :, row, column] = term
        except LinkError:
            raise
        except InstrumentError as error:
            return OwnCalibration(frequency_hz, tuple(ports), settings, None, str(error))
        if not (np.abs(stacks).max() < 9e37 and stacks[-1].all()):
            return OwnCalibration(
                frequency_hz, tuple(ports), settings, None, "some terms are zero or invalid"
            )
        return OwnCalibration(frequency_hz, tuple(ports), settings, StoredTerms(*stacks))

    def sweep_corrected(self) -> RawSweep:
        return self.by_segments(self._corrected)

    def _corrected(self, settings: SweepSettings) -> RawSweep:
        if settings.switch_terms:
            raise self.error("must be configured, without switch terms, before it sweeps corrected data")
        self.confirm(settings)
        self.forget()  # so that the next raw sweep sets everything up again
        self.correct_traces(settings)
        state = self.read_state(settings)
        if not float(state.settings["correction"]):
            raise self.error("does not turn its correction on; its calibration may not cover this sweep")
        return self.take(settings, state)

    def uncalibrated(self) -> InstrumentError:
        cure = "calibrate it, or recall one, at its panel"
        if self.link.address == SIM:
            cure = "in the bench file, give `simulation` an `own_calibration` with the plan's sweep"
        return self.error(f"has no calibration of yours switched on; {cure}")


def as_one_sweep(settings: SweepSettings) -> SweepSettings:
    """A unit calibrates one sweep, so segments become a list at their lowest power and IF bandwidth."""
    if not settings.segments:
        return settings
    keys = {key: min(getattr(one, key) for one in settings.parts) for key in ("power", "if_bandwidth")}
    listed = {"segments": (), "frequencies": tuple(settings.frequency_hz.tolist())}
    return settings.model_copy(update=keys | listed)
