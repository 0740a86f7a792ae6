"""The simulated twin of a bench on loopback, and the bench file that points at it."""

import importlib
import io
from pathlib import Path

from ruamel.yaml import YAML

from ..core.arguments import PathLike
from ..core.config import as_config
from ..core.files import write_text
from .bench import Bench, BenchSource
from .sim.server import Server

_HEADING = "# Written, and written over, by `wavebench sim serve`. Valid while that runs."
_PLAIN_SOCKET = {"adapter": None, "serial": None, "read_termination": "lf", "write_termination": None}


class ServedBench(Server):
    """`bench` is the given one with the served addresses. Close it, or use it in a `with` block."""

    def __init__(self, bench: Bench, port: int) -> None:
        # Loaded by the first biased device otherwise, while a client waits: on Windows that can time out.
        importlib.import_module("scipy.optimize")
        super().__init__(bench.simulator(everything=True), port)
        entries = {
            name: entry.model_copy(update=_PLAIN_SOCKET | {"address": self.addresses[name]})
            for name, entry in bench.instruments.items()
        }
        self.bench = bench.model_copy(update={"instruments": entries, "operator_port": self.operator_port})

    def write_bench(self, path: PathLike) -> None:
        """Replaces only a file that an earlier server wrote: its addresses have died with it."""
        path, text = Path(path), io.StringIO()
        ours = path.is_file() and path.read_bytes().startswith(_HEADING.encode())
        YAML(pure=True).dump(self.bench.model_dump(mode="json", exclude_defaults=True), text)
        write_text(path, f"{_HEADING}\n{text.getvalue()}", overwrite=ours)


def serve_bench(bench: BenchSource, port: int = 0) -> ServedBench:
    """Serve twins of all the bench's instruments from threads, on ports from `port` (0: any free ones)."""
    return ServedBench(as_config(Bench, bench), port)
