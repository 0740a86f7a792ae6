"""The archive that benchmarks/archive.py reanalyses, and the scikit-rf script that it is timed against.

Each run holds a SOLT calibration, an open and a short dummy, and a FET at 100 biases, all raw and of 201
points. A tenth of the runs are made and the rest are copies, which cost as much: files share no work.
"""

import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import skrf
from fet import DELAY, EXTRINSIC, INTRINSIC, JW, LEADS, OPEN, PADS, SHORT, F, looped_elements
from skrf.calibration.deembedding import OpenShort

from wavebench.analysis.kernels.fet import model_s
from wavebench.analysis.kernels.networks import inverse, matrix, s_to_z, y_to_s
from wavebench.storage import Acquisition, RunHeader, RunWriter, Step

RECIPE = "steps: {calibrate: {kit: {open: {c0: 40 fF}}}}"

GRID = skrf.Frequency.from_f(F, unit="Hz")
BIASES = list(product(np.linspace(-0.9, 0, 10).round(2), np.linspace(1.5, 6, 10)))
REFLECTIONS = {"short": -1, "open": (1 - 50 * JW * 40e-15) / (1 + 50 * JW * 40e-15), "load": 0}
STANDARDS = {name: matrix(g + 0 * JW, 0, 0, g) for name, g in REFLECTIONS.items()} | {
    "thru": matrix(0 * JW, 1, 1, 0)
}
ERROR_BOXES = ([[0.05, 0.8], [0.9, 0.1]], [[0.09j, 0.7], [0.85, 0.04j]])
WHOLE_BAND = [F[0], F[-1]]
FET_KEYS = {
    "deembed": {"dummies": "measured"},
    "extrinsic": EXTRINSIC.elements(),
    "bands": {"intrinsic": WHOLE_BAND, "delay": WHOLE_BAND},
}


def make_archive(folder: Path, count: int, analysis: str) -> None:
    """With the `analysis` "sparameters" the sweeps are only corrected; with "fet" they are modelled."""
    rng, gm = np.random.default_rng(1), np.array([0.08 * (1 + vgs / 1.5) for vgs, _ in BIASES])
    devices = y_to_s(PADS + inverse(LEADS + s_to_z(model_s(EXTRINSIC, replace(INTRINSIC, gm=gm), F))))
    readings = [(0, name, s, {"standard": name, "ports": "1 2"}) for name, s in STANDARDS.items()]
    readings += [(1, "open", OPEN, {}), (1, "short", SHORT, {})]
    readings += [
        (2, "hot", s, {"vgs": vgs, "vds": vds}) for s, (vgs, vds) in zip(devices, BIASES, strict=True)
    ]
    left, right = (network(DELAY[:, None, None] * box) for box in ERROR_BOXES)
    raw = np.array([(left ** network(s) ** right).s for _, _, s, _ in readings])
    steps = [
        Step("calibrate", "calibrate", "calibrate", {"method": "solt"}),
        Step("dummies", "dummies", "dummies"),
        Step("device", analysis, analysis, FET_KEYS if analysis == "fet" else {}),
    ]
    for number in range(count // 10):
        started = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(days=number)
        header = RunHeader("nightly", "fet", True, created_utc=started.isoformat())
        noisy = raw + 1e-6 * rng.normal(size=(*raw.shape, 2)).view(complex)[..., 0]
        with RunWriter.create(folder / "0" / f"{number:04d}.h5", header, steps) as writer:
            for (step, series, _, coordinates), s in zip(readings, noisy, strict=True):
                writer.add(
                    Acquisition(step, series, F, {"s": s}, coordinates, {"ports": [1, 2]}), durable=False
                )
            writer.seal()
    for copy in range(1, 10):
        shutil.copytree(folder / "0", folder / str(copy))


def network(s: np.ndarray) -> skrf.Network:
    return skrf.Network(frequency=GRID, s=s)


def levels(device: skrf.Network) -> dict[str, float]:
    return {f"s{i + 1}{j + 1}_mean_db": value for (i, j), value in np.ndenumerate(device.s_db.mean(axis=0))}


def script(paths: list[Path], table: Path, analysis: str) -> pd.DataFrame:
    """What one would write with scikit-rf. It verifies no checksum, judges nothing and makes no report."""
    rows, ideals = [], [network(s) for s in STANDARDS.values()]
    for path in paths:
        with h5py.File(path) as file:
            standards, dummies, device = (file[f"steps/{step:04d}/series"] for step in range(3))
            solt = skrf.calibration.SOLT([network(standards[name]["s"][0]) for name in STANDARDS], ideals)
            pads = OpenShort(*(solt.apply_cal(network(dummies[name]["s"][0])) for name in ("open", "short")))
            for s, point in zip(device["hot/s"][()], device["hot/acquisitions"][()], strict=True):
                corrected = solt.apply_cal(network(s))
                found = looped_elements(pads.deembed(corrected)) if analysis == "fet" else levels(corrected)
                rows += [
                    (path.name, name, point["vgs"], point["vds"], value) for name, value in found.items()
                ]
    frame = pd.DataFrame(rows, columns=["run", "quantity", "vgs", "vds", "value"])
    frame.to_csv(table, index=False)
    return frame
