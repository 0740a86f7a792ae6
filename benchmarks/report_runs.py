"""The wafer runs of benchmarks/reports.py: amplifiers whose gain falls towards the rim."""

from itertools import product
from pathlib import Path

import numpy as np

from wavebench.storage import Acquisition, RunHeader, RunWriter, Step

F = np.linspace(1e9, 20e9, 201)
LIMITS = [
    {
        "quantity": "sparameters.s21_db",
        "band": ["4 GHz", "12 GHz"],
        "min": "12 dB",
        "marginal_min": "12.5 dB",
    },
    {"quantity": "sparameters.drain_current", "max": "70 mA"},
]


def amplifier(gain: float, corner_hz: float) -> np.ndarray:
    x, s = 1j * F / corner_hz, np.empty((len(F), 2, 2), complex)
    s[:, 0, 0], s[:, 0, 1] = 0.5 * (1 - 3 * x) / (1 + 3 * x) / (1 + x), 0.03 * x / (1 + x)
    s[:, 1, 0], s[:, 1, 1] = -gain / (1 + x) ** 2, 0.3 * (1 - x) / (1 + x) - 0.1
    return s


def make_wafer(path: Path, sites: int, biases: int = 1) -> Path:
    """The sweeps are stored as corrected, so the analysis is as cheap as any can be."""
    rng, reach = np.random.default_rng(1), int(np.sqrt(sites))
    places = sorted(product(range(-reach, reach + 1), repeat=2), key=lambda place: np.hypot(*place))[:sites]
    rim = np.hypot(*places[-1])
    steps = [
        Step("sparameters", "sparameters", "sparameters", {}, f"R{y + reach}C{x + reach}", {"x": x, "y": y})
        for x, y in sorted(places)
    ]
    header = RunHeader("Wafer 7", "amplifier", True, {"limits": LIMITS})
    with RunWriter.create(path, header, steps) as writer:
        for index, place in enumerate(sorted(places)):
            gain = 6.5 - 1.5 * (np.hypot(*place) / rim) ** 2 + rng.normal(0, 0.25)
            for drain in 3 + 0.5 * np.arange(biases):
                read = {"voltage": drain, "current": 0.0095 * gain + 1e-3 * drain, "limited": 0.0}
                coordinates = {"drain": drain} | {f"drain_{name}": value for name, value in read.items()}
                arrays = {"s": amplifier(gain * drain**0.1 / 3**0.1, rng.normal(21e9, 0.5e9))}
                writer.add(
                    Acquisition(index, "sweep", F, arrays, coordinates, {"ports": [1, 2], "corrected": True}),
                    durable=False,
                )
        writer.seal()
    return path
