"""Models fitted to devices that obey other equations, and to measurements, judged where no fit looked.

Each returns its figures, which the tests bound and benchmarks/large_signal.py prints.
"""

import numpy as np

from wavebench.analysis import Extrinsic, extract_large_signal, load_sparameters
from wavebench.analysis.kernels.large_signal.data import Currents
from wavebench.analysis.kernels.large_signal.equations import steady_current
from wavebench.analysis.kernels.large_signal.fit import fit_curves, parameters_of, spans_of
from wavebench.analysis.kernels.large_signal.start import Starts

from .large_signal import (
    CHOKED_LOAD,
    FITTED,
    SHELL,
    UNSEEN,
    F,
    batch,
    grid,
    id_error,
    ngspice_device,
    ngspice_sweeps,
    s_errors,
    simulated_sweeps,
)

# From ngspice transients of the devices themselves, at -20, 0, 3 and 6 dBm.
OUTPUT_DBM = {"statz": [-6.39, 13.23, 15.65, 17.13], "parker-skellern": [-3.98, 15.03, 16.64, 17.62]}


def measured_gan_curves(shared_data):
    """The current law alone, fitted to a seventh of the points and judged on all."""
    path = shared_data / "fet-gan-dc/id_gm_meas_data.csv"
    vds, vgs, ids, gm = np.loadtxt(path, delimiter=",", skiprows=1).T
    rows = np.flatnonzero(np.arange(len(ids)) % 201 % 7 == 0)
    some, shell, tried = Currents(vgs, vds, ids)[rows], Extrinsic(), []
    for seed in range(4):
        starts = Starts(spans_of(some, shell), some.vgs, some.ids, gm[rows], np.random.default_rng(seed))
        unknowns, _ = fit_curves(starts.current() | starts.heating(), some, some, gm[rows], shell, 8)
        tried.append(fit_curves(unknowns | starts.current_terms(5), some, some, gm[rows], shell, 25))
    model = steady_current(parameters_of(min(tried, key=lambda one: one[1])[0]), vgs, vds)
    slope = np.gradient(model.reshape(30, -1), 0.1, axis=0).ravel()
    return {"id": id_error(model, ids, ids.max()), "gm": id_error(slope, gm, gm.max())}


def _figures(model_ids, model_s, ids, s, peak):
    errors, on = s_errors(model_s, s), ids > 0.1 * peak
    return {"id": id_error(model_ids, ids, peak), "s": np.median(errors), "s_on": np.median(errors[on])}


def other_equations(device, folder, **keys):
    """The simulated bench's "fet", or one of ngspice's, inside known extrinsic elements."""

    def sweeps(biases):
        if device == "fet":
            return simulated_sweeps(device, *biases)
        return ngspice_sweeps(folder, ngspice_device(device), *biases)

    asked = {"frequency": 2e9, "vgs": -0.6, "vds": 3, "start": -20, "stop": 6, "load_impedance": CHOKED_LOAD}
    fitted = batch(*FITTED, *sweeps(FITTED))
    result = extract_large_signal({"biased": fitted, "extrinsic": SHELL, "power_sweep": asked, **keys})
    ids, s = sweeps(UNSEEN)
    figures = _figures(
        result.model.operating_point(*UNSEEN).ids, result.model.s(F, *UNSEEN), ids, s, ids.max()
    )
    if device in OUTPUT_DBM:
        figures["power_db"] = np.abs(result.prediction.output_dbm[[0, 20, 23, 26]] - OUTPUT_DBM[device]).max()
    return result, figures


def simulated_gan(**keys):
    vgs, vds = grid(np.linspace(-4.4, 0, 12), [0, 1, 2, 4, 8, 16, 28, 44])
    ids, s = simulated_sweeps("gan-hemt", vgs, vds)
    cool, unseen = ids * vds < 4, grid([-3.4, -3, -2.6, -2.2], [3, 12, 22])
    result = extract_large_signal({"biased": batch(vgs, vds, ids, s)[cool], **keys})
    modelled = result.model.operating_point(*unseen).ids, result.model.s(F, *unseen)
    return result, _figures(*modelled, *simulated_sweeps("gan-hemt", *unseen), ids[cool].max())


def measured_fet(shared_data, folder, remainder=1, **keys):
    """The exported model in ngspice, at the third of 78 biases that the command was never given."""
    measured = load_sparameters(shared_data / "fet-78-biases/multi_dim_sweep.citi")
    vgs, vds, ids = (measured.coordinates[name] for name in ("Vg", "Vd", "id"))
    out = (np.arange(78) // 6 + np.arange(78) % 6) % 3 == remainder
    result = extract_large_signal({"biased": measured[~out], "band": "2 GHz to 40 GHz", **keys})
    f, s = measured.frequency_hz[5:], measured.s[out, 5:]
    model_ids, model_s = ngspice_sweeps(folder, result.spice(), vgs[out], vds[out], f)
    sound = np.abs(f - 28.0135e9) > 1e6  # one sweep has a glitch there
    return result, _figures(model_ids, model_s[:, sound], ids[out], s[:, sound], ids.max())
