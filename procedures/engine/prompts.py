"""Who answers a run's prompts, and who is told of its progress."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...core import Connection, InputError, RunError
from ..planning.dry_run import PlanCheck

Listener = Callable[[dict[str, Any]], None]


def ask_at_terminal(prompt: str) -> None:
    if sys.stdin and sys.stdin.isatty():
        _discard_typed_ahead()
    # On standard error, which leaves standard output to --json and --events.
    print(
        f"\n{prompt}\nPress Enter when that is done, or Ctrl-C to stop. ", end="", file=sys.stderr, flush=True
    )
    answer = ""
    try:
        answer = sys.stdin.readline() if sys.stdin else ""
    finally:
        if not answer:
            print(file=sys.stderr)
    if not answer:
        raise RunError(f"nobody is there to answer the prompt: {prompt}")


def _discard_typed_ahead() -> None:
    """An Enter pressed twice, or during a sweep, must not confirm a change that nobody has made."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


@dataclass(frozen=True)
class Prompts:
    """`yes` says that the first thing asked for is connected already; it answers no later prompt.

    On resuming, nobody can know what will be asked for first, so `yes` covers only `last_confirmed`,
    the last prompt that was answered before the interruption.
    An `unattended` run fails rather than ask. `ask` shows a prompt and returns once it is done.
    """

    yes: bool = False
    unattended: bool = False
    ask: Callable[[str], None] = ask_at_terminal
    listener: Listener | None = None
    last_confirmed: str | None = None

    def tell(self, event: dict[str, Any]) -> None:
        if self.listener is not None:
            self.listener(event)

    def vouches_for(self, connection: Connection) -> bool:
        """Whether `yes` covers this first connection. Nobody leaves a standard connected overnight."""
        unchanged = self.last_confirmed in (None, connection.prompt)
        return self.yes and unchanged and (connection.kind == "device" or not self.unattended)

    def require_no_prompts(self, check: PlanCheck) -> None:
        prompts = check.prompts
        if prompts and self.vouches_for(prompts[0]):
            prompts = prompts[1:]
        if self.unattended and prompts:
            raise InputError(nobody_to(prompts[0]))


def nobody_to(connection: Connection) -> str:
    cure = (
        "If it is the only device and is left connected, say so with --yes (`connected: true` in a schedule)"
        if connection.kind == "device"
        else "Reuse a stored calibration, or add an actuator that does it"
    )
    return f'an unattended run has nobody to do this: "{connection.prompt}" {cure}'
