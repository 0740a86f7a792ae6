"""The equations against reference values, and the exported subcircuit against them in ngspice."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.fet import needs_ngspice
from support.large_signal import CHOKED_LOAD, RICH, SET_N, F, dbm, ngspice_power, ngspice_sweeps
from wavebench.analysis.kernels.large_signal.balance import periodic_states
from wavebench.analysis.kernels.large_signal.equations import gate_charges, steady_current
from wavebench.analysis.kernels.large_signal.export import spice_subcircuit, verilog_a
from wavebench.analysis.kernels.large_signal.model import capacitances, conductances

P = SET_N.parameters
# Vgs, Vds, Id in mA, and S11, S12, S21, S22 at 10 GHz as magnitude and degrees.
L2 = np.array([
    [-1.2, 3, 21.2565, 0.7774, -108.83, 0.0923, 16.20, 4.2396, 84.33, 0.6196, -75.60],
    [-0.6, 3, 63.4009, 0.7443, -135.05, 0.0464, 25.98, 4.2637, 72.57, 0.5398, -66.03],
    [0, 3, 104.7946, 0.7805, -143.50, 0.0291, 63.89, 2.8911, 68.53, 0.5597, -60.03],
    [-0.6, 0.3, 19.4669, 0.8429, -141.33, 0.1216, 19.03, 0.6012, 61.05, 0.6164, 128.50],
    [-0.6, -0.3, -30.1718, 0.9144, -129.32, 0.1219, 25.47, 0.2609, -83.00, 0.7619, 124.45],
])  # fmt: skip
# Available dBm, three harmonics in dBm, phase, mean Id in mA.
L3 = np.array([
    [-20, -3.993, -49.40, -78.27, 165.43, 63.380],
    [0, 15.336, -8.99, -17.85, 165.87, 61.314],
    [5, 18.492, 0.44, -1.88, 165.61, 57.301],
    [10, 19.568, 2.24, 6.35, 165.06, 53.562],
])  # fmt: skip


def test_l1_currents_and_charges():
    assert steady_current(P, -0.6, 3) == pytest.approx(72.46417e-3, abs=1e-8)
    assert steady_current(P, -0.3, 0.4) == pytest.approx(55.96092e-3, abs=1e-8)
    assert steady_current(P, -0.7, -0.4) == pytest.approx(-55.96092e-3, abs=1e-8)
    point = SET_N.operating_point(-0.6, 3)
    u, v = point.u, point.v
    assert_allclose([u, v], [-0.6951, 2.8098], atol=1e-4)
    assert_allclose(conductances(P, u, v), [87.172e-3, 4.100e-3], atol=1e-6)
    assert_allclose(np.array(gate_charges(P, u, v, u - v)) * 1e15, [123.04, -87.55], atol=0.01)
    assert_allclose(np.array(capacitances(P, u, v)) * 1e15, [348.71, 14.43, 25.14, -0.07], atol=0.01)
    warm = replace(SET_N, parameters=P | {"kth": 0.5})
    assert warm.operating_point(-0.6, 3).ids == pytest.approx(59.090e-3, abs=1e-6)


def test_l2_dc_and_s():
    vgs, vds, ids = L2[:, :3].T
    s = SET_N.s(10e9, vgs, vds).reshape(-1, 4)
    assert_allclose(SET_N.operating_point(vgs, vds).ids * 1e3, ids, atol=1e-4)
    assert_allclose(np.abs(s), L2[:, 3::2], atol=1e-4)
    assert_allclose(np.angle(s, deg=True), L2[:, 4::2], atol=0.01)


def test_l3_power_sweep():
    states = periodic_states(SET_N, 2e9, (-0.6, 3), L3[:, 0], load=CHOKED_LOAD)
    for state, (_, *expected) in zip(states, L3, strict=True):
        drain = state.voltages[:, 1]
        found = [*dbm(drain[1:4]), np.angle(drain[1], deg=True), state.currents[0, 1].real * 1e3]
        assert_allclose(found, expected, atol=0.006)


@needs_ngspice
@pytest.mark.parametrize("model", [SET_N, RICH], ids=["classic", "rich"])
def test_ngspice_gives_the_same_dc_and_s(model, tmp_path):
    vgs, vds = np.r_[L2[:, :2], [[0, 0], [0.8, 1], [-4, 8]]].T
    ids, s = ngspice_sweeps(tmp_path, spice_subcircuit(model), vgs, vds)
    assert_allclose(ids, model.operating_point(vgs, vds).ids, atol=2e-9)
    assert_allclose(s, model.s(F, vgs, vds), atol=5e-5)


@needs_ngspice
def test_l3_in_an_ngspice_transient_which_pumps_no_gate_current(tmp_path):
    phasors, ids, igs = ngspice_power(tmp_path, spice_subcircuit(SET_N), 10)
    assert_allclose([*dbm(phasors), np.angle(phasors[0], deg=True), ids * 1e3], L3[-1, 1:], atol=0.02)
    assert abs(igs) < 1e-7


def test_a_name_or_a_note_cannot_add_a_line():
    notes = ["one\n.control\r\nshell ls \\", "*/ two \u2028 `define"]
    spice, module = spice_subcircuit(SET_N, "2 fet\n.end", notes), verilog_a(SET_N, "module", notes)
    assert spice.startswith(
        "* one .control shell ls /\n* */ two ? `define\n.subckt fet_2_fet__end gate drain"
    )
    assert module.startswith("// one .control shell ls /\n// */ two ? `define\n`include")
    assert "module fet_module(gate, drain, source);" in module
