"""What can be said of a run before it ends: its limits, its map and its findings, as its report will."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...core import Finding, Verdict
from ...core.findings import worst
from ...storage import Run, Step
from ..pipeline.bias_units import BiasUnits
from ..pipeline.limit_figures import limit_plots
from ..pipeline.limits import Judgement, limits_table
from ..pipeline.recipe import Recipe
from ..pipeline.runs import StepResult, judge_run, measured_verdicts, stored_limits
from ..pipeline.site_blocks import Site, over_sites, yield_facts
from ..pipeline.site_states import Extent, run_findings
from ..report import Block, Column, Note, Plot, Table
from ..report.blocks import SiteState
from .analyses import Analyses, sets_up


@dataclass(frozen=True)
class _Part:
    """A site, or what belongs to no site."""

    state: SiteState
    results: Sequence[StepResult]
    judgements: Sequence[Judgement]
    findings: Sequence[Finding]


class SoFar:
    def __init__(self, analyses: Analyses) -> None:
        self._analyses = analyses
        self._begun, self._recipe = "", Recipe()
        self._parts: dict[str, tuple[object, _Part]] = {}

    def of(self, run: Run) -> tuple[list[Finding], list[Block]]:
        if self._begun != run.header.created_utc:
            # Once for all sites, whose judgements are gathered by the identity of their limit.
            self._begun = run.header.created_utc
            self._recipe = Recipe().model_copy(update={"limits": stored_limits(run)})
        extent, numbers = Extent(run), {step: number for number, step in enumerate(run.steps)}
        by_site: dict[str, list[Step]] = defaultdict(list, {"": []})
        for step in run.steps:
            by_site[step.site].append(step)
        parts = {}
        for site, own in by_site.items():
            steps = sorted({*by_site[""], *own}, key=numbers.__getitem__)
            steps = [one for one in steps if one in extent.usable and one.series]
            basis = steps, extent.state(own, Verdict.PASS, ()) if site else None
            if site not in self._parts or self._parts[site][0] != basis:
                self._parts[site] = basis, self._judge(run, site, own, steps, extent)
            parts[site] = self._parts[site][1]
        found = [*run_findings(run), *(finding for part in parts.values() for finding in part.findings)]
        findings = sorted(dict.fromkeys(found), key=lambda one: -list(Verdict).index(one.verdict))
        shared = parts.pop("")
        details = {site: by_site[site][0].site_details for site in parts}
        blocks = _of_sites(parts, details) + _of_one(shared)
        if run.header.plan.get("limits") and not any(part.judgements for part in (shared, *parts.values())):
            blocks.append(Note("Nothing that the limits judge has been measured yet."))
        return findings, BiasUnits(run).blocks(blocks)

    def _judge(self, run: Run, site: str, own: list[Step], steps: list[Step], extent: Extent) -> _Part:
        if not any(step.site == site for step in steps):
            return _Part(extent.state(own, Verdict.FAIL, ()) if site else "not reached", (), (), ())
        done = bool(site) and extent.is_finished(own)
        results, failures = self._analyses.of(run, steps)
        judged = judge_run(replace(run, steps=own), self._recipe, results, [])
        # A limit that has nothing to judge fails only when nothing more can come.
        every = judged.limits.judgements if judged.limits else ()
        judgements = [one for one in every if one.site == site and (done or not one.cause)]
        results = [one for one in results if one.step.site == site]
        findings = [one for one in failures if one.message.startswith(tuple(f"{s.label}:" for s in own))]
        findings += [
            replace(finding, message=f"{one.step.label}: {finding.message}")
            for one in results
            for finding in one.result.all_findings()
        ]
        state = extent.state(own, measured_verdicts(judged)[site], judgements) if site else "partly measured"
        return _Part(state, results, judgements, findings)


def _of_sites(parts: dict[str, _Part], details: dict) -> list[Block]:
    sites = []
    for name, part in parts.items():
        results = [one.result for one in part.results if not sets_up(one.step)]
        blocks = results[0].blocks if results else tuple
        sites.append(Site(name, part.state, details[name], part.judgements, results, blocks))
    if not sites:
        return []
    facts = [yield_facts(sites)] if any(site.state != "not reached" for site in sites) else []
    *overview, listing = over_sites(sites)
    return [*facts, *overview, replace(listing, whole=False) if isinstance(listing, Table) else listing]


def _of_one(part: _Part) -> list[Block]:
    blocks: list[Block] = [*limit_plots(part.judgements)]
    devices = [one for one in part.results if not sets_up(one.step)]
    if devices and not blocks:
        first = next(one.result for one in devices if one.step is devices[-1].step)
        blocks += [block for block in first.blocks() if isinstance(block, Plot)][:2]
    if part.judgements:
        blocks.append(limits_table(part.judgements, with_sites=False))
    if part.results:
        verdicts = [
            worst([one.result.verdict, *(j.verdict for j in part.judgements if _judges(j, one))])
            for one in part.results
        ]
        columns = [
            Column("Step", [one.step.label for one in part.results]),
            Column("Result", [one.result.heading for one in part.results]),
            Column("So far", verdicts),
        ]
        blocks.append(Table("Steps", columns, whole=True))
    return blocks


def _judges(judgement: Judgement, one: StepResult) -> bool:
    names = {part.name for _, part in one.result.walk()}
    return judgement.step == one.step.name and judgement.limit.quantity.lower().partition(".")[0] in names
