"""Network files (Touchstone, CITIfile, MDIF, MDM, CSV) and tables of readings."""

from .enr import read_enr
from .network_file import NetworkFile, read_sparameters
from .table_writer import csv_text
from .tables import TableFile, load_table, read_table
from .writing import lossless_suffix, write_sparameters

__all__ = [
    "NetworkFile",
    "TableFile",
    "csv_text",
    "load_table",
    "lossless_suffix",
    "read_enr",
    "read_sparameters",
    "read_table",
    "write_sparameters",
]
