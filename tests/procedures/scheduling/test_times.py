"""Cron times, against a clock that is read every quarter of an hour for a year."""

from calendar import monthrange
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from wavebench.procedures.scheduling.times import next_cron, next_interval

FRIDAY_NOON = datetime(2026, 3, 27, 12, tzinfo=UTC)  # Europe's clocks go forward that Sunday
TICK = timedelta(minutes=15)
# Each expression with its meaning, written without a parser. Python's Monday is 0.
MEANINGS = {
    "0 0 * * *": lambda t: (t.hour, t.minute) == (0, 0),
    "30 2 * * *": lambda t: (t.hour, t.minute) == (2, 30),
    "0 0 1 * *": lambda t: (t.day, t.hour, t.minute) == (1, 0, 0),
    "30 0 * * mon": lambda t: (t.weekday(), t.hour, t.minute) == (0, 0, 30),
    "15,45 0-3,23 * * sat-mon": lambda t: (
        t.minute % 30 == 15 and t.hour in (0, 1, 2, 3, 23) and t.weekday() in (5, 6, 0)
    ),
    "*/15 1-2 * * 7": lambda t: t.hour in (1, 2) and t.weekday() == 6,
    "*/30 * * * sun": lambda t: t.minute % 30 == 0 and t.weekday() == 6,
    "15 */2 * * 6,0": lambda t: t.minute == 15 and t.hour % 2 == 0 and t.weekday() >= 5,
    "0 12 1 jan-dec/3 *": lambda t: (t.day, t.hour, t.minute) == (1, 12, 0) and t.month in (1, 4, 7, 10),
    "45 23 last * *": lambda t: (t.hour, t.minute) == (23, 45) and t.day == monthrange(t.year, t.month)[1],
    "0 2 13 * FRI": lambda t: (t.hour, t.minute) == (2, 0) and (t.day == 13 or t.weekday() == 4),
    "0 2 */2 * sun": lambda t: (t.hour, t.minute) == (2, 0) and t.day % 2 == 1 and t.weekday() == 6,
    "0 2 1-7 * */2": lambda t: (t.hour, t.minute) == (2, 0) and t.day <= 7 and t.weekday() in (6, 1, 3, 5),
}


def readings(zone, start, stop):
    """(moment, reading, seen before) of the wall clock. After a skip, of one that nobody put forward too."""
    seen, skipped, previous, moment = set(), [], None, start
    while moment < stop:
        reading = moment.astimezone(zone).replace(tzinfo=None, fold=0)
        while previous and (previous := previous + TICK) < reading:
            skipped.append(previous)
        if skipped:
            yield moment, skipped.pop(0), False
        yield moment, reading, reading in seen
        seen.add(reading)
        previous, moment = reading, moment + TICK


@pytest.mark.parametrize(
    ("zone", "year"),
    [
        ("UTC", 2028),
        ("Europe/Paris", 2025),
        ("America/New_York", 2026),
        ("America/Santiago", 2025),  # changes at midnight
        ("Australia/Lord_Howe", 2025),  # by half an hour
        ("Pacific/Chatham", 2025),  # at a quarter to the hour
        ("Pacific/Apia", 2011),  # left out 30 December
    ],
)
def test_a_year_of_cron_times_is_that_of_a_watched_clock(zone, year):
    start, stop = datetime(year, 1, 5, tzinfo=UTC), datetime(year + 1, 1, 5, tzinfo=UTC)
    clock = list(readings(ZoneInfo(zone), start, stop))
    odd = [
        moment
        for moment, reading, again in clock
        if again or moment.astimezone(ZoneInfo(zone)).time() != reading.time()
    ]
    for expression, matches in MEANINGS.items():
        repeats = expression.split()[1].startswith("*")
        expected = sorted({at for at, reading, again in clock if matches(reading) and (repeats or not again)})
        found = [start - timedelta(seconds=1)]
        while found[-1] < stop:
            found.append(next_cron(expression, zone, found[-1]))
        assert found[1:-1] == expected, expression
        # A scheduler may also be started in the middle of a change.
        for moment in (one + timedelta(seconds=1.5) for one in odd):
            assert next_cron(expression, zone, moment) == next(one for one in found if one > moment)


def times(expression, count, zone="UTC", start=FRIDAY_NOON):
    found = [start]
    for _ in range(count):
        found.append(next_cron(expression, zone, found[-1]))
    return [f"{moment:%a %d %H:%M}" for moment in found[1:]]


def test_cron_has_its_usual_meaning():
    assert times("0 2 * * 0", 1) == times("0 2 * * 7", 1) == times("0 2 * * SUN", 1) == ["Sun 29 02:00"]
    assert times("30 1 * * 1-5", 2) == ["Mon 30 01:30", "Tue 31 01:30"]
    assert times("0 0 * * fri-sun", 3) == ["Sat 28 00:00", "Sun 29 00:00", "Fri 03 00:00"]
    assert times("0 0 1 * mon", 3) == ["Mon 30 00:00", "Wed 01 00:00", "Mon 06 00:00"]
    assert times("*/20 * * * *", 2) == ["Fri 27 12:20", "Fri 27 12:40"]


def test_cron_follows_local_time_and_runs_once_on_the_nights_when_clocks_change():
    assert times("0 22 * * *", 3, "Europe/Paris") == ["Fri 27 21:00", "Sat 28 21:00", "Sun 29 20:00"]
    assert times("30 2 * * *", 3, "Europe/Paris") == ["Sat 28 01:30", "Sun 29 01:30", "Mon 30 00:30"]
    autumn = datetime(2026, 10, 24, 12, tzinfo=UTC)
    assert times("30 2 * * *", 2, "Europe/Paris", autumn) == ["Sun 25 00:30", "Mon 26 01:30"]


def test_an_interval_keeps_its_phase_on_both_sides_of_its_first_time():
    hour = timedelta(hours=1)
    assert next_interval(3600, FRIDAY_NOON, FRIDAY_NOON) == FRIDAY_NOON + hour
    assert next_interval(3600, FRIDAY_NOON, FRIDAY_NOON - 100.5 * hour) == FRIDAY_NOON - 100 * hour
