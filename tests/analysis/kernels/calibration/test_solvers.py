import numpy as np
import pytest
import skrf
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from support.calibration import Analyser, two_port
from wavebench.analysis.calibration.files import calibrate
from wavebench.analysis.kernels.calibration import (
    ErrorTerms,
    Residuals,
    close_with_reflect,
    plan_line_lengths,
    solve_lines,
    solve_one_port,
)
from wavebench.analysis.kernels.calibration.roots import continuous_root
from wavebench.core import InputError


def test_trl_reference_case():
    thru = [[0.077997 - 0.045431j, 0.665091 + 0.297062j], [0.739374 - 0.086234j, -0.119612 + 0.032178j]]
    line = [[-0.020050 + 0.029494j, 0.585035 - 0.437924j], [0.285347 - 0.690139j, 0.009021 + 0.120376j]]
    raw = [[0.306114 - 0.560314j, 0.003364 + 0.042399j], [-1.375065 + 1.598237j, 0.396167 + 0.110379j]]
    reflects = np.array([[0.626862 - 0.364728j], [0.613392 + 0.365033j]])
    lines = solve_lines(np.array([[thru], [line]]), [0, 1], np.array([0.5j * np.pi]))
    corrected = close_with_reflect(lines, reflects, 1).correct(np.array([raw]))
    assert_allclose(corrected[0], [[0.6 - 0.6j, 0.03 + 0.05j], [-2 + 2j, 0.5 - 0.3j]], atol=1e-5, rtol=0)
    assert_allclose(lines.gamma, 0.01 + 1j * np.pi / 3, atol=1e-5)


@given(st.integers(0, 10**6))
def test_trl_orders_its_roots_even_behind_boxes_that_reflect_more_than_they_pass(seed):
    bench = Analyser.random(np.linspace(7e9, 21e9, 15), seed=seed, mismatch=0.7, loss_db=5)
    assert_allclose(calibrate(bench.trl()).correct(bench.read(bench.device())).s, bench.device(), atol=1e-9)


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_distorting_undoes_correcting(ports):
    leakage, match, tracking, s = (
        0.2 * np.random.default_rng(1).standard_normal((4, 5, ports, ports, 2)) @ [1, 1j]
    )
    terms = ErrorTerms(leakage, match, 1 + tracking)
    assert_allclose(terms.correct(terms.distort(s)), s, atol=1e-13)


def test_overdetermined_one_port_is_the_least_squares_solution():
    raw, known = np.random.default_rng(2).standard_normal((2, 6, 1, 2)) @ [1, 1j]
    x = np.linalg.lstsq(np.hstack([np.ones((6, 1)), known * raw, known]), raw[:, 0])[0]
    assert_allclose(np.ravel(solve_one_port(raw, known)), [x[0], x[1], x[2] + x[0] * x[1]], atol=1e-13)


def test_eight_terms_with_switch_terms_become_the_twelve_of_scikit_rf():
    bench = Analyser.random()
    true = [np.eye(2) * value[:, None, None] for value in bench.kit_reflections().values()] + [
        bench.line_s(0)
    ]
    peer = skrf.calibration.SOLT(
        [bench.read(s).to_network() for s in true], [bench.network(s).to_network() for s in true]
    ).coefs
    for keys in (bench.solt(), bench.trl()):
        terms = calibrate(keys).terms
        ours = terms.named((1, 2))
        for name in (
            "directivity",
            "source match",
            "reflection tracking",
            "load match",
            "transmission tracking",
        ):
            crossed = name.startswith(("load", "transmission"))
            for direction, ports in (
                ("forward", "2_1" if crossed else "1"),
                ("reverse", "1_2" if crossed else "2"),
            ):
                assert_allclose(
                    ours[f"{name.replace(' ', '_')}_{ports}"], peer[f"{direction} {name}"], atol=1e-11
                )
        assert_allclose(terms.implied_switch_terms(), bench.switch_terms().s, atol=1e-11)


def test_multiline_trl_is_as_quiet_as_scikit_rf_on_noisy_data():
    bench = Analyser.random(np.linspace(2e9, 60e9, 101), noise=2e-3)
    lengths = [0, 0.5e-3, 1.3e-3, 3.1e-3, 7e-3]
    keys, raw = bench.trl(lengths, method="multiline-trl"), bench.but(noise=0).read(bench.device())
    switch = keys["switch_terms"].to_network()
    peer = skrf.calibration.TUGMultilineTRL(
        [line["file"].to_network() for line in keys["lines"]],
        lengths,
        er_est=6.85,
        reflect_meas=[keys["reflect"]["file"].to_network()],
        reflect_est=[-1],
        switch_terms=(switch.s21, switch.s12),
    )
    ours = np.linalg.norm(calibrate(keys).correct(raw).s - bench.device())
    assert ours < 1.05 * np.linalg.norm(peer.apply_cal(raw.to_network()).s - bench.device())


def test_a_batch_of_lines_solves_as_its_members_do():
    benches = [Analyser.random(seed=seed, switch=0) for seed in range(3)]
    raw = [np.stack([bench.line(length).s for bench in benches]) for length in (0, 1e-3, 4e-3)]
    solved = solve_lines(raw, [0, 1e-3, 4e-3], 0.9 * benches[0].gamma)
    assert_allclose(solved.b, [bench.directivity[:, 0] for bench in benches], atol=1e-12)


def test_a_root_follows_its_drift_past_untrusted_and_missing_points():
    truth = np.exp(-1j * np.linspace(0, 20, 300))
    square, trusted = truth**2, np.ones(300, bool)
    square[100:110], trusted[100:110], square[200] = np.exp(2.5j * np.arange(10)), False, np.nan
    kept = trusted & np.isfinite(square)
    assert_allclose(continuous_root(square, 1, trusted)[kept], truth[kept], atol=1e-12)


@pytest.mark.parametrize(
    ("start", "stop", "length_mm", "phases"),
    [
        (1, 7, 7.159, (22.5, 157.5)),
        (7, 26.5, 1.710, (37.6, 142.4)),
        (1, 10, 5.207, (16.4, 163.6)),
        (2, 18, 2.864, (18.0, 162.0)),
        (2.5, 26.5, 1.975, (15.5, 164.5)),
        (0.05, 5.05, 11.230, (1.8, 178.2)),
        (26.5, 40, 0.861, (71.7, 108.3)),
    ],
)
def test_line_lengths_of_dambrine(start, stop, length_mm, phases):
    (line,) = plan_line_lengths(start * 1e9, stop * 1e9, 6.85, count=1)
    assert line.extra_length * 1e3 == pytest.approx(length_mm, abs=6e-4)
    assert (line.start_deg, line.stop_deg) == pytest.approx(phases, abs=0.06)


def test_a_band_past_nine_to_one_is_split():
    assert [len(plan_line_lengths(1e9, stop, 5)) for stop in (9e9, 9.1e9, 81e9, 82e9)] == [1, 2, 2, 3]
    with pytest.raises(InputError, match="stop above its start"):
        plan_line_lengths(2e9, 1e9, 5)


@pytest.mark.parametrize(
    ("levels", "size", "bound", "phase"),
    [
        ((30, 20, 1.5), 10**-0.5, 0.1012, 18.67),
        ((50, 40, 0.05), 10**-0.5, 0.00599, 1.08),
        ((27, 14, 1.6), 1, 0.4465, 26.52),
        ((44, 31, 0.006), 1, 0.0352, 2.02),
    ],
)
def test_worst_case_reflection_of_dambrine(levels, size, bound, phase):
    residuals = Residuals(
        **dict(zip(("directivity", "source_match", "reflection_tracking"), levels, strict=True))
    )
    f, s = np.array([1e9]), np.full((1, 1, 1), size)
    assert residuals.bounds(f, s).item() == pytest.approx(bound, rel=1e-3)
    assert residuals.phase_bounds_deg(f, s).item() == pytest.approx(phase, abs=0.006)


def test_worst_case_of_a_two_port_by_band():
    residuals = Residuals(
        directivity=40,
        source_match="-20 dB",
        load_match=40,
        isolation=80,
        cable_phase="0.1 deg/GHz",
        bands=[{"stop": "2 GHz"}, {"stop": "8 GHz", "directivity": 20}],
    )
    f, s = np.array([2e9, 8e9, 9e9]), two_port(0.5, 0.1, 2, 0.001 * np.ones(3))
    bounds = residuals.bounds(f, s)
    assert_allclose(bounds[:, 0, 0], [0.01 + 0.025 + 0.002, 0.1 + 0.025 + 0.002, np.nan])
    assert bounds[0, 1, 0] == pytest.approx(1e-4 + 2 * (0.05 + 1e-5 + 0.001 * 0.2))
    phase = residuals.phase_bounds_deg(f, s)[0]
    assert phase[0, 0] == pytest.approx(np.degrees(np.arcsin(0.074)) + 0.2)
    assert np.isnan(phase[1, 1])
