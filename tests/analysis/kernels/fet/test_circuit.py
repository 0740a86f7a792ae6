import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.fet import SET_A, SET_B, SET_C, circuit, hot_s, needs_ngspice, ngspice_s
from wavebench.analysis.kernels.fet import Extrinsic, Intrinsic, model_s, spice_subcircuit

F = np.linspace(1e9, 26e9, 26)
VARIANTS = [
    (SET_A, {}),
    (SET_B | {"rgd": 15.0}, {}),
    (SET_C, {"pads": "outermost"}),
    (SET_A | {"rgd": 5.0}, {"control": "cgs-and-ri", "pads": "outermost"}),
]


@pytest.mark.parametrize(
    ("elements", "magnitudes", "degrees"),
    [
        (SET_A, [0.7484, 0.0937, 2.7982, 0.3088], [-153.92, 5.13, 64.31, -84.46]),
        (SET_B, [0.8286, 0.2011, 1.3483, 0.5604], [-66.06, 42.02, 116.11, -46.72]),
        (SET_C, [0.8905, 0.0555, 1.7946, 0.8014], [-56.52, 57.06, 128.55, -23.40]),
    ],
)
def test_f9_the_forward_model_at_10_ghz(elements, magnitudes, degrees):
    s = model_s(*circuit(elements), np.array([10e9])).ravel()
    assert_allclose(abs(s), magnitudes, atol=1e-4)
    assert_allclose(np.angle(s, deg=True), degrees, atol=0.01)


def _phases(elements):
    return np.angle(model_s(*circuit(elements), np.array([26.5e9]))[0], deg=True)


def test_f1_moving_cds_into_the_pad_changes_the_phases_as_in_the_thesis():
    share = np.linspace(0, 1, 6)
    phases = np.array([_phases(SET_B | {"cpd": 40e-15 * x, "cds": 40e-15 * (1 - x)})[:, 1] for x in share])
    thesis = np.array([[8.4, 7.7, 7.0, 6.3, 5.6, 5.0], [6.0, 5.4, 4.6, 3.9, 3.1, 2.3]]).T
    assert_allclose(phases - phases[0], thesis - thesis[0], atol=0.15)


def test_f2_rgd_turns_the_phases():
    change = _phases(SET_B | {"rgd": 15.0}) - _phases(SET_B)
    assert_allclose(change.ravel(), [1.57, -3.48, 2.12, 2.27], atol=0.01)


@pytest.mark.parametrize(("elements", "variant"), VARIANTS)
def test_every_variant_agrees_with_nodal_analysis(elements, variant):
    assert_allclose(model_s(*circuit(elements, **variant), F), hot_s(elements, F, **variant), atol=1e-12)


def test_elements_broadcast_into_leading_axes():
    gm, lg = np.array([0.05, 0.06, 0.07]), np.array([[1e-10], [2e-10]])
    s = model_s(*circuit(SET_A | {"gm": gm, "lg": lg}), F)
    assert_allclose(s[1, 2], hot_s(SET_A | {"gm": 0.07, "lg": 2e-10}, F), atol=1e-12)


@needs_ngspice
@pytest.mark.parametrize(
    ("elements", "variant"),
    [
        *VARIANTS,
        (SET_A | {"tau": -0.4e-12, "ri": -1.7, "cds": -5e-15}, {}),
        (SET_B | {"tau": 0.0, "ri": 0.0, "gd": 0.0, "rs": 0.0, "lg": 0.0}, {}),
    ],
)
@pytest.mark.parametrize("temperatures", [{}, {"gate_temperature": 290, "drain_temperature": 2000}])
def test_ngspice_gives_the_models_s_from_the_subcircuit(tmp_path, elements, variant, temperatures):
    parts = circuit(elements, **variant)
    frequency_hz, s = ngspice_s(tmp_path, spice_subcircuit(*parts, "q1", **temperatures), "q1")
    assert_allclose(s, model_s(*parts, frequency_hz), rtol=0, atol=1e-9)


def test_names_and_comments_cannot_add_lines_to_a_netlist():
    intrinsic = Intrinsic(1e-13, 1e-14, 0, 0.1, 0.01, 1, 1e-12)
    text = spice_subcircuit(Extrinsic(), intrinsic, "a b\n.end", comments=["die 3\n.control\rquit"])
    assert [line.split()[0] for line in text.splitlines() if line.startswith(".")] == [".subckt", ".ends"]
    assert ".subckt a_b__end gate drain source" in text
