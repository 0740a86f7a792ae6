"""The rules that both noise meters keep, and the traps of each."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.instruments import Console, bench_of
from wavebench.core import Connection, InstrumentError, LinkError
from wavebench.instruments import open_bench
from wavebench.instruments.drivers import DRIVERS
from wavebench.instruments.noise_settings import NoiseSettings
from wavebench.instruments.protocols import NoiseMeter

METERS = ("keysight-nfa", "hp-8970b")
every_meter = pytest.mark.parametrize("driver", METERS)
ENR = ((10e6, 15.42), (1e9, 15.21), (4e9, 14.93))
SOURCE = Connection("noise-source", "")
PAD = Connection("noise-source", "", {"before": 3.0})
MATCHED = {"source_reflection": 0, "source_switching": 0, "receiver_reflection": 0, "meter_calibrated": False}


def settings_of(**changes):
    grid = {} if "frequencies" in changes else {"start": 1e8, "stop": 1.5e9, "points": 3}
    return NoiseSettings(**{"enr": ENR} | grid | changes)


@pytest.fixture
def opened(driver):
    with open_bench(bench_of(driver, noise_chain=MATCHED)) as opened:
        opened.simulator.connect(SOURCE)
        opened.simulator.scramble()
        yield opened


@pytest.fixture
def it(opened):
    return opened.instrument("it")


def measure(meter, **changes):
    settings = settings_of(**changes)
    assert meter.check_noise(settings, None) == []
    stored = json.loads(json.dumps(meter.configure(settings)))
    reading = meter.measure_noise()
    assert_allclose(reading.frequency_hz, settings.frequency_hz)
    return reading.arrays, stored


@every_meter
@pytest.mark.parametrize("readout", ["powers", "results"])
def test_what_is_touched_between_two_measurements_is_undone(opened, it, readout):
    measure(it, readout=readout, calibrate=True)
    opened.simulator.connect(PAD)
    before, _ = measure(it, readout=readout)
    for touched in opened.simulator.twins["it"].leftovers():
        opened.simulator.scramble(only=[touched])
        assert_allclose([*it.measure_noise().arrays.values()], [*before.values()], err_msg=touched)


@every_meter
@pytest.mark.parametrize("grid", [{}, {"frequencies": (1e8, 2.5e8, 1.6e9)}, {"frequencies": (1.2e9,)}])
def test_powers_are_uncorrected_and_their_ratio_exact(opened, it, grid):
    arrays, stored = measure(it, readout="powers", **grid)
    hot, cold = (
        opened.simulator.physics.noise_chain.source_alone(settings_of(**grid).frequency_hz, on)
        for on in (True, False)
    )
    assert isinstance(it, NoiseMeter)
    assert stored["corrections"] == []
    assert_allclose(arrays["hot"] / arrays["cold"], hot / cold, rtol=3e-4)  # the 8970B shows 0.001 dB
    assert not opened.simulator.twins["it"].errors


@every_meter
def test_the_meters_own_results_are_those_of_a_pad_and_say_what_was_corrected(opened, it):
    measure(it, readout="results", calibrate=True)
    opened.simulator.connect(PAD)
    arrays, stored = measure(it, readout="results")
    assert_allclose(arrays["gain_db"], -3, atol=1e-3)
    assert_allclose(arrays["nf_db"], 10 * np.log10(1 + (10**0.3 - 1) * 296.5 / 290), atol=1e-3)
    assert "second-stage" in stored["corrections"]
    assert_allclose(stored["assumed_enr_db"], np.interp([1e8, 8e8, 1.5e9], *np.transpose(ENR)))
    assert not opened.simulator.twins["it"].errors


@every_meter
def test_a_long_enr_table_is_thinned_and_the_record_is_what_the_meter_holds(opened, it):
    table = [(f, 15 + np.sin(f / 1e8)) for f in np.linspace(1e7, 3e9, 400)]
    _, stored = measure(it, readout="results", calibrate=True, enr=table)
    assert_allclose(
        stored["assumed_enr_db"], np.interp([1e8, 8e8, 1.5e9], *opened.simulator.twins["it"].meter.enr.T)
    )


@every_meter
def test_results_without_a_calibration_are_an_error(it):
    with pytest.raises(InstrumentError, match="calibrat"):
        measure(it, readout="results")


@every_meter
@pytest.mark.parametrize("readout", ["powers", "results"])
def test_an_overloaded_point_is_missing_and_a_whole_sweep_of_them_an_error(opened, it, readout, monkeypatch):
    measure(it, readout=readout, calibrate=True)
    chain = opened.simulator.physics.noise_chain
    monkeypatch.setattr(chain, "enr_db", lambda f: np.where(f > 1e9, 90.0, 15.0))
    arrays, _ = measure(it, readout=readout)
    assert np.isnan(sum(arrays.values())).tolist() == [False, False, True]
    with pytest.raises(InstrumentError, match=r"no point has a valid reading.*overload"):
        measure(it, readout=readout, start=1.2e9)


@every_meter
def test_averaging_lowers_the_jitter(driver):
    with open_bench(bench_of(driver, noise=True)) as opened:
        opened.simulator.connect(SOURCE)
        keys = {"readout": "powers", "start": 1e9, "stop": 1.1e9, "points": 101}
        cold = [measure(opened.instrument("it"), averages=count, **keys)[0]["cold"] for count in (1, 16)]
    assert np.std(np.diff(cold[0])) / np.std(np.diff(cold[1])) == pytest.approx(4, rel=0.25)


@every_meter
@pytest.mark.parametrize("fault", ["timeout", "late-reply", "dropped-connection", "instrument-error"])
def test_a_fault_is_an_error_and_the_next_reading_is_right(opened, it, fault):
    expected, _ = measure(it, readout="powers")
    opened.simulator.inject(fault, after=2, seconds=1000)
    with pytest.raises(InstrumentError if fault == "instrument-error" else LinkError):
        it.measure_noise()
    it.recover()
    with pytest.raises(InstrumentError, match="configured"):
        it.measure_noise()
    assert_allclose(measure(it, readout="powers")[0]["hot"], expected["hot"])


@pytest.mark.parametrize(
    ("driver", "model", "changes", "message"),
    [
        ("keysight-nfa", "N8973A", {"stop": 4e9}, "10 MHz to 3 GHz"),
        ("keysight-nfa", None, {"points": 402}, "401 points"),
        ("keysight-nfa", None, {"bandwidth": 3e6}, "bandwidths"),
        ("keysight-nfa", None, {"stop": 5e9}, "ENR table"),
        ("hp-8970b", None, {"stop": 1.7e9}, "1.6 GHz"),
        ("hp-8970b", None, {"points": 4}, "whole megahertz"),
        ("hp-8970b", None, {"averages": 3}, "1, 2, 4"),
        ("hp-8970b", None, {"readout": "results", "frequencies": (1e8, 2e8, 4e8)}, "evenly spaced"),
    ],
)
def test_what_a_meter_cannot_do_is_refused_beforehand(driver, model, changes, message):
    (problem,) = DRIVERS.get(driver).check_noise(settings_of(**changes), model)
    assert message in problem


def test_the_nfas_default_route_asks_for_no_cold_power_and_repeats_no_setting(tmp_path):
    with open_bench(bench_of("keysight-nfa"), tmp_path / "traffic") as opened:
        opened.simulator.connect(SOURCE)
        for calibrate in (True, False):
            arrays, _ = measure(opened.instrument("it"), calibrate=calibrate)
    traffic = (tmp_path / "traffic").read_text()
    assert set(arrays) == {"nf_db", "gain_db", "hot"}
    assert ("PCOL" in traffic, traffic.count("CORR:COLL STAN"), traffic.count("FREQ:STAR 1")) == (False, 1, 1)


def test_the_nfa_twins_traps():
    nfa = Console("keysight-nfa")
    nfa.simulator.connect(SOURCE)
    assert nfa.raw("INIT:IMM;:FETC:CORR:GAIN? DB") == b"\0\n"
    assert nfa.raw("*OPC?;:FETC:CORR:GAIN? DB").count(b",") == 10
    assert nfa.raw("FETC:UNC:PHOT? LIN").endswith(b"\0\n")
    assert nfa.raw("BAND 1E6;:FETC:CORR:GAIN? DB") == b"\0\n"
    assert nfa("AVER:COUN?") == "+1.00000000E+00"
    nfa("FREQ:MODE FIX;:INIT;*WAI;:FETCH:ARRAY:DATA:CORR:NFIG? DB")
    nfa("CORR:TCOL:USER:VAL 290")
    assert nfa.errors() == [-221, -113]


def test_the_8970b_twins_traps():
    meter = Console("hp-8970b", noise_chain=MATCHED)
    meter.simulator.connect(SOURCE)
    assert meter("H1T1M2FR100MZT2") == "+00100E+06,+90000E+06,+90020E+06"
    assert meter("ZZM1T2").endswith("+90040E+06")
    assert meter("FR1700MZT2") == "+00100E+06,+90000E+06,+90035E+06"
    meter("T0FR200MZ")
    assert [meter.twin.talk()[:10] for _ in range(2)] == [b"+00100E+06", b"+00200E+06"]
    held, ranging = (float(meter(codes).split(",")[2]) for codes in ("R0I0N6T2RHIHN5T2", "R0I0N5T2"))
    assert abs(held - ranging) > 0.02
