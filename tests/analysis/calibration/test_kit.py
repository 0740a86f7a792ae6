import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from wavebench.analysis.calibration.kit import Kit
from wavebench.core import InputError, SParameters

F = np.linspace(1e9, 26e9, 26)


def test_a_polynomial_open_behind_a_lossy_offset_agrees_with_scikit_rf():
    keys = {"c0": "49.43 fF", "c1": -310.1e-27, "c2": 23.17e-36, "c3": -0.16e-45}
    kit = Kit(open=keys | {"delay": "29.243 ps", "loss": "2.2 Gohm/s", "z0": 49.9})
    omega, skin = 2 * np.pi * F, 2.2e9 * np.sqrt(F / 1e9)
    # The makers' form is the first order of this line, which has its skin effect as R and L.
    series, shunt = (skin * (1 + 1j) + 1j * omega * 49.9) * 29.243e-12, 1j * omega * 29.243e-12 / 49.9
    grid = skrf.Frequency.from_f(F, unit="Hz")
    line = skrf.media.DefinedGammaZ0(
        grid, 50, z0=np.sqrt(series / shunt), gamma=np.sqrt(series * shunt)
    ).line(1, "m")
    plain = skrf.media.DefinedGammaZ0(grid)
    end = (
        plain.shunt_capacitor(49.43e-15 - 310.1e-27 * F + 23.17e-36 * F**2 - 0.16e-45 * F**3) ** plain.open()
    )
    assert_allclose(kit.definition("open").evaluate(F, "open", 1, 50), (line**end).s, atol=2e-5)


def test_an_open_may_have_a_negative_capacitance_and_the_grid_a_dc_point():
    s = Kit(open={"c0": "-20 fF", "delay": "1 ps", "loss": 1e9}).open.evaluate(
        np.array([0, 1e9]), "open", 1, 50
    )
    assert s[0] == 1
    assert np.angle(s[1]).item() == pytest.approx(0, abs=1e-4)


def test_a_data_file_is_interpolated_and_renormalized_but_never_extrapolated():
    coarse = np.linspace(0, 27e9, 55)
    delayed = Kit(
        short={"file": SParameters(coarse, -np.exp(-2j * np.pi * coarse * 3e-11)[:, None, None])}
    ).short
    assert_allclose(
        delayed.evaluate(F + 1e8, "short", 1, 50).ravel(), -np.exp(-2j * np.pi * (F + 1e8) * 3e-11), atol=1e-5
    )
    with pytest.raises(InputError, match="nothing is extrapolated"):
        delayed.evaluate(2 * F, "short", 1, 50)
    matched_to_75 = Kit(load=SParameters(F, np.zeros((26, 1, 1)), 75)).definition("load")
    assert_allclose(matched_to_75.evaluate(F, "load", 1, 50), 0.2)
