"""An inductor's L, Q and self-resonance under a named drive, beside those under the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...core import Finding, InputError, SParameters, Verdict, format_quantity
from ...core.arguments import Quantity, takes_keys
from ...core.arrays import RealArray
from ...core.findings import flag_bands
from ...core.quantities import Frequency, Ratio
from ..kernels.mixedmode import to_single_ended
from ..kernels.networks import resample, terminate, with_real_references
from ..kernels.passives import DRIVES, Drive, Inductor, characterize_inductor, drive_impedance
from ..multiport.keys import Terminations, TerminationsLike, by_port
from ..pipeline.inputs import NetworkInput
from ..pipeline.network_analysis import Flag, NetworkAnalysis, apply_to_input
from ..report import Axis, Block, Column, Metric, Note, Table
from ..report.network_result import Curve, SweptResult

_FIGURES = {
    "dc_inductance": ("L at DC", "H"),
    "dc_resistance": ("R at DC", "ohm"),
    "peak_q": ("Peak Q", ""),
    "peak_q_hz": ("Peak Q at", "Hz"),
    "self_resonance_hz": ("SRF", "Hz"),
    "least_inductance": ("Least L", "H"),
    "least_inductance_hz": ("Least L at", "Hz"),
    "flat_band_hz": ("Flat up to", "Hz"),
}
_DOUBTFUL_SHARE = 0.1
_DRIVES = (
    "differential-open (the default for two ports), differential-matched, differential-short, "
    "port-1-grounded, port-2-grounded or one-port."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class InductorResult(SweptResult):
    """`inductor` is for the chosen `drive`, and `by_drive` for each that the data allow.

    `spot` holds `inductance_at` and `q_at` if a frequency was named.
    """

    name = "inductor"
    title = "Inductor"

    drive: Drive
    by_drive: Mapping[str, Inductor]
    at_hz: float | None
    spot: Mapping[str, RealArray]

    @property
    def inductor(self) -> Inductor:
        return self.by_drive[self.drive]

    def values(self) -> dict[str, Any]:
        others = {
            drive: {name: getattr(one, name) for name in _FIGURES} for drive, one in self.by_drive.items()
        }
        spot = {"at_hz": self.at_hz, **self.spot} if self.spot else {}
        return self._axes() | {"drive": self.drive, **vars(self.inductor), **spot, "by_drive": others}

    def metrics(self) -> Sequence[Metric]:
        coil = self.inductor
        return [
            self._metric("inductance", coil.inductance, "H"),
            self._metric("q", coil.q),
            *(self._metric(name, getattr(coil, name), unit) for name, (_, unit) in _FIGURES.items()),
            *(self._metric(name, value, "" if name == "q_at" else "H") for name, value in self.spot.items()),
        ]

    def blocks(self) -> Sequence[Block]:
        coil = self.inductor
        positive = coil.inductance[coil.inductance > 0]
        typical = float(np.percentile(positive, 25)) if positive.size else 1e-9
        units = {"H": format_quantity(typical, "H").split()[1], "Hz": self._frequency_unit()}
        figures = {
            name: Curve(label, getattr(coil, name), units.get(unit, unit))
            for name, (label, unit) in _FIGURES.items()
            if np.isfinite(getattr(coil, name)).any()
        }
        summary = list(figures.values())
        if self.at_hz is not None:
            at = format_quantity(self.at_hz, "Hz")
            summary[:0] = [
                Curve(f"L at {at}", self.spot["inductance_at"], units["H"]),
                Curve(f"Q at {at}", self.spot["q_at"]),
            ]
        curves = [
            Curve("L", coil.inductance, units["H"]),
            Curve("Q", coil.q),
            Curve("Z", coil.impedance, "ohm"),
        ]
        drives = {self.drive: coil} if self.sparameters.batch_shape else {self.drive: coil, **self.by_drive}
        blocks: list[Block] = [
            Note(f"Drive: {self.drive}."),
            self._summary(f"Figures, {self.drive}", summary),
        ]
        if len(drives) > 1:
            compared = [
                Column(curve.label, np.array([getattr(one, name) for one in drives.values()]), curve.unit)
                for name, curve in list(figures.items())[:5]
            ]
            blocks.append(Table("By drive", [Column("Drive", list(drives)), *compared]))
        # Both run off to infinity or below zero at the resonance, which would flatten the useful part.
        top = max(float(np.nan_to_num(one.peak_q).max()) for one in drives.values())
        if not top:  # no peak: keep to the bulk of Q, which is wild where the resistance is lost in noise
            top = 2 * float(np.percentile(coil.q[coil.q > 0], 95)) if np.any(coil.q > 0) else 0
        henries = Axis("L", units["H"], limits=(0, 3 * float(np.nanmax(coil.dc_inductance, initial=typical))))
        return [
            *blocks,
            self._plot("Inductance", henries, [Curve(name, one.inductance) for name, one in drives.items()]),
            self._plot(
                "Quality factor",
                Axis("Q", limits=(0, 1.15 * top) if top else None),
                [Curve(name, one.q) for name, one in drives.items()],
                shaded=self._bands("negative-resistance", "uncertain-q"),
            ),
            self._table("Over frequency", curves),
        ]


class InductorAnalysis(NetworkAnalysis):
    """`terminations` end further ports, such as a centre tap. `uncertainty` is that of a reflection."""

    drive: Annotated[Drive | None, Flag("NAME", _DRIVES)] = None
    at: Annotated[Frequency | None, Flag("FREQUENCY", "Also give L and Q there.")] = None
    terminations: Terminations = {}  # noqa: RUF012 (pydantic copies defaults)
    uncertainty: Annotated[
        Ratio, Field(ge=0), Flag("ERROR", "The error of a reflection; 0.001 by default.")
    ] = 0.001

    def apply(self, sparameters: SParameters) -> InductorResult:
        network = with_real_references(to_single_ended(sparameters))
        ends = by_port(network, self.terminations)
        network = terminate(network, {port: one.gamma(network, port - 1) for port, one in ends.items()})
        if network.port_count > 2:
            cause = (
                "an inductor has one or two ports; give the termination of the others, such as a centre tap"
            )
            raise InputError(cause, network.name or None)
        possible = DRIVES[:1] if network.port_count == 1 else DRIVES[1:]
        drive, f = self.drive or possible[0], network.frequency_hz
        by_drive = {
            one: characterize_inductor(f, drive_impedance(network, one)) for one in (drive, *possible)
        }
        spot = {}
        if self.at is not None:
            there = characterize_inductor(
                np.array([self.at]), drive_impedance(resample(network, self.at), drive)
            )
            spot = {"inductance_at": there.inductance[..., 0], "q_at": there.q[..., 0]}
        return InductorResult(
            sparameters=replace(network, noise=None),
            drive=drive,
            by_drive=by_drive,
            at_hz=self.at,
            spot=spot,
            findings=self._findings(network, drive, by_drive[drive]),
        )

    def _findings(self, network: SParameters, drive: Drive, coil: Inductor) -> tuple[Finding, ...]:
        f, z = network.frequency_hz, coil.impedance
        z0 = network.z0[:, 0].real * (2 if drive.startswith("differential") else 1)
        resistance_error = self.uncertainty * np.abs(z + z0) ** 2 / (2 * z0)
        doubtful = (z.imag > 0) & (z.real > 0) & (resistance_error > _DOUBTFUL_SHARE * z.real)
        negative = "the resistance is negative, so Q means nothing: the calibration error exceeds the loss"
        uncertain = (
            f"an error of {self.uncertainty:g} in the reflection would move Q by over {_DOUBTFUL_SHARE:.0%}"
        )
        findings = flag_bands("negative-resistance", negative, f, z.real < 0)
        findings += flag_bands("uncertain-q", uncertain, f, doubtful)
        if not (z.imag > 0).any(axis=-1).all():
            return (
                *findings,
                Finding("not-inductive", f"under the drive {drive} the device is nowhere inductive"),
            )
        if np.isnan(coil.self_resonance_hz).any():
            findings += (Finding("no-resonance", "the sweep ends below the self-resonance", Verdict.PASS),)
        return findings


@takes_keys
def inductor(
    network: NetworkInput,
    *,
    drive: Drive | None = None,
    at: Quantity | None = None,
    terminations: TerminationsLike | None = None,
    uncertainty: Quantity = 0.001,
) -> InductorResult:
    """Inductance, Q and self-resonance of the coil in a file, a run or a network.

    Keys: `drive`, such as "differential-open" or "port-2-grounded"; `at`, a frequency for spot values;
    `terminations` of further ports ("open", "short", "matched", "75 ohm", "0.3@40" or a one-port file);
    `uncertainty`, the error of a reflection.
    """
    return apply_to_input(InductorAnalysis, **locals())
