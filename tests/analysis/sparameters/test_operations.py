"""convert, cascade, merge, compare and info."""

from dataclasses import replace
from typing import get_type_hints

import numpy as np
import pytest
import skrf

from support.everyday import DATA, HARMONIC, codes, line, needs_data, network, real
from wavebench.analysis import cascade, compare, convert, load_sparameters, merge
from wavebench.core import InputError, NoiseParameters, SParameters

F = np.linspace(1e9, 3e9, 21)
BFU = "transistors-noise-blocks/BFU520_05V0_010mA_NF_SP.s2p"


def pad(loss_db, f=F):
    return SParameters(
        f, np.tile(10 ** (-loss_db / 20) * np.array([[0, 1], [1, 0]]), (len(f), 1, 1)), name="pad"
    )


def with_noise(sweep, nf_db, rn):
    return replace(
        sweep, noise=NoiseParameters(F, np.full(21, nf_db), np.zeros(21, complex), np.full(21, rn))
    )


def amplifier():
    return with_noise(SParameters(F, np.tile([[0, 0.01], [10, 0]], (21, 1, 1)), name="amplifier"), 1.0, 10.0)


def random(ports, seed=0):
    return network(F, np.random.default_rng(seed).normal(0, 0.2, (21, ports, ports, 2)) @ [1, 1j])


def forward_only(whole):
    return network(whole.f, whole.s * [1, 0])


def test_a_75_ohm_line_is_matched_in_75_ohm_on_any_points(wavebench, tmp_path):
    line(HARMONIC, (75, 0.1e-9)).write_touchstone(str(tmp_path / "line"))
    flags = ["--z0", "75", "--band", "1.01 GHz to 2.01 GHz", "--points", "8"]
    assert wavebench("convert", tmp_path / "line.s2p", tmp_path / "new.s2p", *flags).status == 0
    new = load_sparameters(tmp_path / "new.s2p")
    assert np.all(new.z0 == 75)
    assert new.frequency_hz == pytest.approx(np.linspace(1.01e9, 2.01e9, 8))
    assert new.s[:, 0, 0] == pytest.approx(0, abs=1e-6)
    assert new.s[:, 1, 0] == pytest.approx(np.exp(-2j * np.pi * new.frequency_hz * 1e-10), abs=1e-6)


def test_nothing_is_extrapolated_and_a_coarse_grid_is_flagged():
    with pytest.raises(InputError, match="nothing is extrapolated"):
        convert(pad(3), band="0.5 GHz to 2 GHz", points=5)
    assert codes(convert(pad(3), band="0.5 GHz to 2 GHz")) == {"band-not-covered"}
    assert "grid-too-coarse" in codes(convert(line(F, (50, 3e-9)), points=50))
    assert convert(pad(3), like=pad(1, F[2:5] + 1e6)).frequency_hz == pytest.approx(F[2:5] + 1e6)


def test_a_two_port_turned_round_keeps_its_noise():
    # At 290 K, the noise figure of a passive network is the inverse of its available gain.
    passive = SParameters(F, np.tile([[0.3, 0.5], [0.5, -0.1j]], (21, 1, 1)))
    noisy = cascade([passive, with_noise(pad(0), 0.0, 1e-9)]).sparameters
    noise = convert(noisy, ports="2,1").sparameters.noise
    excess = 4 * noise.rn / 50 * np.abs(noise.gamma_opt / (1 + noise.gamma_opt)) ** 2
    assert 10 ** (noise.nf_min_db / 10) + excess == pytest.approx((1 - 0.3**2) / 0.5**2)


def test_unmeasured_terms_move_with_their_ports_and_stop_what_needs_them():
    forward = forward_only(random(2))
    assert convert(forward, ports=(2, 1)).sparameters.history.unmeasured == ((1, 1), (2, 1))
    assert convert(forward, ports=[1], z0=75).sparameters.port_count == 1
    for job in (lambda: convert(forward, z0=75), lambda: cascade([forward, pad(3)])):
        with pytest.raises(InputError, match="wavebench merge"):
            job()


def test_a_pad_before_an_amplifier_adds_its_loss_to_the_noise_figure(tmp_path):
    cascade([pad(3), amplifier()], tmp_path / "chain.s2p")
    chain = load_sparameters(tmp_path / "chain.s2p")
    assert chain.noise.nf_min_db == pytest.approx(4)
    assert cascade([pad(3), pad(3)]).sparameters.noise is None
    silent = cascade([amplifier(), replace(amplifier(), noise=None)])
    assert (silent.sparameters.noise, codes(silent)) == (None, {"noise-left-out"})


def test_cascades_agree_with_scikit_rf():
    a, b, load = random(2, 1), random(2, 2), random(1)
    assert cascade([a, b, load]).sparameters.s == pytest.approx((a**b**load).s)
    b.renormalize([75, 30])
    assert cascade([a, b]).sparameters.s == pytest.approx(skrf.network.connect(a, 1, b, 0).s)
    a, b = random(4, 1), random(4, 2)
    with pytest.raises(InputError, match="--inputs 1,3"):
        cascade([a, b])
    odd = [0, 2, 1, 3]
    crossed = [network(F, one.s[:, odd][:, :, odd]) for one in (a, b)]
    assert cascade(crossed, inputs="1,3").sparameters.s[:, odd][:, :, odd] == pytest.approx((a**b).s)


def test_files_that_share_no_band_are_refused():
    for job in (lambda *both: cascade(both), compare):
        with pytest.raises(InputError, match=r"share no band.*sweep them over one band"):
            job(pad(3), pad(3, F + 5e9))
    assert cascade([pad(3), pad(3, F + 1e9)]).frequency_hz[[0, -1]] == pytest.approx([2e9, 3e9])


def test_a_forward_and_a_reversed_sweep_make_the_two_port():
    whole = random(2)
    merged = merge(forward_only(whole), forward_only(whole.flipped()))
    assert merged.sparameters.s == pytest.approx(whole.s)
    # A random network has no gain, and is not reciprocal.
    assert (set(codes(merged)), merged.sparameters.history.unmeasured) == (
        {"load-match", "not-reciprocal"},
        (),
    )
    assert "same-sweep" in codes(merge(forward_only(whole), forward_only(whole)))


def test_compare_and_info_take_network_files(wavebench, tmp_path):
    for name, loss in (("a", 3), ("b", 3.5)):
        convert(pad(loss), tmp_path / f"{name}.s2p")
    terms = wavebench("compare", tmp_path / "a.s2p", tmp_path / "b.s2p", "--json").json["terms"]
    assert (terms["S21"]["largest_db"], terms["S11"]["largest"]) == pytest.approx((0.5, 0))
    assert compare(pad(3), convert(pad(3), z0=75).sparameters)["largest"] < 1e-12
    assert "21 points from 1 GHz to 3 GHz" in wavebench("info", tmp_path / "a.s2p").out


@needs_data
def test_a_real_transistor_agrees_with_scikit_rf(tmp_path):
    peer = real(BFU)
    assert cascade([DATA / BFU, DATA / BFU]).network.s == pytest.approx((peer**peer).s)
    assert cascade([DATA / BFU, DATA / BFU]).network.nfmin_db == pytest.approx(
        (peer**peer).nfmin_db, abs=1e-4
    )
    convert(DATA / BFU, tmp_path / "75.s2p", z0=75)
    ours, z_opt = load_sparameters(tmp_path / "75.s2p").to_network(), peer.z_opt
    peer.renormalize(75)
    assert ours.s == pytest.approx(peer.s, rel=1e-6)
    assert ours.z_opt == pytest.approx(z_opt, rel=1e-5)


def test_resampling_names_a_gap_and_an_aliased_phase():
    segmented = pad(3, np.r_[np.linspace(1e7, 0.5e9, 100), np.linspace(1.5e9, 3e9, 200)])
    assert "sweep-gap" in codes(convert(segmented, points=300))
    assert convert(segmented, band="1.5 to 3 GHz", points=77).verdict == "pass"
    assert cascade([segmented, segmented]).verdict == "pass"
    coarse, fine = np.linspace(1e7, 3e9, 31), np.linspace(1e7, 3e9, 401)
    cable = line(coarse, (50, 9.5e-9))
    assert "phase-aliased" in codes(cascade([cable, pad(3, fine)]))
    assert cascade([cable, pad(3, coarse)]).verdict == "pass"
    assert cascade([line(coarse, (50, 0.5e-9)), pad(3, fine)]).verdict == "pass"


@pytest.mark.parametrize("band", ["1.5 to 2 GHz", [1.5, "2GHz"], "1500 to 2000 MHz", "1.5e9 to 2 GHz"])
def test_both_ends_of_a_band_share_a_unit(band):
    assert convert(pad(3), band=band).frequency_hz[[0, -1]] == pytest.approx([1.5e9, 2e9])


def test_a_band_with_a_forgotten_prefix_is_refused():
    with pytest.raises(InputError, match="500 GHz to 2 GHz"):
        convert(pad(3), band="500 to 2 GHz")


def test_merging_two_devices_is_doubted():
    ahead = forward_only(line(F, (75, 1e-9)))
    assert "not-reciprocal" in codes(merge(ahead, network(F, pad(14).s * [1, 0])))
    assert merge(ahead, forward_only(line(F, (75, 1.001e-9)))).verdict == "pass"
    gain = amplifier().s
    assert merge(network(F, gain * [1, 0]), network(F, gain[:, ::-1, ::-1] * [1, 0])).verdict == "pass"


def test_annotations_resolve_at_run_time():
    assert get_type_hints(merge)["forward"] == get_type_hints(load_sparameters)["source"]
    assert isinstance(random(2), get_type_hints(merge)["forward"].__args__[-2])
