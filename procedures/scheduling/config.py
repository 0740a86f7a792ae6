"""A schedule file."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from ...core import Config, InputError
from ...core.config import FieldError, PathField
from ...core.errors import suggest
from ...core.files import safe_name
from ...core.quantities import Duration
from .times import next_cron, next_interval

_TEN_YEARS = 3.2e8

Span = Annotated[Duration, Field(ge=1, le=_TEN_YEARS)]


def _known_zone(name: str) -> str:
    zones = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() not in zones:
        hint = suggest(name, zones.values())
        raise InputError(
            f"unknown time zone '{name}'; {hint if len(hint) < 80 else 'use a name such as Europe/Paris'}"
        )
    return zones[name.lower()]


class Job(Config):
    """`connected` is a person's word that the plan's device is left connected.

    A run may start up to `grace` late, and is stopped in good order after `timeout`.
    """

    name: Annotated[str, Field(min_length=1)]
    plan: PathField
    bench: PathField
    cron: str | None = None
    every: Span | None = None
    connected: bool = False
    grace: Span = 3600.0
    timeout: Span | None = None

    @model_validator(mode="after")
    def _one_timing(self) -> Self:
        if (self.cron is None) == (self.every is None):
            raise ValueError("give either 'cron' or 'every'")
        now = datetime.now(UTC)
        try:
            if self.next_time("UTC", now, now) is None:
                raise InputError("this date never comes")
        except InputError as error:
            raise FieldError(str(error), "cron") from None
        return self

    def next_time(self, zone: str, first_seen: datetime, after: datetime) -> datetime | None:
        if self.every is not None:
            return next_interval(self.every, first_seen, after)
        return next_cron(self.cron, zone, after)


class Schedule(Config):
    """Runs, reports and the history go to the folder `out`. `notify` is a command as a list of arguments."""

    timezone: Annotated[str, AfterValidator(_known_zone)] = "UTC"
    out: PathField = Field(default=Path("runs"), validate_default=True)
    notify: tuple[str, ...] = ()
    jobs: Annotated[tuple[Job, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _distinct_jobs(self) -> Self:
        names = [safe_name(job.name).lower() for job in self.jobs]
        for position, name in enumerate(names):
            if name in names[:position]:
                raise FieldError(f"the name '{self.jobs[position].name}' is used twice", "jobs", position)
        return self
