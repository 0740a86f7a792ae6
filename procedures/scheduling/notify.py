"""Tells a person, through the schedule's own command."""

import json
import re
import subprocess
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from .history import Record

_NOTIFY_TIMEOUT = 60.0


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
