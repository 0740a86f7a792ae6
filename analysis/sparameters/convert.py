"""`convert`: a network from one file format to another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core import Finding, Verdict, format_quantity
from ...core.arguments import PathLike
from ...core.files import refuse_existing
from ...core.sparameters import describe_grid
from ...storage.formats import write_sparameters
from ...storage.formats.writing import remarks_on_writing
from ..pipeline.inputs import NetworkInput, load_contents
from ..report import Block, Column, Note, Table
from ..report.network_result import NetworkResult


@dataclass(frozen=True, eq=False, kw_only=True)
class Conversion(NetworkResult):
    """What was read, and the `file` that it was written to, if any."""

    name = "network"
    title = "Network"
    judged = False

    file: Path | None = None

    def values(self) -> dict[str, Any]:
        network = self.sparameters
        return {
            "frequency_hz": network.frequency_hz,
            "s": network.s,
            "z0": network.z0[0] if np.all(network.z0 == network.z0[0]) else network.z0,
            "wave": network.wave,
            "modes": network.modes,
            "plane": network.plane or None,
            "noise": network.noise,
            "history": network.history.as_json(),
            "coordinates": network.coordinates,
            "file": self.file,
        }

    def blocks(self) -> Sequence[Block]:
        network = self.sparameters
        references = [format_quantity(z.real, "ohm") if not z.imag else f"{z:.4g} ohm" for z in network.z0[0]]
        varies = ", at the first frequency" * bool(np.any(network.z0 != network.z0[0]))
        facts = {
            "Ports": " ".join(network.modes) or str(network.port_count),
            "Frequencies": describe_grid(network.frequency_hz),
            "Reference": ", ".join(references if len(set(references)) > 1 else references[:1]) + varies,
            "Plane": network.plane,
            "Corrected": network.history.corrected,
            "De-embedded": ", ".join(network.history.deembedded),
            "Noise": network.noise and describe_grid(network.noise.frequency_hz),
            "Sweeps": network.batch_shape and str(np.prod(network.batch_shape)),
            "Coordinates": ", ".join(network.coordinates),
        }
        facts = {item: value for item, value in facts.items() if value}
        table = Table(
            network.name or self.title, [Column("Item", list(facts)), Column("Value", list(facts.values()))]
        )
        return [table, Note(f"Wrote {self.file}.")] if self.file else [table]


def convert(source: NetworkInput, target: PathLike | None = None, *, drop_noise: bool = False) -> Conversion:
    """Read a network, and write it in the format that the extension of `target` names.

    Nothing is lost unasked: what the target cannot hold is an error, and an existing file is left alone.
    """
    path = None if target is None else Path(target)
    if path is not None:
        refuse_existing(path)
    contents = load_contents(source)
    sparameters, findings = contents.sparameters, contents.findings
    if drop_noise and sparameters.noise:
        sparameters = replace(sparameters, noise=None)
        findings += (Finding("noise-dropped", "the noise parameters are left out", Verdict.PASS),)
    if path is not None:
        write_sparameters(sparameters.with_doubts(findings), path)
        findings += remarks_on_writing(sparameters, path)
    return Conversion(sparameters=sparameters, file=path, findings=findings)
