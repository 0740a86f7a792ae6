"""Correcting, de-embedding and extracting 10,000 FET sweeps of 201 points, against a scikit-rf loop.

Both sides start from raw arrays in memory and the same 12 error terms, remove the same open and short, and
find all the intrinsic elements at all 201 points before averaging them. The loop runs on 200 of the sweeps
and its time is scaled up.
"""

import sys
import time
import timeit
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from measure import process_cost, report

from wavebench.analysis.deembedding.compute import Deembedding
from wavebench.analysis.fet.files import extract_fet
from wavebench.analysis.kernels.calibration.terms import ErrorTerms
from wavebench.analysis.kernels.fet import Extrinsic, Intrinsic, model_s
from wavebench.analysis.kernels.fet.intrinsic import IntrinsicMethod
from wavebench.analysis.kernels.networks import inverse, matrix, s_to_z, y_to_s
from wavebench.core import SParameters

SWEEPS, LOOPED = 10_000, 200
F = np.linspace(1e9, 26e9, 201)
JW = 2j * np.pi * F
EXTRINSIC = Extrinsic(1.0, 1.5, 1.5, 40e-12, 10e-12, 50e-12, 20e-15, 40e-15)
INTRINSIC = Intrinsic(400e-15, 32e-15, 20e-15, 74e-3, 6e-3, 3.0, 1.3e-12)
GM = np.linspace(0.02, 0.09, SWEEPS)

PADS = JW[:, None, None] * np.array([[22e-15, -2e-15], [-2e-15, 27e-15]])
LEADS = 0.3 * np.eye(2) + JW[:, None, None] * np.array([[35e-12, 5e-12], [5e-12, 40e-12]])
OPEN, SHORT = y_to_s(PADS), y_to_s(PADS + inverse(LEADS))
DELAY = np.exp(-JW * 0.2e-9)
TERMS = ErrorTerms(
    matrix(0.05 * DELAY, 0, 0, 0.04j * DELAY),
    matrix(0.1 * DELAY, 0.07j * DELAY, -0.06 * DELAY, 0.09j * DELAY),
    matrix(0.9 * DELAY, 0.8 * DELAY, 0.85 * DELAY, 0.95 * DELAY),
)


def raw_sweeps() -> np.ndarray:
    raw = np.empty((SWEEPS, len(F), 2, 2), complex)
    for rows in np.split(np.arange(SWEEPS), 100):
        device = s_to_z(model_s(EXTRINSIC, replace(INTRINSIC, gm=GM[rows]), F))
        raw[rows] = TERMS.distort(y_to_s(PADS + inverse(LEADS + device)))
    return raw


def ours(raw: np.ndarray) -> np.ndarray:
    dummies = Deembedding(open=SParameters(F, OPEN), short=SParameters(F, SHORT))
    device = dummies.apply(SParameters(F, TERMS.correct(raw)))
    return IntrinsicMethod((F[0], F[-1]), (F[0], F[-1])).extract(device.s, EXTRINSIC, F).gm


def whole_recipe(raw: np.ndarray) -> np.ndarray:
    dummies = {"open": SParameters(F, OPEN), "short": SParameters(F, SHORT)}
    recipe = {
        "biased": SParameters(F, TERMS.correct(raw)),
        "deembed": dummies,
        "extrinsic": EXTRINSIC.elements(),
    }
    return extract_fet(recipe).intrinsic.gm


SOURCE = EXTRINSIC.rs + JW * EXTRINSIC.ls
ACCESS = matrix(EXTRINSIC.rg + SOURCE, SOURCE, SOURCE, EXTRINSIC.rd + SOURCE)
OWN_LEADS = matrix(JW * EXTRINSIC.lg, 0, 0, JW * EXTRINSIC.ld)
OWN_PADS = matrix(JW * EXTRINSIC.cpg, 0, 0, JW * EXTRINSIC.cpd)


def looped_elements(device: Any) -> dict[str, float]:
    """The intrinsic elements of one `skrf.Network` on the grid F, as a user would write it."""
    omega = JW.imag
    y = np.linalg.inv(np.linalg.inv(np.linalg.inv(device.z - OWN_LEADS) - OWN_PADS) - ACCESS)
    zgs, zgd, output = 1 / (y[:, 0, 0] + y[:, 0, 1]), -1 / y[:, 0, 1], y[:, 1, 1] + y[:, 0, 1]
    cgs, cgd = -1 / (omega * zgs.imag), -1 / (omega * zgd.imag)
    forward = (y[:, 1, 0] - y[:, 0, 1]) * (1 + JW * zgs.real * cgs)
    elements = [
        cgs,
        cgd,
        output.imag / omega,
        abs(forward),
        output.real,
        zgs.real,
        -np.angle(forward) / omega,
    ]
    return dict(zip(("cgs", "cgd", "cds", "gm", "gd", "ri", "tau"), np.mean(elements, axis=1), strict=True))


def looped(raw: np.ndarray) -> np.ndarray:
    import skrf
    from skrf.calibration import TwelveTerm
    from skrf.calibration.deembedding import OpenShort

    frequency = skrf.Frequency.from_f(F, unit="Hz")
    terms = {}
    for direction, own, other in (("forward", 0, 1), ("reverse", 1, 0)):
        for stack, names in (
            (TERMS.leakage, ("directivity", "isolation")),
            (TERMS.match, ("source match", "load match")),
            (TERMS.tracking, ("reflection tracking", "transmission tracking")),
        ):
            terms |= {
                f"{direction} {name}": stack[:, row, own]
                for name, row in zip(names, (own, other), strict=True)
            }
    calibration = TwelveTerm.from_coefs(frequency, terms, n_thrus=1)
    dummies = OpenShort(*(skrf.Network(frequency=frequency, s=s) for s in (OPEN, SHORT)))
    networks = (skrf.Network(frequency=frequency, s=s) for s in raw)
    return np.array([looped_elements(dummies.deembed(calibration.apply_cal(one)))["gm"] for one in networks])


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """In seconds of CPU, which other programs do not lengthen."""
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeats))


def main() -> None:
    raw = raw_sweeps()
    np.testing.assert_allclose(ours(raw), GM, rtol=1e-9)
    np.testing.assert_allclose(whole_recipe(raw), GM, rtol=1e-9)
    if "--once" in sys.argv:
        return
    np.testing.assert_allclose(looped(raw[:LOOPED]), GM[:LOOPED], rtol=1e-6)
    peer = best_time(lambda: looped(raw[:LOOPED]), 3) * SWEEPS / LOOPED
    report(f"{SWEEPS} sweeps", best_time(lambda: ours(raw)), peer, "scikit-rf loop")
    report(
        "with checks, fT, fmax and model error too",
        best_time(lambda: whole_recipe(raw), 2),
        peer,
        "that loop",
    )
    print(
        f"peak memory, the raw data included: {process_cost([sys.executable, __file__, '--once'])[1]:.0f} MB"
    )


if __name__ == "__main__":
    main()
