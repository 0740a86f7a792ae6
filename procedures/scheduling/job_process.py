"""The process of one scheduled run. It keeps its own timeout, so that holds with no scheduler alive."""

import json
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from ...core import WavebenchError
from .. import jobs
from .ticket import POLL, TIME_TO_SHUT_DOWN, TIMED_OUT, JobFiles, Ticket

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def main(run: str) -> None:
    files = JobFiles(run)
    with files.lock:
        ticket = files.read()
        if ticket is None or ticket.pid is not None:
            return  # Withdrawn, or taken by a process that an earlier scheduler started.
        began, start = datetime.now(UTC), time.monotonic()
        ticket = replace(ticket, pid=os.getpid(), deadline=ticket.timeout and start + ticket.timeout)
        files.write(ticket)
        try:
            _on_signals(_stop)
            threading.Thread(target=_watch, args=(files, ticket.deadline), daemon=True).start()
            ticket = _work(files, ticket)
            _on_signals(signal.SIG_IGN)
        except (WavebenchError, OSError, MemoryError, KeyboardInterrupt) as error:
            _on_signals(signal.SIG_IGN)
            ticket = replace(ticket, outcome="failed", message=str(error) or type(error).__name__)
            _log({"event": "error", "message": ticket.message})
        # Counted from the start, in case the clock was set meanwhile.
        ended = began + timedelta(seconds=time.monotonic() - start)
        files.write(replace(ticket, ended_utc=ended.isoformat()))


def _work(files: JobFiles, ticket: Ticket) -> Ticket:
    if files.run.is_file():
        result = jobs.resume(files.run)  # Measured in full by a process that then died; this only analyses.
    else:
        result = jobs.run(
            ticket.plan, ticket.bench, files.run, yes=ticket.connected, unattended=True, listener=_log
        )
    warnings = [str(finding) for finding in result.all_findings() if finding.verdict != "pass"]
    status, verdict = result.exit_status, result.verdict.value
    _log({"event": "analyzed", "verdict": verdict, "exit_status": status, "warnings": warnings})
    outcome = {0: "complete", 3: "outside-limits"}.get(status, "failed")
    return replace(ticket, outcome=outcome, verdict=verdict, message="; ".join(warnings[:3]))


def _log(event: dict[str, Any]) -> None:
    with suppress(OSError):
        print(json.dumps(event), flush=True)


def _on_signals(handler: Any) -> None:
    for number in _SIGNALS:
        signal.signal(number, handler)


def _stop(*_: object) -> None:
    """While it holds the bench, the engine puts its own handler in place of this one."""
    _on_signals(signal.SIG_IGN)
    raise KeyboardInterrupt("stopped before it measured")


def _watch(files: JobFiles, deadline: float | None) -> None:
    while files.stop_reason() is None:
        if deadline is not None and time.monotonic() > deadline:
            files.ask_to_stop(TIMED_OUT)
            break
        time.sleep(POLL)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)  # The one signal that ends a sleep there.
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    time.sleep(TIME_TO_SHUT_DOWN)
    os._exit(1)  # Stuck in a call that never returns. The guardian or the scheduler takes the bias down.


if __name__ == "__main__":
    main(sys.argv[1])
