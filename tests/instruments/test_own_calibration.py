"""An analyser's own calibration, its calibration unit, and giving it back as found."""

import json
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import instruments as support
from support.instruments import ANALYZERS, NO_RF_OFF, assert_is_raw, sweep_of
from wavebench.analysis.kernels.calibration.terms import ErrorTerms
from wavebench.core import Connection, InstrumentError
from wavebench.instruments import open_bench
from wavebench.instruments.drivers import DRIVERS
from wavebench.instruments.protocols import GivesBack, HasOwnCalibration, RunsCalibrationUnit

PANEL = {"start": 1e9, "stop": 3e9, "points": 51, "power": -17, "if_bandwidth": 300}


bench_of = partial(support.bench_of, device="fet")


def those_that(protocol):
    return pytest.mark.parametrize(
        "driver", [one for one in ANALYZERS if issubclass(DRIVERS.get(one), protocol)]
    )


def assert_corrects(opened, calibration, settings):
    """Our arithmetic on its terms, its own trace, and the hidden truth all agree."""
    it = opened.instrument("it")
    it.configure(settings)
    truth = opened.simulator.physics.true_s(settings.frequency_hz, settings.ports)
    assert_allclose(calibration.frequency_hz, settings.frequency_hz)
    assert_allclose(it.sweep_corrected().s, truth, atol=2e-6)
    assert_allclose(ErrorTerms(*calibration.terms).correct(it.sweep().s), truth, atol=2e-6)


@those_that(HasOwnCalibration)
@pytest.mark.parametrize("ports", [(1, 2), (2, 1)])
def test_the_active_calibration_corrects_our_raw_sweeps(driver, ports):
    with open_bench(bench_of(driver, own_calibration=PANEL, leakage=not driver.startswith("rs"))) as opened:
        opened.simulator.scramble(only=["format", "byte_order", "traces", "port_extension"])
        calibration = opened.instrument("it").adopt_calibration(ports)
        assert json.loads(json.dumps(calibration.settings))["power_dbm"] == -17
        assert_corrects(opened, calibration, sweep_of(ports=ports))
        assert not opened.simulator.twins["it"].errors


@those_that(HasOwnCalibration)
def test_an_analyzer_without_a_calibration_says_so(driver):
    with (
        open_bench(bench_of(driver)) as opened,
        pytest.raises(InstrumentError, match="no calibration of yours"),
    ):
        opened.instrument("it").adopt_calibration((1, 2))


@pytest.mark.parametrize(
    ("driver", "points"), [("keysight-pna", 51), ("rs-znb", 51), ("keysight-ena", 101), ("hp-8753", 101)]
)
def test_terms_come_with_their_own_frequencies_when_the_sweep_is_interpolated(driver, points):
    with open_bench(bench_of(driver, own_calibration=PANEL | {"power": -5})) as opened:
        opened.simulator.scramble(only=["span"])
        calibration = opened.instrument("it").adopt_calibration((1, 2))
        truth = opened.simulator.physics.error_terms(calibration.frequency_hz, (1, 2))
    assert len(calibration.frequency_hz) == points
    assert_allclose(calibration.terms.tracking, truth["tracking"], atol=0.02)


@pytest.mark.parametrize("driver", ["keysight-pna", "rs-znb", "keysight-ena"])
def test_terms_that_cannot_be_read_are_no_terms_with_a_reason(driver):
    with open_bench(bench_of(driver, own_calibration=PANEL | {"ports": [1]})) as opened:
        calibration = opened.instrument("it").adopt_calibration((1, 2))
        assert calibration.terms is None and calibration.why_no_terms
        opened.simulator.connect(Connection("short", ""))
        assert_corrects(opened, opened.instrument("it").adopt_calibration((1,)), sweep_of(ports=(1,)))


def test_the_attenuator_stays_where_the_calibration_was_made():
    with open_bench(bench_of("keysight-pna", own_calibration=PANEL | {"power": -25})) as opened:
        calibration = opened.instrument("it").adopt_calibration((1, 2))
        assert calibration.settings["attenuation_db"] == [20, 20]
        assert_corrects(opened, calibration, sweep_of())


@those_that(RunsCalibrationUnit)
@pytest.mark.parametrize("ports", [(1, 2), (2,)])
def test_a_calibration_unit_is_run_and_then_adopted(driver, ports):
    with open_bench(bench_of(driver)) as opened:
        opened.simulator.scramble()
        it, settings = opened.instrument("it"), sweep_of(ports=ports, if_bandwidth=10)
        with pytest.raises(InstrumentError, match="Is the unit plugged in"):
            it.run_calibration_unit(settings)
        opened.simulator.connect(Connection("calibration-unit", ""))
        it.run_calibration_unit(settings)
        calibration = it.adopt_calibration(ports)
        opened.simulator.connect(Connection("device", ""))
        if len(ports) == 2:
            assert_corrects(opened, calibration, settings)
        else:
            truth = opened.simulator.physics.error_terms(settings.frequency_hz, ports)
            assert_allclose(calibration.terms, list(truth.values()), atol=1e-9)


def panel_of(twin):
    names = "start stop points spacing bandwidth average_count correction port_extension factory_correction"
    names += " measurements traces parameter bits byte_order"
    return {name: repr(getattr(twin, name, None)) for name in names.split()}


@those_that(GivesBack)
def test_an_analyzer_is_given_back_as_found_by_a_later_process_but_never_with_more_power(driver):
    with open_bench(bench_of(driver, own_calibration=PANEL | {"power": -3})) as opened:
        twin, it = opened.simulator.twins["it"], opened.instrument("it")
        opened.simulator.scramble(only=["traces", "averaging", "port_extension"])
        for traces in (getattr(twin, "measurements", None), getattr(twin, "traces", None)):
            if isinstance(traces, dict):  # those of ours that a killed run left are cleared away
                traces.pop("wb_S21", None), traces.pop("WB_S21", None)
        before, source = panel_of(twin), (twin.power, twin.attenuation, twin.continuous)
        found = json.loads(json.dumps(it.remember()))
        assert panel_of(twin) == before
        settings = sweep_of(start=2e8, stop=9e8, points=101, averages=2)
        it.configure(settings)
        it.sweep()
        it.close()
        with open_bench(opened.bench, simulator=opened.simulator) as later:
            lost = later.instrument("it").give_back(found)
        assert panel_of(twin) == before and not twin.errors
        if driver not in NO_RF_OFF:
            assert (twin.power, twin.attenuation, twin.continuous) == source and not twin.rf_on and lost == []
        elif driver != "nanovna":
            assert twin.power == -20 and "its power" in lost[0]
        assert_is_raw(it.sweep(), opened.simulator, settings, driver)


def test_a_table_of_segments_that_was_replaced_is_named():
    with open_bench(bench_of("keysight-pna", own_calibration={"frequencies": [1e9, 2e9]})) as opened:
        it = opened.instrument("it")
        found = it.remember()
        it.configure(sweep_of(frequencies=tuple(np.linspace(3e9, 4e9, 3))))
        assert it.give_back(found) == ["its table of segments"]
