"""What a run writes down before it applies bias, so that anybody can take that bias down in order."""

from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError

from ...core import WavebenchError
from ...instruments.bench_file import SIM, Bench, BiasWiring, InstrumentEntry
from ..planning.bias_channels import BiasLimits
from .state_folder import MARK, state_file


class Known(BaseModel):
    """An instrument by the spellings of where it is, and by its serial number if it has told one."""

    places: list[str]
    who: str | None = None
    entry: dict[str, Any] | None = None

    @property
    def keys(self) -> list[str]:
        return [*self.places, *([self.who] if self.who else [])]

    def is_same(self, other: "Known") -> bool:
        if self.who and other.who:
            return self.who == other.who
        return not set(self.places).isdisjoint(other.places)

    def reachable_entry(self) -> InstrumentEntry | None:
        """None if it lived in another process, or if its driver is not installed here."""
        try:
            entry = InstrumentEntry.model_validate(self.entry)
        except (ValidationError, WavebenchError):
            return None
        return None if entry.address == SIM else entry


class Mark(BaseModel):
    """`bias` is in the plan's order. `wiring` gives the instrument and output of each real channel."""

    run: str = ""
    bench_file: str | None = None
    visa_library: str | None = None
    instruments: dict[str, Known] = {}
    bias: dict[str, BiasLimits] = {}
    wiring: dict[str, tuple[str, int]] = {}

    @classmethod
    def parse(cls, content: dict) -> Self:
        """A damaged mark gives a blank one."""
        try:
            mark = cls.model_validate(content)
        except (ValidationError, WavebenchError):
            return cls()
        # The first release named a supply by its address alone.
        for name, _ in mark.wiring.values():
            mark.instruments.setdefault(name, Known(places=[name]))
        return mark

    def __str__(self) -> str:
        return f"the run {self.run}" if self.run else "an earlier run"

    @property
    def paths(self) -> list[Path]:
        keys = dict.fromkeys(key for known in self.instruments.values() for key in known.keys)
        return [state_file(key, MARK) for key in keys]

    def bench(self, *, trusted: bool = False) -> Bench | None:
        """The instruments that can be reached without a bench file.

        The path of a VISA library is code to run, so it is not taken from a file that others can write.
        """
        entries = {
            name: entry for name, known in self.instruments.items() if (entry := known.reachable_entry())
        }
        bias = {
            name: BiasWiring(instrument=instrument, channel=channel)
            for name, (instrument, channel) in self.wiring.items()
            if instrument in entries
        }
        library = self.visa_library if trusted or self.visa_library in ("@py", "@ivi") else None
        return Bench(instruments=entries, bias=bias, visa_library=library) if entries else None
