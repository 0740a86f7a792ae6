import numpy as np
import pytest

from wavebench.analysis.kernels.fet.dc import DcPoints, fit_channel, fit_diode, rd_minus_rs, threshold_voltage
from wavebench.core import InputError

THERMAL = 0.025852  # kT/q at 300 K


def points(**columns):
    return DcPoints(*np.broadcast_arrays(*(columns.get(name, 0.0) for name in ("vgs", "vds", "igs", "ids"))))


def test_the_diode_gives_its_ideality_barrier_and_resistance():
    current, saturation = np.geomspace(1e-12, 1e-2, 21), 9e-11 * 8.16e4 * 300**2 * np.exp(-0.72 / THERMAL)
    diode = fit_diode(
        points(vgs=1.3 * THERMAL * np.log1p(current / saturation) + 4 * current, igs=current), 300, 9e-11
    )
    assert (diode.ideality, diode.barrier, diode.series_resistance) == pytest.approx((1.3, 0.72, 4), rel=1e-3)


def test_a_shorted_gate_is_no_diode():
    current = np.linspace(1e-3, 1e-2, 9)
    with pytest.raises(InputError, match="does not grow exponentially"):
        fit_diode(points(vgs=200 * current, igs=current), 300, None)


@pytest.mark.parametrize("law", ["uniform-doping", "charge-control"])
def test_the_intercepts_stated_uncertainty_covers_its_scatter(law):
    vgs, generator = np.linspace(-0.8, 0.3, 12), np.random.default_rng(4)
    x = 1 / (1 - np.sqrt((0.8 - vgs) / 2.0)) if law == "uniform-doping" else 1 / (vgs + 1.2)
    readings = 0.01 / (5.5 + 1.7 * x) * (1 + 1e-3 * generator.normal(size=(40, 12)))
    curves = [points(vgs=vgs + 0.005, vds=0.01, ids=ids) for ids in readings]
    stated, chosen = ([fit_channel(curve, asked) for curve in curves] for asked in (law, None))
    assert np.mean([fit.rs_plus_rd for fit in stated]) == pytest.approx(5.5, abs=0.01)
    assert np.mean([fit.pinch_off for fit in stated]) == pytest.approx(-1.2, abs=0.002)
    for fits in (stated, chosen):
        assert np.mean([abs(fit.rs_plus_rd - 5.5) < 1.96 * fit.uncertainty for fit in fits]) >= 0.9
    # At this noise the two laws are hard to tell apart; a wrong choice must never be a confident one.
    assert all(fit.law == law or fit.law_gap > 0.2 for fit in chosen)


def test_rd_minus_rs_from_the_conducting_gate():
    ids = np.array([-4e-3, 0, 3e-3])
    assert rd_minus_rs(
        points(vds=(4.2 + 1) * 0.01 + (4.2 + 5.8 + 2) * ids, igs=0.01, ids=ids)
    ) == pytest.approx(1.6)
    with pytest.raises(InputError, match="two different drain voltages"):
        rd_minus_rs(points(igs=np.array([0.01, 0.02]), ids=np.array([-0.004, -0.008])))


def test_the_threshold_of_a_square_law_and_of_a_device_that_never_closes():
    vgs = np.linspace(0, -2, 21)
    ids = np.maximum(vgs + 1.5, 0) ** 2
    assert threshold_voltage(points(vgs=vgs, ids=ids)) == pytest.approx(-1.35)
    assert np.isnan(threshold_voltage(points(vgs=vgs, ids=ids + 0.1)))
