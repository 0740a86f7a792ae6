"""Column names as people write them: "Freq (GHz)", "F/MHz", "frequency_hz", "Vgs [mV]"."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...core import InputError, parse_quantity
from ...core.arrays import RealArray
from .spellings import FILLERS, SPELLINGS, UNITS

_BRACKETED = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|(?:/|,| in )\s*([^/,\s]+))")
_SUFFIXED = re.compile(r"(.+)[_\s.]([^_\s.]+)")
_SUFFIXES = re.compile(r"[kmgt]?hz|[munp]?w|db[mw]?|deg|rad|m?v|[mun]a|k|degc|ohms?")
# Words run together, as in PinDbm or IdmA. Only units that no word ends in are split off.
_JOINED = re.compile(r"(?i)(.*[a-z\d])(dbm|[kmg]hz|(?-i:dB|mA|mV|mW))")
_SYNONYMS = {"f": "frequency", "freq": "frequency", "stimulus": "frequency", "temp": "temperature"}
_UNIT_WORDS = {"volt": "V", "amp": "A", "ampere": "A", "watt": "W", "degree": "deg", "hertz": "Hz"}
_BASE_UNITS = ("Hz", "W", "dBm", "dB", "deg", "K", "V", "A", "ohm", "F", "H", "s", "m", "")
# These units end a name in wavebench; other SI numbers go bare.
_NAMED_UNITS = ("Hz", "W", "dBm", "dB", "deg")
_ANGLE_WORDS = re.compile(r"phase|ang|ampm")


@dataclass(frozen=True)
class Heading:
    """`stem` is the name in lower case without its unit. `unit` is an SI unit, dB, dBm, deg or None.

    A heading that is `mapped` was given its stem by the user.
    """

    typed: str
    stem: str
    unit: str | None = None
    typed_unit: str = ""
    mapped: bool = False

    @cached_property
    def key(self) -> str:
        return self.stem.replace("_", "")

    @cached_property
    def spelling(self) -> str:
        """The key without words such as "measured"."""
        return "".join(word for word in self.stem.split("_") if word not in FILLERS)

    def rank(self, wanted: "Heading") -> int | None:
        """How near this name is to the wanted one, whatever its unit: 0 is best, and None is another name."""
        if self.key == wanted.key:
            return 0 if self.mapped else 1
        spellings = SPELLINGS.get(wanted.key, (wanted.key,))
        if self.spelling not in spellings:
            return None
        # "S21" alone is a level, and "S21 phase" an angle.
        is_angle = self.unit == "deg" or bool(_ANGLE_WORDS.search(self.spelling))
        if is_angle != (wanted.unit == "deg"):
            return None
        return 0 if self.mapped else 2 + 2 * spellings.index(self.spelling) + (self.key != self.spelling)

    def serves(self, wanted: "Heading") -> bool:
        unit = wanted.unit or UNITS.get(wanted.key)
        fits = None in (self.unit, unit) or self.unit == unit or {self.unit, unit} == {"W", "dBm"}
        return fits and self.rank(wanted) is not None

    def in_si(self) -> "Heading":
        """This column as wavebench would name it."""
        name = f"{self.stem}_{self.unit.lower()}" if self.unit and self.unit in _NAMED_UNITS else self.stem
        return Heading(name, self.stem, self.unit, self.unit or "")

    def convert(self, values: RealArray, wanted: "Heading") -> RealArray:
        if self.unit is None:
            return values
        if self.unit == "K" and (offset := parse_quantity(f"0 {self.typed_unit}", "K")):
            return values + offset
        if self.typed_unit.lower() == "dbw":
            return replace(self, typed_unit="dBm").convert(values + 30, wanted)
        size = parse_quantity(f"1 {self.typed_unit}", self.unit)
        # Dividing by 1000 is exact where multiplying by 0.001 is not.
        values = values * size if size >= 1 else values / float(f"{1 / size:.15g}")
        if (self.unit, wanted.unit) == ("dBm", "W"):
            return 1e-3 * 10 ** (values / 10)
        if (self.unit, wanted.unit) == ("W", "dBm"):
            return 10 * np.log10(values / 1e-3)
        return values


@lru_cache(1024)
def parse_heading(typed: str) -> Heading:
    name = " ".join(unicodedata.normalize("NFKC", typed[:200]).lstrip("#!% ").split())
    stem, typed_unit = name, ""
    bracketed = _BRACKETED.fullmatch(name)
    if bracketed and base_unit(
        inner := _usual_unit(bracketed[2] or bracketed[3] or bracketed[4] or "", name)
    ):
        stem, typed_unit = bracketed[1], inner
    elif (match := _SUFFIXED.fullmatch(name)) and _is_suffix(match[1], match[2].lower()):
        # In a name, letter case says nothing: "_MW" is milliwatts as "_mhz" is megahertz.
        stem, typed_unit = match[1], match[2].lower()
    elif match := _JOINED.fullmatch(name):
        stem, typed_unit = match[1], match[2].lower()
    stem = re.sub(r"[\W_]+", "_", stem.lower()).strip("_")
    return Heading(typed, _SYNONYMS.get(stem, stem), base_unit(typed_unit), typed_unit)


def _is_suffix(stem: str, word: str) -> bool:
    """ "Id_A" is in amperes, but "port_a" is a port."""
    is_current = any(stem.lower().replace("_", "") in SPELLINGS[name] for name in ("ids", "igs"))
    return bool(_SUFFIXES.fullmatch(word)) or (word == "a" and is_current)


def _usual_unit(typed: str, name: str) -> str:
    """No bench has megaamperes or megavolts, and a heading in capitals has no way to write milli."""
    typed = typed.strip()
    if typed.upper() in ("MA", "MV") or (typed == "MW" and name.isupper()):
        return "m" + typed[1]
    return _UNIT_WORDS.get(typed.lower().removesuffix("s"), typed)


def best_named(names: Iterable[str], wanted: str) -> str | None:
    """The one of `names`, such as a batch's coordinates, that spells `wanted` best: "Vg" for "vgs"."""
    target = parse_heading(wanted)
    ranks = {name: one.rank(target) or 0 for name in names if (one := parse_heading(name)).serves(target)}
    return min(ranks, key=ranks.__getitem__, default=None)


@lru_cache(1024)
def base_unit(typed: str) -> str | None:
    """The SI unit of which `typed` is a multiple: "Hz" for "GHz"."""
    if typed.lower() == "dbw":
        return "dBm"
    for unit in _BASE_UNITS if typed[:1].isalpha() or typed[:1] in "°" else ():
        try:
            parse_quantity(f"1 {typed}", unit)
        except InputError:
            continue
        return unit if typed and unit else None
    return None


def is_node_voltage(typed: str, wanted: str) -> bool:
    """Whether a column that serves as `vgs` or `vds` is measured from ground, as "Vg" is."""
    return wanted in ("vgs", "vds") and not re.search("[gd]s|[bc]e$|source", parse_heading(typed).spelling)
