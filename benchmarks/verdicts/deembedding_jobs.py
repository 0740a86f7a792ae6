"""Pads and board fixtures round a hidden device, measured through an ordinary calibration and removed."""

from functools import partial

import numpy as np
from circuits import Sweep, error, flip, join, line, series, shunt, square
from survey import Kind, Outcome

from wavebench.analysis import deembed
from wavebench.core import SParameters

JOBS = 200


def measured(sweep: Sweep, s: np.ndarray, name: str = "") -> SParameters:
    return SParameters(sweep.f, sweep.noisy(sweep.connected(s)), name=name)


def finish(sweep: Sweep, flaw: str, whole: np.ndarray, truth: np.ndarray, keys: dict) -> Outcome:
    given = measured(sweep, whole)
    if flaw == "device swept one way":
        given = SParameters(sweep.f, given.s * [1, 0])
    if flaw == "de-embedded twice":
        given = deembed(given, **keys).sparameters
    result = deembed(given, **keys)
    return Outcome(result.findings, error(result.sparameters.s, truth))


def pads(rng: np.random.Generator, flaw: str = "", method: str = "open-short") -> Outcome:
    top = rng.choice([20e9, 50e9, 110e9])
    sweep = Sweep(rng, np.linspace(top / 200, top, rng.choice([51, 101, 201])))
    x, sides = 1j * sweep.rise, []
    for _ in range(2):
        pad = shunt(x * rng.uniform(0.002, 0.012) + 2e-4 * sweep.rise)
        lead = series((rng.uniform(0.2, 3) + x * rng.uniform(3, 15)) * (method != "open"))
        sides.append(join(pad, lead))
    if method == "thru-only" and flaw != "unlike pads":
        sides[1] = sides[0]
    if flaw == "long feed lines":
        sides = [line(0.02 + x * rng.uniform(0.5, 1.2), rng.uniform(40, 60))] * 2

    def round_about(s: np.ndarray) -> np.ndarray:
        return join(sides[0], s, flip(sides[1]))

    opened, short, thru = square(1, 0, 0, 1), square(-1, 0, 0, -1), square(0, 1, 1, 0)
    inside = {"open": {"open": opened}, "open-short": {"open": opened, "short": short}}.get(
        method, {"pad_thru": thru}
    )
    inside |= {
        "open and short exchanged": {"open": short, "short": opened},
        "a probe off the short": {"short": square(-1, 0, 0, 1)},
        "thru for the open": {"open": thru},
        "open for the thru": {"pad_thru": opened},
        "another layout's open": {"open": join(shunt(x * 0.004), opened, shunt(x * 0.004))},
    }.get(flaw, {})
    truth = sweep.device()
    keys = {role: measured(sweep, round_about(s), role) for role, s in inside.items()}
    return finish(sweep, flaw, round_about(truth), truth, keys)


def trace(sweep: Sweep, wavelengths: float, impedance: float, loss: float) -> np.ndarray:
    """A line with skin and dielectric loss, from its R, L, G and C."""
    x = 2j * np.pi * wavelengths * sweep.rise
    z, y = impedance * (x + loss * (1 + 1j) * np.sqrt(sweep.rise)), x * (1 - 0.004j) / impedance
    return line(np.sqrt(z * y), np.sqrt(z / y))


def launch(sweep: Sweep, capacitance: float, inductance: float) -> np.ndarray:
    """A connector, from its susceptance and its reactance at the top of the band."""
    x = 1j * sweep.rise
    return join(line(2 * x), shunt(x * capacitance), series(x * inductance))


def halves(rng: np.random.Generator, flaw: str = "", interpolate: bool = False) -> Outcome:
    top, state = rng.choice([6e9, 20e9, 40e9]), rng.integers(2**32)

    def fixture(f: np.ndarray, scale: float = 1) -> list[np.ndarray]:
        own = Sweep(np.random.default_rng(state), f)
        return [
            join(
                launch(own, *own.rng.uniform([0.001, 0], [0.005, 8])),
                trace(own, scale * own.rng.uniform(2, 6), own.rng.uniform(45, 55), 0.1),
            )
            for _ in range(2)
        ]

    sweep = Sweep(rng, np.linspace(top / 400, top, 400))
    points = (
        rng.integers(4, 14) if flaw == "grid too coarse" else rng.integers(121, 200) if interpolate else 400
    )
    known = Sweep(rng, np.linspace(top / 400, top, points))
    left, right = fixture(known.f, 1.3 if flaw == "halves of a longer fixture" else 1)
    right = right if flaw == "right half turned round" else flip(right)
    if flaw == "too much loss in the halves":
        left = join(left, line(0.1 + 0 * known.jw))
    if flaw == "half already inverted":
        left = flip(np.linalg.inv(left))
    keys = {"left": measured(known, left, "left"), "right": measured(known, right, "right")}
    lossless = flaw in ("too much loss in the halves", "halves of a longer fixture")
    truth, sides = sweep.device("line" if lossless else ""), fixture(sweep.f)
    return finish(
        sweep, flaw, join(sides[0], truth, flip(sides[1])), truth, keys | {"interpolate": interpolate}
    )


def two_x_thru(
    rng: np.random.Generator, flaw: str = "", pair: bool = False, corrected: bool = False
) -> Outcome:
    top = rng.choice([10e9, 20e9, 40e9])
    points = rng.integers(22, 36) if flaw == "grid too coarse" else rng.choice([201, 401])
    sweep = Sweep(rng, np.linspace(rng.choice([top / points, 3e5, top / 40]), top, points))
    length = rng.uniform(0.2, 0.8) if flaw == "thru too short" else rng.uniform(3.5, 7)
    impedance, loss, skew = rng.uniform(45, 55), rng.uniform(0.02, 0.1), rng.uniform(0, 0.03)
    drawn = rng.uniform([0.001, 0], [0.005, 8]) * rng.normal(1, 0.05, (2, 2))
    drawn[0, 0] += rng.uniform(0.001, 0.005) * (flaw == "one poor launch")
    launches = [launch(sweep, *values) for values in drawn]

    def both(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.kron(first, np.diag([1, 0])) + np.kron(second, np.diag([0, 1]))

    def round_about(s: np.ndarray, z: float) -> np.ndarray:
        sides = [join(one, trace(sweep, length, z, loss)) for one in launches]
        if pair:
            modes = both(trace(sweep, length, 0.95 * z, loss), trace(sweep, 1.02 * length, 1.1 * z, loss))
            turn = np.kron(np.eye(2), np.array([[1, -1], [1, 1]]) / np.sqrt(2))
            legs = both(line(0 * sweep.jw), line(2j * np.pi * skew * sweep.rise))
            sides = [join(both(one, one), turn.T @ modes @ turn, legs) for one in launches]
        return join(sides[0], s, flip(sides[1]))

    middle = shunt(1j * sweep.rise * rng.uniform(0.004, 0.01) * (flaw == "a joint in the middle"))
    truth = sweep.device()
    if pair:
        middle, truth = both(middle, middle), both(truth, truth)
    thru = round_about(middle, impedance)
    if flaw == "pair's ports in another order":
        thru = thru[:, [[0], [2], [1], [3]], [0, 2, 1, 3]]
    if flaw == "thru of a shorter fixture":
        length += rng.uniform(0.02, 0.1)
    if corrected or flaw == "another trace impedance":
        impedance += rng.choice([-1, 1]) * rng.uniform(2, 5)
    if flaw == "other launches":
        launches = [launch(sweep, c + rng.uniform(0.001, 0.004), x) for c, x in drawn]
    keys = {"thru": measured(sweep, thru, "thru"), "impedance_correction": corrected}
    return finish(sweep, flaw, round_about(truth, impedance), truth, keys)


ANY = ["de-embedded twice", "device swept one way"]
DUMMIES = ["open and short exchanged", "a probe off the short", "thru for the open", "long feed lines"]
HALVES = ["right half turned round", "too much loss in the halves", "halves of a longer fixture"]
THRUS = ["thru too short", "grid too coarse", "a joint in the middle", "another trace impedance"]

# Each family with the flaws that its data can reveal, and with those that they cannot.
FAMILIES = {
    "open": (partial(pads, method="open"), ["de-embedded twice", "long feed lines"], []),
    "open-short": (pads, [*ANY, *DUMMIES], ["another layout's open"]),
    "thru-only": (
        partial(pads, method="thru-only"),
        ["open for the thru", "long feed lines"],
        ["unlike pads"],
    ),
    "halves": (halves, [*ANY, *HALVES, "half already inverted"], []),
    "halves, interpolated": (partial(halves, interpolate=True), ["grid too coarse"], []),
    "2x-thru": (two_x_thru, [*ANY, *THRUS, "one poor launch"], ["thru of a shorter fixture"]),
    "2x-thru, impedance corrected": (
        partial(two_x_thru, corrected=True),
        ["grid too coarse", "other launches"],
        [],
    ),
    "2x-thru, skewed pair": (partial(two_x_thru, pair=True), ["pair's ports in another order"], []),
}
KINDS = [
    Kind(name, partial(run, flaw=flaw), flaw, flaw in hidden)
    for name, (run, revealed, hidden) in FAMILIES.items()
    for flaw in ("", *revealed, *hidden)
]
