"""Clients that this project did not write, against the twins: over real sockets unless they need END."""

import contextlib
import sys
import warnings

import numpy as np
import pytest
import pyvisa
from numpy.testing import assert_allclose

from support.instruments import bench_of, sweep_of, true_ratios
from wavebench.core import Connection
from wavebench.instruments import serve_bench
from wavebench.instruments.sim.library import simulated_resources

pytestmark = pytest.mark.filterwarnings("ignore:It is not known whether this device:FutureWarning")
LINES = {"read_termination": "\n", "write_termination": "\n"}


def peer(module):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what a peer's own imports warn about is not under test
        return pytest.importorskip(module, reason="install wavebench[peers] for other people's clients")


@contextlib.contextmanager
def served(driver, model=None):
    """The address, and the simulator; no command of the client may have been refused."""
    with serve_bench(bench_of(driver, model)) as server:
        yield server.addresses["it"], server.simulator
        assert list(server.simulator.twins["it"].errors) == []


def true_s(simulator):
    return true_ratios(simulator, sweep_of(power=simulator.twins["it"].power))[0]


def frequency():
    return peer("skrf").Frequency(1, 3, 51, "GHz")


def test_plain_pyvisa_reads_a_big_endian_block_from_the_pna():
    with served("keysight-pna") as (address, simulator):
        with pyvisa.ResourceManager("@py").open_resource(address, **LINES) as pna:
            pna.write("sense:frequency:start 1GHz;stop 3GHz;:SENS:SWE:POIN 51;:FORM REAL,64")
            pna.write("CALC:PAR:EXT 'm','S21';SEL 'm';:SENS:SWE:MODE SING")
            assert pna.query("*OPC?") == "1"
            data = pna.query_binary_values("CALC:DATA? SDATA", "d", is_big_endian=True, container=np.array)
        assert_allclose(data[::2] + 1j * data[1::2], true_s(simulator)[:, 1, 0])


def test_scikit_rf_reads_a_pna_trace():
    keysight = peer("skrf.vi.vna.keysight")
    with served("keysight-pna", "N5245A") as (address, simulator):
        pna = keysight.PNA(address)
        with contextlib.closing(pna._resource):
            pna.ch1.frequency = frequency()
            pna.ch1.create_measurement("forward", "S21")
            pna.active_measurement = "forward"
            trace = pna.ch1.get_active_trace()
        assert_allclose(trace.s[:, 0, 0], true_s(simulator)[:, 1, 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("driver", "module", "name"),
    [
        ("rs-zna", "rohde_schwarz", "ZNA"),
        ("rs-zva", "rohde_schwarz", "ZVA"),
        ("copper-mountain", "cmt.cobalt", "Cobalt"),
    ],
)
def test_scikit_rf_reads_a_two_port(driver, module, name):
    client_class = getattr(peer(f"skrf.vi.vna.{module}"), name)
    with served(driver) as (address, simulator):
        client = client_class(address)
        with contextlib.closing(client._resource):
            client.ch1.frequency = frequency()
            network = client.ch1.get_snp_network((1, 2))
        a, b = simulator.physics.waves(sweep_of().frequency_hz)
        factory_corrected = b @ np.linalg.inv(a)
        assert_allclose(network.s, factory_corrected if "rs" in driver else true_s(simulator), rtol=1e-6)


def test_scikit_rf_reads_an_8510_and_its_switch_terms():
    hp = peer("skrf.vi.vna.hp")
    simulator = bench_of("hp-8510c").simulator()
    manager, addresses = simulated_resources(simulator)
    with contextlib.closing(manager):
        client = hp.HP8510C(addresses["it"], backend=manager.visalib)
        client.frequency = frequency()
        assert_allclose(client.get_snp_network((1, 2)).s, true_s(simulator), rtol=1e-6)
        simulator.connect(Connection("thru", ""))
        forward, reverse = client.switch_terms()
    expected = true_ratios(simulator, sweep_of())[1]
    assert_allclose(forward.s[:, 0, 0], expected[:, 1, 0], rtol=1e-6)
    assert_allclose(reverse.s[:, 0, 0], expected[:, 0, 1], rtol=1e-6)
    assert list(simulator.twins["it"].errors) == []


def test_pymeasure_reads_an_ena():
    agilent = peer("pymeasure.instruments.agilent")
    with served("keysight-ena", "E5062A") as (address, simulator):
        ena = agilent.AgilentE5062A(address, visa_library="@py", **LINES)
        with contextlib.closing(ena.adapter):
            channel = ena.channels[1]
            channel.start_frequency, channel.stop_frequency, channel.scan_points = 1e9, 3e9, 51
            channel.traces[1].parameter = "S21"
            ena.trigger_source = "BUS"
            ena.trigger_single()
            ena.wait_for_complete()
            assert_allclose(channel.frequencies, sweep_of().frequency_hz)
            decibels, _ = channel.data
        assert_allclose(decibels, 20 * np.log10(abs(true_s(simulator)[:, 1, 0])))


def test_pymeasure_biases_a_gate_with_a_2400():
    keithley = peer("pymeasure.instruments.keithley")
    with served("keithley-2400") as (address, simulator):
        smu = keithley.Keithley2400(address, visa_library="@py", **LINES)
        with contextlib.closing(smu.adapter):
            smu.source_mode, smu.compliance_voltage, smu.source_current = "current", 2, 1e-3
            smu.source_enabled = True
            reading = smu.measure_all()
        voltage, current, _ = simulator.physics.sense("gate")
        assert (reading["voltage"], reading["current"]) == pytest.approx((voltage, current), rel=1e-6)
        assert current == pytest.approx(1e-3)


def test_pymeasure_sets_up_an_8753():
    hp = peer("pymeasure.instruments.hp")
    with served("hp-8753") as (address, simulator):
        client = hp.HP8753E(address, visa_library="@py", **LINES)
        with contextlib.closing(client.adapter):
            client.start_frequency, client.scan_points, client.IFBW = 1e9, 401, 300
            assert (client.start_frequency, client.scan_points, client.IFBW) == (1e9, 401, 300)
        assert simulator.twins["it"].points == 401


def test_qcodes_reads_a_pna_trace():
    keysight = peer("qcodes.instrument_drivers.Keysight")
    with served("keysight-pna", "N5245A") as (address, simulator):
        with contextlib.closing(keysight.KeysightN5245A("pna", address, visalib="@py")) as pna:
            pna.start(1e9), pna.stop(3e9), pna.points(51)
            decibels = pna.magnitude()
        assert_allclose(decibels, 20 * np.log10(abs(true_s(simulator)[:, 0, 0])), rtol=1e-6)


def test_qcodes_biases_a_gate_with_a_b2962():
    keysight = peer("qcodes.instrument_drivers.Keysight")
    with (
        served("keysight-b2900", "B2962A") as (address, _),
        contextlib.closing(keysight.KeysightB2962A("smu", address, visalib="@py")) as smu,
    ):
        smu.ch1.source_voltage(-0.75), smu.ch1.enable("on")
        assert smu.ch1.voltage() == pytest.approx(-0.75)


def test_pymeasure_calibrates_an_nfa_and_reads_no_gain_through_a_thru():
    agilent = peer("pymeasure.instruments.agilent")
    with served("keysight-nfa") as (address, simulator):
        nfa = agilent.AgilentN8975A(address, visa_library="@py", **LINES)
        with contextlib.closing(nfa.adapter):
            simulator.connect(Connection("noise-source", ""))
            nfa.write("CORR:LOSS:BEF OFF")  # the twin starts with a loss compensation left on
            nfa.frequency.start_frequency, nfa.frequency.stop_frequency = 1e9, 2e9
            nfa.frequency.number_of_points = 5
            nfa.calibrate()
            nfa.single()
            assert_allclose(nfa.gain, np.zeros(5), atol=1e-3)


needs_terminals = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


@needs_terminals
def test_scikit_rf_reads_a_nanovna_v2_on_a_serial_port():
    nanovna = peer("skrf.vi.vna.nanovna")
    with serve_bench(bench_of("nanovna-v2")) as server:
        client = nanovna.NanoVNAv2(f"ASRL{server.terminal('it')}::INSTR")
        with contextlib.closing(client._resource):
            client.frequency = frequency()
            got = [trace.s[:, 0, 0] for trace in client.get_s11_s21()]
        assert_allclose(np.transpose(got), true_s(server.simulator)[:, :, 0], atol=2e-8)


@needs_terminals
def test_pynanovna_reads_a_nanovna_h_on_a_serial_port():
    hardware = peer("pynanovna.hardware.NanoVNA_H")
    with serve_bench(bench_of("nanovna", "NanoVNA-H")) as server:
        port = peer("pynanovna.hardware.Serial").Interface("serial", "twin")
        port.port = server.terminal("it")
        with port:
            client = hardware.NanoVNA_H(port)
            client.datapoints = 51
            client.set_sweep(1_000_000_000, 3_000_000_000)
            got = [
                [complex(*map(float, pair.split())) for pair in client.read_values(f"data {n}")]
                for n in (0, 1)
            ]
        assert_allclose(np.transpose(got), true_s(server.simulator)[:, :, 0], atol=2e-9)


def test_pymeasure_sets_up_a_vectorstar():
    anritsu = peer("pymeasure.instruments.anritsu")
    with served("anritsu-vectorstar") as (address, simulator):
        client = anritsu.AnritsuMS4647B(address, active_channels=1, visa_library="@py", **LINES)
        with contextlib.closing(client.adapter):
            channel = client.ch_1
            channel.frequency_start, channel.sweep_type, channel.pt_2.power_level = 2e9, "LOG", -12
            assert (channel.frequency_start, channel.average_type, client.check_errors()) == (2e9, "POIN", [])
        assert (simulator.twins["it"].spacing, simulator.twins["it"].power) == ("LOG", -12)


def test_pymeasure_biases_with_an_e36312a():
    keysight = peer("pymeasure.instruments.keysight")
    with served("keysight-e36xx") as (address, _):
        client = keysight.KeysightE36312A(address, visa_library="@py", **LINES)
        with contextlib.closing(client.adapter):
            client.ch_2.voltage_setpoint, client.ch_2.output_enabled = 12, True
            assert (client.ch_2.voltage, client.ch_3.voltage) == (12, 0)


def test_pymeasure_biases_with_an_hmp4040():
    hmp = peer("pymeasure.instruments.rohdeschwarz.hmp")
    with served("rs-hmp") as (address, _):
        client = hmp.HMP4040(address, visa_library="@py", **LINES)
        with contextlib.closing(client.adapter):
            client.selected_channel, client.voltage, client.selected_channel_active = 3, 12, True
            assert client.measured_voltage == 0
            client.output_enabled = True
            assert client.measured_voltage == 12


def test_pymeasure_biases_with_an_spd1305x():
    siglent = peer("pymeasure.instruments.siglenttechnologies")
    with served("siglent-spd", "SPD1305X") as (address, _):
        client = siglent.SPD1305X(address, visa_library="@py", **LINES)
        with contextlib.closing(client.adapter):
            client.ch_1.voltage_setpoint = 1.5
            client.ch_1.enable_output()
            assert client.ch_1.voltage == 1.5 and client.system_status_code.name == "OUTPUT_ENABLED"


def test_qcodes_biases_with_a_dp832():
    rigol = peer("qcodes.instrument_drivers.rigol")
    with (
        served("rigol-dp800") as (address, _),
        contextlib.closing(rigol.RigolDP832("dp", address, visalib="@py", terminator="\n")) as dp,
    ):
        dp.ch2.set_voltage(12), dp.ch2.state("on")
        assert (dp.ch2.voltage(), dp.ch2.mode(), dp.ch1.voltage()) == (12, "ConstantVoltage", 0)


def test_pymeasure_biases_a_gate_with_a_2450_and_a_2600():
    keithley = peer("pymeasure.instruments.keithley")
    with served("keithley-2450") as (address, _):
        smu = keithley.Keithley2450(address, visa_library="@py", **LINES)
        with contextlib.closing(smu.adapter):
            smu.source_mode, smu.compliance_current, smu.source_voltage = "voltage", 1e-3, 2
            smu.enable_source()
            assert smu.current == pytest.approx(1e-3)
    with served("keithley-2600") as (address, _):
        smu = keithley.Keithley2600(address, visa_library="@py", **LINES)
        with contextlib.closing(smu.adapter):
            smu.ChA.source_mode, smu.ChA.compliance_current, smu.ChA.source_voltage = "voltage", 1e-3, 2
            smu.ChA.source_output = "ON"
            assert smu.ChA.current == pytest.approx(1e-3)


def test_pymeasure_steps_a_formfactor_prober():
    velox = peer("pymeasure.instruments.formfactor.velox")
    with served("formfactor-velox") as (address, simulator):
        prober = velox.Velox(address, visa_library="@py", **LINES)
        with contextlib.closing(prober.adapter):
            prober.chuck.move_separation()
            prober.wafermap.step_to_die(2, -1)
            prober.chuck.move_contact()
        assert simulator.twins["it"].outputs().items() >= {"in_contact": True}.items()
        assert simulator.twins["it"].die == (2, -1)
