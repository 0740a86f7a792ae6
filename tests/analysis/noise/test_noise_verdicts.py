"""Hot and cold loads, ENR files, intervals that hold the truth, and readings that cannot be right."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.noise import STATES, noisy_fet, powers, write_table
from wavebench.analysis import analyze_noise
from wavebench.core import InputError

F = np.linspace(1e9, 3e9, 12)
HEADER = "frequency_hz,cal_hot_w,cal_cold_w,hot_w,cold_w"
SOURCE = {"enr": 15, "cold_temperature": 296.5}


@pytest.fixture
def table(tmp_path):
    def write(*columns, header=HEADER):
        rows = np.transpose([np.ravel(one) for one in np.broadcast_arrays(*columns)])
        write_table(tmp_path / "readings.csv", header, rows)
        return tmp_path / "readings.csv"

    return write


def codes(result):
    return [one.code for one in result.findings if one.verdict != "pass"]


def temperature(gamma, t_min=55, rn=25, optimum=0.7):
    return (
        t_min + 4 * 290 * rn / 50 * abs(gamma - optimum) ** 2 / (1 - abs(gamma) ** 2) / abs(1 + optimum) ** 2
    )


@pytest.mark.parametrize(("hot", "cold"), [(295, 77), (373, 295), (295, 20)])
def test_hot_and_cold_loads(wavebench, table, hot, cold):
    # Behind 0.5 dB of window at the room's temperature, whichever load that is.
    loss = 10**0.05
    file = table(F, *powers(295 * (loss - 1) + 40 * loss, 1000 / loss, hot, cold, receiver=300))
    loads = ["--hot-temperature", f"{hot}K", "--cold-temperature", f"{cold}K"]
    found = wavebench("noise", file, *loads, "--before", "0.5dB", "--json").json
    assert_allclose(found["noise_temperature"], 40, atol=1e-3)
    assert_allclose(found["gain_db"], 30, atol=1e-4)
    assert "hot_temperature" in found["budget_db"] and "enr" not in found["budget_db"]
    assert found["verdict"] == "pass"


def test_a_loads_temperature_reaches_the_budget_as_the_y_factor_equation_says(table):
    file = table(F, *powers(40, 1e5, 295, 77, receiver=300))
    result = analyze_noise(file, hot_temperature=295, cold_temperature=77, uncertainty={"temperature": 2})
    y = (295 + 40) / (77 + 40)
    assert_allclose(result.budget.terms["hot_temperature"], 2 / (y - 1) / 330 * 10 / np.log(10), rtol=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({}, "cold one's temperature"), ({"cold_temperature": 400}, "hotter"), (SOURCE, "either 'enr'")],
)
def test_a_hot_load_needs_a_colder_one_and_no_enr(table, keys, words):
    with pytest.raises(InputError, match=words):
        analyze_noise(table(F, *powers(40, 100)), hot_temperature=373, **keys)


def test_an_enr_file_brings_its_own_uncertainty(table, tmp_path):
    enr = tmp_path / "source.enr"
    enr.write_text("# Source\n[Filetype ENR]\n[Version 1.1]\n1000000000, 15.0, 0.1\n3000000000, 15.0, 0.5\n")
    file = table(F, *powers(170, 1e4))
    result = analyze_noise(file, enr=enr, cold_temperature=296.5)
    assert_allclose(result.noise_temperature, 170, atol=0.01)
    assert_allclose(result.budget.terms["enr"], np.linspace(0.05, 0.25, 12), rtol=0.03)
    stated = analyze_noise(file, enr=enr, cold_temperature=296.5, uncertainty={"enr": 0.02})
    assert_allclose(stated.budget.terms["enr"], 0.02, rtol=0.03)


def test_the_sources_mismatch_reaches_the_interval_unless_it_is_known(table):
    source = 0.1 * np.exp(2j * np.pi * np.arange(12) / 12)
    file = table(F, *powers(temperature(source), 1e3))
    keys = SOURCE | {"uncertainty": {"source_match": 0.1, "device_match": 0.7}}
    result = analyze_noise(file, **keys)
    error = abs(result.nf_db - 10 * np.log10(1 + temperature(0) / 290))
    assert np.all(error <= result.nf_uncertainty_db) and result.nf_uncertainty_db.max() < 2 * error.max()
    assert analyze_noise(file, source_reflection=0.1, **keys).nf_uncertainty_db.max() < 0.2


@pytest.mark.parametrize(("scatter_db", "states"), [(0.01, 4), (0.01, 7), (0.04, 7)])
def test_the_intervals_of_a_source_pull_hold_the_truth(table, scatter_db, states):
    f, gamma = np.linspace(1e9, 2e9, 200), STATES[-states:, None] * np.ones(200)
    gamma[0] = 0
    nf_db = 10 * np.log10(1 + temperature(gamma, 100, 15, 0.4j) / 290)
    nf_db += np.random.default_rng(0).normal(0, scatter_db, nf_db.shape)
    file = table(f, gamma.real, gamma.imag, nf_db, header="frequency_hz,gamma_re,gamma_im,nf_db")
    result = analyze_noise(file, uncertainty={"enr": 0, "linearity": 0, "state_reflection": 0})
    for error, interval in (
        (result.noise.nf_min_db - 10 * np.log10(1 + 100 / 290), result.budget.expanded),
        (result.noise.rn - 15, result.rn_uncertainty),
        (result.noise.gamma_opt - 0.4j, result.gamma_opt_uncertainty),
    ):
        assert np.mean(abs(error) <= interval) >= 0.92
        assert np.median(interval) < 2.6 * np.sqrt(np.mean(abs(error) ** 2))


def test_a_state_is_blamed_only_if_the_others_single_it_out(table):
    gamma = np.append(0, np.resize([0.3, 0.6], 9) * np.exp(2j * np.pi * np.arange(9) / 9))
    nf_db = 10 * np.log10(1 + temperature(gamma, 100, 15, 0.4j) / 290) + 0.6 * (np.arange(10) == 3)
    for kept, words in ((slice(None), "the state '4'"), ([0, 3, 2, 6, 8], "a state")):
        columns = (one[kept] for one in (gamma.real, gamma.imag, nf_db))
        result = analyze_noise(table(1e9, *columns, header="frequency_hz,gamma_re,gamma_im,nf_db"))
        assert next(one for one in result.findings if one.code == "source-pull-residual").message.startswith(
            words
        )


def test_rows_of_two_biases_are_not_averaged_in_silence(wavebench, table):
    columns = F, *powers(np.array([[100], [300]]), 100)
    assert codes(analyze_noise(table(*columns), **SOURCE)) == ["repeats-differ"]
    file = table(*columns, [[2], [3]], header=f"{HEADER},vds")
    assert "varying-column" in codes(analyze_noise(file, **SOURCE))
    found = wavebench(
        "noise", file, "--enr", "15dB", "--cold-temperature", "296.5K", "--where", "vds=3", "--json"
    ).json
    assert_allclose(found["noise_temperature"], 300, atol=0.01)
    assert found["verdict"] == "pass"


@pytest.mark.parametrize(
    ("kelvin", "gain", "keys", "code"),
    [
        (100 + 150 * (np.arange(12) == 5), 100, {}, "noise-spike"),
        (60, 0.5, {"uncertainty": {"device_match": 0.05}}, "noise-below-loss"),
        (100, 1e10, {}, "absurd-gain"),
        (100, 100, {"gate_temperature": 300}, "unused-key"),
        (100, 100, {"circles_at": "2 GHz"}, "unused-key"),
    ],
)
def test_readings_and_keys_that_cannot_be_right(table, kelvin, gain, keys, code):
    assert codes(analyze_noise(table(F, *powers(kelvin, gain, receiver=50)), **SOURCE, **keys)) == [code]


def test_a_noise_resistance_in_the_wrong_unit_is_flagged():
    fet = noisy_fet()
    assert codes(analyze_noise(fet)) == []
    assert codes(analyze_noise(replace(fet, noise=replace(fet.noise, rn=50 * fet.noise.rn)))) == [
        "noise-resistance"
    ]


def test_vendors_noise_data_pass(shared_data):
    for file in (shared_data / "transistors-noise-blocks").glob("*.s2p"):
        assert codes(analyze_noise(file)) == [], file.name
