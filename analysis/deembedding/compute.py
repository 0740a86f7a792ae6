"""Removes what the keys of `deembed` name, with its noise, and says when to doubt the outcome."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Self

import numpy as np

from ...core import Finding, InputError, NoiseParameters, SParameters, Verdict
from ...core.arrays import ComplexArray, RealArray
from ...core.config import check_config
from ...core.findings import flag_bands
from ...core.sparameters import GRID_TOLERANCE, describe_grid
from ...storage.formats import NetworkFile
from ..kernels.deembedding import Fixture
from ..kernels.deembedding.thru import check_2x_thru, split_2x_thru
from ..kernels.networks import in_50_ohm, renormalize, resample, singular_values, squeezed
from ..kernels.noise import check_noise_parameters, noise_from_waves, noise_grid, wave_correlation
from ..pipeline.corrections import FixtureRemoval
from ..report import Result
from .keys import DeembeddingKeys
from .result import measured_dummies

# A passive network may read this far above unity gain through an ordinary calibration.
_PASSIVE = 1.02


class Deembedding(DeembeddingKeys, FixtureRemoval):
    def within(self, results: Sequence[Result]) -> Self:
        """With `dummies: measured` replaced by the sweeps of the run's latest `dummies` step."""
        if not self.dummies:
            return self
        dummies = measured_dummies(results)
        return check_config(
            type(self), dict(self) | {"dummies": None, "open": dummies.open, "short": dummies.short}
        )

    def fixture(self, frequency_hz: RealArray, port_count: int) -> Fixture:
        """Everything to be removed, in 50 ohm, on any grid that the files cover."""
        s = {role: resample(network, frequency_hz).s for role, network in self._networks.items()}
        layers = []
        if "left" in s or "right" in s:
            layers.append(Fixture.from_halves(s.get("left"), s.get("right"), port_count))
        dummies = {role: s[role] for role in ("open", "short") if role in s}
        for role, dummy in dummies.items():
            if dummy.shape[-1] != port_count:
                cause = f"this {role} is a {dummy.shape[-1]}-port, and the measurement a {port_count}-port"
                raise InputError(cause, self._networks[role].name or None)
            dummies[role] = layers[0].remove(dummy) if layers else dummy
        if dummies:
            _require_open_and_short(dummies)
            build = Fixture.from_open_short if "short" in dummies else Fixture.from_open
            layers.append(build(*dummies.values()))
        return reduce(Fixture.then, layers)

    def apply(self, sparameters: SParameters) -> SParameters:
        """The device alone, on the same grid and references, with its noise parameters if it has any."""
        if sparameters.modes:
            raise InputError("de-embed the single-ended data, before pairing ports", sparameters.name or None)
        for network in () if self.interpolate else self._networks.values():
            _require_points(network, sparameters)
        measured = in_50_ohm(sparameters)
        device = replace(
            measured,
            s=self.fixture(measured.frequency_hz, measured.port_count).remove(measured.s),
            noise=measured.noise and self._device_noise(measured, measured.noise),
            plane=f"device, after de-embedding ({self.method})",
        )
        return renormalize(device, sparameters.z0, sparameters.wave)

    def findings(self, measured: SParameters, device: SParameters) -> Iterator[Finding]:
        """Reasons to doubt `device`, which `apply` made of `measured`."""
        if self.thru:
            yield from check_2x_thru(self._given["thru"])
        for role, network in self._given.items():
            cause = f"the {role} has gain, so its calibration or its file is wrong"
            yield from flag_bands("active-fixture", cause, network.frequency_hz, _gain(network) > _PASSIVE)
        f, missing = device.frequency_hz, ~np.isfinite(device.s).all(axis=(-2, -1))
        cause = "the fixture leaves nothing of the device to see, so these points have no value"
        yield from flag_bands("deembedding-singular", cause, f, np.asarray(missing), Verdict.FAIL)
        if _gain(measured).max() <= _PASSIVE:
            cause = "a passive measurement has gain after de-embedding: too much loss was removed"
            yield from flag_bands("over-deembedded", cause, f, _gain(device) > _PASSIVE)
        if measured.noise and device.noise:
            yield from check_noise_parameters(
                device.noise, "too much loss was removed, or at too high a temperature"
            )
            lost = ~np.isin(measured.noise.frequency_hz, device.noise.frequency_hz)
            cause = "noise parameters beyond the S-parameters cannot be de-embedded and are left out"
            yield from flag_bands("noise-left-out", cause, measured.noise.frequency_hz, lost)

    @cached_property
    def _given(self) -> dict[str, SParameters]:
        if self.dummies:
            raise InputError("'dummies: measured' is for a plan with a 'dummies' step; here, name the files")
        roles = ("left", "right", "thru", "open", "short")
        return {role: fixture_part(file, role) for role in roles if (file := getattr(self, role))}

    @cached_property
    def _networks(self) -> dict[str, SParameters]:
        networks = dict(self._given)
        if thru := networks.pop("thru", None):
            left, right = split_2x_thru(thru)
            networks |= {"left": replace(thru, s=left), "right": replace(thru, s=right)}
        return networks

    def _device_noise(self, measured: SParameters, noise: NoiseParameters) -> NoiseParameters:
        f = noise_grid(measured, *self._networks.values())
        fixture, s = self.fixture(f, 2), resample(measured, f).s
        device_s = fixture.remove(s)
        waves = wave_correlation(noise.select(np.isin(noise.frequency_hz, f)), s)
        return noise_from_waves(f, fixture.remove_noise(waves, device_s, self.temperature), device_s)


def fixture_part(file: NetworkFile, role: str) -> SParameters:
    """A dummy or a fixture half, in 50 ohm and without noise data."""
    network = squeezed(file.read())
    if network.batch_shape or network.modes:
        cause = f"the {role} must be one single-ended sweep; choose it with the key 'sweep'"
        raise InputError(cause, file.name)
    return replace(in_50_ohm(network), noise=None, name=file.name)


def _gain(network: SParameters) -> RealArray:
    return singular_values(in_50_ohm(network).s)[..., 0]


def _require_points(network: SParameters, measured: SParameters) -> None:
    own, wanted = network.frequency_hz, measured.frequency_hz
    nearest = own[np.searchsorted((own[1:] + own[:-1]) / 2, wanted)]
    if not np.allclose(nearest, wanted, rtol=GRID_TOLERANCE, atol=0):
        raise InputError(
            f"the frequency grids differ: {network.name or 'the fixture'} has {describe_grid(own)}, "
            f"{measured.name or 'the measurement'} has {describe_grid(wanted)}; "
            "to go between its points, add --interpolate (in YAML, 'interpolate: true')"
        )


def _require_open_and_short(dummies: Mapping[str, ComplexArray]) -> None:
    # Dummies that turn the phase by more than a right angle at their lowest frequency are not lumped.
    lowest = {role: np.diagonal(s[0].real).mean() for role, s in dummies.items()}
    if lowest["open"] < -0.5 and lowest.get("short", 1) > 0.5:
        raise InputError("the open reflects like a short at its lowest frequency; are the two exchanged?")
    for role, s in dummies.items():
        if np.abs(s[0] - np.diag(np.diagonal(s[0]))).max() > 0.7:
            raise InputError(f"the {role} passes most of the signal at its lowest frequency; is it a thru?")
    if "short" in dummies and np.allclose(dummies["open"], dummies["short"], atol=1e-3):
        raise InputError("the open and the short are the same measurement")
