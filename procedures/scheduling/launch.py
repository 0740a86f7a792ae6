"""One scheduled run, in a process of its own: whatever befalls it, the scheduler lives on."""

import json
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from ...core import WavebenchError
from ..engine.shutdown import safe
from .config import Job
from .history import Record

_POLL = 0.1
_TIME_TO_SHUT_DOWN = 300.0
_NOTIFY_TIMEOUT = 60.0


def launch(job: Job, record: Record, stopping: Callable[[], bool]) -> Record:
    """Run the job into `record.run` and say how it ended. Its output goes to a log beside the run."""
    run = Path(record.run)
    command = [
        sys.executable,
        "-P",
        "-m",
        "wavebench.cli",
        "run",
        str(job.plan),
        "--bench",
        str(job.bench),
        "--out",
        str(run),
    ]
    command += ["--unattended", "--events", *(["--yes"] if job.connected else [])]
    run.parent.mkdir(parents=True, exist_ok=True)
    # A file, not a pipe: the run goes on to its end even if the scheduler is killed.
    with run.with_suffix(".log").open("wb") as log:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    reason = _wait(process, job.timeout, stopping)
    ended = conclude(job, record)
    return (
        replace(ended, message=f"{reason}; {ended.message}")
        if reason and ended.outcome == "failed"
        else ended
    )


def _wait(process: subprocess.Popen[bytes], timeout: float | None, stopping: Callable[[], bool]) -> str:
    start = time.monotonic()
    while process.poll() is None:
        late = timeout is not None and time.monotonic() - start > timeout
        if late or stopping():
            try:
                # On Windows SIGTERM kills outright. Ctrl-Break lets the run take its bias down, but
                # cannot be sent without a console; `conclude` then makes the bench safe.
                process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGTERM))
                process.wait(_TIME_TO_SHUT_DOWN)
            except (OSError, subprocess.TimeoutExpired):
                process.kill()
                process.wait()
            return "it ran past its timeout" if late else "the scheduler was stopped"
        time.sleep(_POLL)
    return ""


def conclude(job: Job, record: Record) -> Record:
    """Read how a run ended from its log. If it never said that the bench is safe, make it so."""
    log = Path(record.run).with_suffix(".log")
    text = log.read_text("utf-8", errors="replace") if log.exists() else ""
    events, said = {}, []
    for line in text.splitlines():
        try:
            event = json.loads(line)
            events[event["event"]] = event
        except (ValueError, TypeError, KeyError):
            said.append(line)
    if analysed := events.get("analyzed"):
        outcome = {0: "complete", 3: "outside-limits"}.get(analysed["exit_status"], "failed")
        return replace(
            record, outcome=outcome, verdict=analysed["verdict"], message="; ".join(analysed["warnings"][:3])
        )
    errors = [position for position, line in enumerate(said) if line.startswith("error: ")]
    message = (
        " ".join(said[errors[-1] :]).removeprefix("error: ")
        if errors
        else f"the run ended without a word; see {log}"
    )
    if "started" in events and "safe" not in events:
        try:
            message += f". Afterwards: {safe(job.bench)}"
        except WavebenchError as error:
            message += f". The bench could not be made safe: {error}"
    return replace(record, outcome="failed", message=message)


def notify(command: Sequence[str], record: Record, folder: Path | None) -> str:
    """Run the command, with no shell, and with {job}, {outcome}, {message} and {run} filled in.

    Gives "" or what went wrong.
    """
    keys = asdict(record)
    # In one pass, so that braces in a message are never filled in themselves.
    arguments = [
        re.sub(r"\{(\w+)\}", lambda name: keys.get(name[1], name[0]), argument) for argument in command
    ]
    try:
        done = subprocess.run(
            arguments,
            cwd=folder,
            input=json.dumps(keys).encode(),
            capture_output=True,
            timeout=_NOTIFY_TIMEOUT,
            check=False,
        )
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        return f"the notification failed: {error}"
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        return f"the notification ended with status {done.returncode}: {said:.200}"
    return ""
