"""The life of a run: check, take the bench, measure, make it safe whatever happens, seal.

docs/safety.md gives the order of events on each way out.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from ...core import Finding, InputError, InstrumentError, RunError, WavebenchError
from ...core.arguments import KeysOrFile, PathLike
from ...core.config import as_config, check_config
from ...instruments.bench import Bench, OpenBench, open_bench
from ...storage import RunHeader, RunSummary, RunWriter, run_summary
from ...storage.writer import remove_leftovers, require_new_run
from ..planning.dry_run import PlanCheck, describe_duration, dry_run, locate_in_plan
from ..planning.plan import Plan
from .interrupts import Interrupted, Interrupts
from .locks import BenchLock
from .player import Player
from .prompts import Prompts
from .retries import Access
from .shutdown import Shutdown, bench_file, shut_down
from .station import Station

if TYPE_CHECKING:
    from ...instruments.sim.simulator import Simulator


def start_run(
    plan: KeysOrFile | Plan,
    bench: KeysOrFile | Bench,
    out: PathLike,
    prompts: Prompts,
    transcript: PathLike | None = None,
    simulator: "Simulator | None" = None,
) -> RunSummary:
    """Measure a plan into a new run. Nothing is written or switched on until all checks have passed."""
    checked, wired = as_config(Plan, plan), as_config(Bench, bench)
    path, _ = require_new_run(out)
    try:
        check = dry_run(checked, wired, unattended=prompts.unattended)
    except InputError as error:
        raise locate_in_plan(error, plan) from None
    prompts.require_no_prompts(check)
    plan_keys, bench_keys = (config.model_dump(mode="json", by_alias=True) for config in (checked, wired))
    steps = [planned.step for planned in checked.planned_steps()]

    def create(simulated: bool) -> RunWriter:
        return RunWriter.create(
            path, RunHeader(checked.name, checked.device, simulated, plan_keys, bench_keys), steps
        )

    first = _FirstStart(prompts.unattended)
    return _Session(checked, wired, bench_file(bench), check, prompts, first).conduct(
        create, transcript, simulator
    )


def finish_run(
    run: PathLike,
    prompts: Prompts,
    bench: KeysOrFile | Bench | None = None,
    force: bool = False,
    transcript: PathLike | None = None,
    simulator: "Simulator | None" = None,
) -> RunSummary:
    """Make the bench safe, check that it is still the same, and measure what the run lacks."""
    summary = run_summary(run)
    if summary.status == "complete":
        remove_leftovers(summary.path)
        return summary
    with RunWriter.reopen(run) as writer:
        latest = {event["event"]: event for event in writer.events}
        if "finished" in latest:
            # All is measured and the bench was left safe; another run may hold it by now.
            try:
                return run_summary(writer.seal())
            except OSError as error:
                raise RunError(f"{error}. {_what_is_kept(writer)}") from None
        started = latest.get("started", {})
        wired = (
            check_config(Bench, writer.header.bench, writer.path)
            if bench is None
            else as_config(Bench, bench)
        )
        plan = check_config(Plan, writer.header.plan, writer.path)
        file = started.get("bench_file") if bench is None else bench_file(bench)
        first = _FirstStart(
            started.get("unattended", prompts.unattended),
            datetime.fromisoformat(writer.header.created_utc),
            started.get("instruments"),
        )
        prompts = replace(prompts, last_confirmed=latest.get("connected", {}).get("message"))
        session = _Session(plan, wired, file, None, prompts, first, force)
        return session.conduct(lambda _: writer, transcript, simulator)


@dataclass(frozen=True)
class _FirstStart:
    """How a run began. It has `identities` only when it is resumed."""

    unattended: bool
    began: datetime = field(default_factory=lambda: datetime.now(UTC))
    identities: dict[str, str] | None = None

    @property
    def for_procedures(self) -> dict[str, Any]:
        return {"unattended": self.unattended, "began": self.began}


@dataclass
class _Session:
    """One process's turn at a run. A resumed one has no `check` until the bench is safe."""

    plan: Plan
    bench: Bench
    bench_file: str | None
    check: PlanCheck | None
    prompts: Prompts
    first: _FirstStart
    force: bool = False
    writer: RunWriter = field(init=False)

    def conduct(
        self,
        open_writer: Callable[[bool], RunWriter],
        transcript: PathLike | None,
        simulator: "Simulator | None",
    ) -> RunSummary:
        resuming = self.check is None
        with (
            BenchLock(self.bench, self.bench_file) as lock,
            Interrupts() as interrupts,
            open_bench(self.bench, transcript, simulator) as opened,
        ):
            cleared = self._clear(opened, lock) if resuming or lock.unsafe_run else None
            check = self.check or dry_run(self.plan, self.bench, **self.first.for_procedures)
            identities = self._identify(opened, check)
            simulated = opened.simulates(check.instruments)
            with open_writer(simulated) as self.writer:
                if simulated != self.writer.header.simulated:
                    raise InputError("a run cannot be part simulated and part real", self.writer.path)
                try:
                    if cleared:
                        self._log("made-safe", message=str(cleared))
                    progress = {
                        "total": check.acquisitions,
                        "saved": self.writer.count,
                        "time_left": check.duration,
                    }
                    self._log(
                        "resumed" if self.first.identities else "started",
                        instruments=identities,
                        bench_file=self.bench_file,
                        unattended=self.first.unattended,
                        **progress,
                    )
                    if resuming:
                        self._check_unchanged(identities)
                    self._measure(opened, lock, interrupts, check)
                    self._log("finished")
                    self.writer.seal()
                except BaseException as error:
                    raise self._stopped(error) from error.__cause__
        return run_summary(self.writer.path)

    def _clear(self, opened: OpenBench, lock: BenchLock) -> Shutdown:
        shutdown = shut_down(
            lock.bench_as_left(), opened, lock.ramps or self.plan.bias, lock.instruments or None
        )
        if any(finding.code == "bias-on" for finding in shutdown.findings) and lock.unsafe_run:
            raise RunError(f"the bench cannot be made safe after the run {lock.unsafe_run}: {shutdown}")
        lock.mark_safe()
        return shutdown

    def _identify(self, opened: OpenBench, check: PlanCheck) -> dict[str, str]:
        access = Access(opened, self.plan.retries)
        try:
            identities = {name: access.call(name, lambda one: one.identify()) for name in check.instruments}
        except InstrumentError as error:
            raise InputError(str(error), self.bench_file) from None
        for name, wiring in self.bench.bias.items():
            if (
                wiring.instrument in identities
                and access.call(wiring.instrument, lambda one, wiring=wiring: one.state(wiring.channel)).on
            ):
                raise RunError(f"the bias channel '{name}' is on already; `wavebench safe` ramps it down")
        return identities

    def _check_unchanged(self, identities: dict[str, str]) -> None:
        for name, identity in (self.first.identities or {}).items():
            if identities.get(name, identity) != identity:
                self._doubt(f"{name} was '{identity}' and is now '{identities[name]}'")
        age = (datetime.now(UTC) - self.first.began).total_seconds()
        if age > self.plan.resume.max_age:
            allowed = describe_duration(self.plan.resume.max_age)
            self._doubt(f"the run began {describe_duration(age)} ago, past resume.max_age of {allowed}")

    def _doubt(self, cause: str) -> None:
        if not self.force:
            raise RunError(f"{cause}. With --force the run goes on, and records this")
        self._log("finding", **asdict(Finding("forced-resume", f"resumed although {cause}")))

    def _measure(self, opened: OpenBench, lock: BenchLock, interrupts: Interrupts, check: PlanCheck) -> None:
        plan, used = self.plan, list(check.instruments)
        station = Station(plan, self.bench, opened, used, self.prompts, interrupts, self._log)
        player = Player(plan, check, self.writer, station, self.prompts, interrupts, self._log, self._doubt)
        lock.mark_in_use(self.writer.path, plan.bias, used)
        try:
            player.play(**self.first.for_procedures)
        finally:
            shutdown = shut_down(self.bench, opened, plan.bias, used)
            if not shutdown.safe:
                self._log_if_able("unsafe", message=str(shutdown))
                raise RunError(f"THE BENCH MAY NOT BE SAFE: {shutdown}. Check it, then use `wavebench safe`")
            lock.mark_safe()
            self._log_if_able("safe", message=str(shutdown))

    def _stopped(self, error: BaseException) -> BaseException:
        """Record why the run stopped, and say what is kept. A defect keeps its own traceback."""
        interrupted = isinstance(error, KeyboardInterrupt)
        cause = (
            f"stopped by {error if isinstance(error, Interrupted) else 'Ctrl-C'}"
            if interrupted
            else str(error)
        )
        if (
            isinstance(error, RunError)
            and isinstance(error.__context__, WavebenchError | OSError)
            and not error.__suppress_context__
        ):
            cause = f"{error.__context__}. {cause}"
        self._log_if_able("interrupted" if interrupted else "failed", message=cause or repr(error))
        kept = _what_is_kept(self.writer)
        if interrupted:
            return Interrupted(f"{cause}. {kept}")
        return (
            RunError(f"{cause.rstrip('.')}. {kept}") if isinstance(error, WavebenchError | OSError) else error
        )

    def _log(self, event: str, **details: Any) -> None:
        self.prompts.tell(self.writer.log(event, **details))

    def _log_if_able(self, event: str, **details: Any) -> None:
        # A full disk or a closed pipe may be the very reason for stopping.
        with suppress(OSError, InputError):
            self._log(event, **details)


def _what_is_kept(writer: RunWriter) -> str:
    return f"{writer.count} acquisitions are saved; to go on: wavebench resume {writer.path}"
