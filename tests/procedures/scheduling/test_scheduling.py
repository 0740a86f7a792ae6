import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from support.engine import BENCH, plan, write
from wavebench.core import InputError
from wavebench.instruments.serving import serve_bench
from wavebench.procedures.scheduling.config import Schedule
from wavebench.procedures.scheduling.history import FILE_NAME, History, Record
from wavebench.procedures.scheduling.scheduler import Scheduler
from wavebench.procedures.scheduling.times import cron_trigger, next_after
from wavebench.storage import run_summary

FRIDAY_NOON = datetime(2026, 3, 27, 12, tzinfo=UTC)  # Europe's clocks go forward that Sunday
FILES = {"plan": "plan.yaml", "bench": "bench.yaml"}


def times(expression, count, zone="UTC", start=FRIDAY_NOON):
    trigger, found = cron_trigger(expression, ZoneInfo(zone)), [start]
    for _ in range(count):
        found.append(next_after(trigger, found[-1]))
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


@pytest.mark.parametrize(
    ("keys", "job", "cause"),
    [
        ({}, {"cron": "0 2 * *"}, "five fields"),
        ({}, {"cron": "0 25 * * *"}, "not a cron time"),
        ({}, {"cron": "0 2 * * 8"}, "not a weekday"),
        ({}, {"cron": "0 2 30 2 *"}, "never comes"),
        ({}, {}, "either 'cron' or 'every'"),
        ({"timezone": "Europe/Pariss"}, {"every": "1 h"}, "did you mean 'Europe/Paris'"),
        ({"notify": "mail me"}, {"every": "1 h"}, "notify"),
    ],
)
def test_a_bad_schedule_is_refused(tmp_path, keys, job, cause):
    with pytest.raises(InputError, match=cause):
        Schedule.load(write(tmp_path / "schedule.yaml", keys | {"jobs": [{"name": "a", **FILES, **job}]}))


class Night:
    """A scheduler on a clock that the test winds; a run takes `takes` minutes and starts no process."""

    def __init__(self, folder, jobs, takes=1):
        self.config = Schedule.model_validate({"out": folder, "jobs": [FILES | job for job in jobs]})
        self.now, self.takes = FRIDAY_NOON, takes

    def launch(self, job, record, stopping):
        self.now += timedelta(minutes=self.takes)
        return replace(record, outcome="complete")

    def at(self, minutes):
        """Starts afresh each time, so that all it knows comes from the disk."""
        self.now = FRIDAY_NOON + timedelta(minutes=minutes)
        scheduler = Scheduler(
            self.config, History(self.config.out), clock=lambda: self.now, launch=self.launch
        )
        return [
            f"{one.job} {one.due_utc[11:16]} {one.outcome}"
            for one in scheduler.run_due()
            if one.outcome != "added"
        ]


def test_an_interval_keeps_its_phase_across_restarts_and_nothing_runs_twice(tmp_path):
    night = Night(tmp_path, [{"name": "a", "every": "1 h"}])
    assert [night.at(minutes) for minutes in (0, 30, 61, 62, 120)] == [
        ["a 12:00 complete"],
        [],
        ["a 13:00 complete"],
        [],
        ["a 14:00 complete"],
    ]


def test_late_within_the_grace_makes_one_run_and_later_is_missed(tmp_path):
    night = Night(tmp_path, [{"name": "a", "cron": "5,15 * * * *", "grace": "20 min"}])
    assert night.at(0) == []
    assert night.at(20) == ["a 12:15 complete"]
    assert night.at(110) == ["a 13:05 missed"]
    assert night.at(60 * 24 * 400 + 6) == ["a 14:05 missed", "a 12:05 complete"]


def test_a_job_never_overlaps_itself_and_another_waits_its_turn(tmp_path):
    jobs = [{"name": "a", "every": "30 min"}, {"name": "b", "every": "1 d"}, {"name": "c", "every": "1 d"}]
    assert Night(tmp_path, jobs, takes=40).at(0) == [
        "a 12:00 complete",
        "a 12:30 overlapped",
        "b 12:00 complete",
        "c 12:00 missed",
    ]


def test_a_history_cut_off_by_a_power_failure_loses_only_that_line(tmp_path):
    night = Night(tmp_path, [{"name": "a", "every": "1 h"}])
    night.at(0)
    with (tmp_path / FILE_NAME).open("a") as stream:
        stream.write('{"job": "a", "due')
    assert (night.at(60), night.at(61)) == (["a 13:00 complete"], [])


def test_a_run_left_by_a_dead_scheduler_is_concluded(tmp_path):
    night = Night(tmp_path, [{"name": "a", "every": "1 h"}])
    night.at(0)
    due = (FRIDAY_NOON + timedelta(hours=1)).isoformat()
    History(tmp_path).add(Record("a", due, due, "running", str(tmp_path / "gone.h5")))
    assert night.at(70) == []
    assert History(tmp_path).records[-1].outcome == "failed"


def test_one_failure_is_notified_as_text_and_does_not_stop_the_rest(tmp_path, wavebench):
    write(tmp_path / "bench.yaml", BENCH)
    write(tmp_path / "plan.yaml", plan(limits=[{"quantity": "sparameters.drain_current", "max": 1}]))
    recorder = "import sys, json; open('told', 'a').write(json.dumps(sys.argv[1:]) + chr(10))"
    jobs = [
        {"name": "$(touch x); {message}", "every": "1 h", **FILES},
        {"name": "good", "every": "1 h", "connected": True, **FILES},
    ]
    file = write(
        tmp_path / "schedule.yaml",
        {"notify": [sys.executable, "-c", recorder, "{job}", "{message}"], "jobs": jobs},
    )

    assert wavebench("schedule", file, "--once").status == 1
    status = wavebench("schedule", file, "--status", "--json").json
    assert [job["last_outcome"] for job in status["jobs"]] == ["failed", "complete"]
    assert run_summary(status["history"][1]["run"]).acquisitions == 6
    assert "would fail as things stand" in status["warnings"][0]
    ((job, message),) = map(json.loads, (tmp_path / "told").read_text().splitlines())
    assert job == "$(touch x); {message}"
    assert "nobody to do this" in message
    assert wavebench("schedule", file, "--once").status == 0


@pytest.mark.skipif(os.name != "posix", reason="sends SIGTERM")
def test_stopping_the_scheduler_takes_a_running_job_down_in_order(tmp_path):
    limits = plan()["bias"]
    write(tmp_path / "plan.yaml", plan(bias=limits | {"drain": limits["drain"] | {"settle": "5 min"}}))
    file = write(
        tmp_path / "schedule.yaml", {"jobs": [{"name": "a", "every": "1 h", "connected": True, **FILES}]}
    )
    with serve_bench(BENCH) as served:
        served.write_bench(tmp_path / "bench.yaml")
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "wavebench.cli", "schedule", file], stdout=subprocess.DEVNULL
        ) as process:
            while (
                process.poll() is None
                and not served.simulator.status()["bias"]["drain"]["on"]
                and not finished(tmp_path)
            ):
                time.sleep(0.05)
            process.send_signal(signal.SIGTERM)
        status = served.simulator.status()
    assert (process.returncode, status["damage"]) == (0, [])
    assert not any(channel["on"] for channel in status["bias"].values())
    assert "the scheduler was stopped; stopped by SIGTERM" in History(tmp_path / "runs").records[-1].message


def finished(folder):
    return any(record.outcome == "failed" for record in History(folder / "runs").records)
