import numpy as np
import pytest

from support.everyday import HARMONIC, codes, echoes, line, needs_data, network, real
from wavebench.analysis import analyze_run, import_files, load_sparameters, time_domain
from wavebench.core import InputError, SParameters

SECTIONS = ((50, 0.5e-9), (75, 0.4e-9), (30, 0.6e-9), (50, 0.3e-9))
MIDDLES = [0.5e-9, 1.4e-9, 2.4e-9, 3.3e-9]
GRIDS = {
    "harmonic": HARMONIC,
    "from DC": np.linspace(0, 20e9, 1001),
    "from 300 kHz": np.linspace(300e3, 20e9, 1601),
    "from five steps": np.linspace(50e6, 20e9, 1996),
    "logarithmic": np.geomspace(10e6, 20e9, 4001),
}


@pytest.mark.parametrize("grid", GRIDS)
def test_a_stepped_line_gives_its_impedances_and_delays(grid):
    result = time_domain(line(np.maximum(GRIDS[grid], 1e-3), *SECTIONS) if grid != "from DC" else _with_dc())
    assert result.verdict == "pass", result.findings
    assert np.interp(MIDDLES, result.time_s, result.peeled_impedance) == pytest.approx(
        [50, 75, 30, 50], rel=3e-3
    )
    # An instrument sees the third section through the first step: 0.2 + 0.96 * (30 - 75) / (30 + 75).
    rho = 0.2 - 0.96 * 45 / 105
    seen = np.interp([0.5e-9, 1.4e-9, 2.2e-9], result.time_s, result.impedance)
    assert seen == pytest.approx([50, 75, 50 * (1 + rho) / (1 - rho)], rel=3e-3)
    times = np.array([one["time_s"] for one in result.echoes()])
    assert [np.abs(times - known).min() for known in (1e-9, 1.8e-9, 3e-9)] == pytest.approx(
        [0] * 3, abs=1e-12
    )


def _with_dc():
    return network(GRIDS["from DC"], line(np.maximum(GRIDS["from DC"], 1e-3), *SECTIONS).s)


def test_it_states_resolution_range_and_dc():
    load = network(HARMONIC, echoes(HARMONIC, (0.5, 30e-9)))
    result = time_domain(load, velocity_factor=0.66)
    assert result.alias_free_range == pytest.approx(50e-9)
    # Analysers' manuals give 0.98 / span and 0.99 / span for the normal window.
    assert (result.resolution, result.rise_time) == pytest.approx((0.98 / 20e9, 0.99 / 20e9), rel=0.03)
    assert result.dc == pytest.approx(0.5, abs=2e-3)
    assert "estimated" in result.dc_origin
    assert result.echoes()[0]["distance"] == pytest.approx(0.66 * 299792458 * 15e-9, rel=1e-4)
    assert time_domain(load, dc=0.5).dc_origin == "as stated"
    assert time_domain(_with_dc()).dc_origin == "in the data"


def test_noise_does_not_tilt_the_step():
    noise = np.random.default_rng(1).normal(0, 0.003, (1000, 2)) @ [1, 1j]
    result = time_domain(network(HARMONIC, echoes(HARMONIC, (0.2, 1e-9)) + noise), span="2 to 10 ns")
    assert result.verdict == "pass"
    assert result.impedance == pytest.approx(75, abs=1)


def test_band_pass_finds_echoes_on_any_band():
    f = np.linspace(8e9, 12e9, 401)
    load = network(f, echoes(f, (0.1, 2e-9), (0.4, 9e-9)))
    with pytest.raises(InputError, match="--mode band-pass"):
        time_domain(load)
    found = time_domain(load, mode="bandpass").echoes()
    assert [one["time_s"] for one in found] == pytest.approx([2e-9, 9e-9], abs=1e-11)
    assert [one["size"] for one in found] == pytest.approx([0.1, 0.4], rel=0.02)


@pytest.mark.parametrize(("start", "time"), [(20e6, 45e-9), (200e6, 7e-9)])
def test_an_echo_past_the_range_is_flagged(start, time):
    f = np.arange(start, 20e9, 20e6)
    assert "aliased" in codes(time_domain(network(f, echoes(f, (0.3, time)))))


def test_differential_tdr_gives_twice_the_odd_impedance():
    odd, even = (line(HARMONIC, (50, 0.2e-9), (z, 0.5e-9)).s for z in (42, 65))
    same, across = (even + odd) / 2, (even - odd) / 2
    pair, pairs = network(HARMONIC, np.block([[same, across], [across, same]])), [(1, 3), (2, 4)]
    for parameter, expected in ((None, 84), ("Scc11", 32.5)):
        result = time_domain(pair, pairs=pairs, parameter=parameter, span="0.6 ns to 1.2 ns")
        assert result["impedance_median"] == pytest.approx(expected, rel=2e-3)


def test_a_batch_gives_each_sweep():
    s = np.stack([line(HARMONIC, (z, 1e-9)).s for z in (40, 60)])
    result = time_domain(
        SParameters(HARMONIC, s, coordinates={"site": np.array(["a", "b"])}), span=[5e-10, 15e-10]
    )
    assert result["impedance_median"] == pytest.approx([40, 60], rel=2e-3)
    assert result.to_xarray().impedance.sel(site="b").values == pytest.approx(60, rel=3e-3)


def test_a_gate_keeps_one_echo_and_names_the_spoilt_edges(wavebench, tmp_path):
    f = np.linspace(2e9, 12e9, 501)
    wanted, other = echoes(f, (0.3, 1.3e-9)), echoes(f, (0.4, 0.2e-9), (0.2, 3.5e-9))
    network(f, wanted + other).write_touchstone(str(tmp_path / "both"))
    out = tmp_path / "gated.s1p"
    answer = wavebench(
        "time-domain", tmp_path / "both.s1p", "--gate", "0.8 ns to 2.2 ns", "--out", out, "--json"
    )
    (_, low), (high, _) = next(one for one in answer.json["findings"] if one["code"] == "gate-edges")[
        "bands_hz"
    ]
    gated, good = load_sparameters(out), (f > low) & (f < high)
    assert good.mean() > 0.6
    assert np.abs(gated.s[good, 0, 0] - wanted[good]).max() < 0.02 * 0.4
    assert "gate-edges" in {one.code for one in gated.history.doubts}
    notched = time_domain(tmp_path / "both.s1p", gate=(0.8e-9, 2.2e-9), notch=True)["S11"]
    assert np.abs(notched - other)[good].max() < 0.02 * 0.4


def test_a_gate_says_what_it_cuts_and_leaves_other_ports_alone():
    stepped = line(HARMONIC, *SECTIONS)
    assert {"gate-cuts", "gate-empty"} <= codes(time_domain(stepped, gate="0.5 ns to 1 ns"))
    one = time_domain(stepped, gate="0.5 ns to 1.4 ns", port=1)
    assert codes(one) == {"gate-edges"}
    assert np.array_equal(one["S21"], stepped.s[:, 1, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gate": "1 ns to 80 ns"}, "outside the alias-free range of 50 ns"),
        ({"gate": "1 to 2"}, "with their unit"),
        ({"gate": "2 ns to 1 ns"}, "earlier time comes first"),
        ({"gate": "1 ns to 1.01 ns"}, "cannot resolve"),
        ({"span": "0 ns to 90 ns"}, "more points"),
        ({"port": 3}, "no port 3"),
        ({"parameter": "Sdd11"}, "name the pairs"),
        ({"window": "flat"}, "hamming"),
    ],
)
def test_slips_get_their_cure(keys, message):
    with pytest.raises(InputError, match=message):
        time_domain(line(HARMONIC, *SECTIONS), **keys)


def test_unmeasured_terms_are_refused_and_the_rest_works():
    forward = line(HARMONIC, *SECTIONS)
    forward.s[:, :, 1] = 0
    assert time_domain(forward).echoes()[0]["size"] == pytest.approx(0.2, abs=2e-3)
    with pytest.raises(InputError, match="never measured"):
        time_domain(forward, port=2)


@needs_data
def test_real_data_agree_with_scikit_rf():
    measured = real("cal-solt-coax/raw/mismatch_p1_S_param_001.s2p").s11
    ours = time_domain(measured, window="hamming", dc=0.02)
    with_dc = network(np.r_[0, measured.f], np.r_[0.02, measured.s[:, 0, 0]])
    time_s, impulse = with_dc.impulse_response(window="hamming", pad=3000)
    shown = (ours.time_s > -1e-9) & (ours.time_s < 4e-9)
    theirs = np.interp(ours.time_s[shown], time_s, impulse / np.abs(impulse).max())
    assert ours.impulse[shown] / np.abs(ours.impulse).max() == pytest.approx(theirs, abs=0.01)
    time_s, step = with_dc.step_response(window="hamming", pad=3000)
    theirs = np.interp(ours.time_s[shown], time_s, step)
    assert ours.step[shown] - ours.step[shown][0] == pytest.approx(theirs - theirs[0], abs=0.002)
    gated = time_domain(measured, gate="-0.6 ns to 0.9 ns")["S11"]
    peer = measured.time_gate(start=-0.6, stop=0.9, t_unit="ns", window=("tukey", 0.1), method="fft")
    assert gated[60:-60] == pytest.approx(peer.s[60:-60, 0, 0], abs=0.003)


def test_it_is_a_step_of_a_plan_with_limits(tmp_path):
    line(HARMONIC, (75, 1e-9)).write_touchstone(str(tmp_path / "line"))
    import_files(tmp_path / "line.s2p", tmp_path / "run.h5")
    recipe = {
        "steps": {"sparameters": {"derive": {"time-domain": {"span": "0.5 ns to 1.5 ns"}}}},
        "limits": [{"quantity": "time-domain.impedance_max", "max": "55 ohm"}],
    }
    (judged,) = analyze_run(tmp_path / "run.h5", recipe).limits.judgements
    assert (judged.verdict, judged.worst) == ("fail", pytest.approx(75, abs=0.3))


def test_a_stated_dc_that_the_sweep_contradicts_is_doubted():
    stepped = line(HARMONIC, *SECTIONS)
    assert "dc-contradicted" in codes(time_domain(stepped, dc=1))
    assert time_domain(stepped, dc=0).verdict == "pass"


@pytest.mark.parametrize("window", ["normal", "rectangular", "hamming", "hann"])
def test_side_lobes_from_outside_the_span_are_no_echoes(window):
    assert time_domain(line(HARMONIC, *SECTIONS), span="1.2 to 1.6 ns", window=window).echoes() == []


def test_a_small_echo_far_from_a_large_one_shows_in_its_span():
    load = network(HARMONIC, echoes(HARMONIC, (0.5, 1e-9), (0.002, 9e-9)))
    assert [one["time_s"] for one in time_domain(load, span="8 to 10 ns").echoes()] == pytest.approx(
        [9e-9], rel=2e-3
    )
