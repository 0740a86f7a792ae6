"""Makers' noise data, and the LEDA team's source pull of a radio-astronomy receiver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.noise import write_table
from wavebench.analysis.kernels.networks import power_db, resample
from wavebench.analysis.kernels.twoport import maximum_gain, rollett_k
from wavebench.analysis.noise.files import analyze_noise
from wavebench.storage.formats import read_sparameters, read_table


@pytest.mark.parametrize(
    ("name", "hz", "nf_min_db", "magnitude", "degrees", "rn", "nf_db", "k", "msg_db"),
    [
        ("BFU520_05V0_010mA_NF_SP", 1e9, 0.950, 0.099, 162.93, 4.57, 0.965, 0.7868, 21.243),
        ("TGF2018_Noise_parameters_Vds2V_Ids28mA", 10e9, 1.000, 0.500, 92.27, 8.65, 1.467, 0.5256, 15.980),
        ("BFP640F", 2.4e9, 0.650, 0.320, 59.00, 7.00, 0.797, 0.7412, 18.307),
    ],
)
def test_data_sheet_transistors(shared_data, name, hz, nf_min_db, magnitude, degrees, rn, nf_db, k, msg_db):
    result = analyze_noise(shared_data / "transistors-noise-blocks" / f"{name}.s2p")
    at = np.isclose(result.frequency_hz, hz)
    noise, s = result.noise.select(at), resample(result.sparameters, hz).s
    found = [noise.nf_min_db, np.abs(noise.gamma_opt), result.nf_db[at], power_db(maximum_gain(s).gain)]
    assert_allclose(np.ravel(found), [nf_min_db, magnitude, nf_db, msg_db], atol=1e-3)
    assert_allclose(np.ravel([np.angle(noise.gamma_opt, deg=True), noise.rn]), [degrees, rn], atol=0.01)
    assert_allclose(rollett_k(s), k, atol=1e-4)


LEDA_HZ = np.array([50e6, 60e6, 70e6, 80e6])
AMBIENT = 305.15


def test_leda_receiver(shared_data, tmp_path):
    folder = shared_data / "noise-source-pull-leda"

    def power(name):
        table = read_table(
            folder / f"ant_252A.SW0.{name}.skypath.dat", ["frequency_hz", "power"], header="f_mhz,power"
        )
        return [table["power"][np.abs(table["frequency_hz"] - hz) <= 0.5e6].mean() for hz in LEDA_HZ]

    def through(name):
        table = read_table(folder / name, ["frequency_hz", "s21_db", "s21_deg"])
        loss, phase = table["s21_db"], np.unwrap(np.radians(table["s21_deg"]))
        return np.exp(np.interp(LEDA_HZ, table["frequency_hz"], loss * np.log(10) / 20 + 1j * phase))

    keys = {
        "enr": {"10 MHz": 14.91 - 6.95, "100 MHz": 14.89 - 6.95},
        "enr_convention": "fixed-excess",
        "cold_temperature": AMBIENT,
    }
    on, off = power("yf346-7.on"), power("yf346-7.off")
    plain = analyze_noise(
        write_table(tmp_path / "y.csv", "frequency_hz,hot_w,cold_w", zip(LEDA_HZ, on, off, strict=True)),
        **keys,
    )
    assert_allclose(10 ** (plain.y_db / 10), [3.0086, 2.9349, 2.8587, 2.6694], atol=1e-4)
    assert_allclose(plain.noise_temperature, [595.6, 629.5, 667.3, 777.0], atol=0.1)

    rows = []
    for cable, file in (("0p9m", "cable_0p9.csv"), ("2p0m", "cable_2m.csv")):
        for end, standard in (("OPEN", "open"), ("SHORT", "short"), ("TERM", "R50p9_")):
            gamma = (
                resample(read_sparameters(folder / f"{standard}0702.csv"), LEDA_HZ).s[:, 0, 0]
                * through(file) ** 2
            )
            rows += zip(LEDA_HZ, gamma.real, gamma.imag, on, off, power(f"{cable}.{end}"), strict=True)
    pulled = analyze_noise(
        write_table(
            tmp_path / "pull.csv", "frequency_hz,gamma_re,gamma_im,cal_hot_w,cal_cold_w,cold_w", rows
        ),
        source_reflection={"file": folder / "346-7bw3.off.s11.s2p", "ports": 2},
        receiver_reflection={"file": folder / "252A.lna.rl.s2p", "ports": 2},
        **keys,
    )
    noise = pulled.noise
    assert_allclose(290 * (10 ** (noise.nf_min_db / 10) - 1), [591, 626, 665, 773], atol=1)
    assert_allclose(noise.rn, [41.1, 43.7, 44.3, 51.3], atol=0.1)
    assert_allclose(np.abs(noise.gamma_opt), [0.115, 0.117, 0.101, 0.116], atol=1e-3)
    assert_allclose(np.angle(noise.gamma_opt, deg=True), [-2, 0, -4, -2], atol=1)
    assert pulled.findings == ()
