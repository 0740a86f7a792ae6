"""Small plans for the live page, and `wavebench ui` as a process of its own."""

import subprocess
import sys
from contextlib import contextmanager

from .engine import BENCH, plan, write

CALIBRATE = {"procedure": "calibrate", "method": "solt", "kit": "simulated"}
GAIN = {"quantity": "sparameters.s21_db", "band": ["1 GHz", "3 GHz"], "min": "5 dB"}


def wafer_plan(sites=("A1", "B1", "A2", "B2"), **changes):
    measure = {"procedure": "sparameters", "bias": {"gate": [-0.5, 0], "drain": 3}}
    placed = [{"name": name, "x": i % 2, "y": i // 2} for i, name in enumerate(sites)]
    return plan(name="Wafer", steps=[CALIBRATE, measure], sites=placed, limits=[GAIN]) | changes


def write_lab(folder, **plans):
    write(folder / "bench.yaml", {"instruments": _patient(BENCH["instruments"]), "bias": BENCH["bias"]})
    for name, content in plans.items():
        write(folder / f"{name}.yaml", content)


def _patient(instruments):
    return {name: one | {"timeout": 60} for name, one in instruments.items()}


@contextmanager
def ui_process(folder):
    """Gives the address from the first line of output. Leaving the block kills the server."""
    command = [sys.executable, "-P", "-m", "wavebench.cli", "ui", folder, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()
