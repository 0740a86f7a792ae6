"""The stability verdict of an n-port, with its margin, its witness and its proviso."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import Field

from ...core import SParameters, Verdict, format_quantity
from ...core.arguments import Quantity, takes_keys
from ...core.arrays import Array, BoolArray, ComplexArray, RealArray
from ...core.findings import flag_bands
from ...core.quantities import Ratio
from ..kernels.mixedmode import PortMap, check_pairing, to_single_ended
from ..kernels.multiport import largest_gain, reduce_to_two_port
from ..kernels.networks import reflection_to_impedance, with_real_references
from ..kernels.ssv import LoadSet, Stability, StabilityVerdict, assess_stability, sweep_termination_phase
from ..kernels.twoport import mu_load, rollett_k
from ..pipeline.inputs import NetworkInput
from ..pipeline.network_analysis import Flag, NetworkAnalysis, apply_to_input
from ..report import Axis, Block, Column, Metric, Note, Plot, Table, Trace
from ..report.network_result import Curve, SweptResult
from .keys import Pairs, PairsLike, in_modes

PROVISO = (
    "A verdict of stable means: stable for passive terminations at the measured frequencies, given a stable "
    "bias point. Port data cannot show an oscillation that exists on the reference terminations (Rollett's "
    "proviso), nor a resonance between two points or outside the sweep."
)
_LOADS = {
    "independent": "an independent passive load on each port",
    "symmetric": "passive loads that are symmetric on each pair",
    "coupled": "any passive network across each pair",
}
_PHASE_STEP = 0.05
# A passive network may read this far above unity gain through an ordinary calibration.
_NEARLY_PASSIVE = 1.02


@dataclass(frozen=True, eq=False, kw_only=True)
class StabilityResult(SweptResult):
    """`stability` is for the chosen loads. With pairs, `by_loads` holds all three sets.

    `k` and `mu` belong to a two-port, or to the signal path alone of a device with two logical ports.
    """

    name = "stability"
    title = "Stability"

    stability: Stability
    by_loads: Mapping[str, Stability]
    port_map: PortMap
    uncertainty: float
    k: RealArray | None
    mu: RealArray | None

    @property
    def ssv(self) -> RealArray:
        return self.stability.ssv

    @property
    def unconditionally_stable(self) -> BoolArray:
        return self.stability.unconditionally_stable

    @property
    def witness(self) -> ComplexArray:
        """Loads (..., frequency, n, n) on the physical ports for which det(I − S·witness) = 0."""
        return self.stability.witness

    def values(self) -> dict[str, Any]:
        found = self.stability
        values = self._axes() | {
            "ssv": found.ssv,
            "unconditionally_stable": found.unconditionally_stable,
            "stability": found.verdict.astype(object),
            "ssv_lower": found.lower,
            "ssv_upper": found.upper,
            "margin_db": found.margin_db,
            "safe_vswr": found.safe_vswr,
            "witness": found.witness,
            "loads": found.loads,
            "uncertainty": self.uncertainty,
            "proviso": PROVISO,
        }
        if len(self.by_loads) > 1:
            values["ssv_by_loads"] = {name: one.ssv for name, one in self.by_loads.items()}
        return values if self.k is None else values | {"k": self.k, "mu": self.mu}

    def metrics(self) -> Sequence[Metric]:
        found = self.stability
        swept = {"ssv": found.ssv, "stable": found.unconditionally_stable.astype(float)}
        swept |= {f"ssv_{name}": one.ssv for name, one in self.by_loads.items()}
        if self.k is not None and self.mu is not None:
            swept |= {"k": self.k, "mu": self.mu}
        return [
            *(self._metric(name, values) for name, values in swept.items()),
            self._metric("margin_db", found.margin_db, "dB"),
            self._metric("ssv_max", found.ssv.max(axis=-1)),
        ]

    def blocks(self) -> Sequence[Block]:
        found = self.stability
        curves = [Curve("ssv", found.ssv, digits=6), Curve("Margin", found.margin_db, "dB")]
        drawn = [Curve(f"{name} loads", one.ssv) for name, one in self.by_loads.items()]
        if not found.exact.all():
            curves.insert(0, Curve("Lower bound", found.lower, digits=6))
            drawn.append(Curve("lower bound", found.lower))
        classic = []
        if self.k is not None and self.mu is not None:
            of = " of the signal path" if self.sparameters.port_count > 2 else ""
            classic = [Curve(f"K{of}", self.k), Curve(f"μ{of}", self.mu)]
        shaded = self._bands("potentially-unstable", "stability-marginal", "stability-undecided")
        stable = np.count_nonzero(found.unconditionally_stable)
        plots = [self._plot("Structured singular value", Axis("ssv"), drawn, shaded=shaded, levels=[1])]
        if classic:
            view = Axis("Factor", limits=_view([curve.values for curve in classic]))
            plots.append(self._plot("Two-port criteria", view, classic, shaded=shaded, levels=[1]))
        witness: list[Block] = []
        if np.any(found.lower > 0):
            worst = np.unravel_index(np.nanargmax(found.lower), found.lower.shape)
            witness = self._witness_blocks(worst)
            plots += self._phase_plots(worst)
        return [
            Note(
                f"Proved stable (ssv < 1) at {stable} of {found.ssv.size} points, for {_LOADS[found.loads]}."
            ),
            Note(PROVISO),
            *witness,
            *plots,
            self._table("Stability", [*curves, *classic[:1], Curve("Verdict", found.verdict)]),
        ]

    def _place(self, worst: tuple[Any, ...]) -> str:
        sweep = np.ravel_multi_index(worst, self.ssv.shape) // len(self.frequency_hz)
        frequency = format_quantity(float(self.frequency_hz[worst[-1]]), "Hz")
        return f"{frequency} {self._sweep_labels()[sweep]}".strip()

    def _witness_blocks(self, worst: tuple[Any, ...]) -> list[Block]:
        found = self.stability
        witness, z0 = found.witness[worst], found.z0[worst[-1]]
        names = [str(port) for port in range(1, len(z0) + 1)]
        if found.loads == "symmetric":
            modes, signs = self.port_map.wave_matrix(), self.port_map.voltage_matrix()
            witness, z0, names = modes @ witness @ modes.T, signs**2 @ z0, self.port_map.names
        rows, columns = np.nonzero(np.triu(np.abs(witness) > 1e-9 / found.lower[worst]))
        gamma = witness[rows, columns]
        listing = [
            Column(
                "Port",
                [
                    names[i] if i == j else f"{names[i]} to {names[j]}"
                    for i, j in zip(rows, columns, strict=True)
                ],
            ),
            Column("|Γ|", np.abs(gamma), digits=6),
            Column("Angle", np.angle(gamma, deg=True), "deg", 5),
        ]
        if found.loads != "coupled":
            listing.append(Column("Impedance", reflection_to_impedance(gamma, z0[rows]), "ohm"))
        vswr = np.nanmin(found.safe_vswr)
        if found.lower[worst] <= 1:
            reach = "it would take these loads, which are not passive"
        else:
            reach = f"these passive loads make it oscillate. A VSWR below {vswr:.4g} is safe at all points"
        return [
            Note(f"The device is least stable at {self._place(worst)}, where {reach}."),
            Table("Loads that would oscillate", [*listing, Column("At", [self._place(worst)] * len(gamma))]),
        ]

    def _phase_plots(self, worst: tuple[Any, ...]) -> list[Plot]:
        n = self.sparameters.port_count
        if n not in (3, 4):
            return []
        s, k_traces, b_traces = self.sparameters.s[worst], [], []
        for kept in combinations(range(1, n + 1), 2):
            sweep, turned = sweep_termination_phase(s, kept, _PHASE_STEP), min({*range(1, n + 1)} - {*kept})
            for traces, letter, values in ((k_traces, "K", sweep.k), (b_traces, "B", sweep.b)):
                least = values.reshape(len(values), -1).min(axis=-1)
                traces.append(
                    Trace(f"{letter}{kept[0]}{kept[1]} (port {turned})", np.degrees(sweep.phase), least)
                )
        x = Axis("Phase of the lossless load on the port named" + (", worst of the other" * (n == 4)), "deg")
        k_axis = Axis("K", limits=_view([trace.y for trace in k_traces]))
        return [
            Plot(f"K against termination phase, at {self._place(worst)}", x, k_axis, k_traces, levels=[1]),
            Plot(f"B against termination phase, at {self._place(worst)}", x, Axis("B"), b_traces, levels=[0]),
        ]


def _view(factors: Sequence[Array]) -> tuple[float, float]:
    """K has no useful scale, so a plot of it keeps to the neighbourhood of its least values."""
    least = [finite.min() for values in factors if (finite := values[np.isfinite(values)]).size] or [1]
    return float(min(0, max(1.1 * min(least), -10))), float(max(3, 2 * np.median(least)))


class StabilityAnalysis(NetworkAnalysis):
    """`uncertainty` bounds the error of each S entry; a verdict that such errors could turn is marginal.

    A device that passive loads can make oscillate fails, or with `allow_conditional` only draws a warning.
    """

    pairs: Pairs = ()
    loads: Annotated[
        LoadSet, Flag("SET", "independent (the default), or with pairs symmetric or coupled.")
    ] = "independent"
    uncertainty: Annotated[
        Ratio, Field(ge=0, lt=1), Flag("ERROR", "The largest error of an S entry, such as 0.003.")
    ] = 0.0
    allow_conditional: Annotated[bool, Flag("", "Only warn if passive loads can make it oscillate.")] = False

    def apply(self, sparameters: SParameters) -> StabilityResult:
        port_map = PortMap.of(sparameters, self.pairs)
        physical = with_real_references(to_single_ended(sparameters))
        sets = get_args(LoadSet) if port_map.pairs else (self.loads,)
        by_loads = {name: assess_stability(physical, name, port_map.pairs, self.uncertainty) for name in sets}
        k = mu = None
        if len(signal := port_map.signal_modes()) == 2:
            modes = in_modes(physical, port_map.pairs)
            first, second = (PortMap.of(modes).modes.index(mode) + 1 for mode in signal)
            path = reduce_to_two_port(modes.s, (first, second), {})
            k, mu = rollett_k(path), mu_load(path)
        may_be_passive = (
            not self.uncertainty and np.nanmax(largest_gain(physical.s), initial=0) < _NEARLY_PASSIVE
        )
        grave = {} if self.allow_conditional or may_be_passive else {"potentially-unstable": Verdict.FAIL}
        findings = [
            finding
            for code, message, where in self._doubts(
                by_loads, mu if port_map.pairs else None, bool(may_be_passive)
            )
            for finding in flag_bands(
                code, message, physical.frequency_hz, where, grave.get(code, Verdict.MARGINAL)
            )
        ]
        return StabilityResult(
            sparameters=physical,
            stability=by_loads[self.loads],
            by_loads=by_loads,
            port_map=port_map,
            uncertainty=self.uncertainty,
            k=k,
            mu=mu,
            findings=(*findings, *check_pairing(physical, port_map.pairs)),
        )

    def _doubts(
        self, by_loads: Mapping[str, Stability], path_mu: RealArray | None, may_be_passive: bool
    ) -> Iterator[tuple[str, str, BoolArray]]:
        found = by_loads[self.loads]
        unstable = found.verdict == StabilityVerdict.UNSTABLE
        peak = found.lower[unstable].max(initial=0)
        message = f"passive loads can make the device oscillate: the ssv reaches {peak:.5g}"
        if may_be_passive:
            message += (
                "; errors of measurement do that to a low-loss passive network, so state the uncertainty of S"
            )
        yield "potentially-unstable", message, unstable
        marginal = "stability is marginal: the ssv is 1 to within the uncertainty or rounding of S"
        yield "stability-marginal", marginal, found.verdict == StabilityVerdict.MARGINAL
        undecided = "stability is undecided: the bounds on the ssv lie either side of 1, or S is missing"
        yield "stability-undecided", undecided, found.verdict == StabilityVerdict.UNDECIDED
        if may_be_passive:
            return
        if path_mu is not None:
            message = (
                "the signal path alone passes the K test, which ignores the common mode and unequal loads"
            )
            yield "k-test-misleads", message, unstable & (path_mu > 1)
        for name, other in by_loads.items():
            only_there = found.unconditionally_stable & (other.verdict == StabilityVerdict.UNSTABLE)
            yield "other-loads", f"stable for {self.loads} loads, but not for {name} ones", only_there


@takes_keys
def stability(
    network: NetworkInput,
    *,
    pairs: PairsLike = (),
    loads: LoadSet = "independent",
    uncertainty: Quantity = 0.0,
    allow_conditional: bool = False,
) -> StabilityResult:
    """Decide the stability of a file, a run or a network of any port count.

    Keys: `pairs`, such as [(1, 2), (3, 4)], each its positive leg and then its negative one; `loads`, the set
    of passive loads ("independent", or with pairs "symmetric" or "coupled"); `uncertainty`, the largest error
    of an S entry; `allow_conditional`, to warn rather than fail where such loads can make it oscillate.
    """
    return apply_to_input(StabilityAnalysis, **locals())
