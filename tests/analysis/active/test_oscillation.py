from dataclasses import replace

import numpy as np
import pytest

from support.active import one_port, polar, retreating_port, tuner
from wavebench.analysis.active.compression import compression
from wavebench.analysis.active.oscillation import oscillation
from wavebench.analysis.kernels.active.oscillation import start_up
from wavebench.core import InputError, SParameters
from wavebench.storage.formats import write_sparameters

BAND_HZ = np.linspace(2e9, 4e9, 41)


def codes(result):
    return {finding.code for finding in result.findings}


def test_b4_steady_state_from_files(wavebench, tmp_path):
    (tmp_path / "port.csv").write_text(compression(retreating_port()).exports()["power-sweep.csv"])
    write_sparameters(tuner(BAND_HZ), tmp_path / "tuner.s1p")
    (found,) = wavebench("oscillation", tmp_path / "port.csv", tmp_path / "tuner.s1p", "--json").json[
        "oscillators"
    ]
    (state,) = found["steady_states"]
    assert state["incident_w"] == pytest.approx(8.8e-3, abs=1e-6)
    assert state["frequency_hz"] == pytest.approx(2.94398e9, abs=1e4)
    assert state["retreat"] == pytest.approx(0.6944, abs=1e-4)
    assert state["absorbed_w"] == pytest.approx(2.0642e-3, abs=1e-7)
    assert state["stable"]
    assert found["starts"]
    assert found["crossing_gain"] == pytest.approx([1.44], abs=1e-4)


@pytest.mark.parametrize("z0", [50, 2])
@pytest.mark.parametrize(("resistance", "turns"), [(5.0, 1), (5.2, 0)])
def test_encirclement_does_not_depend_on_the_reference(z0, resistance, turns):
    f = np.geomspace(1e8, 1e10, 20001)
    z = resistance + 30j * (f / 1e9 - 1e9 / f)
    # On 2 ohm the -5.1 ohm port alone has no pole, being a constant, and the loop gain at resonance is 0.982.
    assert start_up(f, np.full(len(f), (-5.1 - z0) / (-5.1 + z0)), (z - z0) / (z + z0)).encirclements == turns


def test_a_narrow_band_round_the_resonance_starts_but_is_flagged():
    result = oscillation(retreating_port(), tuner(np.linspace(2.9e9, 3.1e9, 11)))
    assert result.oscillators[0].start_up.starts
    assert codes(result) == {"loop-open-at-edge"}


def test_hard_excitation_has_an_unstable_and_a_stable_state():
    port = retreating_port()
    size = 1 + 0.5 * np.exp(-(((port.input_dbm - 0) / 6) ** 2))
    result = oscillation(replace(port, reflection=size * polar("1@120")), tuner(BAND_HZ, 0.8))
    states = sorted(result.oscillators[0].steady_states, key=lambda state: state.incident_w)
    edge_db = 6 * np.sqrt(np.log(2))
    assert [10 * np.log10(one.incident_w / 1e-3) for one in states] == pytest.approx(
        [-edge_db, edge_db], abs=0.01
    )
    assert [one.stable for one in states] == [False, True]
    assert codes(result) == {"no-start-up"}


def test_each_tuning_voltage_gets_its_own_answer():
    s = np.stack([tuner(BAND_HZ).s, tuner(BAND_HZ - 0.2e9).s])
    result = oscillation(
        retreating_port(), SParameters(BAND_HZ, s, coordinates={"vtune": np.array([1.0, 2.0])})
    )
    found = {one.resonator: one.steady_states[0].frequency_hz for one in result.oscillators}
    assert found == pytest.approx({"vtune=1": 2.94398e9, "vtune=2": 3.14398e9}, abs=1e4)


def test_a_state_beyond_the_measured_drive_is_not_extrapolated():
    port = retreating_port()
    result = oscillation(
        replace(port, input_dbm=port.input_dbm[:40], reflection=port.reflection[:40]), tuner(BAND_HZ)
    )
    assert result.oscillators[0].steady_states == []
    assert "no-steady-state" in codes(result)


def test_a_small_signal_one_port_gives_start_up_alone():
    active = one_port(BAND_HZ, polar("1.6@120"))
    (found,) = oscillation(active, tuner(BAND_HZ)).oscillators
    assert (found.start_up.starts, found.steady_states) == (True, None)
    with pytest.raises(InputError, match="share no band"):
        oscillation(active, tuner(BAND_HZ * 3))
