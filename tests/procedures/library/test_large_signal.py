import numpy as np
import pytest

from wavebench.core import InputError
from wavebench.procedures import check, measure
from wavebench.storage import open_run

BENCH = {
    "instruments": {
        "vna": {"driver": "keysight-pna", "address": "sim"},
        "supply": {"driver": "keysight-b2900", "address": "sim"},
    },
    "bias": {"gate": {"instrument": "supply", "channel": 1}, "drain": {"instrument": "supply", "channel": 2}},
}


def gan_plan(**step):
    grid = {"vgs": {"start": -4, "stop": 0, "step": 0.5}, "vds": [0, 3, 8, 14, 21]}
    return {
        "name": "grid",
        "device": "gan-hemt",
        "sweep": {"start": "2 GHz", "stop": "10 GHz", "points": 3, "power": -20},
        "bias": {
            "gate": {"min": -5, "max_current": "0.2 mA", "ramp_step": 5, "settle": 0},
            "drain": {"max": 21, "max_current": 0.4, "max_power": "2.5 W", "ramp_step": 25, "settle": 0},
        },
        "steps": [{"procedure": "large-signal", **grid, **step}],
    }


def test_the_demo_predicts_the_power_sweep_that_it_then_measures(demo_folder):
    folder = demo_folder("large-signal")
    predicted, measured = (
        np.genfromtxt(path, delimiter=",", names=True)
        for path in sorted(folder.rglob("power-sweep.csv"), key=lambda path: "prediction" not in path.parts)
    )
    measured = measured[measured["frequency_hz"] == 2e9]
    gain = np.interp(measured["input_dbm"], predicted["input_dbm"], predicted["gain_db"])
    assert measured["gain_db"][0] - measured["gain_db"][-1] > 2.5
    assert np.abs(gain - measured["gain_db"]).max() < 0.3
    assert "Bigs gi si" in next(folder.rglob("model.cir")).read_text("utf-8")


def test_the_grid_stops_short_of_the_drains_power_limit(tmp_path):
    measure(gan_plan(), BENCH, tmp_path / "run.h5")
    run = open_run(tmp_path / "run.h5")
    read = run.steps[0].series["hot"].coordinates
    assert {finding.code for finding in run.findings} == {"grid-cut"}
    power = read["drain_voltage"] * read["drain_current"]
    assert 1.8 < power.max() < 2.5
    assert (read["vds"] == 3).sum() == 9 > (read["vds"] == 21).sum() > 2


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"vds": [3, 20]}, "too few biases"),
        ({"parasitics": "shared"}, "needs a 'fet' or 'fet-parasitics' step"),
    ],
)
def test_a_plan_that_cannot_end_in_a_model_is_refused_before_it_runs(step, message):
    with pytest.raises(InputError, match=message):
        check(gan_plan(**step), BENCH)
