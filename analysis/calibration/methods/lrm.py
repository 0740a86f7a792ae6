"""Methods with a known line and a match, and reflects that they find themselves."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ....core import Finding, InputError, Verdict, format_quantity
from ....core.arrays import RealArray
from ....core.files import safe_name
from ....core.findings import flag_bands
from ...kernels.calibration import propagation_constant
from ...kernels.calibration.lrm import solve_lrm, solve_lrrm
from ...kernels.calibration.models import lumped_reflection
from ...kernels.networks import reflection_to_impedance
from ..standards import Thru
from .base import Raw, Solution, Standard, as_one_port, reflections
from .trl import TEST_SET_KEYS, SelfCalibration


class Lrm(SelfCalibration):
    keys = ("thru", "reflect", "short", "open", "match", "eps_eff", *TEST_SET_KEYS)

    def standards(self) -> list[Standard]:
        return [self._thru, *self._reflects, *self._loads]

    @cached_property
    def _thru(self) -> Standard:
        entry = self.setup.thru or Thru()
        if entry.length or entry.delay:
            raise InputError("thru: this method needs the thru's 'definition', such as {delay: 1 ps}")
        definition = entry.definition or self.kit.definition("thru")
        return self.between(safe_name(entry.name or "thru"), "thru", "thru", entry, definition=definition)

    @cached_property
    def _loads(self) -> list[Standard]:
        return self.kit_standard("load", paired=True)

    def solve(self, frequency_hz: RealArray, raw: Raw, known: Raw) -> Solution:
        estimate = np.full(len(frequency_hz), self._reflect.estimate)
        if offset := self._reflect.offset:
            estimate *= np.exp(-2 * offset * propagation_constant(frequency_hz, self.eps_eff()))
        readings = [reflections(raw, self._reflects), reflections(raw, self._loads)]
        thru, match = self._thru.label, reflections(known, self._loads)[0]
        terms = solve_lrm(frequency_hz, raw[thru], readings, known[thru], [estimate, match])
        reflect = terms.at_ports([0]).correct(as_one_port(readings[0][0]))[..., 0, 0]
        return Solution(terms, known, {"reflect": reflect, "reflect_estimate": estimate / abs(estimate)})

    def judge(self, frequency_hz: RealArray, solution: Solution) -> Sequence[Finding]:
        return self._judge_reflect(frequency_hz, solution, np.ones(len(frequency_hz), bool))


class Lrrm(Lrm):
    keys = ("thru", "short", "open", "match", *TEST_SET_KEYS)

    def standards(self) -> list[Standard]:
        return [self._thru, *(standard for pair in self._pairs for standard in pair)]

    @cached_property
    def _pairs(self) -> list[list[Standard]]:
        return [self.kit_standard(kind, paired=True) for kind in ("short", "open", "load")]

    def solve(self, frequency_hz: RealArray, raw: Raw, known: Raw) -> Solution:
        readings = [reflections(raw, pair) for pair in self._pairs]
        defined = [reflections(known, pair)[0] for pair in self._pairs]
        thru, z0 = self._thru.label, self.kit.z0
        terms, inductance = solve_lrrm(frequency_hz, raw[thru], readings, known[thru], defined, z0)
        resistance = reflection_to_impedance(defined[2], z0).real
        match = lumped_reflection(frequency_hz, resistance, inductance[..., None], np.zeros(1), z0)
        opened = terms.at_ports([0]).correct(as_one_port(readings[1][0]))
        expected = {thru: known[thru]} | {load.label: as_one_port(match) for load in self._pairs[2]}
        expected[self._pairs[1][0].label] = opened * np.abs(as_one_port(defined[1]) / opened)
        return Solution(terms, expected, {"match_inductance": inductance, "match": match})

    def judge(self, frequency_hz: RealArray, solution: Solution) -> Sequence[Finding]:
        inductance = float(solution.found["match_inductance"])
        cause = (
            f"the match is poor: it fits as {format_quantity(inductance, 'H')} in series with its "
            "resistance, "
            "which no small resistor has; use better standards, or a line method"
        )
        poor = np.abs(solution.found["match"]) > (0.1 if inductance < 0 else 0.3)
        return flag_bands("poor-match", cause, frequency_hz, poor, Verdict.FAIL)
