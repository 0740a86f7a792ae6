"""What an unfinished run has lost to a bad disk or a copy cut short, and its repair before it goes on."""

from dataclasses import asdict
from pathlib import Path

from ..core import Finding, Verdict
from ..core.wording import count_of
from .journal import Journal
from .run import Event, utc_now

DAMAGED = "damaged-record"


def report_damage(journal: Journal, events: list[Event], sealed: Path) -> list[Event]:
    """A finding, as an event, of the damage that reading has met and no repair has dealt with."""
    lost, parts, verdict = journal.lost["acquisition"], [], Verdict.MARGINAL
    if lost:
        parts.append(f"{_name_acquisitions(lost)}; `wavebench resume {sealed}` measures what is lacking")
        if _intact_after_damage(journal):
            verdict = Verdict.FAIL  # Readings that an analysis pairs by their order may be out of step.
    parts += _newly_lost_events(journal, events)
    return [finding_event(f"{'; '.join(parts)}. All intact records are read", verdict)] if parts else []


def repair(journal: Journal, events: list[Event]) -> Event | None:
    """Log the damage and remove the damaged acquisitions, to be measured again. A kill loses nothing."""
    lost, parts = journal.lost["acquisition"], _newly_lost_events(journal, events)
    if not lost and not parts:
        return None
    # The run is whole again once it is measured, but a lost event may have been a warning.
    verdict = Verdict.MARGINAL if parts else Verdict.PASS
    if lost:
        parts.insert(0, f"{_name_acquisitions(lost)}; the run goes on with all the intact ones")
        journal.withdraw_events("finished")
    event = finding_event("; ".join(parts), verdict) | {"events_lost": sum(map(len, journal.lost["event"]))}
    journal.write_event(journal.event_count(), event)
    journal.remove_lost_acquisitions()
    return event


def is_unrepaired(event: Event) -> bool:
    return event.get("code") == DAMAGED and "events_lost" not in event


def finding_event(message: str, verdict: Verdict) -> Event:
    return {"event": "finding", "time_utc": utc_now(), **asdict(Finding(DAMAGED, message, verdict))}


def _name_acquisitions(lost: list[range]) -> str:
    total = sum(map(len, lost))
    if total == 1:
        return f"acquisition {lost[0].start} is damaged or missing"
    return f"{total} acquisitions are damaged or missing, the first being number {lost[0].start}"


def _newly_lost_events(journal: Journal, events: list[Event]) -> list[str]:
    known = max((event.get("events_lost", 0) for event in events), default=0)
    new = sum(map(len, journal.lost["event"])) - known
    return [f"the run's history has lost {count_of(new, 'event')} to damage"] if new > 0 else []


def _intact_after_damage(journal: Journal) -> bool:
    lost = journal.lost["acquisition"]
    return lost[0].start + sum(map(len, lost)) < journal.acquisition_count()
