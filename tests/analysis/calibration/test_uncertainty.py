import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.calibration import Analyser, codes
from support.coverage import STEPS, coverage
from wavebench.analysis.calibration.files import calibrate, correct
from wavebench.core import InputError

BENCH = Analyser.random(np.linspace(5e9, 23e9, 5))


@pytest.mark.parametrize("method", ["solt", "multiline-trl"])
def test_intervals_cover_the_truth_of_the_simulated_bench(method):
    for share in coverage(STEPS[method], repeats=100, points=4).values():
        assert 0.92 <= share <= 0.98


def spread(keys, **stated):
    solved, raw = calibrate(keys | {"uncertainty": {"trials": 3000, **stated}}), BENCH.read(BENCH.device())
    return solved.correct_samples(raw).std(axis=0)


def circular(rng):
    return rng.standard_normal(2) @ [1, 1j] / np.sqrt(2)


def repeated(build):
    rng, raw = np.random.default_rng(5), BENCH.read(BENCH.device())
    return np.std([calibrate(build(rng)).correct(raw).s for _ in range(150)], axis=0)


def test_an_uncertain_load_spreads_as_really_wrong_loads_do():
    keys, load = BENCH.solt(), BENCH.kit_reflections()["load"]
    kit = keys["kit"] | {"load": keys["kit"]["load"] | {"uncertainty": 0.001}}
    really = repeated(lambda rng: keys | {"load": BENCH.reflect(load + 0.001 * circular(rng))})
    assert_allclose(spread(keys | {"kit": kit}), really, rtol=0.15)


def test_uncertain_lines_and_reflects_spread_as_really_wrong_ones_do():
    def build(rng):
        keys = BENCH.trl([1e-3, 3e-3], reflect=-1)
        for line in keys["lines"]:
            line["file"] = BENCH.line(line["length"] + rng.normal(0, 2e-6), 50 + 100 * rng.normal(0, 0.001))
        keys["reflect"]["file"] = BENCH.read(np.diag([-1 + 0.003 * circular(rng), -1]))
        return keys | {"plane": "ends"}

    stated = {"line_length": "2 um", "line_mismatch": 0.001, "reflect_asymmetry": 0.003}
    assert_allclose(
        spread(BENCH.trl([1e-3, 3e-3], reflect=-1) | {"plane": "ends"}, **stated), repeated(build), rtol=0.2
    )


def test_samples_are_seeded_and_serve_a_batch_on_part_of_the_grid():
    keys = BENCH.solt() | {"uncertainty": {"noise": "-70 dB", "repeatability": "50 dB", "trials": 50}}
    raw = BENCH.network(np.stack([BENCH.read(BENCH.device()).s] * 3)).cropped(9e9, 20e9)
    samples = calibrate(keys).correct_samples(raw)
    assert samples.shape == (50, 3, 3, 2, 2)
    assert_array_equal(samples, calibrate(keys).correct_samples(raw))
    other = calibrate(keys | {"uncertainty": keys["uncertainty"] | {"seed": 1}}).correct_samples(raw)
    assert np.abs(other - samples).min() > 0
    # The sweeps of a batch share their calibration and their connection, and differ only by noise.
    assert (samples[:, 0] - samples[:, 1]).std() < samples[:, 0].std(axis=0).mean() / 5


def test_a_monte_carlo_of_nothing_is_flagged_and_one_too_large_refused():
    assert codes(calibrate(BENCH.solt() | {"uncertainty": True})) == {"uncertainty"}
    with pytest.raises(InputError, match="no samples"):
        calibrate(BENCH.solt()).correct_samples(BENCH.line(0))
    dense = Analyser.random(np.linspace(1e9, 2e9, 401))
    with pytest.raises(InputError, match="limit"):
        correct(dense.solt() | {"uncertainty": {"trials": 100_000}}, dense.line(0))


@pytest.mark.parametrize("method", ["solt", "trl"])
def test_cable_flex_spreads_as_really_bent_cables_do(method):
    rng = np.random.default_rng(3)

    class Bending(Analyser):
        def read(self, s):
            turn = np.exp(1j * np.radians(0.02) * self.f[:, None] / 1e9 * rng.standard_normal(2))
            return BENCH.read(s * turn[:, :, None] * turn[:, None, :])

    bent = Bending(**vars(BENCH))
    really = [calibrate(getattr(bent, method)()).correct(bent.read(BENCH.device())).s for _ in range(200)]
    assert_allclose(spread(getattr(BENCH, method)(), cable_flex="0.02 deg/GHz"), np.std(really, 0), rtol=0.2)


def test_drift_reaches_the_device_alone():
    size = np.abs(BENCH.device())
    assert_allclose(spread(BENCH.solt(), drift="0.5 deg"), np.radians(0.5) * size, rtol=0.06)
    assert_allclose(spread(BENCH.solt(), drift={"magnitude": "0.05 dB"}), 0.005756 * size, rtol=0.06)


def test_the_medium_has_its_interval():
    solved = calibrate(BENCH.trl() | {"uncertainty": {"line_length": "2 um", "trials": 2000}})
    low, high = solved.values()["intervals"]["eps_eff"]
    assert_allclose(high - low, 3.92 * 6.85 * 2 * np.sqrt(2) * 2e-6 / 2e-3, rtol=0.08)
