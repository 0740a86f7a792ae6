import numpy as np
import pytest
from scipy.stats import linregress, ttest_ind

from wavebench.analysis.kernels.trends import find_drift

TIME = np.array([0, 1, 2, 4, 5, 9, 10, 11, 15, 20.0])
NOISE = 0.01 * np.random.default_rng(0).normal(size=10)


def test_a_slope_agrees_with_linear_regression():
    values = 3 + 0.02 * TIME + NOISE
    drift, line = find_drift(TIME, values), linregress(TIME, values)
    assert drift.kind == "slope"
    assert (drift.change, drift.chance) == pytest.approx((20 * line.slope, 10 * line.pvalue), rel=1e-6, abs=0)


def test_a_step_agrees_with_the_two_sample_test():
    values = 3 - 0.2 * (TIME > 10) + NOISE
    drift = find_drift(TIME, values)
    assert (drift.kind, drift.start) == ("step", 7)
    expected = values[7:].mean() - values[:7].mean(), 10 * ttest_ind(values[:7], values[7:]).pvalue
    assert (drift.change, drift.chance) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("count", [4, 30])
def test_scatter_alone_is_flagged_no_more_often_than_stated(count):
    series = np.random.default_rng(1).normal(size=(1000, count))
    assert np.mean([find_drift(np.arange(count), values).chance < 0.05 for values in series]) < 0.06


def test_rounding_is_not_drift():
    assert find_drift(TIME, 1 + 1e-15 * TIME).chance == 1
    assert find_drift(0 * TIME, 0 * TIME).chance == 1
