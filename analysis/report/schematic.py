"""A circuit diagram as strokes and texts, which the page and matplotlib both draw. Points are x + jy."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.arrays import ComplexArray
from .blocks import Part, PartKind, Schematic

_LINE_HEIGHT = 0.3
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 25))
_HUMP = 0.1 * np.exp(1j * np.pi * np.linspace(1, 0, 9))
# Each symbol lies along x, about its centre: half its length, half its height, its strokes.
_SYMBOLS: dict[str, tuple[float, float, list[Sequence[complex] | ComplexArray]]] = {
    "wire": (0, 0, []),
    "R": (0.36, 0.12, [[-0.36, *(-0.3 + 0.12 * k + 0.12j * (-1) ** k for k in range(6)), 0.36]]),
    "L": (
        0.4,
        0.12,
        [np.concatenate([centre + _HUMP.real + 1.4j * _HUMP.imag for centre in (-0.3, -0.1, 0.1, 0.3)])],
    ),
    "C": (0.07, 0.22, [[-0.07 - 0.22j, -0.07 + 0.22j], [0.07 - 0.22j, 0.07 + 0.22j]]),
    "line": (0.45, 0.12, [[-0.45 - 0.12j, 0.45 - 0.12j, 0.45 + 0.12j, -0.45 + 0.12j, -0.45 - 0.12j]]),
    "source": (
        0.34,
        0.34,
        [[-0.34, 0.34j, 0.34, -0.34j, -0.34], [-0.17, 0.17], [0.05 + 0.08j, 0.17, 0.05 - 0.08j]],
    ),
    "ground": (
        0,
        0.22,
        [[0.09 * k - 1j * half, 0.09 * k + 1j * half] for k, half in enumerate((0.22, 0.14, 0.05))],
    ),
    "port": (0, 0.08, [0.08 + 0.08 * _CIRCLE]),
}


@dataclass(frozen=True)
class Text:
    at: complex
    text: str
    anchor: Literal["start", "middle", "end"]
    is_value: bool


@dataclass(frozen=True, eq=False)
class Drawing:
    strokes: list[ComplexArray]
    joints: ComplexArray
    texts: list[Text]


def drawing_of(schematic: Schematic) -> Drawing:
    strokes, texts = [], []
    for part in schematic.parts:
        start, end = complex(*part.start), complex(*part.end)
        along = (end - start) / abs(end - start) if end != start else -1j
        half, height, symbol = _SYMBOLS[part.kind]
        centre = end if part.kind in ("ground", "port") else (start + end) / 2
        strokes += [np.array([start, centre - half * along]), np.array([centre + half * along, end])]
        strokes += [centre + along * np.asarray(stroke) for stroke in symbol]
        texts += _texts(part, centre, height, upright=abs(along.imag) > abs(along.real))
    ends = Counter(complex(*point) for part in schematic.parts for point in {part.start, part.end})
    return Drawing(strokes, np.array([point for point, count in ends.items() if count > 2], complex), texts)


def _texts(part: Part, centre: complex, height: float, upright: bool) -> Iterator[Text]:
    lines = [(line, False) for line in part.name.splitlines()]
    lines += [(line, True) for line in part.value.splitlines()]
    side, block = -1 if part.flipped else 1, _LINE_HEIGHT * (len(lines) - 1)
    middle = centre + side * (height + 0.12 if upright else 1j * (height + 0.24 + block / 2))
    anchor = "middle" if not upright else "end" if part.flipped else "start"
    for row, (text, is_value) in enumerate(lines):
        yield Text(middle + 1j * (block / 2 - row * _LINE_HEIGHT), text, anchor, is_value)


def ladder(
    title: str,
    elements: Sequence[tuple[Literal["series", "shunt"], PartKind, str, str]],
    ports: tuple[str, str] = ("in", "out"),
) -> Schematic:
    """Series and shunt elements from left to right, each as (placement, kind, name, value)."""
    parts, x = [Part("port", (0, 0), (-0.5, 0), ports[0])], 0.0
    for index, (placement, kind, name, value) in enumerate(elements):
        if placement == "series":
            parts.append(Part(kind, (x, 0), (x + 2.2, 0), name, value))
            x += 2.2
            continue
        if index and elements[index - 1][0] == "shunt":
            parts.append(Part("wire", (x, 0), (x + 2.2, 0)))
            x += 2.2
        parts += [Part(kind, (x, 0), (x, -1.6), name, value), Part("ground", (x, -1.6), (x, -1.6))]
    return Schematic(title, [*parts, Part("port", (x, 0), (x + 1.2, 0), ports[1])])
