"""Who holds a bench, and whether its last holder left it safe."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout
from platformdirs import user_state_path

from ...core import RunError
from ...core.files import write_text
from ...instruments.bench_file import SIM, Bench, BiasWiring
from ..planning.bias_channels import BiasLimits


def state_folder() -> Path:
    return Path(os.environ.get("WAVEBENCH_STATE_DIR") or user_state_path("wavebench", appauthor=False))


class BenchLock:
    """A lock on each of a bench's instruments, and a mark that outlives a killed run.

    The locks are the operating system's, so they end with their process: a dead holder blocks nobody.
    They go by address, so two bench files that share an instrument exclude each other. A bench
    simulated in this process has no address and goes by its file, if it has one.
    """

    def __init__(self, bench: Bench, bench_file: str | None) -> None:
        self._bench = bench
        self._keys = {
            name: bench_file if entry.address == SIM else _canonical(entry.address)
            for name, entry in bench.instruments.items()
        }
        keys = sorted({key for key in self._keys.values() if key})
        self._stems = [state_folder() / hashlib.sha256(key.encode()).hexdigest()[:24] for key in keys]
        self._locks = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as locks:
            for stem in self._stems:
                try:
                    locks.enter_context(FileLock(stem.with_suffix(".lock"), timeout=0))
                except Timeout:
                    holder = self._read_mark().get("run")
                    raise RunError(
                        f"the bench is in use by {f'the run {holder}' if holder else 'another process'}"
                    ) from None
            self._locks = locks.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._locks.close()

    @property
    def unsafe_run(self) -> str | None:
        """The run that last held this bench, if it did not confirm its shutdown."""
        return self._read_mark().get("run")

    @property
    def ramps(self) -> dict[str, BiasLimits]:
        """The order and ramps of that run's channels."""
        return {
            name: BiasLimits.model_validate(keys) for name, keys in self._read_mark().get("bias", {}).items()
        }

    @property
    def instruments(self) -> list[str]:
        """The instruments that that run used."""
        used = self._read_mark().get("keys", [])
        return [name for name, key in self._keys.items() if key in used]

    def bench_as_left(self) -> Bench:
        """This bench with its bias wired as that run had it.

        Another bench file may give the same outputs other names, or leave one out; taken down by those,
        a gate could go off before its drain.
        """
        mark, bias = self._read_mark(), dict(self._bench.bias)
        instruments = {key: name for name, key in self._keys.items()}
        for name, (key, channel) in mark.get("wiring", {}).items():
            if key in instruments:
                wiring = BiasWiring(instrument=instruments[key], channel=channel)
                bias = {other: one for other, one in bias.items() if one != wiring} | {name: wiring}
            elif name not in bias:
                raise RunError(
                    f"the run {mark['run']} may have left its bias '{name}' on, at {key}, which this bench "
                    "lacks. Resume it, or use `wavebench safe` with its bench; if that supply is gone, "
                    f"remove the .json files in {state_folder()}"
                )
        return self._bench.model_copy(update={"bias": bias})

    def mark_in_use(self, run: Path, bias: Mapping[str, BiasLimits], instruments: list[str]) -> None:
        mark = {
            "run": str(run.absolute()),
            "keys": [self._keys[name] for name in instruments],
            "bias": {name: limits.model_dump() for name, limits in bias.items()},
            "wiring": {
                name: (self._keys[wiring.instrument], wiring.channel)
                for name, wiring in self._bench.bias.items()
                if name in bias and self._bench.instruments[wiring.instrument].address != SIM
            },
        }
        for stem in self._stems:
            write_text(stem.with_suffix(".json"), json.dumps(mark), overwrite=True, durable=True)

    def mark_safe(self) -> None:
        for stem in self._stems:
            stem.with_suffix(".json").unlink(missing_ok=True)

    def _read_mark(self) -> dict:
        for stem in self._stems:
            with suppress(FileNotFoundError):
                return json.loads(stem.with_suffix(".json").read_text("utf-8"))
        return {}


def _canonical(address: str) -> str:
    """VISA ignores letter case, and has defaults for the board, the LAN device and the resource class."""
    return (
        re.sub(r"^([a-z]+)0::", r"\1::", address.strip().lower())
        .removesuffix("::instr")
        .removesuffix("::inst0")
    )
