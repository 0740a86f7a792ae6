"""Readings that were measured again. They stay in the record, apart from those that count."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import compress

import numpy as np

from ..core.arrays import BoolArray
from .run import Event, Series, Step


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
            old[name] = _rows(series, is_old)
        if not is_old.all():
            current[name] = _rows(series, ~is_old) if is_old.any() else series
    return replace(step, series=current, superseded=old)


def _rows(series: Series, chosen: BoolArray) -> Series:
    return replace(
        series,
        arrays={name: values[chosen] for name, values in series.arrays.items()},
        coordinates={name: values[chosen] for name, values in series.coordinates.items()},
        all_settings=list(compress(series.all_settings, chosen)),
        index=series.index[chosen],
        time_utc=series.time_utc[chosen],
    )
