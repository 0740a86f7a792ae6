"""Known truths for the noise tests."""

import subprocess

import numpy as np

from wavebench.analysis.kernels.fet.circuit import Extrinsic, Intrinsic
from wavebench.analysis.kernels.noise.pospieszalski import FetNoiseModel
from wavebench.core import NoiseParameters, SParameters

FET = FetNoiseModel(
    Extrinsic(rg=2, rs=1.5, rd=2.5),
    Intrinsic(cgs=0.25e-12, cgd=30e-15, cds=60e-15, gm=0.06, gd=5e-3, ri=3, tau=0.5e-12),
    290.0,
)
FET_HZ = np.array([2e9, 6e9, 10e9, 14e9, 18e9])


def polar(magnitude, degrees):
    return np.asarray(magnitude) * np.exp(1j * np.radians(degrees))


STATES = polar([0, 0.3, 0.6, 0.6, 0.6, 0.6, 0.6], [0, 90, 0, 60, 120, 180, -90])
STATES_NF_DB = np.array([1.7709, 1.3416, 2.3256, 1.1168, 2.1058, 3.7470, 4.3284])


def assert_polar(value, magnitude, degrees):
    np.testing.assert_allclose(np.abs(value), magnitude, atol=1e-4, rtol=0)
    np.testing.assert_allclose(np.degrees(np.angle(value)), degrees, atol=0.01, rtol=0)


def noisy_fet(s_hz=None, noise_hz=FET_HZ):
    """The reference FET, with its noise on a grid of its own."""
    s_hz = np.linspace(1e9, 20e9, 77) if s_hz is None else s_hz
    noise = FET.device(noise_hz, 290, 2000).noise_parameters(noise_hz)
    return SParameters(s_hz, FET.device(s_hz, 290, 2000).s, name="fet", noise=noise)


def pad(frequency_hz, loss_db):
    through = 10 ** (-loss_db / 20)
    return SParameters(frequency_hz, np.tile([[0, through], [through, 0]], (len(frequency_hz), 1, 1)))


def amplifier(frequency_hz, nf_db=2.0, gain_db=20.0):
    """Matched, and at its best behind 50 ohm."""
    ones = np.ones(len(frequency_hz))
    s = np.tile([[0, 1e-3], [10 ** (gain_db / 20), 0]], (len(frequency_hz), 1, 1))
    return SParameters(
        frequency_hz, s, noise=NoiseParameters(frequency_hz, nf_db * ones, 0j * ones, 15 * ones)
    )


def lossy_network(frequency_hz, seed):
    """A reciprocal, mismatched, asymmetric two-port: a series RL, then a shunt GC."""
    r, inductance, g, c = np.random.default_rng(seed).uniform(0.5, 1.5, 4) * [6, 2e-10, 2e-3, 6e-14]
    z, y = (r + 2j * np.pi * frequency_hz * inductance) / 50, (g + 2j * np.pi * frequency_hz * c) * 50
    total = 2 + z * y + z + y
    s = np.array([[z * y + z - y, 2 + 0 * z], [2 + 0 * z, z - y - z * y]]) / total
    return SParameters(frequency_hz, np.moveaxis(s, -1, 0), name=f"network-{seed}")


def powers(temperature, gain, hot=9460.605, cold=296.5, receiver=1500.0):
    """cal_hot_w, cal_cold_w, hot_w and cold_w of a matched device, in watts."""
    kelvin = [hot + receiver, cold + receiver, *(gain * (t + temperature) + receiver for t in (hot, cold))]
    return [1.380649e-23 * 4e6 * one for one in kelvin]


def write_table(path, header, rows):
    lines = [header, *(",".join(repr(float(cell)) for cell in row) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def ngspice_noise_figure(folder, subcircuit, source_resistance, source_inductance=0.0):
    """NF in dB of the subcircuit `fet` at 2, 4 ... 18 GHz, behind a source at 290 K and a noiseless load."""
    (folder / "noise.cir").write_text(f"""noise figure
{subcircuit}
V1 in 0 dc 0 ac 1
.temp 16.85
Rsource in mid {source_resistance}
Lsource mid gate {source_inductance}
X1 gate drain 0 fet
Gload drain 0 drain 0 0.02
.control
set numdgt=12
noise v(drain) V1 lin 9 2e9 18e9
setplot noise1
wrdata noise.txt inoise_spectrum
quit
.endc
.end
""")
    subprocess.run(["ngspice", "-b", "noise.cir"], cwd=folder, check=True, capture_output=True)
    volts = np.loadtxt(folder / "noise.txt")[:, 1]
    return 10 * np.log10(volts**2 / (4 * 1.380649e-23 * 290 * source_resistance))
