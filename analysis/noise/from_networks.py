"""Noise parameters from networks: as they are, in cascade, or with what surrounds them removed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ...core import InputError, SParameters
from ...core.arrays import ComplexArray, RealArray
from ...core.findings import flag_bands
from ..kernels.noise.correlation import Z0, check_noise_parameters, noise_parameters
from ..kernels.noise.two_port import NoisyTwoPort, cascade_with_noise, deembed_with_noise
from ..kernels.noise.yfactor import matched_loss
from .conditions import Side, Surroundings
from .keys import NoiseOptions
from .parameters import NoiseParametersResult


def analyze_networks(networks: Sequence[SParameters], options: NoiseOptions) -> NoiseParametersResult:
    options.allow_only("network files", "before", "after", "ambient_temperature", "circles_at")
    for network in networks:
        if network.port_count != 2:
            raise InputError(
                f"noise parameters need a two-port, not a {network.port_count}-port", network.name or None
            )
    notes = [
        f"{network.name or 'A network'} has no noise data and is taken as passive at {options.ambient:g} K."
        for network in networks
        if network.noise is None
    ]
    device, cause, chain = networks[0], "the file's noise data are wrong", None
    if len(networks) > 1 or device.noise is None:
        device = cascade_with_noise(*networks, temperature=options.ambient)
        notes += [f"The cascade of {', '.join(one.name or '?' for one in networks)}."] * (len(networks) > 1)
        cause = "a network without noise data has too little loss for the accuracy of its S-parameters"

    surroundings = options.surroundings({})
    for place, side in (("before", surroundings.before), ("after", surroundings.after)):
        if side is not None:
            network = _network(side, device.frequency_hz)
            device = deembed_with_noise(device, *((network, None) if place == "before" else (None, network)))
            notes.append(f"The {'balun' if side.balun else 'network'} {place} the device is removed.")
            cause = "too much loss was removed, or at too high a temperature"
    noise = device.noise
    assert noise is not None
    if device is not networks[0]:
        chain = _chain(networks, surroundings, noise.frequency_hz, options.ambient)
        noise = noise_parameters(noise.frequency_hz, chain)
    if any(surroundings.baluns):
        # The baluns' two-ports are normalised, so what is left refers to 100 ohm on a balanced side.
        z0 = [Z0 * (1 + balanced) for balanced in surroundings.baluns]
        noise = replace(noise, rn=noise.rn * z0[0] / Z0, z0=z0[0])
        device = replace(device, z0=z0, noise=noise)

    given = next((one.noise.frequency_hz for one in networks if one.noise), noise.frequency_hz)
    left_out = flag_bands(
        "noise-left-out",
        "noise data beyond the band that all the S-parameters cover are left out",
        given,
        ~np.isin(given, noise.frequency_hz),
    )
    return NoiseParametersResult(
        noise=noise,
        device=device,
        chain=chain,
        coordinates=device.coordinates,
        notes=notes,
        circles_at=options.circles_at,
        findings=(
            *surroundings.findings(noise.frequency_hz),
            *left_out,
            *check_noise_parameters(noise, cause),
        ),
    )


def _network(side: Side, f: RealArray) -> SParameters:
    return side.network or SParameters(f, matched_loss(np.full(f.shape, side.loss_db)))


def _chain(
    networks: Sequence[SParameters], surroundings: Surroundings, frequency_hz: RealArray, ambient: float
) -> ComplexArray:
    """All in correlation matrices, since a step on the way may have no noise parameters."""
    noisy = reduce(NoisyTwoPort.then, (NoisyTwoPort.of(one, frequency_hz, ambient) for one in networks))
    for remove, side in (
        (NoisyTwoPort.without_input, surroundings.before),
        (NoisyTwoPort.without_output, surroundings.after),
    ):
        if side is not None:
            network = _network(side, frequency_hz)
            noisy = remove(noisy, NoisyTwoPort.of(network, frequency_hz, side.temperature))
    return noisy.chain
