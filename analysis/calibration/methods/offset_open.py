"""Calibration by offset opens (Dambrine, 1989)."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ....core import Finding, InputError
from ....core.arrays import ComplexArray, RealArray
from ....core.findings import flag_bands
from ...kernels.calibration import propagation_constant, solve_one_port
from ...kernels.calibration.oneport import peel_offset_opens
from ...kernels.calibration.terms import assemble
from ..standards import Known, Thru
from .base import Method, Raw, Solution, Standard, as_one_port, length_name, reflections
from .solt import Solt

_PEELING_MARGIN_DEG = 9


class OffsetOpen(Solt):
    """Like opens at evenly spaced lengths give the medium, and so become known standards."""

    keys = ("offset_opens", "eps_eff", "cutoff", "thru", "isolation", "line_impedance", "line_capacitance")
    port_counts = range(1, 3)

    @cached_property
    def _lengths(self) -> RealArray:
        lengths = np.sort([np.nan if one.length is None else one.length for one in self.setup.offset_opens])
        steps = np.diff(lengths)
        if len(lengths) < 4 or not steps[0] or not np.allclose(steps, steps[0], rtol=1e-3, atol=0):
            raise InputError("offset_opens: four or more are needed, each with a 'length' one step more")
        return lengths

    @cached_property
    def _fixed(self) -> list[Standard]:
        entries = sorted(self.setup.offset_opens, key=lambda one: one.length or 0)
        ends = self.definitions(Known(), "open", "open")
        self.eps_eff()
        return [
            standard
            for entry, length in zip(entries, self._lengths.tolist(), strict=True)
            for standard in self.on_ports(
                length_name("open", entry),
                "offset-open",
                "offset_opens",
                entry,
                definitions=ends,
                details={"length": length},
            )
        ]

    def _thru(self, entry: Thru) -> Standard:
        if not entry.length:
            return super()._thru(entry)
        return self.between(
            length_name("line", entry), "line", "thru", entry, details={"length": entry.length}
        )

    def solve(self, frequency_hz: RealArray, raw: Raw, known: Raw) -> Solution:
        by_port = [[one for one in self._fixed if one.ports == (port,)] for port in self.ports]
        step = float(np.diff(self._lengths).mean())
        estimate = propagation_constant(frequency_hz, self.eps_eff(), self.cutoff)
        gamma: ComplexArray = np.mean(
            [peel_offset_opens(reflections(raw, x), step, estimate) for x in by_port], 0
        )
        expected = dict(known)
        for one in self.standards():
            through = np.exp(-gamma * one.details.get("length", 0))
            if one.kind == "offset-open":
                expected[one.label] = known[one.label] * as_one_port(through**2)
            elif one.kind == "line":
                expected[one.label] = assemble([[0, through], [through, 0]])
        ports = [solve_one_port(reflections(raw, opens), reflections(expected, opens)) for opens in by_port]
        return self._join(frequency_hz, ports, raw, Solution(ports[0].as_terms(), expected, gamma=gamma))

    def judge(self, frequency_hz: RealArray, solution: Solution) -> Sequence[Finding]:
        assert solution.gamma is not None
        phase = np.degrees(solution.gamma.imag * np.diff(self._lengths).mean())
        cause = (
            f"the step between the opens is within {_PEELING_MARGIN_DEG}° of a multiple of 90°, "
            "where noise is "
            "amplified; use another step there"
        )
        near = np.abs((phase + 45) % 90 - 45) < _PEELING_MARGIN_DEG
        findings = [*flag_bands("line-phase", cause, frequency_hz, near)]
        if (end := self.kit.open) and (end.delay or end.length):
            cause = (
                "the kit's open has an offset of its own, like a coaxial one; this method takes it as the "
                "bare end of each line, and any error in it turns all results"
            )
            findings.append(Finding("open-end", cause))
        return findings

    def judge_definitions(self, frequency_hz: RealArray, known: Raw) -> Sequence[Finding]:
        return ()

    def without_each(self) -> Iterable[tuple[Sequence[Standard], Method]]:
        return ()

    def plane(self) -> str:
        return "the start of the opens' lines"
