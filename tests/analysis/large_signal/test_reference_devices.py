import pytest
from numpy.testing import assert_allclose

from support import large_signal_cases as cases
from support.fet import needs_ngspice
from support.large_signal import CHOKED_LOAD, FITTED, SET_N, SHELL, UNSEEN, F, batch, dbm, ngspice_power
from wavebench.analysis import extract_large_signal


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
    result, figures = cases.other_equations(device, tmp_path, starts=3)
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
    result, figures = cases.simulated_gan(starts=3)
    assert figures["id"] < 0.005
    assert figures["s"] < 0.045
    assert "dispersion" in codes(result)
