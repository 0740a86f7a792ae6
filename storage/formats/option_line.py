"""Touchstone's option line, which MDIF shares: frequency unit, parameter, number format, reference."""

import re
from dataclasses import dataclass

import numpy as np

from ...core import InputError
from ...core.arrays import ComplexArray, RealArray
from .numbers import NUMBER

FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_FIELDS = {
    **{unit: ("hertz", size) for unit, size in FREQUENCY_UNITS.items()},
    **{kind: ("kind", kind.upper()) for kind in "syzgh"},
    **{form: ("form", form.upper()) for form in ("ri", "ma", "db")},
}


@dataclass(frozen=True)
class OptionLine:
    """The defaults are the specification's."""

    hertz: float = 1e9
    kind: str = "S"
    form: str = "MA"
    references: tuple[float, ...] = (50.0,)


def parse_option_line(text: str) -> OptionLine:
    """Read the fields in any order and letter case."""
    text = re.sub(r"(?<!\d),|,(?!\d)|[#;=\"]", " ", text.partition("!")[0].lower())
    text = re.sub(
        r"\bz[0o]\b", "r", re.sub(r"\(?([\d.]+)[+-]0\.?0*j\)?", r"\1", text) if "j" in text else text
    )
    words = re.sub(r"\br(?=\d)", "r ", re.sub(r"ohms?\b", " ", text)).split()[::-1]
    found = {}
    while words:
        word = words.pop()
        if word == "r":
            references = []
            while words and re.fullmatch(NUMBER, words[-1]):
                references.append(float(words.pop().replace(",", ".").replace("d", "e")))
            if not references:
                raise InputError("the option line has no impedance after 'R'")
            name, value = "references", tuple(references)
        elif word in _FIELDS:
            name, value = _FIELDS[word]
        else:
            raise InputError(f"the option line has the unknown field {word!r:.40}")
        if found.setdefault(name, value) != value:
            raise InputError(f"the option line contradicts itself at '{word}'")
    return OptionLine(**found)


def resembles_option_line(text: str) -> bool:
    words = text.lower().replace("#", " ").split()
    return 2 * sum(word in _FIELDS or word == "r" for word in words) >= max(len(words), 3)


def to_hertz(frequency: RealArray, hertz: float) -> RealArray:
    """Scale, and undo the rounding that makes 4.1 GHz 4099999999.9999995 Hz."""
    scaled = frequency * hertz
    whole = np.rint(scaled)
    return scaled if hertz == 1 else np.where(abs(scaled - whole) <= 4e-16 * whole, whole, scaled)


def to_complex(first: RealArray, second: RealArray, form: str) -> ComplexArray:
    """Pairs of numbers in the format RI, MA or DB. Angles are in degrees."""
    if form == "RI":
        return first + 1j * second
    return (10 ** (first / 20) if form == "DB" else first) * np.exp(1j * np.radians(second))
