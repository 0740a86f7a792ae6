"""How often the FET's 95 % intervals hold the simulator's hidden truth, over runs with different seeds.

Each run is the demo's plan at one bias: a new calibration, DC curves, cold sweeps and one hot sweep.
Usage: fet_coverage.py [RUNS]
"""

import sys
import tempfile
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path

import numpy as np

from wavebench.analysis.kernels.fet.cutoff import find_cutoffs
from wavebench.analysis.pipeline.runs import analyze_run
from wavebench.core.config import check_config
from wavebench.core.yaml import read_yaml
from wavebench.instruments.bench import Bench
from wavebench.procedures import measure

CONFIGS = Path(str(files("wavebench.configs")))


def errors_and_widths(seed: int, folder: Path) -> dict[str, tuple[float, float, float]]:
    """The truth, the error and the stated half-width of each quantity."""
    plan, wiring = (read_yaml(CONFIGS / name).data for name in ("plans/fet.yaml", "bench.yaml"))
    plan["steps"][-1] |= {"vgs": 0, "vds": 3, "cv": False}
    bench = check_config(Bench, wiring | {"simulation": {"seed": seed}})
    simulator = bench.simulator()
    model = analyze_run(measure(plan, bench, folder / f"{seed}.h5", simulator=simulator).path)["fet"]
    device, f = simulator.physics.device, model.measured.frequency_hz
    ft, fmax = find_cutoffs(device.s(f, 0, 3), f).reported
    truth = asdict(device.elements(0, 3)) | {"ft_hz": ft, "fmax_hz": fmax}
    found = model.extrinsic.elements() | {name: values[0] for name, values in model.columns().items()}
    widths = model.parasitics.uncertainty | {name: values[0] for name, values in model.uncertainty.items()}
    return {name: (value, found[name] - value, widths[name]) for name, value in truth.items()}


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    with tempfile.TemporaryDirectory() as folder:
        runs = [errors_and_widths(seed, Path(folder)) for seed in range(count)]
    print(f"{count} runs\nquantity  covered  worst error  half-width  worst error in SI")
    for name in runs[0]:
        truth, error, width = np.abs([run[name] for run in runs]).T
        shares = (
            f"{np.mean(error <= width):7.1%}  {np.max(error / truth):11.2%}  {np.mean(width / truth):10.2%}"
        )
        print(f"{name:8}  {shares}  {error.max():.2g}")


if __name__ == "__main__":
    main()
