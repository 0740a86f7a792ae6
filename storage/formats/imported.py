"""What a run keeps of an imported file beside its S-parameters, and how the two are joined again."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core import History, InputError, NoiseParameters, SParameters
from ..run import Run, Series

NOISE_ARRAYS = ("nf_min_db", "gamma_opt", "rn")


def known_of(sweep: SParameters) -> dict[str, Any]:
    """For the settings of an imported sweep."""
    known = {"plane": sweep.plane, "history": sweep.history.as_json()}
    return {key: value for key, value in known.items() if value}


def stored_sweeps(run: Run, series: Series) -> SParameters:
    """As `series.raw()`, with the plane, the history and the noise parameters of imported files."""
    sweeps = series.raw()
    if "sha256" not in series.settings:
        return sweeps
    try:
        history = History.of_all(History.from_json(one.get("history", {})) for one in series.all_settings)
    except ValueError:
        raise InputError(f"the history of the series '{series.name}' is damaged", run.path) from None
    plane = str(series.settings.get("plane", ""))
    return replace(sweeps, plane=plane, history=history, noise=_noise(run, series))


def _noise(run: Run, series: Series) -> NoiseParameters | None:
    """A sweep's noise parameters are the acquisition after it. A batch has them only if all its sweeps do."""
    for other in (one for step in run.steps for one in step.series.values()):
        rows = np.isin(other.index, series.index + 1)
        if other.arrays.keys() == set(NOISE_ARRAYS) and rows.sum() == len(series):
            nf_min_db, gamma_opt, rn = (other.arrays[name][rows] for name in NOISE_ARRAYS)
            z0 = np.array([one["z0"] for one in other.all_settings])[rows, None]
            step = (z0[0] - z0) / (z0[0] + z0)
            gamma_opt = (gamma_opt - step) / (1 - step * gamma_opt)
            return NoiseParameters(other.frequency_hz, nf_min_db, gamma_opt, rn, float(z0[0, 0]))
    return None
