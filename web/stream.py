"""Server-sent events: each part of a page is looked at again and again, and sent when it has changed."""

import asyncio
import json
import threading
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from .folder import describe_error

_HEARTBEAT = 1.0
_LONGEST_REST = 30.0


class Part(NamedTuple):
    """`look` is called every `interval` seconds, but rests long enough to use only `share` of a processor.

    After a change it rests for `gap` at least, since drawing costs the browser more than sending costs us.
    """

    look: Callable[[], Any]
    interval: float
    share: float
    gap: float = 0.0


async def changes(parts: Mapping[str, Part], closing: threading.Event) -> AsyncIterator[str]:
    """A slow part holds up no other: a prompt must not wait for a fit."""
    queue = asyncio.Queue[str](1)
    tasks = [asyncio.create_task(_follow(name, part, queue)) for name, part in parts.items()]
    try:
        yield "retry: 1000\n\n"
        while not closing.is_set():
            message = ":\n\n"
            with suppress(TimeoutError):
                message = await asyncio.wait_for(queue.get(), _HEARTBEAT)
            yield message
    finally:
        for task in tasks:
            task.cancel()


async def _follow(name: str, part: Part, queue: asyncio.Queue[str]) -> None:
    sent, dear = None, False
    while True:
        message, cost = await _in_thread(part.look)
        rest = max(part.interval, min(cost / part.share, _LONGEST_REST))
        # One dear look, as when a calibration is solved, says nothing of the next.
        rest, dear = rest if dear else part.interval, rest > part.interval
        if message != sent:
            await queue.put(f"data: {json.dumps({'part': name} | message)}\n\n")
            sent, rest = message, max(rest, part.gap)
        await asyncio.sleep(rest)


async def _in_thread(look: Callable[[], Any]) -> tuple[dict[str, Any], float]:
    def timed() -> tuple[dict[str, Any], float]:
        start = time.thread_time()
        try:
            message = {"value": look()}
        except Exception as error:
            message = {"error": describe_error(error)}
        return message, time.thread_time() - start

    return await asyncio.to_thread(timed)
