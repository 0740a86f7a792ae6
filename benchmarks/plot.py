"""`plot` as a whole process, beside a scikit-rf script. Run: python benchmarks/plot.py"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import skrf
from measure import report

PEER = """
import sys, matplotlib
matplotlib.use("Agg")
import matplotlib.pyplot as plt, skrf
skrf.Network(sys.argv[1]).plot_s_db()
plt.savefig(sys.argv[2])
"""
REPEATS = 5


def cpu_time(*command: object) -> float:
    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = spent()
    subprocess.run([sys.executable, *map(str, command)], check=True, stdout=subprocess.DEVNULL)
    return spent() - before


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder, f = Path(scratch), np.linspace(0.01, 20, 1601)
        s = np.exp(-1j * f[:, None, None] * [[1, 3], [3, 2]]) * [[0.1, 0.8], [0.8, 0.2]]
        s += np.random.default_rng(0).normal(0, 0.003, s.shape)
        skrf.Network(f=f, f_unit="GHz", s=s, name="line").write_touchstone(dir=folder)
        file = folder / "line.s2p"
        # As after an installation, both find their code compiled: the first repeat sees to that.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "compiled")
        times = [
            (
                cpu_time("-m", "wavebench.cli", "plot", file, "--out", folder / f"{number}.html"),
                cpu_time("-c", PEER, file, folder / f"{number}.png"),
            )
            for number in range(REPEATS)
        ]
        report("1601 points to HTML", *np.min(times, axis=0), "scikit-rf to PNG")
