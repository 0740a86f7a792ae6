"""Results as people and programs read them: report.html, JSON, HDF5 and CSV."""

from .blocks import (
    FREQUENCY,
    Axis,
    Block,
    Chart,
    Column,
    Facts,
    Histogram,
    LimitLine,
    Locus,
    Map,
    Mark,
    Note,
    Part,
    Plot,
    Schematic,
    SiteMap,
    Table,
    Trace,
)
from .folder import write_results
from .result import Metric, Result

__all__ = [
    "FREQUENCY",
    "Axis",
    "Block",
    "Chart",
    "Column",
    "Facts",
    "Histogram",
    "LimitLine",
    "Locus",
    "Map",
    "Mark",
    "Metric",
    "Note",
    "Part",
    "Plot",
    "Result",
    "Schematic",
    "SiteMap",
    "Table",
    "Trace",
    "write_results",
]
