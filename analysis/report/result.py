"""The one shape in which every analysis hands over its work."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from ...core import Finding, SParameters, Verdict
from ...core.arrays import Array, RealArray
from ...core.findings import worst
from .blocks import Block
from .section import Section


@dataclass(frozen=True, eq=False)
class Metric:
    """A named real result that limits can judge, in SI or in dB or degrees as `unit` says.

    `values` has one entry for each row of `coordinates` (such as `vgs` and `vds`), or is one number.
    With `frequency_hz` it has a last axis over frequency too; only metrics without one enter the
    results table.
    """

    name: str
    values: RealArray | float
    unit: str = ""
    coordinates: Mapping[str, Array] = field(default_factory=dict)
    frequency_hz: RealArray | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(ABC):
    """Subclasses are frozen dataclasses with typed fields, which is what a Python user reads.

    The methods give the same content to `--json`, the HDF5 results, limits, the report and `export`.
    They are called only when that output is wanted.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    judged: ClassVar[bool] = True
    """False for listings and conversions, where "pass" would mean nothing."""

    findings: tuple[Finding, ...] = ()
    from_simulation: bool = False
    """Set by a result that keeps no data of its own to say so. Read `simulated`."""
    limit_verdict: Verdict = Verdict.PASS
    """How its metrics fared against a run's limits, whose own result has the findings."""

    @property
    def verdict(self) -> Verdict:
        return worst([self.limit_verdict, *(finding.verdict for finding in self.all_findings())])

    @property
    def exit_status(self) -> int:
        """0, or 1 if a part of the work failed, or 3 if a result is outside its limits."""
        return min((status for part in self.parts().values() if (status := part.exit_status)), default=0)

    @property
    def heading(self) -> str:
        return self.title

    @property
    def simulated(self) -> bool:
        """Whether the data came from the simulated bench. Every report says so."""
        return self.from_simulation or any(part.simulated for part in self.parts().values())

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """Nested dicts and lists of arrays, numbers and texts, in SI. Findings are added by the writer."""

    @abstractmethod
    def blocks(self) -> Sequence[Block]:
        """The report section, in reading order."""

    def metrics(self) -> Sequence[Metric]:
        return ()

    def exports(self) -> Mapping[str, SParameters | str]:
        """Files to write: a single sweep under a name without extension, a text under its full name."""
        return {}

    def parts(self) -> Mapping[str, "Result"]:
        """Results within this one, such as the steps of a run. Each gets a section and a folder."""
        return {}

    def section(self, label: str = "") -> Section:
        """How the page is laid out: by default its blocks, then its parts in order."""
        parts = [part.section(f"{label}/{name}" if label else name) for name, part in self.parts().items()]
        verdict = self.verdict if self.judged else None
        return Section(self.heading, self.blocks, label, verdict, parts).choosing_among_many()

    def findings_behind(self, part: "Result") -> Sequence[Finding]:
        """What bears on one of its parts beside that part's own findings. Exported networks carry these."""
        return self.findings

    def walk(self) -> Iterator[tuple[str, "Result"]]:
        """This result, labelled "", and all its parts by their labels."""
        yield "", self
        for label, part in self.parts().items():
            for inner, result in part.walk():
                yield f"{label}/{inner}" if inner else label, result

    def all_findings(self) -> list[Finding]:
        """The findings of this result and its parts, the gravest first, each saying where it arose."""
        found = [
            replace(finding, message=f"{label}: {finding.message}") if label else finding
            for label, part in self.walk()
            for finding in part.findings
        ]
        return sorted(dict.fromkeys(found), key=lambda finding: -list(Verdict).index(finding.verdict))


@dataclass(frozen=True, eq=False, kw_only=True)
class Bundle(Result):
    """Several results handed over as one."""

    name = "results"
    title = "Results"

    results: Sequence[Result]

    def values(self) -> dict[str, Any]:
        return {}

    def blocks(self) -> Sequence[Block]:
        return ()

    def parts(self) -> Mapping[str, Result]:
        return dict(zip(unique_labels([result.name for result in self.results]), self.results, strict=True))


def as_one_result(results: Result | Sequence[Result]) -> Result:
    if isinstance(results, Result):
        return results
    return results[0] if len(results) == 1 else Bundle(results=results)


def unique_labels(labels: Sequence[str]) -> list[str]:
    """Number the repeats: a, a-2, a-3. Letter case does not tell two apart, as on Windows."""
    taken: dict[str, str] = {}
    for label in labels:
        candidate, count = label, 1
        while candidate.lower() in taken:
            count += 1
            candidate = f"{label}-{count}"
        taken[candidate.lower()] = candidate
    return list(taken.values())
