"""How often the Monte Carlo intervals hold the truth, over repeated calibrations of the simulated bench."""

import numpy as np

from wavebench.analysis.calibration.compute import solve_calibration
from wavebench.analysis.calibration.files import correct
from wavebench.analysis.calibration.keys import Calibration, Uncertainty
from wavebench.analysis.calibration.methods.choice import choose_method
from wavebench.analysis.calibration.readings import read_step
from wavebench.analysis.kernels.calibration.scatter import coverage_interval
from wavebench.core import Connection, SParameters
from wavebench.instruments.sim.config import Simulation
from wavebench.instruments.sim.physics import SimulatedBench
from wavebench.storage import Series, Step

_LINES = {"lines": [{"length": 0}, {"length": "2 mm"}], "eps_eff": 6}
STEPS = {
    "solt": {"method": "solt"},
    "unknown-thru": {"method": "unknown-thru"},
    "trl": {"method": "trl", **_LINES},
    "multiline-trl": {"method": "multiline-trl", **_LINES, "lines": [*_LINES["lines"], {"length": "7 mm"}]},
}


def coverage(keys, repeats, points, power_dbm=-35):
    """The share of values inside their 95 % region, and inside the 95 % intervals of level and of phase.

    The noise is measured from repeated sweeps, as on the bench. At this power it rivals the repeatability.
    """
    f = np.linspace(4e9, 24e9, points)
    bench = SimulatedBench(Simulation(device="inductor"), ())
    truth, setup = bench.device.s(f), Calibration(**keys, kit="simulated")

    def sweep():
        a, b = bench.waves(f, power_dbm=power_dbm)
        return {"s": b / np.diagonal(a, axis1=1, axis2=2)[:, None], "switch_terms": a / b}

    inside = []
    for seed in range(repeats):
        method = choose_method(setup.model_copy(update={"uncertainty": Uncertainty(seed=seed)}), (1, 2))
        series = {}
        for standard in method.standards():
            bench.connect(Connection(standard.kind, "", {"ports": standard.ports, **standard.details}))
            sweeps = [sweep(), sweep()]
            arrays = {name: np.stack([one[name] for one in sweeps]) for name in sweeps[0]}
            tags = {"standard": [standard.name], "ports": [" ".join(map(str, standard.ports))]}
            series[standard.label] = Series(standard.label, f, arrays, tags, [{}], np.arange(2), [""])
        solved = solve_calibration(method, read_step(method, Step("", "", "", series=series)))
        bench.connect(Connection("device", ""))
        one = correct(solved, SParameters(f, sweep()["s"])).corrected[0]
        found = [np.abs(one.sparameters.s - truth) <= one.uncertainty]
        for part in (np.real, np.imag):
            low, high = coverage_interval(part(np.log(one.samples / truth)))
            found.append((low <= 0) & (high >= 0))
        inside.append(found)
    return dict(zip(("region", "level", "phase"), np.mean(inside, axis=(0, 2, 3, 4)).tolist(), strict=True))
