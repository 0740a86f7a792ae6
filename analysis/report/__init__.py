"""Results as people and programs read them: report.html, JSON, HDF5 and CSV."""

from .blocks import FREQUENCY, Axis, Block, Chart, Column, Histogram, Locus, Map, Note, Plot, Table, Trace
from .folder import write_results
from .result import Metric, Result

__all__ = [
    "FREQUENCY",
    "Axis",
    "Block",
    "Chart",
    "Column",
    "Histogram",
    "Locus",
    "Map",
    "Metric",
    "Note",
    "Plot",
    "Result",
    "Table",
    "Trace",
    "write_results",
]
