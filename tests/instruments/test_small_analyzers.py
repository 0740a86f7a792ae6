"""NanoVNAs and the LibreVNA."""

import os
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.instruments import Console, assert_is_raw, bench_of, sweep_of
from wavebench import procedures
from wavebench.analysis import analyze_run
from wavebench.core import InstrumentError, LinkError
from wavebench.instruments import Bench, open_bench, serve_bench

NANOVNAS = [
    ("nanovna", "NanoVNA"),
    ("nanovna", "NanoVNA-H"),
    ("nanovna", "NanoVNA-H4"),
    ("nanovna-v2", "V2-1.0.1"),
    ("nanovna-v2", "LiteVNA"),
]


@pytest.mark.parametrize(("driver", "model"), NANOVNAS)
def test_long_sweeps_are_joined_and_the_owners_calibration_is_left_on(driver, model):
    settings = sweep_of(start=1e6, stop=1e6 + 1111 * 700_001, points=1112)
    with open_bench(bench_of(driver, model)) as opened:
        opened.simulator.scramble()
        twin = opened.simulator.twins["it"]
        before = (twin.correction, getattr(twin, "delay_ps", None))
        opened.instrument("it").configure(settings)
        assert_is_raw(opened.instrument("it").sweep(), opened.simulator, settings, driver)
    assert (twin.correction, getattr(twin, "delay_ps", None)) == before
    assert not (twin.paused if driver == "nanovna" else twin.screen_locked)


@pytest.mark.parametrize("driver", ["nanovna", "nanovna-v2"])
def test_a_device_measured_both_ways_round_comes_out_true(driver, tmp_path):
    plan = {
        "device": "inductor",
        "sweep": {"start": "50 MHz", "stop": "900 MHz", "points": 32},
        "steps": [
            {"procedure": "calibrate", "method": "one-path", "kit": "simulated"},
            {"procedure": "one-path"},
        ],
    }
    bench = Bench(instruments={"vna": {"driver": driver, "address": "sim"}}, simulation={"noise": False})
    simulator = bench.simulator()
    run = procedures.measure(plan, bench, tmp_path / "run.h5", simulator=simulator)
    got = analyze_run(run.path)["one-path"].sparameters
    assert_allclose(
        got.s.reshape(32, 2, 2), simulator.physics.device.driven_s(got.frequency_hz, 0.0), atol=1e-6
    )


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
@pytest.mark.parametrize(
    ("driver", "half_a_command"), [("nanovna", b"\rsca"), ("nanovna-v2", b"\x0d\x23\x00\x01")]
)
def test_over_a_serial_port_after_a_client_that_died_in_mid_command(driver, half_a_command):
    settings = sweep_of(stop=2e9, points=11)
    with serve_bench(bench_of(driver)) as server:
        path = server.terminal("it")
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_NOCTTY), "wb", 0) as port:
            port.write(half_a_command)
        entry = {"driver": driver, "address": path}
        with open_bench({"visa_library": "@py", "instruments": {"it": entry}}) as opened:
            opened.instrument("it").configure(settings)
            assert_is_raw(opened.instrument("it").sweep(), server.simulator, settings, driver)
            assert opened.who("it") is None


def test_a_nanovna_refuses_what_would_give_a_false_curve():
    with open_bench(bench_of("nanovna-v2")) as opened:
        it = opened.instrument("it")
        with pytest.raises(InstrumentError, match=r"50 kHz to 3 GHz.*model: LiteVNA"):
            it.configure(sweep_of(stop=5e9))
        it.configure(sweep_of())
        with pytest.raises(InstrumentError, match="cannot change its power"):
            it.configure(sweep_of(power=-10))


def test_a_stray_byte_among_the_records_of_a_v2_is_noticed():
    with open_bench(bench_of("nanovna-v2")) as opened:
        opened.instrument("it").configure(sweep_of())
        twin = opened.simulator.twins["it"]
        respond = twin.respond
        twin.respond = lambda message: (reply := respond(message)) and reply[:99] + b"\0" + reply[99:-1]
        with pytest.raises(LinkError, match="out of order"):
            opened.instrument("it").sweep()


def test_the_shell_reads_1e9_as_one_hertz_and_ends_commands_only_with_cr():
    shell = Console("nanovna")
    assert shell("scan 1e9 2e9 2 1") == ""
    assert shell("scan 1e9 2e9 2 1\r") == "scan 1e9 2e9 2 1\r\n1 \r\n2 \r\nch>"
    assert shell("SCAN\r") == "SCAN\r\nSCAN?\r\nch>"


def test_a_librevna_gets_its_calibration_back_and_keeps_it_if_it_cannot_be_saved():
    bench = bench_of("librevna", own_calibration={"start": 1e9, "stop": 3e9})
    with open_bench(bench) as opened:
        twin = opened.simulator.twins["it"]
        terms = twin.error_terms
        opened.instrument("it").configure(sweep_of())
        assert not twin.correction
    assert twin.correction and twin.error_terms is terms

    class ReadOnly(dict):
        def update(self, files): ...

    twin.files = ReadOnly()
    with (
        open_bench(bench, simulator=opened.simulator) as later,
        pytest.raises(InstrumentError, match="cannot keep"),
    ):
        later.instrument("it").configure(sweep_of())
    assert twin.error_terms is terms


@pytest.mark.parametrize(
    ("trouble", "message"), [({"overloaded": True}, "overloaded"), ({"plugged_in": False}, "plugged")]
)
def test_a_librevna_in_trouble_gives_no_data(trouble, message):
    with open_bench(bench_of("librevna")) as opened, pytest.raises(InstrumentError, match=message):
        vars(opened.simulator.twins["it"]).update(trouble)
        opened.instrument("it").configure(sweep_of())
        assert not np.any(opened.instrument("it").sweep().s)
