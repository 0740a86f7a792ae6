"""The one way in for every command: a file of any format, a run, or a network in memory."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from ...core import SParameters
from ...core.arguments import Network, PathLike
from ...core.config import check_config
from ...core.files import InputFile
from ...storage.formats import NetworkFile
from ...storage.formats.parameters import Contents
from ...storage.formats.plausibility import inspected
from ...storage.formats.reading import is_run
from ..kernels.networks import one_sweep

NetworkInput: TypeAlias = PathLike | NetworkFile | Network | SParameters


def as_network_file(given: NetworkInput) -> NetworkFile:
    if isinstance(given, NetworkFile):
        return given
    return check_config(
        NetworkFile, InputFile(Path(given)) if isinstance(given, str | os.PathLike) else given
    )


def load_sparameters(source: NetworkInput, *, raw: bool = False) -> SParameters:
    """The network of a file, or the corrected sweeps of a run.

    `raw` is for uncorrected ratios: a file's reference impedance is ignored, and a run is not corrected.
    """
    return load_contents(source, raw=raw).sparameters


def load_contents(source: NetworkInput, *, raw: bool = False) -> Contents:
    """As `load_sparameters`, with what was odd about the file."""
    file = as_network_file(source)
    if isinstance(file.file, InputFile) and is_run(file.file.path):
        from .run_as_input import run_sweeps  # loads HDF5 and the analysis of runs

        return inspected(run_sweeps(file.file.path, file, raw=raw), file, raw=raw)
    return file.contents(raw=raw)


_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")


def names_run(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and is_run(Path(given))


def names_table(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given).suffix.lower() in _TABLE_SUFFIXES


def single_sweep(file: NetworkFile, *, one_way: bool = False) -> SParameters:
    """The one sweep of a file, under the file's name.

    `one_way` admits terms that were never measured, for a caller that needs S11 alone or judges them itself.
    """
    if one_way and file.missing_terms is None:
        file = file.model_copy(update={"missing_terms": "zero"})
    return one_sweep(replace(file.read(), name=file.name))
