"""The eight extrinsic elements: given, from dummies, or from cold sweeps closed by a known or DC value."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core import Finding, InputError, Verdict
from ...core.bands import describe_band
from ...core.sparameters import require_same_grid
from ..kernels.fet.bands import Band, Bands, points_in
from ..kernels.fet.checks import check_cold, check_extrinsic
from ..kernels.fet.circuit import UNITS, Extrinsic
from ..kernels.fet.cold import ColdPoints, ColdSolution, Known, solve_cold
from ..kernels.fet.dummies import extrinsic_of_dummies
from ..report import Block, Metric, Note, Result
from .dc import FetDcResult
from .element_table import element_table
from .keys import ParasiticsOptions
from .measured import ColdSweeps, Draw, as_measured, band_of, cold_points
from .monte_carlo import Trials, half_width

_PADS = ("cpg", "cpd")
_CLOSERS = {"rc": "Rc", "rg": "Rg", "rs": "Rs", "rd": "Rd", "rs_plus_rd": "Rs + Rd"}


@dataclass(frozen=True)
class Closing:
    """The value that closed the cold system. `source` is "given" or "dc"."""

    name: Known
    value: float
    source: str


@dataclass(frozen=True, eq=False, kw_only=True)
class FetParasiticsResult(Result):
    """`sources` says where each element came from; `samples` holds the elements of each trial."""

    name = "fet-parasitics"
    title = "FET parasitics"

    extrinsic: Extrinsic
    sources: Mapping[str, str]
    cold: ColdSolution | None = None
    closing: Closing | None = None
    bands: Mapping[str, Band] = field(default_factory=dict)
    dc_rd_minus_rs: float | None = None
    samples: Extrinsic | None = None
    gate_width: float | None = None

    @property
    def uncertainty(self) -> dict[str, float] | None:
        """The 95 % half-width of each element."""
        if self.samples is None:
            return None
        nominal = self.extrinsic.elements()
        return {name: float(half_width(x, nominal[name])) for name, x in self.samples.elements().items()}

    def values(self) -> dict[str, Any]:
        cold = self.cold and {
            "closed_by": self.closing,
            **{name: getattr(self.cold, name) for name in ("rc", "cb", "diode_voltage", "misfit")},
            "rd_minus_rs": {"rf": self.extrinsic.rd - self.extrinsic.rs, "dc": self.dc_rd_minus_rs},
        }
        return {
            "extrinsic": self.extrinsic.elements(),
            "pads": self.extrinsic.pads,
            "sources": self.sources,
            "cold": cold,
            "bands_hz": self.bands,
            "uncertainty": self.uncertainty and {"extrinsic": self.uncertainty},
        }

    def metrics(self) -> Sequence[Metric]:
        return [Metric(name, value, UNITS[name]) for name, value in self.extrinsic.elements().items()]

    def exports(self) -> Mapping[str, str]:
        lines = [f"{name}: {value:.9g} {UNITS[name]}" for name, value in self.extrinsic.elements().items()]
        return {"extrinsic.yaml": "\n".join([*lines, f"pads: {self.extrinsic.pads}", ""])}

    def blocks(self) -> Sequence[Block]:
        table = element_table(
            "Extrinsic elements",
            self.extrinsic.elements(),
            self.uncertainty,
            self.gate_width,
            Source=self.sources,
        )
        sentences = [
            f"The pads are {'outermost' if self.extrinsic.pads == 'outermost' else 'inside Lg and Ld'}."
        ]
        sentences += [
            f"{name.capitalize()} sweeps: {describe_band(band)}." for name, band in self.bands.items()
        ]
        if self.closing and self.cold:
            origin = "from the DC fit of Rds" if self.closing.source == "dc" else "as given"
            sentences.append(
                f"The cold system was closed by {_CLOSERS[self.closing.name]} = "
                f"{self.closing.value:.4g} ohm, {origin}. The open channel has {self.cold.rc:.3g} ohm."
            )
        if self.dc_rd_minus_rs is not None:
            radio = self.extrinsic.rd - self.extrinsic.rs
            sentences.append(f"Rd - Rs is {radio:z.2f} ohm at RF and {self.dc_rd_minus_rs:z.2f} ohm at DC.")
        return [table, Note(" ".join(sentences))]

    def shared(self, options: ParasiticsOptions, trials: Trials | None) -> "FetParasiticsResult":
        """These elements for another device of the same wafer, but for those that its options give."""
        given, samples = options.given, None
        if trials:
            drawn = self.samples if self.samples and np.size(self.samples.rg) == trials.count else None
            typed = given if drawn else self.extrinsic.elements() | given
            samples = replace(drawn or self.extrinsic, **{name: trials.typed(x) for name, x in typed.items()})
        return FetParasiticsResult(
            extrinsic=replace(self.extrinsic, **given),
            sources=dict.fromkeys(self.sources, "shared") | dict.fromkeys(given, "given"),
            samples=samples,
            gate_width=options.gate_width,
        )


def find_parasitics(
    sweeps: ColdSweeps,
    dc: FetDcResult | None,
    options: ParasiticsOptions,
    bands: Bands,
    trials: Trials | None,
) -> FetParasiticsResult:
    sources = _sources(sweeps, options)
    closing = _closing(options, dc) if sweeps.forward else None

    def solve(
        draw: Draw, given: Mapping[str, Any], known: Any
    ) -> tuple[ColdSolution, dict[str, ColdPoints | None]]:
        points = {
            "forward": cold_points(sweeps.forward, options.bands.forward, bands.forward, draw),
            "pinched": cold_points(sweeps.pinched, options.bands.pinched, bands.pinched, draw),
        }
        dummies = _of_dummies(sweeps, options, bands, draw)
        fixed = {name: dummies[name] for name, source in sources.items() if source.endswith("dummy")}
        solution = solve_cold(
            points["forward"],
            points["pinched"],
            closing and (closing.name, known),
            fixed=fixed | dict(given),
            pads=options.pad_order,
            cds_share=options.cds_share,
        )
        return solution, points

    cold, points = solve(as_measured, options.given, closing and closing.value)
    extrinsic = replace(cold.extrinsic, **{name: float(x) for name, x in cold.extrinsic.elements().items()})
    if not np.isfinite(list(extrinsic.elements().values())).all():
        raise InputError(
            "the cold sweeps or dummies give no extrinsic elements: check that each file is what it is said "
            "to be, with its own gate current and the gate on the same port; if large pads resonate with "
            "the leads, set a lower band, as in 'bands: {pinched: [1 GHz, 3 GHz]}'"
        )
    samples = None
    if trials:
        given = {name: trials.typed(value) for name, value in options.given.items()}
        if closing and closing.source == "dc" and dc and dc.channel:
            known = trials.normal(closing.value, dc.channel.uncertainty)
        else:
            known = closing and trials.typed(closing.value)
        samples = solve(trials.sweeps, given, known)[0].extrinsic
    difference = dc.rd_minus_rs if dc else None
    findings = (
        *check_cold(cold, points),
        *check_extrinsic(extrinsic),
        *_cross_check(extrinsic, closing, difference),
    )
    return FetParasiticsResult(
        extrinsic=extrinsic,
        sources=sources,
        cold=cold if sweeps.forward or sweeps.pinched else None,
        closing=closing,
        bands={name: (p.frequency_hz.min(), p.frequency_hz.max()) for name, p in points.items() if p},
        dc_rd_minus_rs=difference,
        samples=samples,
        gate_width=options.gate_width,
        findings=findings,
    )


def _sources(sweeps: ColdSweeps, options: ParasiticsOptions) -> dict[str, str]:
    conducting = "open channel" if options.insulated_gate else "forward"
    series = conducting if sweeps.forward else "short dummy" if sweeps.short else None
    pads = "open dummy" if sweeps.open else "pinched" if sweeps.pinched else None
    sources = {name: pads if name in _PADS else series for name in Extrinsic.names}
    sources |= dict.fromkeys(options.given, "given")
    if missing := [name for name, source in sources.items() if source is None]:
        raise InputError(
            f"nothing gives {', '.join(missing)}: the series elements need 'forward' sweeps and the pads a "
            "'pinched' one, unless they come from 'dummies' or are stated under 'extrinsic'"
        )
    if options.cds_share and sources["cpd"] != "pinched":
        raise InputError("'cds_share' divides what the pinched sweep finds, but Cpd does not come from one")
    return {name: str(source) for name, source in sources.items()}


def _closing(options: ParasiticsOptions, dc: FetDcResult | None) -> Closing:
    if options.known:
        closing = Closing(*options.known.item(), "given")
        held = [options.given.get(name, np.nan) for name in closing.name.split("_plus_")]
        if abs(sum(held) - closing.value) > 1e-6 * abs(closing.value):
            raise InputError(
                f"'known' makes {_CLOSERS[closing.name]} {closing.value:g} ohm but 'extrinsic' makes it "
                f"{sum(held):g} ohm; state it once"
            )
        return closing
    for name in ("rs", "rd", "rg"):
        if name in options.given:
            return Closing(name, options.given[name], "given")
    if dc and dc.channel:
        return Closing("rs_plus_rd", dc.channel.rs_plus_rd, "dc")
    reasons = "".join(
        f" ({finding.message})" for finding in (dc.findings if dc else ()) if finding.code == "dc-channel"
    )
    raise InputError(
        f"the cold sweeps give three equations for four resistances, and no DC fit adds one{reasons}; "
        "state one of rc, rg, rs, rd or rs_plus_rd, as in 'known: {rc: 0.8 ohm}'"
    )


def _of_dummies(sweeps: ColdSweeps, options: ParasiticsOptions, bands: Bands, draw: Draw) -> dict[str, Any]:
    if sweeps.open is None:
        return {}
    dummies = [dummy for dummy in (sweeps.open, sweeps.short) if dummy]
    require_same_grid(*(dummy.sparameters for dummy in dummies))
    f = sweeps.open.sparameters.frequency_hz
    used = points_in(f, band_of(sweeps.open.sparameters, options.bands.forward, bands.forward))
    open_s, *short_s = (draw(dummy)[..., 0, used, :, :] for dummy in dummies)
    return extrinsic_of_dummies(open_s, next(iter(short_s), None), f[used], options.pad_order).elements()


def _cross_check(
    extrinsic: Extrinsic, closing: Closing | None, dc_difference: float | None
) -> Iterator[Finding]:
    if closing and closing.name == "rg":
        cause = "Rg closed the cold system: its error is tripled in Rs and Rd, and sixfold in Rc"
        yield Finding("closed-by-rg", cause, Verdict.PASS)
    difference = extrinsic.rd - extrinsic.rs
    if dc_difference is not None and abs(difference - dc_difference) > max(
        0.2, 0.1 * (extrinsic.rd + extrinsic.rs)
    ):
        yield Finding(
            "rd-minus-rs",
            f"Rd - Rs is {difference:.3g} ohm at RF but {dc_difference:.3g} ohm at DC; the usual cause is "
            "the resistance of the drain's bias tee and cable, which 'drain_lead_resistance' takes off",
        )
