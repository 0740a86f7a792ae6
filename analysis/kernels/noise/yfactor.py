"""From hot and cold powers to the noise temperature and available gain of the device.

    noise source - tuner - network before - device - network after - receiver

Each stage is taken at the source reflection that it really sees (Friis, 1944). Arrays end in a frequency
axis, powers are in any one linear unit, and all reflections and S-parameters refer to 50 ohm.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ....core import InputError, format_quantity
from ....core.arrays import Array, ComplexArray, RealArray
from ....core.sparameters import in_band
from ..networks import matrix, quotient
from ..twoport import available_gain, mismatch_factor, output_reflection
from .correlation import T0, figure_db, noise_temperature
from .source_pull import SourcePullFit, fit_source_pull

EnrConvention: TypeAlias = Literal["fixed-hot", "fixed-excess"]
"""Whether the hot temperature stays at T0·(1 + ENR) when the source is not at T0, or is Tc + T0·ENR."""


def enr_at(table_hz: RealArray, table_db: RealArray, frequency_hz: RealArray) -> RealArray:
    """ENR in dB by straight lines between the table's points."""
    outside = frequency_hz[~in_band(frequency_hz, table_hz[0], table_hz[-1])]
    if outside.size:
        first, low, high = (format_quantity(f, "Hz", 7) for f in (outside[0], table_hz[0], table_hz[-1]))
        raise InputError(
            f"{first} is outside the ENR table, which runs from {low} to {high}; ENR is never extrapolated"
        )
    return np.interp(frequency_hz, table_hz, table_db)


def hot_temperature(
    enr_db: ArrayLike, cold: ArrayLike = T0, convention: EnrConvention = "fixed-hot"
) -> RealArray:
    return T0 * 10 ** (np.asarray(enr_db) / 10) + (T0 if convention == "fixed-hot" else np.asarray(cold))


def matched_loss(loss_db: ArrayLike) -> ComplexArray:
    through = 10 ** (-np.asarray(loss_db, complex) / 20)
    return matrix(0, through, through, 0)


@dataclass(frozen=True, eq=False)
class Reading:
    """Powers with the source on and off, the source's physical temperature, and the tuner's S behind it."""

    hot: RealArray
    cold: RealArray
    cold_temperature: float
    tuner: ComplexArray | None = None

    @property
    def y(self) -> RealArray:
        return quotient(self.hot, self.cold)


def powers_from_results(nf_db: Array, gain_db: Array, hot: Array, cold: float) -> tuple[RealArray, RealArray]:
    """Undo a meter's own arithmetic, given the source temperatures that it assumed.

    The results are the true powers in kelvin, less the meter's own noise at calibration. A constant
    offset changes only the noise that the receiver appears to have, so they reduce like raw powers, with
    the real ENR and cold temperature, and the second stage is taken away once.
    """
    gain, added = 10 ** (gain_db / 10), T0 * (10 ** (nf_db / 10) - 1)
    return gain * (hot + added), gain * (cold + added)


@dataclass(frozen=True, eq=False)
class Loss:
    """A passive two-port in equilibrium."""

    s: ComplexArray
    temperature: float


class _Stage(NamedTuple):
    gain: RealArray
    temperature: RealArray
    reflection: ComplexArray


def _behind(source: ArrayLike, *losses: Loss | None) -> _Stage:
    """The available gain, noise temperature and output reflection of passive networks in a row."""
    stage = _Stage(np.ones(()), np.zeros(()), np.asarray(source))
    for loss in filter(None, losses):
        gain = available_gain(loss.s, stage.reflection)
        added = quotient(loss.temperature * (1 - gain), gain * stage.gain)
        stage = _Stage(
            stage.gain * gain, stage.temperature + added, output_reflection(loss.s, stage.reflection)
        )
    return stage


@dataclass(frozen=True, eq=False)
class Reduction:
    """The device's noise `temperature`, which belongs to the source reflection `gamma_s` at its input.

    `gain` is its available gain, from its S-parameters if they are known; `measured_gain` is always from
    the powers. `sigma` is the change of `temperature` for a unit relative error in Y. All are NaN where
    Y ≤ 1 or |Γout| ≥ 1.
    """

    temperature: RealArray
    gain: RealArray
    measured_gain: RealArray
    gamma_s: ComplexArray
    gamma_out: ComplexArray
    system_temperature: RealArray
    sigma: RealArray

    @property
    def nf_db(self) -> RealArray:
        return figure_db(self.temperature)


@dataclass(frozen=True, eq=False)
class NoiseSetup:
    """All that surrounds the device.

    `calibration` is the reading of the receiver alone, without `before` and `after`. The receiver's noise
    behind a mismatched device comes from the first of these that is given: its correlation matrix, a fit
    to `calibration_states` (a reading with a leading axis of tuner states), the temperature of an isolator
    at its input, or else its noise behind the source. `gain_error` scales the device's gain, for the
    uncertainty budget. With a `hot_load`, in kelvin, that takes the place of the ENR. `enr_spread_db` is
    the ENR's standard uncertainty, where its table gives one.
    """

    frequency_hz: RealArray
    enr_db: RealArray
    convention: EnrConvention = "fixed-hot"
    source_reflection: ComplexArray | complex = 0j
    before: Loss | None = None
    after: Loss | None = None
    tuner_temperature: float = T0
    calibration: Reading | None = None
    calibration_states: Reading | None = None
    receiver_reflection: ComplexArray | complex = 0j
    receiver_chain: ComplexArray | None = None
    isolator_temperature: float | None = None
    gain_error: RealArray | float = 1.0
    hot_load: float | None = None
    enr_spread_db: RealArray | None = None

    @property
    def source_known(self) -> bool:
        """A reflection that was stated or measured is an array over frequency."""
        return np.ndim(self.source_reflection) > 0

    @property
    def receiver_known(self) -> bool:
        return np.ndim(self.receiver_reflection) > 0

    def system_temperature(self, reading: Reading) -> RealArray:
        """The noise temperature of everything behind the source."""
        return quotient(reading.cold, self._power_per_kelvin(reading)) - reading.cold_temperature

    def _excess(self, reading: Reading) -> RealArray:
        cold = reading.cold_temperature
        if self.hot_load is not None:
            return np.full(self.frequency_hz.shape, self.hot_load - cold)
        return hot_temperature(self.enr_db, cold, self.convention) - cold

    def _power_per_kelvin(self, reading: Reading) -> RealArray:
        return np.where(
            reading.hot > reading.cold, quotient(reading.hot - reading.cold, self._excess(reading)), np.nan
        )

    def _tuner(self, reading: Reading) -> Loss | None:
        return None if reading.tuner is None else Loss(reading.tuner, self.tuner_temperature)

    @cached_property
    def receiver_fit(self) -> SourcePullFit | None:
        """The receiver's noise parameters from its readings alone and behind the tuner's states."""
        if self.calibration is None or self.calibration_states is None:
            return None
        tuner = _behind(self.source_reflection, self._tuner(self.calibration_states))
        tuned = tuner.gain * (self.system_temperature(self.calibration_states) - tuner.temperature)
        temperature = np.vstack([self.system_temperature(self.calibration), tuned])
        gamma = np.vstack([np.broadcast_to(self.source_reflection, tuned.shape[-1:]), tuner.reflection])
        return fit_source_pull(self.frequency_hz, gamma, temperature, quotient(1, 1 - np.abs(gamma) ** 2))

    def receiver_temperature(self, gamma: ArrayLike) -> RealArray:
        """The receiver's noise temperature behind this reflection; zero if nothing is known of it."""
        if self.receiver_chain is not None:
            return noise_temperature(self.receiver_chain, gamma)
        if self.receiver_fit is not None:
            return noise_temperature(self.receiver_fit.chain, gamma)
        if self.calibration is None:
            return np.zeros(())
        matched = self.system_temperature(self.calibration)
        if self.isolator_temperature is None:
            return matched
        reflected = np.abs(gamma) ** 2
        return quotient(matched + self.isolator_temperature * reflected, 1 - reflected)

    def _delivered(self, reading: Reading, gamma: ArrayLike) -> RealArray:
        """The reading for each kelvin that is available at the receiver behind the reflection `gamma`."""
        mismatch = quotient(
            mismatch_factor(gamma, self.receiver_reflection),
            mismatch_factor(self.source_reflection, self.receiver_reflection),
        )
        return self._power_per_kelvin(reading) * mismatch

    def reduce(self, reading: Reading, device: Array | None = None) -> Reduction:
        """Without its S-parameters, the device's output is taken to be matched."""
        before = _behind(self.source_reflection, self._tuner(reading), self.before)
        gamma_out = np.zeros((), complex) if device is None else output_reflection(device, before.reflection)
        after = _behind(np.where(np.abs(gamma_out) < 1, gamma_out, np.nan), self.after)
        system = self.system_temperature(reading)

        measured_gain = np.full(system.shape, np.nan)
        if self.calibration is not None:
            total = quotient(
                self._power_per_kelvin(reading), self._delivered(self.calibration, after.reflection)
            )
            measured_gain = quotient(total, before.gain * after.gain)
        gain = self.gain_error * (
            measured_gain if device is None else available_gain(device, before.reflection)
        )

        following = after.temperature + quotient(self.receiver_temperature(after.reflection), after.gain)
        second_stage = np.where(following == 0, 0, quotient(following, gain))
        temperature = before.gain * (system - before.temperature) - second_stage
        sigma = before.gain * np.abs(system + reading.cold_temperature) * quotient(reading.y, reading.y - 1)
        return Reduction(
            *np.broadcast_arrays(
                temperature, gain, measured_gain, before.reflection, gamma_out, system, np.abs(sigma)
            )
        )

    def cold_source_temperature(self, power: RealArray, gamma_s: ArrayLike, temperature: float) -> RealArray:
        """The receiver's noise temperature from its power behind a passive source at `temperature`.

        The noise source gives only the receiver's gain here (Adamian and Uhlir, 1973).
        """
        if self.calibration is None:
            raise InputError("cold-source readings need the receiver's hot and cold calibration for its gain")
        return quotient(power, self._delivered(self.calibration, gamma_s)) - temperature
