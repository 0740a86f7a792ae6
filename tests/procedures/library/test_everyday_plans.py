"""The packaged plans of everyday benches, each on its own simulated bench, against the hidden device."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from wavebench.analysis import analyze_run
from wavebench.configs import demo_bench, demo_plan
from wavebench.core import InputError
from wavebench.instruments import Bench
from wavebench.procedures import check, init, measure


def job(tmp_path, name, bench=None):
    wired = Bench.load(bench or demo_bench(name))
    simulator = wired.simulator()
    result = analyze_run(measure(demo_plan(name), wired, tmp_path / "run.h5", simulator=simulator).path)
    status = simulator.status()
    assert result.verdict == "pass" and result.limits.judgements, result.all_findings()
    assert not status["damage"] and not any(channel["on"] for channel in status["bias"].values())
    return result, simulator.physics


def test_a_gan_hemt_at_28_v_and_a_set_current(tmp_path):
    result, physics = job(tmp_path, "gan-quiescent")
    found, sweeps = result["sparameters"].coordinates, result["sparameters"].sparameters
    assert_allclose(found["drain_current"], [0.02, 0.04], rtol=0.01)
    assert_allclose(
        sweeps.s[1], physics.device.s(sweeps.frequency_hz, found["gate_level"][1], 28), 0.01, 0.01
    )


def test_an_hbts_gummel_plot_and_ft(tmp_path):
    result, physics = job(tmp_path, "gummel")
    points = [physics.device.point_at(volts, volts) for volts in result["gummel"].coordinates["gate"]]
    true = max(one.drain_current / one.gate_current for one in points)
    assert result["gummel"].bipolar.peak_beta == pytest.approx(true, rel=0.02)
    assert result["sparameters.cutoff"].peak_ft["bracketed"]


def test_an_lna_on_a_plain_supply_at_three_temperatures(tmp_path):
    result, physics = job(tmp_path, "lna")
    assert list(result.site_verdicts()) == ["25C", "-40C", "85C"]
    for site, kelvin in (("-40C", 233.15), ("85C", 358.15)):
        physics.device.temperature = kelvin
        physics.drive("drain", True, "voltage", 5.0, 0.1)
        sweeps = result[f"{site}/sparameters"].sparameters
        assert_allclose(sweeps.s[0], physics.device.s(sweeps.frequency_hz), atol=0.02)
        assert_allclose(result[f"{site}/noise-figure"].nf_db, 10 * np.log10(1 + kelvin / 296.5), atol=0.25)


def test_a_filter_against_its_mask_by_ecal(tmp_path):
    result, physics = job(tmp_path, "filter")
    sweeps = result["sparameters"].sparameters
    assert result["calibrate"].proof and len(sweeps.frequency_hz) == 163
    assert_allclose(sweeps.s[0], physics.device.s(sweeps.frequency_hz), atol=2e-3)


def test_a_wafer_of_25_dies_on_a_prober(tmp_path):
    assert len(check(demo_plan("wafer"), demo_bench("wafer")).prompts) == 5  # four standards and the wafer
    result, physics = job(tmp_path, "wafer")
    assert len(result.site_verdicts()) == 25
    for site in result.site_verdicts():
        volts = result[f"{site}/sparameters"].coordinates["gate_level"][0]
        assert physics.device_at("fet", site).point_at(volts, 3).drain_current == pytest.approx(
            0.03, rel=0.01
        )


@pytest.mark.parametrize(("name", "driver"), [("nanovna", "nanovna"), ("antenna", "nanovna-v2")])
def test_a_nanovna_from_init_to_a_corrected_device(tmp_path, name, driver):
    init(tmp_path / "lab", [driver])
    result, physics = job(tmp_path, name, tmp_path / "lab/bench.yaml")
    sweeps = result["one-path" if name == "nanovna" else "sparameters"].sparameters
    assert_allclose(sweeps.s[0], physics.device.s(sweeps.frequency_hz), atol=5e-3)


def test_init_writes_a_bench_for_the_named_instruments(tmp_path):
    named = [
        "RS-ZNB:ZNB8=TCPIP::vna.lab::INSTR",
        "keithley-2400=COM3",
        "rigol-dp800=USB0::0x1AB1::0x0E11::D#1::INSTR",
    ]
    init(tmp_path, [*named, "mpi-sentio"])
    bench = Bench.load(tmp_path / "bench.yaml")
    assert list(bench.instruments) == ["vna", "supply", "supply2", "prober"]
    assert bench.instruments["vna"].model == "ZNB8" and "D#1" in bench.instruments["supply2"].address
    assert {name: one.instrument for name, one in bench.bias.items()} == {
        "gate": "supply",
        "drain": "supply2",
    }
    for wrong, message in ((["nanovan"], "did you mean 'nanovna'"), (["nanovna", "librevna"], "has one")):
        with pytest.raises(InputError, match=message):
            init(tmp_path / "other", wrong)
    assert not (tmp_path / "other").exists()
