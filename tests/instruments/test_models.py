"""What differs from model to model: limits, attenuators, factory correction, leads."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.instruments import bench_of, sweep_of, true_ratios
from wavebench import procedures
from wavebench.core import Connection, InstrumentError
from wavebench.instruments import Bench, open_bench
from wavebench.instruments.transcript import read_transcript

FIXTURES = Path(__file__).parent / "fixtures"


def supply_bench(driver, model=None, channels=(1,), **wiring):
    names = zip(("gate", "drain"), channels, strict=False)
    return Bench(
        instruments={"it": {"driver": driver, "address": "sim", "model": model}},
        bias={name: {"instrument": "it", "channel": channel, **wiring} for name, channel in names},
        simulation={"noise": False},
    )


@pytest.mark.parametrize(
    ("gate", "drain", "possible"),
    [
        ((5, 1e-3), (28, 0.5), False),
        ((5, 1e-3), (28, 0.1), True),
        ((5, 1e-3), (12, 2.5), False),
        ((5, 1e-3), (6, 3.0), True),
        ((5, 2.0), (6, 2.1), False),
        ((12, 1.2), (12, 1.3), True),
        ((12, 1.3), (12, 1.3), False),
        ((5, 1.7), (12, 1.5), False),
    ],
)
def test_the_b2900_has_three_corners_and_its_channels_share_their_power(gate, drain, possible):
    spans = {"gate": (-gate[0], 0, gate[1]), "drain": (0, *drain)}
    assert (supply_bench("keysight-b2900", channels=(1, 2)).supply_problems(spans) == []) == possible


@pytest.mark.parametrize(
    ("model", "volts", "amperes", "possible"),
    [("2401", 28, 0.01, False), ("2410", 1000, 0.02, True), ("2420", 28, 1, True), (None, 28, 1, False)],
)
def test_each_keithley_has_its_own_corners(model, volts, amperes, possible):
    bench = supply_bench("keithley-2400", model)
    assert (bench.supply_problems({"gate": (0, volts, amperes)}) == []) == possible
    with open_bench(bench) as opened:
        opened.instrument("it").prepare(1, "voltage", amperes)


@pytest.mark.parametrize("driver", ["keithley-2400", "keysight-b2900"])
def test_remote_sensing_is_on_only_where_the_bench_has_its_leads(driver):
    for wired in (False, True):
        with open_bench(supply_bench(driver, remote_sense=wired)) as opened:
            opened.simulator.twins["it"].state[1].remote_sense = not wired
            opened.instrument("it").prepare(1, "voltage", 1e-3)
            assert opened.instrument("it").channel_settings(1)["remote_sense"] is wired


def test_terminals_are_set_if_the_bench_names_them_and_else_reported():
    with open_bench(supply_bench("keithley-2400", terminals="rear")) as opened:
        opened.instrument("it").prepare(1, "voltage", 1e-3)
        result = procedures.doctor(supply_bench("keithley-2400"), simulator=opened.simulator)
    assert "terminals: rear" in result.checks[1].detail
    with pytest.raises(ValueError, match="cannot set this"):
        supply_bench("keysight-b2900", terminals="rear")


@pytest.mark.parametrize(
    ("driver", "model"),
    [
        ("keysight-pna", "E5080B"),
        ("keysight-pna", "P9374A"),
        ("rs-znb", "ZNL6"),
        ("rs-znb", "ZND"),
        ("rs-zva", "ZVB8"),
    ],
)
def test_relatives_give_raw_data_whose_switch_terms_fit(driver, model):
    settings = sweep_of(switch_terms=True)
    with open_bench(bench_of(driver, model)) as opened:
        opened.simulator.connect(Connection("thru", ""))
        opened.instrument("it").configure(settings)
        sweep = opened.instrument("it").sweep()
        assert_allclose([sweep.s, sweep.switch_terms], true_ratios(opened.simulator, settings), rtol=1e-9)


def test_an_unlisted_model_is_driven_on_request_and_doctor_says_so():
    entry = {"driver": "keysight-pna", "address": "sim", "model": "X9999"}
    with (
        open_bench({"instruments": {"vna": entry}}) as opened,
        pytest.raises(InstrumentError, match="accept_unlisted"),
    ):
        opened.instrument("vna")
    result = procedures.doctor({"instruments": {"vna": entry | {"accept_unlisted": True}}})
    assert [check.verdict for check in result.checks] == ["marginal"] + 5 * ["pass"]


@pytest.mark.parametrize(
    ("driver", "model", "first", "held", "last"),
    [
        ("keysight-pna", None, -24, 0, 4),
        ("keysight-pna", None, -45, 20, 0),
        ("keysight-ena", "E5062A-1E1", -20, 20, -10),
    ],
)
def test_one_attenuation_is_held_from_the_first_sweep_on_also_by_a_later_process(
    driver, model, first, held, last
):
    with open_bench(bench_of(driver, model)) as opened:
        it, sweeps = opened.instrument("it"), []
        for power in (first, last):
            stored = it.configure(sweep_of(power=power))
            assert stored["attenuation_db"] == [held, held]
            opened.simulator.scramble(only=["attenuator", "automatic_attenuator"])
            sweeps.append(it.sweep().s)
        assert_allclose(*sweeps, rtol=1e-9)
        with open_bench(opened.bench, simulator=opened.simulator) as later:
            later.instrument("it").continue_from(stored)
            assert later.instrument("it").configure(sweep_of(power=last))["attenuation_db"] == [held, held]


def test_a_power_beyond_the_held_attenuator_names_the_cure():
    with open_bench(bench_of("keysight-pna")) as opened:
        it = opened.instrument("it")
        it.configure(sweep_of(power=-20))
        with pytest.raises(InstrumentError, match=r"held at 0 dB.*'attenuation'"):
            it.configure(sweep_of(power=-40))
    entry = {"driver": "keysight-pna", "address": "sim", "attenuation": "10 dB"}
    with open_bench({"instruments": {"vna": entry}}) as opened:
        for power in (-20, -40):
            assert opened.instrument("vna").configure(sweep_of(power=power))["attenuation_db"] == [10, 10]


def test_rf_is_off_while_the_attenuator_falls():
    with open_bench(bench_of("keysight-pna")) as opened:
        simulator, applied = opened.simulator, []
        simulator.exchange("it", b"SOUR:POW:ATT 40;:SOUR:POW -25\n")
        exchange, twin = simulator.exchange, simulator.twins["it"]
        simulator.exchange = lambda *sent: (
            exchange(*sent),
            applied.append(twin.power if twin.rf_on else -99),
        )[0]
        opened.instrument("it").configure(sweep_of(power=-20))
    assert max(applied) == -20 and twin.attenuation == 0


def test_doctor_finds_the_weakest_power_that_a_model_has():
    result = procedures.doctor(bench_of("keysight-ena", "E5062A"))
    assert result.verdict == "pass" and "at -5 dBm" in result.checks[2].detail


def test_a_transcript_of_format_1_opens_and_replays_whole():
    transcript, bench = FIXTURES / "transcript-1.jsonl", FIXTURES / "transcript-1-bench.yaml"
    assert sum(len(one.events) for one in read_transcript(transcript).values()) == 655
    plan = {"sweep": {"start": 5e8, "stop": 1e9, "points": 3}, "steps": [{"procedure": "sparameters"}]}
    checks = procedures.doctor(bench, plan, replay=transcript).checks
    assert [(c.instrument, c.test) for c in checks if c.verdict != "pass"] == [("hp8510", "RF off")]
    assert len(np.unique([c.instrument for c in checks])) == 11
