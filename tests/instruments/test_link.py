"""The link over real sockets with pyvisa-py, and its transcript."""

import json
import socket
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.instruments import ANALYZERS, assert_is_raw, bench_of, has_switch_terms, sweep_of, true_ratios
from wavebench.core import InputError, InstrumentError, LinkError
from wavebench.instruments import exact, open_bench, serve_bench
from wavebench.instruments.link import block

TIMEOUT = 0.15


def patiently(driver, action):
    """A busy machine may miss the short time-out that the faults need."""
    driver.link.timeout = 10
    outcome = action()
    driver.link.timeout = TIMEOUT
    return outcome


@pytest.mark.parametrize(
    ("value", "text"), [(200e-9, "2E-07"), (10.000000001e9, "10000000001"), (-0.1, "-0.1")]
)
def test_numbers_are_sent_whole(value, text):
    assert (exact(value), exact(np.float64(value))) == (text, text)


@pytest.mark.parametrize("driver", ANALYZERS)
def test_each_analyzer_works_over_a_socket_with_line_feeds_inside_its_blocks(driver):
    settings = sweep_of(stop=2.6e9, points=401, switch_terms=has_switch_terms(driver))
    with serve_bench(bench_of(driver)) as server, open_bench(server.bench) as opened:
        it = opened.instrument("it")
        it.configure(settings)
        sweep = it.sweep()
        assert_is_raw(sweep, server.simulator, settings, driver)
    assert b"\n" in block(sweep.s[:, 0, 0], ">f4" if driver.startswith("hp") else "<f8")


@pytest.mark.parametrize(("driver", "query"), [("keysight-pna", "DATA?"), ("hp-8753", "OUTPRAW")])
@pytest.mark.parametrize(
    "fault", ["timeout", "late-reply", "cut-block", "padded-block", "dropped-connection"]
)
def test_a_fault_on_a_socket_is_a_link_error_and_leaves_no_trace(driver, query, fault):
    with serve_bench(bench_of(driver)) as server, open_bench(server.bench) as opened:
        it = opened.instrument("it")
        patiently(it, lambda: it.configure(sweep_of()))
        server.simulator.inject(fault, match=query, seconds=3 * TIMEOUT)
        with pytest.raises(LinkError, match=r"it at TCPIP::127\.0\.0\.1"):
            it.sweep()
        assert_allclose(patiently(it, it.sweep).s, true_ratios(server.simulator, sweep_of())[0], rtol=2e-7)


def test_a_reply_that_arrives_after_its_time_out_never_answers_the_next_query():
    with serve_bench(bench_of("keysight-b2900")) as server, open_bench(server.bench) as opened:
        link = opened.instrument("it").link
        link.timeout = 0.02
        server.simulator.inject("late-reply", seconds=0.2)
        with pytest.raises(LinkError, match=r"no complete reply within 0\.02 s"):
            link.query("*IDN?")
        time.sleep(0.25)
        link.timeout = 10
        assert link.query(":OUTP1?") == "0"


def test_ctrl_c_between_a_query_and_its_reply_does_no_harm(monkeypatch):
    with serve_bench(bench_of("keysight-b2900")) as server, open_bench(server.bench) as opened:
        link = opened.instrument("it").link
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr("pyvisa.resources.MessageBasedResource.read_raw", _interrupt)
            link.query("*IDN?")
        assert link.query(":OUTP1?") == "0"


def _interrupt(_):
    raise KeyboardInterrupt


def test_a_rejected_query_is_reported_as_the_instruments_error_not_as_a_time_out():
    with (
        open_bench(bench_of("keysight-pna")) as opened,
        pytest.raises(InstrumentError, match="Undefined header"),
    ):
        opened.instrument("it").ask("SENS1:NONSENSE?")


def test_text_cannot_smuggle_in_a_second_message():
    with open_bench(bench_of("keysight-b2900")) as opened:
        with pytest.raises(ValueError, match="line break"):
            opened.instrument("it").send("*CLS\n:OUTP1 1")
        assert not opened.simulator.status()["bias"]["gate"]["on"]


def test_an_absent_instrument_is_named_with_its_address():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"TCPIP::127.0.0.1::{reserved.getsockname()[1]}::SOCKET"
        bench = {"instruments": {"vna": {"driver": "keysight-pna", "address": address, "timeout": 1}}}
        with open_bench(bench) as opened:
            assert opened.operator is None and not opened.simulated
            with pytest.raises(LinkError, match=f"vna at {address}: .*switched on"):
                opened.instrument("vna")


def session(opened):
    it = opened.instrument("it")
    it.configure(sweep_of())
    with pytest.raises(LinkError) as fault:
        it.sweep()
    return str(fault.value), it.sweep().s


@pytest.mark.parametrize("driver", ["keysight-pna", "hp-8510c"])
@pytest.mark.parametrize("fault", ["timeout", "cut-block", "dropped-connection"])
def test_a_transcript_replays_data_and_faults_without_any_instrument(driver, fault, tmp_path):
    bench, path = bench_of(driver, noise=True), tmp_path / "traffic.jsonl"
    with open_bench(bench, path) as opened:
        opened.simulator.inject(fault, match="OUTPDATA" if driver == "hp-8510c" else "SDATA")
        message, s = session(opened)
    with open_bench(bench, replay=path) as opened:
        assert opened.simulator is None
        replayed_message, replayed = session(opened)
    assert replayed_message == message
    assert_array_equal(replayed, s)


def test_a_replay_says_where_the_driver_departs_from_the_record(tmp_path):
    bench, path = bench_of("keysight-b2900"), tmp_path / "traffic.jsonl"
    with open_bench(bench, path) as opened:
        opened.instrument("it").set_level(1, -1.0)
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    assert [line.get("text") for line in lines[1:3]] == ["*CLS\n", "*IDN?\n"]
    with open_bench(bench, replay=path) as opened, pytest.raises(InstrumentError, match=r"line 7.*VOLT -2"):
        opened.instrument("it").set_level(1, -2.0)


def test_a_transcript_goes_on_after_a_killed_writer_and_never_touches_another_file(tmp_path):
    bench, path = bench_of("keysight-b2900"), tmp_path / "traffic.jsonl"
    for _ in range(2):
        with open_bench(bench, path) as opened:
            opened.instrument("it")
        path.write_text(path.read_text() + '{"t": 0.1, "instr')
    with open_bench(bench, replay=path) as opened:
        assert "B2902A" in opened.instrument("it").identify()
    path.write_text("my notes")
    for keys in ({"transcript": path}, {"replay": path}):
        with pytest.raises(InputError, match=r"not a (wavebench )?transcript"):
            open_bench(bench, **keys)
    assert path.read_text() == "my notes"
