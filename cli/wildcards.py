"""On Windows the program expands wildcards, since the shell does not."""

import glob
import os
from collections.abc import Sequence
from typing import Any


def with_wildcards_expanded(arguments: Sequence[str], root: Any) -> list[str]:
    """`root` is the group of all commands. The value of a flag, such as --pattern "*.s2p", stays as typed."""
    if os.name != "nt":
        return list(arguments)
    expanded, command, values_due = [], root, 0
    for word in arguments:
        matches = []
        if values_due:
            values_due -= 1
        elif word.startswith("-"):
            flag = next((one for one in command.params if word in one.opts), None)
            values_due = 0 if flag is None or flag.is_flag else flag.nargs
        elif word in getattr(command, "commands", ()):
            command = command.commands[word]
        elif "*" in word or "?" in word:
            # Brackets are ordinary in Windows' names.
            matches = sorted(glob.glob(word.replace("[", "[[]"), recursive=True))  # noqa: PTH207
        expanded += matches or [word]
    return expanded
