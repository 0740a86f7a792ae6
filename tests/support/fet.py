"""Dambrine's transistors, solved by nodal analysis: a truth that shares no code with the extraction."""

import shutil
import subprocess

import numpy as np
import pytest

EXTRINSIC = ("rg", "rs", "rd", "lg", "ls", "ld", "cpg", "cpd")
INTRINSIC = ("cgs", "cgd", "cds", "gm", "gd", "ri", "tau")

_NAMES = ("gm", "gd", "cgs", "cgd", "cds", "ri", "tau", "lg", "ld", "ls", "rg", "rd", "rs", "cpg", "cpd")
_UNITS = np.array([1e-3] * 2 + [1e-15] * 3 + [1] + [1e-12] * 4 + [1] * 3 + [1e-15] * 2)


def _elements(*values):
    return dict(zip(_NAMES, (_UNITS * values).tolist(), strict=True))


SET_A = _elements(74, 6, 400, 32, 20, 3, 1.3, 270, 380, 40, 1, 1.5, 1.5, 40, 100)
SET_B = _elements(23.7, 4.5, 100, 50, 0, 12, 0.7, 20, 50, 0, 4.9, 5.8, 4.2, 20, 40)
SET_C = _elements(74 / 3, 2, 400 / 3, 32 / 3, 20 / 3, 9, 1.3, 40, 40, 40, 1 / 3, 3, 3, 20, 40)

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def circuit(elements, **variant):
    from wavebench.analysis.kernels.fet import Extrinsic, Intrinsic

    pads = variant.pop("pads", "inside")
    return (
        Extrinsic(*(elements[name] for name in EXTRINSIC), pads=pads),
        Intrinsic(*(elements[name] for name in INTRINSIC), rgd=elements.get("rgd", 0.0), **variant),
    )


def embedded(elements, frequency_hz, y, pads="inside"):
    """S with the admittance matrix `y` between the inner gate, drain and source nodes."""
    e, jw = elements, 2j * np.pi * frequency_hz
    port1, port2, pad1, pad2, gate, drain, source, ground = range(8)
    series = [
        (port1, pad1, jw * e["lg"]),
        (port2, pad2, jw * e["ld"]),
        (pad1, gate, e["rg"]),
        (pad2, drain, e["rd"]),
        (source, ground, e["rs"] + jw * e["ls"]),
    ]
    matrix = np.zeros((len(jw), 8 + len(series), 8 + len(series)), complex)
    for branch, (start, end, impedance) in enumerate(series, 8):
        matrix[:, [start, branch], [branch, start]] = 1
        matrix[:, [end, branch], [branch, end]] = -1
        matrix[:, branch, branch] = -impedance
    shunted = (port1, port2) if pads == "outermost" else (pad1, pad2)
    for node, admittance in zip(
        (*shunted, port1, port2), (jw * e["cpg"], jw * e["cpd"], 0.02, 0.02), strict=True
    ):
        matrix[:, node, node] += admittance
    incidence = np.array([[1, 0, -1], [0, 1, -1]])
    matrix[:, gate:ground, gate:ground] += incidence.T @ y @ incidence
    matrix = np.delete(np.delete(matrix, ground, 1), ground, 2)
    return np.linalg.inv(matrix)[:, :2, :2] * 0.04 - np.eye(2)


def _matrix(*entries):
    return np.stack(np.broadcast_arrays(*entries), -1).reshape(-1, 2, 2)


def hot_s(elements, frequency_hz, pads="inside", control="cgs"):
    e, jw = elements, 2j * np.pi * frequency_hz
    ygs, ygd = 1 / (e["ri"] + 1 / (jw * e["cgs"])), 1 / (e.get("rgd", 0) + 1 / (jw * e["cgd"]))
    gm = e["gm"] * np.exp(-jw * e["tau"]) * (ygs / (jw * e["cgs"]) if control == "cgs" else 1)
    return embedded(e, frequency_hz, _matrix(ygs + ygd, -ygd, gm - ygd, e["gd"] + jw * e["cds"] + ygd), pads)


def forward_s(elements, frequency_hz, gate_current, rc=0.8, cg=0.5e-12, cb=0.0, pads="inside"):
    """The exact RC line, with n k T/q = 30 mV, between two edge capacitances."""
    u = np.sqrt(rc * (gate_current / 0.03 + 2j * np.pi * frequency_hz * cg))
    mutual = rc * np.tanh(u / 2) / u
    z = _matrix(rc / np.tanh(u) / u, mutual, mutual, 2 * mutual)
    edges = np.multiply.outer(2j * np.pi * frequency_hz * cb, [[2, -1], [-1, 1]])
    return embedded(elements, frequency_hz, np.linalg.inv(z) + edges, pads)


def pinched_s(elements, frequency_hz, cb=30e-15, cds=0.0, pads="inside"):
    jw = 2j * np.pi * frequency_hz
    return embedded(elements, frequency_hz, _matrix(2 * jw * cb, -jw * cb, -jw * cb, jw * (cb + cds)), pads)


def noisy(s, rms, generator):
    return s + rms * (generator.normal(size=(*s.shape, 2)) @ [1, 1j]) / np.sqrt(2)


def write_s2p(path, frequency_hz, s):
    columns = np.ascontiguousarray(s.transpose(0, 2, 1)).reshape(-1, 4).view(float)
    np.savetxt(path, np.column_stack([frequency_hz, columns]), header="Hz S RI R 50")
    return path


def ngspice_s(folder, subcircuit, name, start=1e9, stop=26e9, points=26):
    """S of a subcircuit with the pins gate, drain and source: two copies, one driven from each port."""
    netlist = f"""two-port
{subcircuit}
V1 in 0 dc 0 ac 2
R1 in g1 50
R2 d1 0 50
X1 g1 d1 0 {name}
R3 g2 0 50
R4 in d2 50
X2 g2 d2 0 {name}
.control
set numdgt=15
ac lin {points} {start} {stop}
wrdata s.txt v(g1) v(g2) v(d1) v(d2)
quit
.endc
.end
"""
    (folder / "s.cir").write_text(netlist)
    subprocess.run(["ngspice", "-b", "s.cir"], cwd=folder, check=True, capture_output=True)
    table = np.loadtxt(folder / "s.txt")
    return table[:, 0], (table[:, 1::3] + 1j * table[:, 2::3]).reshape(-1, 2, 2) - np.eye(2)


def write_recipe(folder, elements=SET_A, extra="known: {rc: 0.8 ohm}\n", **variant):
    """Cold and biased files, each on its own grid, and their recipe."""
    low, high, wide = np.linspace(1e9, 5e9, 21), np.linspace(5e9, 10e9, 21), np.linspace(0.5e9, 26.5e9, 53)
    pads = variant.get("pads", "inside")
    write_s2p(folder / "pinched.s2p", high, pinched_s(elements, high, pads=pads))
    write_s2p(folder / "hot.s2p", wide, hot_s(elements, wide, **variant))
    for milliamperes in (5, 10):
        write_s2p(
            folder / f"ig{milliamperes}.s2p", low, forward_s(elements, low, milliamperes / 1e3, pads=pads)
        )
    recipe = folder / "recipe.yaml"
    recipe.write_text(
        "pinched: pinched.s2p\n"
        "forward:\n  - {file: ig5.s2p, gate_current: 5 mA}\n  - {file: ig10.s2p, gate_current: 10 mA}\n"
        "biased:\n  - {file: hot.s2p, vgs: 0 V, vds: 3 V}\n" + extra
    )
    return recipe
