"""Reference devices for the large-signal model, and ngspice as the judge of any subcircuit."""

import subprocess

import numpy as np

from wavebench.analysis import Extrinsic
from wavebench.analysis.kernels.large_signal.model import LargeSignalModel
from wavebench.core import SParameters
from wavebench.instruments import SimulatedBench

from .fet import SET_A

SHELL = {name: SET_A[name] for name in Extrinsic.names}
SET_N = LargeSignalModel(
    {
        "ipk": 0.06, "vpk": -0.4, "dv": 0.2, "gam": 0.02, "p1": 1.3, "p2": -0.1, "p3": 0.3,
        "alphar": 0.8, "alphas": 1.2, "lam": 0.04,
        "cgsp": 60e-15, "cgs0": 100e-15, "p10": 1.5, "p11": 1.6, "p111": 0.05, "p20": 0.1, "p21": 0.6,
        "cgdp": 25e-15, "cgd0": 70e-15, "p40": 1.2, "p41": 1.0, "p30": 0.1, "p31": 0.5,
        "cds": 20e-15, "ri": 3.0, "tau": 1.3e-12,
    },
    Extrinsic(**SHELL),
)  # fmt: skip


def grid(gates, drains):
    return tuple(x.ravel() for x in np.meshgrid(gates, drains, indexing="ij"))


FITTED = grid(np.linspace(-2.4, 0.6, 16).round(6), [0, 0.15, 0.3, 0.6, 1, 1.5, 2, 3, 4, 5, 6])
UNSEEN = grid(np.linspace(-2.3, 0.1, 7), [0.45, 1.25, 2.5, 3.5, 5.5])
F = np.linspace(2e9, 18e9, 5)
# 20 nH across 50 ohm, at the harmonics of 2 GHz.
CHOKED_LOAD = [1 / (0.02 + 1 / (2j * np.pi * 2e9 * k * 20e-9)) for k in range(1, 25)]

_MODELS = {
    "statz": ("Z", "nmf beta=0.06 b=0.8 alpha=2.5 lambda=0.06"),
    "parker-skellern": ("J", "njf level=2 beta=0.04 lambda=0.05 vst=0.06 acgam=0.02"),
}


def ngspice_device(kind):
    """One of ngspice's own FETs, inside the extrinsic elements of set A."""
    letter, keys = _MODELS[kind]
    return """.subckt fet gate drain source
Lg gate gp {lg}
Cpg gp source {cpg}
Rg gp g {rg}
Ld drain dp {ld}
Cpd dp source {cpd}
Rd dp d {rd}
Rs s sl {rs}
Ls sl source {ls}
Cds d s 20f
{letter}1 d g s own
.model own {keys} vto=-1.5 cgs=300f cgd=80f pb=0.9 is=1e-20
.ends
""".format(letter=letter, keys=keys, **SHELL)


def _run(folder, netlist):
    (folder / "deck.cir").write_text(f"deck\n{netlist}\nquit\n.endc\n.end\n", "utf-8")
    done = subprocess.run(
        ["ngspice", "-b", "deck.cir"], cwd=folder, check=True, capture_output=True, text=True
    )
    assert "error" not in (done.stdout + done.stderr).lower(), done.stdout + done.stderr


def ngspice_sweeps(folder, subcircuit, vgs, vds, frequency_hz=F, name="fet"):
    """Id and S on a linear grid at each bias. The bias passes through huge chokes."""
    lines = [
        subcircuit,
        ".options reltol=1e-9 abstol=1e-15 vntol=1e-12",
        "Vg vg 0 0\nVd vd 0 0\nVs in 0 dc 0 ac 2",
    ]
    for n, (gate, drain) in enumerate([("in", "0"), ("0", "in")]):
        lines.append(f"X{n} g{n} d{n} 0 {name}\nLg{n} vg g{n} 1\nLd{n} vd d{n} 1")
        lines.append(f"Cg{n} g{n} a{n} 1m\nRa{n} a{n} {gate} 50\nCd{n} d{n} b{n} 1m\nRb{n} b{n} {drain} 50")
    lines.append(".control\nset numdgt=15\nset appendwrite")
    for gate, drain in zip(vgs, vds, strict=True):
        lines.append(f"alter Vg {gate}\nalter Vd {drain}\nop\nwrdata id.txt i(Ld0)")
        lines.append(f"ac lin {len(frequency_hz)} {frequency_hz[0]} {frequency_hz[-1]}")
        lines.append("wrdata s.txt v(g0) v(g1) v(d0) v(d1)\ndestroy all")
    for old in ("id.txt", "s.txt"):
        (folder / old).unlink(missing_ok=True)
    _run(folder, "\n".join(lines))
    table = np.loadtxt(folder / "s.txt")
    s = (table[:, 1::3] + 1j * table[:, 2::3]).reshape(len(vgs), -1, 2, 2) - np.eye(2)
    return np.loadtxt(folder / "id.txt", ndmin=2)[:, 1], s


def ngspice_power(folder, subcircuit, available_dbm, vgs=-0.6, vds=3.0, name="fet"):
    """The drain's phasors, mean Id and mean Ig at 2 GHz into `CHOKED_LOAD`, from a transient."""
    _run(
        folder,
        f"""{subcircuit}
Vs in 0 dc {vgs} sin({vgs} {np.sqrt(0.4 * 10 ** (available_dbm / 10))} 2g)
Rs in g 50
X1 g d 0 {name}
Ll d vd 20n
Rl d vd 50
Vd vd 0 {vds}
.options reltol=1e-5
.control
set numdgt=12
tran 1p 5n 4n 2p
linearize
wrdata t.txt v(d) i(Vd) i(Vs)""",
    )
    time, drain, supply, gate = np.loadtxt(folder / "t.txt")[-500:, [0, 1, 3, 5]].T
    phasors = [2j * np.mean(drain * np.exp(-2j * np.pi * 2e9 * k * time)) for k in (1, 2, 3)]
    return np.array(phasors), -supply.mean(), -gate.mean()


def dbm(peak_volts):
    return 10 * np.log10(np.abs(peak_volts) ** 2 * 10)


def batch(vgs, vds, ids, s, frequency_hz=F):
    return SParameters(frequency_hz, s, coordinates={"vgs": vgs, "vds": vds, "id": ids})


def s_errors(model, measured):
    """The rms over the four parameters of each one's relative rms error."""
    rms = np.maximum(np.sqrt(np.mean(np.abs(measured) ** 2, axis=1)), 0.05)
    return np.sqrt(np.mean(np.mean(np.abs(model - measured) ** 2, axis=1) / rms**2, axis=(1, 2)))


def id_error(model, measured, peak):
    return np.sqrt(np.mean((model - measured) ** 2)) / peak


# Every optional part at once: correction terms, heat, traps, diodes, Rgd and an extended shell.
RICH = LargeSignalModel(
    SET_N.parameters
    | {"ic1": 0.2, "ib1": 2.0, "id1": -0.3, "ih1": 1.0, "it1": 0.1}
    | {"ic2": -0.1, "ib2": -1.0, "id2": 0.2, "ih2": 0.3}
    | {"qa1": 8e-15, "qe1": -2e-15, "qb1": 2.0, "qd1": -0.4, "qh1": 0.5, "rgd": 9.0, "kth": 0.5}
    | {"trapg": -0.05, "trapd": 0.02, "trapdd": -0.002, "isat": 1e-12, "nvt": 0.035},
    Extrinsic(**SHELL | {"ls": 0.0}, outer_g=0.3, cpgd=1e-15, rpad=2.0, rskin=0.4, lskin=5e-12),
    time_constant=1e-5,
)  # fmt: skip


def simulated_sweeps(name, vgs, vds, frequency_hz=F):
    """Id and S of a device of the simulated bench, free of noise."""
    device = SimulatedBench().device_at(name)
    biases = list(zip(vgs, vds, strict=True))
    ids = [device.point_at(*bias).drain_current for bias in biases]
    return np.array(ids), np.array([device.s(frequency_hz, *bias) for bias in biases])
