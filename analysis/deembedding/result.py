"""A device with its fixture removed, beside the measurement; and the dummies of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError, SParameters
from ...core.sparameters import describe_grid
from ...storage import Step
from ..kernels.networks import as_flat_batch, db
from ..report import Axis, Chart, Locus, Note, Plot, Result, Trace
from ..report.blocks import FREQUENCY, Block, Style
from ..report.network_result import NetworkResult
from ..report.sweep_labels import named_sweeps, reference_of, row_choices


@dataclass(frozen=True, eq=False, kw_only=True)
class DeembeddingResult(NetworkResult):
    name = "deembedding"
    title = "De-embedding"

    measured: SParameters
    method: str

    def values(self) -> dict[str, Any]:
        device = self.sparameters
        described = {
            "method": self.method,
            "frequency_hz": device.frequency_hz,
            "s": device.s,
            "z0": device.z0[0],
        }
        return described | {"plane": device.plane, "coordinates": device.coordinates, "noise": device.noise}

    def exports(self) -> Mapping[str, SParameters | str]:
        device, stem = self.sparameters, self.sparameters.name or "device"
        return named_sweeps(device, stem) if device.batch_shape else {stem: device}

    def blocks(self) -> Sequence[Block]:
        f, ports = self.sparameters.frequency_hz, range(min(self.sparameters.port_count, 4))
        count = int(np.prod(self.sparameters.batch_shape))
        loci, traces = [], []
        drawn: list[tuple[str, SParameters, Style]] = [
            ("measured", self.measured, "dashed"),
            ("device", self.sparameters, "line"),
        ]
        choices = row_choices(as_flat_batch(self.sparameters).coordinates, count)
        for label, sweeps, style in drawn:
            for s, at in zip(as_flat_batch(sweeps).s, choices, strict=True):
                for i in ports:
                    z0 = reference_of(sweeps, i)
                    loci.append(Locus(f"S{i + 1}{i + 1} {label}", s[:, i, i], style, i, at, f, z0))
                    traces.append(Trace(f"S{i + 1}1 {label}", f, db(s[:, i, 0]), style, colour=i, sweep=at))
        only = choices[count // 2]
        return [
            Note(f"De-embedded {f'{count} sweeps of ' * (count > 1)}{describe_grid(f)}: {self.method}."),
            Chart("Reflections", loci, only=only),
            Plot("Port 1 driving", FREQUENCY, Axis("Magnitude", "dB"), traces, only=only),
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class DummiesResult(Result):
    """`step` is the step that holds their raw data."""

    name = "dummies"
    title = "De-embedding dummies"

    open: SParameters
    short: SParameters
    step: Step

    def values(self) -> dict[str, Any]:
        return {"frequency_hz": self.open.frequency_hz, "open": self.open.s, "short": self.short.s}

    def exports(self) -> Mapping[str, SParameters | str]:
        return {"open": self.open, "short": self.short}

    def blocks(self) -> Sequence[Block]:
        loci = [
            Locus(
                f"{role} S{port + 1}{port + 1}",
                dummy.s[:, port, port],
                frequency_hz=dummy.frequency_hz,
                z0=reference_of(dummy, port),
            )
            for role, dummy in (("open", self.open), ("short", self.short))
            for port in range(dummy.port_count)
        ]
        return [Chart("Dummies", loci)]


def measured_dummies(results: Sequence[Result]) -> DummiesResult:
    dummies = next((one for one in reversed(results) if isinstance(one, DummiesResult)), None)
    if dummies is None:
        raise InputError("measured dummies are asked for, but no 'dummies' step comes before this one")
    return dummies
