"""The extrinsic elements as a result, and the direct way to them: given, from dummies or from cold sweeps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core import Finding, InputError, Verdict
from ...core.bands import describe_band
from ...core.sparameters import require_same_grid
from ..kernels.circuit_fit.choice import COVERAGE_FACTOR
from ..kernels.fet.bands import Band, Bands, points_in
from ..kernels.fet.checks import check_cold, check_extrinsic
from ..kernels.fet.circuit import UNITS, Extrinsic, symbol
from ..kernels.fet.cold import ColdPoints, ColdSolution, Known, solve_cold
from ..kernels.fet.dummies import extrinsic_of_dummies
from ..report import Block, Metric, Note, Result
from .dc import FetDcResult
from .element_table import element_table
from .keys import ParasiticsOptions, UncertaintyOptions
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
    """`sources` says where each element came from; `samples` holds the elements of each trial.

    A joint fit also gives its `widths`, the `extensions` that it chose and its `misfit`, which is near 1 or
    less where the circuit describes the sweeps.
    """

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
    widths: Mapping[str, float] | None = None
    extensions: tuple[str, ...] = ()
    misfit: float | None = None
    allowed_for: UncertaintyOptions | None = None
    """The errors that the fit allowed for, as a recipe would state them."""

    @property
    def uncertainty(self) -> dict[str, float] | None:
        """The 95 % half-width of each element."""
        if self.widths or self.samples is None:
            return dict(self.widths) if self.widths else None
        nominal = self.extrinsic.elements()
        return {name: float(half_width(x, nominal[name])) for name, x in self.samples.elements().items()}

    def values(self) -> dict[str, Any]:
        cold = self.cold and {
            "closed_by": self.closing,
            **{name: getattr(self.cold, name) for name in ("rc", "cb", "diode_voltage", "misfit")},
            "rd_minus_rs": {"rf": self.extrinsic.rd - self.extrinsic.rs, "dc": self.dc_rd_minus_rs},
        }
        return {
            "extrinsic": self.extrinsic.all_elements(),
            "method": "direct" if self.misfit is None else "joint",
            "extensions": self.extensions,
            "substrate": self.extrinsic.substrate if self.extrinsic.rsub else None,
            "misfit": self.misfit,
            "pads": self.extrinsic.pads,
            "sources": self.sources,
            "cold": cold,
            "bands_hz": self.bands,
            "uncertainty": self.uncertainty and {"extrinsic": self.uncertainty},
        }

    def metrics(self) -> Sequence[Metric]:
        return [Metric(name, value, UNITS[name]) for name, value in self.extrinsic.all_elements().items()]

    def exports(self) -> Mapping[str, str]:
        shell = self.extrinsic
        lines = [
            f"{name}: {value:.9g} {UNITS[name]}".rstrip() for name, value in shell.all_elements().items()
        ]
        lines += [f"pads: {shell.pads}", *([f"substrate: {shell.substrate}"] if shell.rsub else [])]
        return {"extrinsic.yaml": "\n".join([*lines, ""])}

    def blocks(self) -> Sequence[Block]:
        table = element_table(
            "Extrinsic elements",
            self.extrinsic.all_elements(),
            self.uncertainty,
            self.gate_width,
            Source=dict.fromkeys(self.extrinsic.extras(), "given") | dict(self.sources),
        )
        place = "on both sides of" if {"outer_g", "outer_d"} & self.extrinsic.extras().keys() else "inside"
        sentences = [
            f"The pads are {'outermost' if self.extrinsic.pads == 'outermost' else f'{place} Lg and Ld'}."
        ]
        if self.misfit is not None:
            chosen = ", ".join(self.extensions) or "none"
            sentences.append(f"All sweeps were fitted at once; the extensions of the circuit are: {chosen}.")
        if self.extrinsic.rsub:
            sentences.append(f"Rsub returns to the {self.extrinsic.substrate}.")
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
            widths = {k: x for k, x in (self.widths or {}).items() if k not in given}
            fresh = {
                name: trials.normal(x, widths[name] / COVERAGE_FACTOR) if name in widths else trials.typed(x)
                for name, x in typed.items()
            }
            samples = replace(drawn or self.extrinsic, **fresh, **options.given_extras)
        return FetParasiticsResult(
            extrinsic=replace(self.extrinsic, **given, **options.given_extras),
            sources=dict.fromkeys(self.sources, "shared") | dict.fromkeys(given, "given"),
            samples=samples,
            widths=None if given else self.widths,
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
    closing = closing_value(options, dc, required=True) if sweeps.forward else None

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
            fixed=fixed | options.given_extras | dict(given),
            pads=options.pad_order,
            cds_share=options.cds_share or 0.0,
        )
        return solution, points

    cold, points = solve(as_measured, options.given, closing and closing.value)
    extrinsic = replace(
        cold.extrinsic, **{name: float(x) for name, x in cold.extrinsic.all_elements().items()}
    )
    if not (cold.converged and np.isfinite(list(extrinsic.elements().values())).all()):
        raise InputError(
            "the direct method's iteration between the cold sweeps did not settle, as happens with large "
            "pads, short channels and small gate currents; use the joint fit: 'method: joint', with no band "
            "but 'fit'"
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
        *cross_check(extrinsic, closing, difference),
        *_metal_only(sources),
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
    conducting = (
        "forward"
        if any(one.sparameters.coordinates.get("gate_current", np.zeros(1)).any() for one in sweeps.forward)
        else "open channel"
    )
    series = conducting if sweeps.forward else "short dummy" if sweeps.short else None
    pads = "open dummy" if sweeps.open else "pinched" if sweeps.pinched else None
    sources = {name: pads if name in _PADS else series for name in Extrinsic.names}
    sources |= dict.fromkeys(options.given, "given")
    if missing := [name for name, source in sources.items() if source is None]:
        raise InputError(
            f"nothing gives {', '.join(missing)}: the direct method needs 'forward' sweeps for the series "
            "elements and a 'pinched' one for the pads, unless they come from 'dummies' or are stated under "
            "'extrinsic'. The joint fit does without them"
        )
    if sweeps.open and "cpgd" not in options.given_extras:
        sources["cpgd"] = "open dummy"
    if options.cds_share and sources["cpd"] != "pinched":
        raise InputError("'cds_share' divides what the pinched sweep finds, but Cpd does not come from one")
    return {name: str(source) for name, source in sources.items()}


def closing_value(options: ParasiticsOptions, dc: FetDcResult | None, *, required: bool) -> Closing | None:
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
    if not required:
        return None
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
    found = extrinsic_of_dummies(open_s, next(iter(short_s), None), f[used], options.pad_order)
    # A coupling that no analyser could resolve is no part of the circuit.
    return found.elements() | {"cpgd": found.cpgd * (np.abs(found.cpgd) > 1e-17)}


def _metal_only(sources: Mapping[str, str]) -> Iterator[Finding]:
    if metal := [symbol(name) for name in ("rg", "rs", "rd") if sources[name] == "short dummy"]:
        cause = (
            f"the short gives {', '.join(metal)}, but shows only metal: the device's own share is left in "
            "the intrinsic elements. State it under 'extrinsic', or fit it with 'method: joint'"
        )
        yield Finding("metal-only", cause, Verdict.PASS)


def cross_check(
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
