"""The packaged plans on the simulated bench, against the devices that it hides."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from wavebench.analysis import load_sparameters
from wavebench.analysis.kernels.mixedmode import to_single_ended
from wavebench.analysis.kernels.networks import s_to_y, y_to_s
from wavebench.analysis.pipeline.runs import analyze_run
from wavebench.core import InputError, SParameters
from wavebench.instruments.sim.config import Simulation
from wavebench.instruments.sim.physics import SimulatedBench
from wavebench.procedures import check, run
from wavebench.storage.formats import write_sparameters

BENCH = {"name": "test", "instruments": {"vna": {"driver": "keysight-pna", "address": "sim"}}}
SWEEP = {"start": "0.5 GHz", "stop": "10 GHz", "points": 21}
CALIBRATE = {"procedure": "calibrate", "method": "solt", "kit": "simulated"}


def true_s(device, frequency_hz):
    return SimulatedBench(Simulation(), []).device_at(device).s(frequency_hz)


@pytest.mark.parametrize(
    ("device", "step"), [("balun", "reconnection"), ("differential-amplifier", "sparameters")]
)
def test_the_demos_recover_their_devices(demo_folder, device, step):
    result = analyze_run(demo_folder(device) / "run.h5")
    measured = to_single_ended(result[f"{step}.mixed-mode"].sparameters)
    assert_allclose(measured.s, true_s(device, measured.frequency_hz), atol=0.005)
    assert result.exit_status == 0


def test_the_demo_amplifier_passes_the_k_test_and_can_oscillate(demo_folder, wavebench):
    path = demo_folder("differential-amplifier") / "run.h5"
    found = wavebench("stability", path, "--pair", "1,2", "--pair", "3,4", "--json").json
    assert min(found["mu"]) > 1
    assert (found["stability"][0], found["stability"][-1]) == ("stable", "potentially-unstable")
    truth = true_s("differential-amplifier", np.array(found["frequency_hz"]))[-1]
    loads = np.array(found["witness"][-1]) @ [1, 1j]
    assert abs(np.linalg.eigvals(truth @ loads) - 1).min() < 0.005
    assert abs(loads).max() < 1


def test_the_demo_inductor(demo_folder):
    result = analyze_run(demo_folder("inductor") / "run.h5")
    assert result["sparameters.inductor"].inductor.dc_inductance == approx(4e-9, rel=0.01)
    assert result["limits"].verdict == "pass"


def test_reconnection_of_a_four_port_is_exact_without_noise(tmp_path):
    step = {"procedure": "reconnection", "port_count": 4}
    plan = {
        "name": "amplifier",
        "device": "differential-amplifier",
        "sweep": SWEEP,
        "steps": [CALIBRATE, step],
    }
    result = run(plan, BENCH | {"simulation": {"noise": False}}, tmp_path / "run.h5")
    measured = result["reconnection"].sparameters
    truth = true_s("differential-amplifier", measured.frequency_hz)
    assert_allclose(measured.s, truth, atol=1e-6)
    matched = {"reconnection": {"terminations": dict.fromkeys("1234", "matched")}}
    uncorrected = analyze_run(tmp_path / "run.h5", {"steps": matched})["reconnection"]
    assert abs(uncorrected.sparameters.s - truth).max() > 0.02
    assert uncorrected.findings[0].code == "sweeps-disagree"


def test_reconnection_repeats_a_bias_grid_and_asks_for_each_connection_once(tmp_path):
    step = {
        "procedure": "reconnection",
        "port_count": 3,
        "terminations": {3: "51 ohm"},
        "bias": {"supply": [0, 0.1]},
    }
    step["derive"] = {"mixed-mode": {"pairs": "2,3"}}
    limits = {"supply": {"max": "1 V", "max_current": "10 mA"}}
    plan = {"name": "balun", "device": "balun", "sweep": SWEEP, "bias": limits, "steps": [CALIBRATE, step]}
    instruments = BENCH["instruments"] | {"smu": {"driver": "keysight-b2900", "address": "sim"}}
    bench = BENCH | {"instruments": instruments, "bias": {"supply": {"instrument": "smu", "channel": 1}}}
    result = run(plan, bench, tmp_path / "run.h5")
    mixed = result["reconnection.mixed-mode"]
    assert mixed["Sds21"].shape == (2, 21)
    assert mixed.sparameters.coordinates["supply"].tolist() == [0, 0.1]
    prompts = [event["message"] for event in result.run.events if event["event"] == "connected"][-5:]
    assert [f"number {port}" in prompt for port, prompt in enumerate(prompts[:2], 1)] == [True, True]
    assert "port 2 to device port 3, load 2 to device port 2" in prompts[3]


def test_pads_come_off_after_reconnection_on_any_two_analyzer_ports(tmp_path):
    f = np.linspace(0.5e9, 10e9, 21)
    pads = 2j * np.pi * f[:, None, None] * np.diag([20e-15, 40e-15, 70e-15])
    write_sparameters(SParameters(f, y_to_s(pads)), tmp_path / "open.s3p")
    step = {"procedure": "reconnection", "port_count": 3, "deembed": {"open": str(tmp_path / "open.s3p")}}
    plan = {"name": "b", "device": "balun", "sweep": SWEEP | {"ports": [4, 2]}, "steps": [CALIBRATE, step]}
    run(plan, BENCH | {"simulation": {"noise": False}}, tmp_path / "run.h5")
    wanted = y_to_s(s_to_y(true_s("balun", f)) - pads)
    assert_allclose(load_sparameters(tmp_path / "run.h5").s, wanted, atol=1e-6)


def test_a_pair_that_the_device_lacks_is_refused_before_measuring():
    step = {"procedure": "reconnection", "port_count": 3, "derive": {"mixed-mode": {"pairs": [[3, 4]]}}}
    with pytest.raises(InputError, match="no port 4"):
        check({"name": "b", "device": "balun", "sweep": SWEEP, "steps": [CALIBRATE, step]}, BENCH)
