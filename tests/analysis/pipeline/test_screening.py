"""Input that is not what it claims, and batches, for every analysis of a network."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.fet import SET_A, hot_s
from wavebench import analysis
from wavebench.analysis.kernels.networks import interpolate, interpolation_error
from wavebench.analysis.report.document import json_document
from wavebench.core import InputError, SParameters

F = np.linspace(1e9, 13e9, 13)
FET = SParameters(F, hot_s(SET_A, F))
ONE_WAY = replace(FET, s=FET.s * [1, 0])
LINE = {"length": "30 mm", "width": "3 mm", "height": "1.5 mm"}
ANALYSES = {
    "stability": analysis.stability,
    "gains": analysis.gains,
    "impedance": analysis.impedance,
    "passivity": analysis.passivity,
    "inductor": analysis.inductor,
    "mixed-mode": lambda network: analysis.mixed_mode(network, [(1, 2)]),
    "substrate": lambda network: analysis.substrate(network, **LINE),
    "three-port": analysis.three_port,
    "poles": lambda network: analysis.poles(network, max_order=3),
    "noise": lambda network: analysis.analyze_noise(replace(network, s=network.s / 10)),
}


def warnings(result):
    return {one.code: one for one in result.all_findings() if one.verdict != "pass"}


@pytest.mark.parametrize("name", [name for name in ANALYSES if name != "substrate"])
def test_no_analysis_passes_on_terms_that_were_never_measured(name):
    assert "S12 and S22" in warnings(ANALYSES[name](ONE_WAY))["never-measured"].message


def test_a_one_way_sweep_proves_no_stability_and_keeps_the_gains_that_it_holds():
    found = analysis.stability(ONE_WAY)
    assert set(found.stability.verdict) == {"undecided"}
    assert np.isnan(found.k).all() and np.isnan(found.ssv).all()
    assert "Proved" not in found.blocks()[1].text
    figures = analysis.gains(ONE_WAY).figures
    assert_allclose(figures["transducer_gain_db"], 20 * np.log10(abs(FET.s[:, 1, 0])))
    assert all(np.isnan(figures[name]).all() for name in ("k", "mu", "maximum_gain_db", "available_gain_db"))
    impedance, s11 = analysis.impedance(ONE_WAY).impedance, FET.s[:, 0, 0]
    assert_allclose(impedance["1"]["given"], 50 * (1 + s11) / (1 - s11))
    assert np.isnan(impedance["2"]["given"]).all()
    assert "never-measured" not in warnings(analysis.poles(ONE_WAY, response="S11", max_order=3))


@pytest.mark.parametrize("name", ANALYSES)
def test_a_batch_of_any_shape_gives_what_each_sweep_gives(name):
    alone = ANALYSES[name](FET)
    for shape in ((1,), (1, 1), (2, 2)):
        where = {"vgs": np.arange(np.prod(shape)).reshape(shape) * -0.5}
        result = ANALYSES[name](replace(FET, s=np.tile(FET.s, (*shape, 1, 1, 1)), coordinates=where))
        assert warnings(result).keys() == warnings(alone).keys()
        assert json_document(result)["verdict"] == alone.verdict
        part = result if result.metrics() else next(iter(result.parts().values()))
        part.blocks()
        for got, wanted in zip(part.metrics(), alone.metrics(), strict=True):
            assert_allclose(got.values, np.broadcast_to(wanted.values, np.shape(got.values)), rtol=1e-6)


def test_slips_in_a_file_are_named():
    copied = FET.s.copy()
    copied[:, :, 1] = copied[:, ::-1, 0]
    assert "reverse-copied" in warnings(analysis.gains(replace(FET, s=copied)))
    assert "ports-reversed" in warnings(analysis.gains(replace(FET, s=FET.s[:, ::-1, ::-1])))
    assert "frequency-unit" in warnings(analysis.gains(replace(FET, frequency_hz=F / 1e9)))
    assert "no-feedback" in warnings(analysis.stability(replace(FET, s=FET.s * [[1, 0], [1, 1]])))
    holed = np.where((F == 3e9)[:, None, None], np.nan, FET.s)
    assert warnings(analysis.gains(replace(FET, s=holed)))["missing-points"].bands_hz == ((3e9, 3e9),)
    with pytest.raises(InputError, match="no point has"):
        analysis.gains(replace(FET, s=FET.s * np.nan))


@pytest.mark.parametrize("degrees", [5, 30, 60, 90])
def test_the_error_of_interpolation_is_estimated_within_a_factor_of_five(degrees):
    old, new = np.arange(1.0, 30), np.arange(1.5, 29)
    known, true = (np.exp(-1j * np.radians(degrees) * x) for x in (old, new))
    ratio = interpolation_error(old, known, new).max() / abs(interpolate(old, known, new) - true).max()
    assert 0.2 < ratio < 5
    assert not interpolation_error(old, known, old).any()


def test_a_termination_that_is_too_coarse_or_has_gain_is_flagged():
    f = np.linspace(0.5e9, 14e9, 12)
    load = SParameters(f, 1.2 * np.exp(-2j * np.pi * f * 0.35e-9)[:, None, None], name="stub")
    found = warnings(analysis.impedance(FET, terminations={2: load}))
    assert all(found[code].message.startswith("stub: ") for code in ("grid-too-coarse", "not-passive"))
