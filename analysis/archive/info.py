"""`info`: what a run or a network file holds."""

import os

from ...storage import open_run
from ...storage.reader import run_paths
from ..pipeline.inputs import NetworkInput, names_run
from ..pipeline.provenance import RunInfo
from ..sparameters.convert import Conversion, convert


def is_network(given: object) -> bool:
    """A run may have any name, or be there only as its journal; what else exists is taken as a network."""
    if not isinstance(given, str | os.PathLike):
        return True
    sealed, journal = run_paths(given)
    if names_run(given) or journal.is_dir() or sealed.is_dir():
        return False
    if not sealed.is_file():
        return bool(sealed.suffix)
    with sealed.open("rb") as stream:
        return stream.read(4) != b"\x89HDF"


def info(run: NetworkInput) -> RunInfo | Conversion:
    """Describe a run, finished or not, and verify its checksums; or say what a network file holds."""
    if isinstance(run, str | os.PathLike) and not is_network(run):
        return RunInfo(run=open_run(run), detailed=True)
    return convert(run)
