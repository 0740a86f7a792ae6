"""Methods that need only the lengths of their lines, and find the medium and the reflect themselves."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ....core import Finding, InputError, Verdict, format_quantity
from ....core.arrays import BoolArray, ComplexArray, RealArray
from ....core.files import safe_name
from ....core.findings import flag_bands
from ...kernels.calibration import (
    ErrorTerms,
    LineSolution,
    close_by_symmetry,
    close_with_reflect,
    close_with_short,
    propagation_constant,
    solve_lines,
)
from ...kernels.calibration.medium import USABLE_MARGIN_DEG
from ...kernels.calibration.terms import assemble, median
from ...report.result import unique_labels
from ..standards import Line, Reflect, Thru
from .base import Method, Raw, Solution, Standard, as_one_port, length_name, reflections

_SINGULAR_MARGIN_DEG = 2.0
_POINTS_FOR_A_SLOPE = 10
_LINE_KEYS = ("lines", "thru", "line", "eps_eff", "cutoff", "plane", "line_impedance", "line_capacitance")
TEST_SET_KEYS = ("switch_terms", "isolation")


class SelfCalibration(Method):
    """A method of eight terms with an unknown reflect."""

    removes_switch_terms = True

    @cached_property
    def _reflect(self) -> Reflect:
        """The `reflect`, which may also be given as `short` or `open`."""
        for kind, estimate in (("short", -1), ("open", 1)):
            if self.setup.reflect is None and (entry := self.setup.entry(kind)):
                return Reflect.model_validate({**dict(entry), "estimate": estimate})
        return self.setup.reflect or Reflect()

    @cached_property
    def _reflects(self) -> list[Standard]:
        kind = "short" if self._reflect.estimate.real < 0 else "open"
        details = {"estimate": kind} | ({"length": self._reflect.offset} if self._reflect.offset else {})
        name = safe_name(self._reflect.name or "reflect")
        return self.on_ports(
            name, "reflect", "reflect", self._reflect, details=details, paired=True, other_names=(kind,)
        )

    def _judge_estimate(self) -> list[Finding]:
        """Nothing in the readings tells an open from a short, so a default must not pass in silence."""
        entry = self._reflect
        files = [file.name.lower() for file in entry.files or [entry.file] if file]
        if "estimate" in entry.model_fields_set or all("short" in name for name in files):
            return []
        cause = (
            "the reflect is taken to be a short; if it is an open, say `estimate: open`, or all reflections"
        )
        verdict = Verdict.MARGINAL if any("open" in name for name in files) else Verdict.PASS
        return [Finding("reflect-sign", f"{cause} have the wrong sign", verdict)]

    def _judge_reflect(self, frequency_hz: RealArray, solution: Solution, usable: BoolArray) -> list[Finding]:
        reflect, estimate = solution.found["reflect"], solution.found["reflect_estimate"]
        drift, size = reflect * np.conj(estimate), np.abs(reflect)
        cause = "the reflect returns less than -10 dB; was a load or a line connected in its place?"
        findings = [*flag_bands("reflect", cause, frequency_hz, usable & (size < 0.3), Verdict.FAIL)]
        cause = (
            "the reflect returns more than it receives; it may differ between the ports, "
            "or lie outside the planes"
        )
        findings += flag_bands("reflect", cause, frequency_hz, usable & (size > 1.15 * np.abs(estimate)))
        findings += self._judge_estimate()
        if (start := abs(np.angle(drift[np.argmax(usable)], deg=True))) > 60:
            cause = (
                f"the reflect is {start:.0f}° from its estimate where the band starts, so the sign of all "
                "reflections may be wrong; correct its 'estimate' or 'offset'"
            )
            findings.append(Finding("reflect-sign", cause))
        cause = "the reflect drifts more than 90° from its estimate; its sign was kept by continuity"
        return [
            *findings,
            *flag_bands("reflect-drift", cause, frequency_hz, usable & (drift.real < 0), Verdict.PASS),
        ]


class Trl(SelfCalibration):
    """TRL, LRL and multiline TRL are one method, with more or fewer lines."""

    keys = (*_LINE_KEYS, *TEST_SET_KEYS, "reflect", "short", "open")

    def standards(self) -> list[Standard]:
        return [self._lines[0], *self._reflects, *self._lines[1:]]

    @cached_property
    def _lines(self) -> list[Standard]:
        setup = self.setup
        entries: list[Line | Thru] = [setup.line] if setup.line else [*setup.lines]
        if setup.thru or len(entries) == 1:
            entries.insert(0, setup.thru or Thru())
        if setup.thru and (setup.thru.definition or setup.thru.delay):
            raise InputError("thru: this method takes the thru's 'length', not a definition or a delay")
        if len({entry.length for entry in entries}) < 2:
            raise InputError("'lines' needs at least two of different 'length', the thru first")
        self.eps_eff()
        names = unique_labels(
            [length_name("line", one) if one.length or one.name else "thru" for one in entries]
        )
        return [
            self.between(
                name,
                "line",
                "lines" if isinstance(entry, Line) else "thru",
                entry,
                details={"length": entry.length},
            )
            for name, entry in zip(names, entries, strict=True)
        ]

    @property
    def _lengths(self) -> list[float]:
        return [line.details["length"] for line in self._lines]

    def plane_shifts(self) -> Sequence[float]:
        plane = self.setup.plane
        return (0.0, 0.0) if plane == "middle" else (-self._lengths[0] / 2,) * 2 if plane == "ends" else plane

    def plane(self) -> str:
        length = self._lengths[0]
        line = f"the first line ({format_quantity(length, 'm')} long)" if length else "the flush thru"
        if self.setup.plane == "ends" and length:
            return f"the ends of {line}"
        moves = dict.fromkeys(
            f"{format_quantity(abs(shift), 'm')} towards the {'device' if shift > 0 else 'analyser'}"
            for shift in self.plane_shifts()
        )
        return f"{' and '.join(moves)} from " * any(self.plane_shifts()) + f"the middle of {line}"

    def solve(self, frequency_hz: RealArray, raw: Raw, known: Raw) -> Solution:
        estimate = propagation_constant(frequency_hz, self.eps_eff(), self.setup.cutoff)
        lines = solve_lines([raw[line.label] for line in self._lines], self._lengths, estimate)
        terms, expected, found = self._close(lines, raw, known)
        for line, length in zip(self._lines, self._lengths, strict=True):
            extra = length - self._lengths[0]
            through = np.exp(-extra * lines.gamma) if extra else np.ones(1)
            expected[line.label] = assemble([[0, through], [through, 0]])
        return Solution(terms, expected, found, lines.gamma, lines.separation, lines.transmissions)

    def _round_trip(self, lines: LineSolution) -> ComplexArray:
        """From the middle of the first line to the reflect, and back."""
        distance = self._reflect.offset + self.plane_shifts()[0]
        return np.exp(-2 * distance * lines.gamma) if distance else np.ones(1)

    def _close(
        self, lines: LineSolution, raw: Raw, known: Raw
    ) -> tuple[ErrorTerms, dict[str, ComplexArray], Raw]:
        readings, estimate = (
            reflections(raw, self._reflects),
            self._reflect.estimate * self._round_trip(lines),
        )
        terms = close_with_reflect(lines, readings, estimate)
        reflect = terms.at_ports([0]).correct(as_one_port(readings[0]))[..., 0, 0]
        return terms, {}, {"reflect": reflect, "reflect_estimate": estimate / abs(self._reflect.estimate)}

    def judge(self, frequency_hz: RealArray, solution: Solution) -> Sequence[Finding]:
        assert solution.gamma is not None and solution.separation is not None
        sines = np.sin(np.radians([_SINGULAR_MARGIN_DEG, USABLE_MARGIN_DEG]))
        singular, usable = solution.separation < sines[0], solution.separation >= sines[1]
        cause = "the lines differ by a multiple of 180° to within {:g}°, {}; add a line of another length"
        findings = [
            *flag_bands(
                "line-phase",
                cause.format(_SINGULAR_MARGIN_DEG, "which is singular"),
                frequency_hz,
                singular,
                Verdict.FAIL,
            ),
            *flag_bands(
                "line-phase",
                cause.format(USABLE_MARGIN_DEG, "which amplifies errors"),
                frequency_hz,
                solution.separation < sines[1],
            ),
        ]
        if not usable.any():
            return findings
        findings += self._judge_phase(frequency_hz, solution, usable)
        gain = -solution.gamma.real * (max(self._lengths) - min(self._lengths)) > self.setup.tolerance
        cause = "the longer lines lose less than the shorter; a poor contact, or lines in the wrong order"
        findings += flag_bands("line-gain", cause, frequency_hz, usable & gain)
        if "reflect" in solution.found:
            findings += self._judge_reflect(frequency_hz, solution, usable)
        return findings

    def _judge_phase(self, frequency_hz: RealArray, solution: Solution, usable: BoolArray) -> list[Finding]:
        assert solution.gamma is not None and solution.transmissions is not None
        beta = propagation_constant(frequency_hz, self.eps_eff(), self.setup.cutoff).imag
        # Whole turns are counted from the estimate, so γ agrees with lengths that are far too great, such as
        # millimetres typed without their unit. The phase from one point to the next does not.
        extra = np.abs(np.subtract(self._lengths[1:], self._lengths[0]))
        shortest = int(np.argmin(np.where(extra > 0, extra, np.inf)))
        through, some = solution.transmissions[shortest], slice(None, None, 1 + len(beta) // 100)
        steps = np.abs(np.angle(through[1:][some] * through[:-1][some].conj()))
        if len(steps) >= _POINTS_FOR_A_SLOPE and (step := median(steps)) < np.pi / 4:
            slope = step / (extra[shortest] * median(np.diff(beta)[some]))
            if slope < 0.2:
                cause = (
                    f"the lines' phase turns only {slope:.2g} times as fast as 'eps_eff' and their lengths "
                    "give; has each length its unit?"
                )
                return [Finding("eps-eff", cause, Verdict.FAIL)]
        ratio = median(solution.gamma.imag[usable] / beta[usable])
        if 0.75 < ratio < 1.33:
            return []
        cause = f"the lines' phase is {ratio:.2g} times what 'eps_eff' and their lengths give; check both"
        return [Finding("eps-eff", cause, Verdict.MARGINAL if ratio > 0 else Verdict.FAIL)]


class Tsd(Trl):
    """The reflect is known: by its `definition`, else as the kit's short."""

    def standards(self) -> list[Standard]:
        return [self._lines[0], *self._shorts, *self._lines[1:]]

    @cached_property
    def _shorts(self) -> list[Standard]:
        kind = "short" if self._reflect.estimate.real < 0 else "open"
        definition, name = (
            self._reflect.definition or self.kit.definition(kind),
            safe_name(self._reflect.name or kind),
        )
        return self.on_ports(
            name, kind, "short", self._reflect, definition=definition, paired=True, other_names=("reflect",)
        )

    def _close(
        self, lines: LineSolution, raw: Raw, known: Raw
    ) -> tuple[ErrorTerms, dict[str, ComplexArray], Raw]:
        actual = reflections(known, self._shorts)[0] * self._round_trip(lines)
        return close_with_short(lines, reflections(raw, self._shorts), actual), {}, {}


class Td(Trl):
    """No reflect: for a symmetric fixture behind a calibrated analyser."""

    keys = (*_LINE_KEYS, *TEST_SET_KEYS, "asymmetry")

    def standards(self) -> list[Standard]:
        return self._lines

    def _close(
        self, lines: LineSolution, raw: Raw, known: Raw
    ) -> tuple[ErrorTerms, dict[str, ComplexArray], Raw]:
        return close_by_symmetry(lines, self.setup.asymmetry), {}, {}
