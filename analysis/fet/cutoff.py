"""fT and fmax of any transistor, without a model: `wavebench cutoff`, and `derive: cutoff` in a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ...core import Finding, InputError, SParameters, Verdict
from ...core.arguments import BandLike, Keys, takes_keys
from ...core.arrays import Array, BoolArray, RealArray
from ...core.bands import Band, describe_band
from ..kernels.fet.checks import check_slopes, ports_reversed
from ..kernels.fet.circuit import summed_power
from ..kernels.fet.cutoff import extrapolate_cutoffs, gain_slopes_db
from ..pipeline.corrections import Deembed
from ..pipeline.inputs import NetworkInput
from ..pipeline.network_analysis import BAND, Flag, NetworkAnalysis, apply_to_input
from ..report import Axis, Block, Column, Metric, Note, Plot, Table, Trace
from ..report.network_result import NetworkResult
from ..report.sweep_labels import nominal_coordinates
from .measured import band_of, prepared


@dataclass(frozen=True, eq=False, kw_only=True)
class CutoffResult(NetworkResult):
    """One entry for each sweep. `band_hz` is None where each sweep chose its own."""

    name = "cutoff"
    title = "Cut-off frequencies"

    ft_hz: RealArray
    fmax_hz: RealArray
    coordinates: Mapping[str, Array]
    band_hz: tuple[float, float] | None

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("ft_hz", "fmax_hz", "coordinates", "band_hz")}

    def metrics(self) -> Sequence[Metric]:
        return [Metric(name, getattr(self, name), "Hz", self.coordinates) for name in ("ft_hz", "fmax_hz")]

    def blocks(self) -> Sequence[Block]:
        varied = {name: x for name, x in self.coordinates.items() if len(np.unique(x)) > 1}
        cutoffs = {"fT": self.ft_hz, "fmax": self.fmax_hz}
        columns = [
            *(Column(name, x) for name, x in varied.items()),
            *(Column(n, x, "GHz") for n, x in cutoffs.items()),
        ]
        band = (
            describe_band(self.band_hz)
            if self.band_hz
            else "where each gain is 10 to 20 dB, or the top octave"
        )
        blocks: list[Block] = [Note(f"|h21| and U are extrapolated at 20 dB a decade from {band}.")]
        if axis := next((name for name, x in varied.items() if x.dtype.kind == "f"), None):
            traces = [Trace(label, varied[axis], y, "points") for label, y in cutoffs.items()]
            blocks.append(Plot("Cut-off frequencies", Axis(axis), Axis("Frequency", "GHz"), traces))
        return [*blocks, Table("Cut-off frequencies", columns)]


class CutoffAnalysis(NetworkAnalysis):
    band: Annotated[Band | None, BAND] = None

    @classmethod
    def for_files(cls) -> type[NetworkAnalysis]:
        return CutoffOfFile

    def apply(self, sparameters: SParameters) -> CutoffResult:
        sweeps = prepared(sparameters, swap_ports=False)
        if ports_reversed(summed_power(sweeps.s)).all():
            cause = "the ports look reversed, since the gain is in S12; swap them with --read ports=2,1"
            raise InputError(cause, sweeps.name or None)
        band = self.band and band_of(sweeps, self.band, self.band)
        found = extrapolate_cutoffs(sweeps.s, sweeps.frequency_hz, band)
        coordinates = nominal_coordinates(sweeps.coordinates)

        def where(flagged: BoolArray) -> str:
            return f"in {flagged.sum()} of the {flagged.size} sweeps" if flagged.size > 1 else "in this sweep"

        findings = list(check_slopes(gain_slopes_db(sweeps.s, sweeps.frequency_hz, band), where))
        if (passive := np.isnan(found.ft_hz)).any():
            cause = f"there is no gain {where(passive)} (S21 equals S12), and so no fT or fmax"
            findings.append(Finding("no-gain", cause, Verdict.MARGINAL if passive.all() else Verdict.PASS))
        if (negative := np.isnan(found.fmax_hz) & ~passive).any():
            cause = f"U is negative throughout the band {where(negative)}, so there is no fmax"
            findings.append(Finding("negative-u", cause))
        return CutoffResult(
            ft_hz=found.ft_hz,
            fmax_hz=found.fmax_hz,
            coordinates=coordinates,
            band_hz=band,
            sparameters=sweeps,
            findings=tuple(findings),
        )


class CutoffOfFile(CutoffAnalysis):
    """In a plan, the step has de-embedded already."""

    deembed: Annotated[
        Deembed,
        Flag("FILE", "The open dummy.", "open", ("open",)),
        Flag("FILE", "The short dummy.", "short", ("short",)),
    ] = None

    def apply(self, sparameters: SParameters) -> CutoffResult:
        return super().apply(self.deembed.apply(sparameters) if self.deembed else sparameters)


@takes_keys
def cutoff(
    network: NetworkInput,
    *,
    band: BandLike | None = None,
    deembed: Keys | None = None,
) -> CutoffResult:
    """fT and fmax of each sweep, extrapolated from `band`. `deembed` holds the keys of `deembed`."""
    return apply_to_input(CutoffOfFile, **locals())
