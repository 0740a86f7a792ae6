import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import large_signal_cases as cases
from support.fet import needs_ngspice
from support.large_signal import (
    CHOKED_LOAD,
    FITTED,
    SET_N,
    SHELL,
    UNSEEN,
    F,
    batch,
    dbm,
    grid,
    ngspice_power,
    ngspice_sweeps,
)
from wavebench.analysis import extract_large_signal
from wavebench.core import InputError


def codes(result):
    return {finding.code for finding in result.findings}


def test_l2_set_n_comes_back_from_its_own_data():
    vgs, vds = (x[::3] for x in FITTED)
    sweeps = batch(vgs, vds, SET_N.operating_point(vgs, vds).ids, SET_N.s(F, vgs, vds))
    result = extract_large_signal({"biased": sweeps, "extrinsic": SHELL, "terms": 0, "starts": 2})
    assert_allclose(result.model.s(F, *UNSEEN), SET_N.s(F, *UNSEEN), atol=1e-3)
    assert result.model.parameters["p3"] == pytest.approx(0.3, rel=1e-2)
    sweep = result.power_sweep(frequency="2 GHz", vgs=-0.6, vds=3, load_impedance=CHOKED_LOAD)
    assert (sweep.small_signal_gain_db, sweep.input_p1db_dbm) == pytest.approx((16.013, 1.44), abs=0.02)


def test_l4_the_current_law_follows_a_measured_gan_hemt(shared_data):
    figures = cases.measured_gan_curves(shared_data)
    assert figures["id"] < 0.01
    assert figures["gm"] < 0.03


@pytest.mark.parametrize(
    ("device", "s_on"),
    [
        ("fet", 0.04),
        pytest.param("statz", 0.04, marks=needs_ngspice),
        pytest.param("parker-skellern", 0.05, marks=needs_ngspice),
    ],
)
def test_l5_l6_other_equations_are_followed_and_their_power_predicted(device, s_on, tmp_path):
    result, figures = cases.other_equations(device, tmp_path, starts=2)
    assert figures["id"] < 0.005
    assert figures["s_on"] < s_on
    assert not codes(result) & {"dispersion", "odd-sweep", "odd-current", "negative-element"}
    if device != "fet":
        assert figures["power_db"] < 0.5
    if device == "statz":
        phasors, _, _ = ngspice_power(tmp_path, result.spice(), 6)
        assert dbm(phasors[0]) == pytest.approx(result.prediction.output_dbm[-1], abs=0.02)


@needs_ngspice
def test_l7_a_measured_fet_in_ngspice_at_biases_that_the_fit_never_saw(shared_data, tmp_path):
    result, figures = cases.measured_fet(shared_data, tmp_path)
    assert figures["id"] < 0.026
    assert figures["s"] < 0.045
    assert {"dispersion", "no-knee"} <= codes(result)
    assert (result.dispersion.in_gd, result.dispersion.in_gm) == (True, False)


def test_the_measured_file_is_taken_as_it_is_and_its_glitch_found(shared_data):
    path = shared_data / "fet-78-biases/multi_dim_sweep.citi"
    result = extract_large_signal({"biased": path, "terms": 0, "starts": 1})
    (glitch,) = (str(finding) for finding in result.findings if finding.code == "glitch")
    assert "Vgs = 0.3 V, Vds = 0.5 V" in glitch
    assert "28.01 GHz" in glitch
    assert (result.left_out.sum(), (~result.sweeps.sound).sum()) == (26, 1)


def test_a_gan_hemt_with_heat_and_traps_is_fitted_in_both_dc_and_s():
    result, figures = cases.simulated_gan(starts=2)
    assert figures["id"] < 0.005
    assert figures["s"] < 0.045
    assert "dispersion" in codes(result)


def in_leads(lines):
    leads = "Lg gate a 30p\nRg a g 0.6\nLd drain b 30p\nRd b d 0.4\nRs s c 0.15\nLs c source 5p\nCds d s 60f"
    return f".subckt fet gate drain source\n{leads}\n{lines}\n.ends"


# Its current follows the voltage ahead of Ri. A Qgd that falls with its own voltage would imitate that.
EARLY_GAN = in_leads(
    """B1 d s I=1.2*(1+tanh(0.9*(v(g,s)+1.5)))*tanh(0.45*v(d,s))*(1+0.002*v(d,s))
C1 g x Q='3p*v(g,x)+1p*ln(cosh(v(g,x)+2.5))'
Ri x s 0.5
C2 d g Q='0.15p*v(d,g)+3p*tanh(v(d,g)/8)'"""
)


@needs_ngspice
def test_a_power_device_gives_its_own_output_in_a_transient(tmp_path):
    biases = grid(np.linspace(-4.5, 0.5, 8), [0, 1.5, 3, 6, 14, 28, 56])
    sweeps = batch(*biases, *ngspice_sweeps(tmp_path, EARLY_GAN, *biases))
    result = extract_large_signal({"biased": sweeps, "starts": 1, "power_sweep": {"start": -1, "stop": 0}})
    device, model = (dbm(ngspice_power(tmp_path, x, 0, -2.3, 28)[0][0]) for x in (EARLY_GAN, result.spice()))
    assert model == pytest.approx(device, abs=0.15)
    assert "negative-element" not in codes(result)
    assert any(one.code == "at-bound" and "tau (0)" in one.message for one in result.findings)


@needs_ngspice
def test_a_bipolar_transistor_is_sent_to_its_own_command(tmp_path):
    bipolar = in_leads("Q1 d g s m\n.model m npn is=1e-17 bf=200 rb=10 re=2 rc=8 cje=60f cjc=25f tf=1.2p")
    biases = grid(np.linspace(0.74, 0.95, 8), [0.4, 0.8, 1.2, 2])
    with pytest.raises(InputError, match=r"bipolar transistor.*`wavebench hbt`"):
        extract_large_signal({"biased": batch(*biases, *ngspice_sweeps(tmp_path, bipolar, *biases))})
