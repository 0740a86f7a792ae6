"""Devices, measurement errors and files for the noise and stability jobs, in plain NumPy."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from wavebench.core.arrays import Array

Z0 = 50.0


def two_port(s11: Any, s12: Any, s21: Any, s22: Any) -> Array:
    entries = np.broadcast_arrays(s11, s12, s21, s22)
    return np.stack(entries, axis=-1).reshape(-1, 2, 2).astype(complex)


def from_y(y: Array) -> Array:
    unit = np.eye(y.shape[-1])
    return np.linalg.solve(unit + Z0 * y, unit - Z0 * y)


def series(z: Array) -> Array:
    return two_port(z, 2 * Z0, 2 * Z0, z) / (z + 2 * Z0)[:, None, None]


def shunt(y: Array) -> Array:
    return two_port(-y * Z0, 2, 2, -y * Z0) / (2 + y * Z0)[:, None, None]


def line(f: Array, delay: Any, loss_db: Any = 0.0) -> Array:
    through = 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * f * delay)
    return two_port(0, through, through, 0)


def chain(first: Array, *others: Array) -> Array:
    for other in others:
        (a, b), (c, d) = first.transpose(1, 2, 0)
        (e, f), (g, h) = other.transpose(1, 2, 0)
        loop = 1 - d * e
        first = two_port(a + b * c * e / loop, b * f / loop, c * g / loop, h + f * g * d / loop)
    return first


def turning(rng: Generator, f: Array, size: float) -> Array:
    """A reflection of this size behind up to a nanosecond of line."""
    return size * np.exp(2j * np.pi * (rng.random() - f * rng.uniform(0.05e-9, 1e-9)))


def with_residual_errors(rng: Generator, f: Array, s: Array) -> Array:
    """Through an ordinary calibration: directivity to -48 dB, match to -44 dB, tracking to 0.03 dB."""
    n = s.shape[-1]

    def each_port(largest: float) -> Array:
        terms = [turning(rng, f, rng.uniform(0.2, 1) * largest) for _ in range(n)]
        return np.stack(terms, axis=-1)[..., None] * np.eye(n)

    tracking = np.eye(n) + each_port(0.0018)
    seen = each_port(0.004) + tracking @ s @ np.linalg.solve(np.eye(n) - each_port(0.006) @ s, tracking)
    return seen + 2e-4 * (rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape))


def write_touchstone(
    folder: str, name: str, f: Array, s: Array, noise: Any = (), form: str = "MA", stated: str | None = None
) -> Path:
    """To the few digits that vendors give. `stated` is the format that the header claims."""
    n, lines = s.shape[-1], [f"# GHz S {stated or form} R 50"]
    for hertz, matrix in zip(f, s, strict=True):
        rows = [matrix.T.ravel()] if n == 2 else matrix
        for index, row in enumerate(rows):
            sizes = 20 * np.log10(np.maximum(abs(row), 1e-10)) if form == "DB" else abs(row)
            pairs = " ".join(
                f"{size:.5f} {angle:.3f}" for size, angle in zip(sizes, np.angle(row, deg=True), strict=True)
            )
            lines.append(f"{hertz / 1e9:.9g} {pairs}" if index == 0 else pairs)
    lines += [" ".join(f"{value:.5g}" for value in row) for row in noise]
    path = Path(folder, f"{name}.s{n}p")
    path.write_text("\n".join(lines) + "\n")
    return path
