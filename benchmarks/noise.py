"""How far the noise plans' NFmin is from the simulated FET's own, with the bench's noise on."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from wavebench import procedures
from wavebench.analysis.kernels.noise import noise_from_waves
from wavebench.analysis.noise.files import analyze_noise
from wavebench.configs import packaged
from wavebench.core.yaml import read_yaml
from wavebench.instruments import Bench

PLANS = {"keysight-nfa": "noise", "hp-8970b": "noise-8970b"}


def worst_errors_db(driver: str, readout: str, seed: int) -> dict[str, float]:
    """For each method, the largest error over frequency and bias. NaN if a point has no solution."""
    plan, keys = (read_yaml(packaged(name)).data for name in (f"plans/{PLANS[driver]}.yaml", "bench.yaml"))
    plan["steps"][1]["meter"]["readout"] = readout
    keys["instruments"]["noise_meter"]["driver"], keys["simulation"]["seed"] = driver, seed
    bench = Bench.model_validate(keys)
    simulator = bench.simulator()
    with tempfile.TemporaryDirectory() as folder:
        run = procedures.measure(plan, bench, Path(folder) / "run.h5", simulator=simulator)
        results = analyze_noise(run.path).parts().values()
    fet, errors = simulator.physics.device, {}
    for result in (one for one in results if one.name in ("source-pull", "f50")):
        f, biases = (
            result.frequency_hz,
            zip(result.coordinates["gate"], result.coordinates["drain"], strict=True),
        )
        truth = [noise_from_waves(f, fet.noise(f, *bias), fet.s(f, *bias)).nf_min_db for bias in biases]
        errors[result.name] = float(np.abs(result.noise.nf_min_db - truth).max())
    return errors


if __name__ == "__main__":
    seeds = range(1, 1 + int(sys.argv[1] if len(sys.argv) > 1 else 10))
    for driver in PLANS:
        for readout in ("powers", "results"):
            runs = [worst_errors_db(driver, readout, seed) for seed in seeds]
            worst = ", ".join(f"{name} {np.max([run[name] for run in runs]):.3f} dB" for name in runs[0])
            print(f"{driver}, {readout}, worst of {len(seeds)} seeds: {worst}", flush=True)
