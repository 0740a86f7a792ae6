"""Readings that were measured again. They stay in the record, apart from those that count."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .run import Event, Step


def superseded_in(events: Iterable[Event]) -> set[tuple[int, str]]:
    """Each one's index and time. The index alone may be used again, after damage."""
    return {
        (index, time_utc)
        for event in events
        if event["event"] == "superseded"
        for index, time_utc in event["acquisitions"]
    }


def set_apart(step: Step, superseded: set[tuple[int, str]]) -> Step:
    current, old = {}, {}
    for name, series in step.series.items():
        rows = zip(series.index.tolist(), series.time_utc.tolist(), strict=True)
        is_old = np.array([row in superseded for row in rows], bool)
        if is_old.any():
            old[name] = series.rows(is_old)
        if not is_old.all():
            current[name] = series.rows(~is_old) if is_old.any() else series
    return replace(step, series=current, superseded=old)
