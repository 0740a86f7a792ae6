"""When a job is due: at cron times on a zone's wall clock, or at intervals."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from ...core import InputError

_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_LARGEST_STEPS = (59, 23, 30, 11)


def next_interval(every: float, first: datetime, moment: datetime) -> datetime:
    """The first time after `moment` that is a whole number of intervals from `first`, either way."""
    step = timedelta(seconds=every)
    return first + ((moment - first) // step + 1) * step


@lru_cache(256)
def next_cron(expression: str, zone: str, moment: datetime) -> datetime | None:
    """The first cron time after `moment`, in UTC.

    cronsim finds the readings of the wall clock, and they are placed in the zone here. A reading that
    the clocks skip comes late by the length of the skip. One that they repeat counts once, unless the
    job runs round the clock, which an hour that starts with `*` says.
    """
    clock, fields = ZoneInfo(zone), _cronsim_fields(expression)
    folds = (0, 1) if fields[1].startswith("*") else (0,)
    best = None
    try:
        # Near a change of the clocks, the order of the readings is not that of their moments.
        for reading in CronSim(" ".join(fields), min(_readings(moment, clock))):
            moments = [reading.replace(tzinfo=clock, fold=fold).astimezone(UTC) for fold in folds]
            moments = [one for one in moments if one >= moments[0] and one > moment]
            best = min([*moments, best] if best else moments, default=None)
            if best and reading >= max(_readings(best, clock)):
                break
    except CronSimError as error:
        field = str(error).removeprefix("Bad ")
        if field == "day-of-month" and fields[2] in ("30", "31", "30,31", "30-31"):
            return None
        raise InputError(f"{expression!r} is not a cron time: see its {field}") from None
    return best


def _readings(moment: datetime, clock: ZoneInfo) -> list[datetime]:
    """What the wall clock would read at `moment` by each offset in force within a day of it."""
    utc = moment.astimezone(UTC)
    offsets = [(utc + timedelta(days=days)).astimezone(clock).utcoffset() for days in (-1, 0, 1)]
    return [utc.replace(tzinfo=None) + (offset or timedelta()) for offset in offsets]


def _cronsim_fields(expression: str) -> list[str]:
    """Schedules may also say `last` for a month's last day, and wrap weekdays round, as in `fri-mon`."""
    fields = expression.lower().split()
    if len(fields) != 5:
        raise InputError(f"expected five fields (minute, hour, day, month, weekday), got {expression!r}")
    for field, largest in zip(fields, _LARGEST_STEPS, strict=False):
        # cron would run "*/90" on every hour, which is never what was meant.
        if any(len(step) > 9 or int(step) > largest for step in re.findall(r"/([0-9]+)", field)):
            raise InputError(
                f"{expression!r} is not a cron time: the step of {field!r} is above {largest}; use 'every'"
            )
    minute, hour, day, month, weekday = fields
    return [minute, hour, day.replace("last", "l"), month, ",".join(map(_weekdays, weekday.split(",")))]


def _weekdays(part: str) -> str:
    numbered = re.sub("|".join(_WEEKDAYS), lambda name: str(_WEEKDAYS.index(name[0])), part)
    match = re.fullmatch(r"([0-7])(?:-([0-7]))?(?:/([1-7]))?", numbered.replace("*", "0-6"))
    if match is None:
        raise InputError(f"{part!r} is not a weekday; use 0 to 7 (both are Sunday) or mon, tue and so on")
    if part.startswith("*"):
        return part  # The star decides whether a day and a weekday mean either or both.
    first, last = int(match[1]), int(match[2] or match[1])
    return ",".join(str(day % 7) for day in range(first, last + 1 + 7 * (last < first), int(match[3] or 1)))
