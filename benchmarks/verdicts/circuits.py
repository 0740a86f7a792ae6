"""Two-ports from their circuits, and the ordinary errors of measuring them. Nothing here is the product's."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

Value = np.ndarray | complex

LIGHT_SPEED = 299_792_458.0
LIMIT = 0.05
"""A result is wrong if a term is off by more than this, or by this share of a term above 1."""


def error(found: np.ndarray, truth: np.ndarray) -> float:
    return float(np.max(np.nan_to_num(np.abs(found - truth), nan=1) / np.maximum(np.abs(truth), 1)) / LIMIT)


def square(a: Value, b: Value, c: Value, d: Value) -> np.ndarray:
    parts = np.broadcast_arrays(a, b, c, d)
    return np.stack(parts, axis=-1).reshape(*parts[0].shape, 2, 2).astype(complex)


def join(*parts: np.ndarray) -> np.ndarray:
    """Networks of 2m ports in a chain."""

    def pair(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        a, b = np.broadcast_arrays(a, b)
        n, f = slice(None, a.shape[-1] // 2), slice(a.shape[-1] // 2, None)
        eye = np.eye(a.shape[-1] // 2)
        on = np.linalg.solve(eye - a[..., f, f] @ b[..., n, n], a[..., f, n])
        back = np.linalg.solve(eye - b[..., n, n] @ a[..., f, f], b[..., n, f])
        top = [a[..., n, n] + a[..., n, f] @ b[..., n, n] @ on, a[..., n, f] @ back]
        return np.block([top, [b[..., f, n] @ on, b[..., f, f] + b[..., f, n] @ a[..., f, f] @ back]])

    return reduce(pair, parts)


def flip(s: np.ndarray) -> np.ndarray:
    return np.roll(s, s.shape[-1] // 2, (-2, -1))


def series(z: Value) -> np.ndarray:
    return square(z, 100, 100, z) / np.asarray(z + 100)[..., None, None]


def shunt(y: Value) -> np.ndarray:
    return square(-50 * y, 2, 2, -50 * y) / np.asarray(2 + 50 * y)[..., None, None]


def line(propagation: Value, impedance: Value = 50.0) -> np.ndarray:
    through, step = np.exp(-propagation), (impedance - 50) / (impedance + 50)
    back, on = step * (1 - through**2), through * (1 - step**2)
    return square(back, on, on, back) / np.asarray(1 - (step * through) ** 2)[..., None, None]


def reflection(z: Value) -> np.ndarray:
    return (z - 50) / (z + 50)


@dataclass
class Sweep:
    """A grid, with the noise and the connections of one bench."""

    rng: np.random.Generator
    f: np.ndarray

    def __post_init__(self) -> None:
        self.jw, self.rise = 2j * np.pi * self.f, self.f / self.f[-1]
        self.noise, self.contact = 10 ** self.rng.uniform(-4.3, -3.2), 10 ** self.rng.uniform(-3.5, -2.7)
        self.flex = np.radians(self.rng.uniform(0.02, 0.2))

    def wave(self, low: float, high: float, delay: float) -> np.ndarray:
        """An echo of a size within these bounds, and of any phase."""
        turns = self.rng.uniform() - self.f * delay * self.rng.uniform(0.2, 1)
        return self.rng.uniform(low, high) * np.exp(2j * np.pi * turns)

    def connected(self, s: np.ndarray) -> np.ndarray:
        """Behind contacts and cables that differ a little at each connection."""
        sides = []
        for _ in range(2):
            echo = self.contact * self.rise * (1j * self.rng.normal() + 0.2 * self.rng.normal())
            through = np.exp(1j * self.flex * self.rise * self.rng.normal())
            sides.append(np.kron(square(echo, through, through, echo), np.eye(s.shape[-1] // 2)))
        return join(sides[0], s, sides[1])

    def noisy(self, s: np.ndarray) -> np.ndarray:
        return s + self.noise * (self.rng.normal(size=(*s.shape, 2)) @ [1, 1j]) / np.sqrt(2)

    def device(self, kind: str = "") -> np.ndarray:
        """A transistor, a ladder, an attenuator or a mismatched line, scaled to the band."""
        rng, x = self.rng, 1j * self.rise
        kind = kind or rng.choice(["transistor", "ladder", "attenuator", "line"])
        if kind == "transistor":
            cgs, cgd, gm = x * rng.uniform(0.5, 2), x * rng.uniform(0.05, 0.2), rng.uniform(1, 3)
            y = square(cgs / (1 + 0.1 * cgs) + cgd, -cgd, gm / (1 + 0.1 * cgs) - cgd, 0.25 + 0.3 * x + cgd)
            return (np.eye(2) - y) @ np.linalg.inv(np.eye(2) + y)
        if kind == "ladder":
            return join(
                series(rng.uniform(1, 20) + x * rng.uniform(20, 90)), shunt(x * rng.uniform(0.01, 0.04))
            )
        if kind == "attenuator":
            return line(rng.uniform(0.3, 2.3) + x * rng.uniform(0.5, 4), rng.uniform(47, 53))
        return line(0.03 * np.sqrt(self.rise) + x * rng.uniform(1, 8), rng.uniform(25, 90))
