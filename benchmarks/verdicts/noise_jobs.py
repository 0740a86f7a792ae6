"""Noise jobs. A result is wrong if it is off by over 0.1 dB and by over 1.5 times its own 95 % interval.

The bench is Friis's formula with every mismatch, and has the errors that the default budget assumes.
"""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from survey import Kind, Outcome
from two_ports import line, turning, two_port, with_residual_errors, write_touchstone

from wavebench.analysis import analyze_noise
from wavebench.core.arrays import Array

JOBS = 240
T0, ROOM = 290.0, 296.0
Table = dict[str, Array]


def db(ratio: Any) -> Array:
    return 10 * np.log10(ratio)


def kept(gamma: Any) -> Array:
    return 1 - abs(gamma) ** 2


@dataclass
class Stage:
    """S, and noise in Lange's form: Te = t_min + spread·|Γ − Γopt|²/((1 − |Γ|²)(1 − |Γopt|²))."""

    s: Array
    t_min: Array
    spread: Array
    optimum: Array

    def noise(self, gamma: Any) -> Array:
        return self.t_min + self.spread * abs(gamma - self.optimum) ** 2 / (kept(gamma) * kept(self.optimum))

    def behind(self, gamma: Any, temperature: Any) -> tuple[Array, Array, Array]:
        """The reflection and the available noise temperature at the output, and the available gain."""
        (s11, s12), (s21, s22) = self.s.transpose(1, 2, 0)
        out = s22 + s12 * s21 * gamma / (1 - s11 * gamma)
        gain = abs(s21) ** 2 * kept(gamma) / (abs(1 - s11 * gamma) ** 2 * kept(out))
        return out, gain * (temperature + self.noise(gamma)), gain

    def noise_rows(self, f: Array, rn_unit: float = 50) -> Array:
        rn = 50 * self.spread / (4 * T0) * abs(1 + self.optimum) ** 2 / kept(self.optimum)
        angle = np.angle(self.optimum, deg=True)
        return np.c_[f / 1e9, db(1 + self.t_min / T0), abs(self.optimum), angle, rn / rn_unit].round(3)


def pad(f: Array, loss_db: Any, delay: Any = 1e-10) -> Stage:
    loss = 10 ** (loss_db / 10) * np.ones(len(f))
    return Stage(line(f, delay, loss_db), ROOM * (loss - 1), ROOM * (loss - 1 / loss), 0 * f)


def amplifier(
    rng: Generator,
    f: Array,
    match: float = 0.25,
    output: float = 0.2,
    gain_db: tuple[float, float] = (14, 30),
) -> Stage:
    gain = 10 ** ((rng.uniform(*gain_db) - 2 * f / f[-1]) / 20)
    slow = np.exp(2j * np.pi * (rng.random() - f / f[-1] * rng.uniform(0.1, 0.4)))
    s11 = match * rng.uniform(0.5, 1) * slow
    s = two_port(
        s11, 0.05 / gain, gain * slow, output * rng.uniform(0.5, 1) * slow * np.exp(6j * rng.random())
    )
    t_min = rng.uniform(35, 400) * (0.8 + 0.4 * f / f[-1])
    return Stage(s, t_min, t_min * rng.uniform(1.2, 2.2), s11.conj() * rng.uniform(0.7, 1.1) * np.exp(0.3j))


class Bench:
    def __init__(
        self, rng: Generator, points: tuple[int, ...] = (11, 21, 41), loads: tuple[float, float] | None = None
    ) -> None:
        self.rng, top = rng, rng.uniform(2e9, 12e9)
        self.f = f = np.linspace(top / 3, top, rng.choice(points)).round(-3)
        self.source = turning(rng, f, rng.uniform(0.01, 0.05))
        self.receiver = turning(rng, f, rng.uniform(0.05, 0.2))
        self.receiver_noise = rng.uniform(500, 1500)
        enr = rng.choice([6.0, 15.0])
        self.keys = {"enr": enr, "cold_temperature": ROOM}
        self.temperatures = T0 * (1 + 10 ** ((enr + rng.normal(0, 0.05)) / 10)), ROOM + rng.normal(0, 0.5)
        if loads:
            self.keys = {"hot_temperature": loads[0], "cold_temperature": loads[1]}
            self.temperatures = tuple(load + rng.normal(0, 0.5) for load in loads)

    def powers(self, *stages: Stage) -> list[Array]:
        """Hot and cold. The receiver sends noise at room temperature back towards what feeds it."""
        found = []
        for temperature in self.temperatures:
            gamma = self.source
            for stage in stages:
                gamma, temperature, _ = stage.behind(gamma, temperature)
            read = (temperature * kept(gamma) + ROOM * abs(gamma) ** 2) / abs(1 - gamma * self.receiver) ** 2
            jitter = 10 ** (self.rng.normal(0, 0.007, len(self.f)) / 10)
            found.append(1e-16 * (read + self.receiver_noise) * jitter)
        return found

    def table(self, *stages: Stage) -> Table:
        columns = self.f, *self.powers(), *self.powers(*stages)
        return dict(zip(("frequency_hz", "cal_hot_w", "cal_cold_w", "hot_w", "cold_w"), columns, strict=True))

    def analyze(self, table: Table, device: Any = None, **keys: Any) -> Any:
        with tempfile.TemporaryDirectory() as folder:
            if device is not None:
                keys["device"] = write_touchstone(
                    folder, "device", self.f, with_residual_errors(self.rng, self.f, device.s)
                )
            return analyze_noise(write_table(folder, table), **self.keys | keys)


def write_table(folder: str, table: Table) -> Path:
    path = Path(folder, "readings.csv")
    np.savetxt(path, np.transpose(list(table.values())), "%.9g", ",", header=",".join(table), comments="")
    return path


def miss(found: Array, true: Array, interval: Any, floor: float = 0.1) -> float:
    return float(np.max(abs(found - true) / np.maximum(floor, 1.5 * interval)))


def judged_figure(result: Any, device: Any) -> Outcome:
    _, _, gain = device.behind(0, 0)
    noise = miss(result.nf_db, db(1 + device.noise(0) / T0), result.nf_uncertainty_db)
    return Outcome(
        result.all_findings(), max(noise, miss(result.gain_db, db(gain), result.gain_uncertainty_db))
    )


def y_factor(
    rng: Generator,
    with_s: bool = False,
    loads: tuple[float, float] | None = None,
    spoil: Any = None,
    before: tuple[int, int] = (0, 0),
    after: tuple[int, int] = (0, 0),
    **keys: Any,
) -> Outcome:
    """`before` and `after` are how many times a loss is in place, and how many times it is stated."""
    bench = Bench(rng, loads=loads)
    device, losses = amplifier(rng, bench.f), rng.uniform([0.7, 1], [1.5, 6])
    stages = [*[pad(bench.f, losses[0])] * before[0], device, *[pad(bench.f, losses[1])] * after[0]]
    table = bench.table(*stages)
    keys |= {
        key: loss * n
        for key, loss, (_, n) in zip(("before", "after"), losses, (before, after), strict=True)
        if n
    }
    if spoil:
        table = spoil(rng, table, bench)
    return judged_figure(bench.analyze(table, device if with_s else None, **keys), device)


def mismatched_transistor(rng: Generator) -> Outcome:
    bench = Bench(rng)
    device, bench.receiver = amplifier(rng, bench.f, 0.7, 0.6, (12, 18)), bench.receiver / 5
    return judged_figure(bench.analyze(bench.table(device), device, isolator_temperature=ROOM), device)


def attenuator(rng: Generator) -> Outcome:
    bench = Bench(rng)
    bench.receiver_noise, device = 200, pad(bench.f, rng.uniform(1, 3))
    return judged_figure(bench.analyze(bench.table(device), uncertainty={"device_match": 0.05}), device)


def repeated(rng: Generator, table: Table, bench: Bench) -> Table:
    twice = {name: np.tile(values, 2) for name, values in table.items()}
    scatter = 10 ** (rng.normal(0, 0.01, (2, 2 * len(bench.f))) / 10)
    return twice | {"hot_w": twice["hot_w"] * scatter[0], "cold_w": twice["cold_w"] * scatter[1]}


def two_biases(rng: Generator, table: Table, bench: Bench, column: bool) -> Table:
    both = {name: np.tile(values, 2) for name, values in table.items()}
    other = np.repeat([1, 0.6], len(bench.f))
    both |= {"hot_w": both["hot_w"] * other, "cold_w": both["cold_w"] * other ** rng.uniform(0, 0.6)}
    return both | {"vds": 3 * other} if column else both


def exchanged(rng: Generator, table: Table, bench: Bench, pairs: Sequence[tuple[str, str]]) -> Table:
    return table | {name: table[other] for pair in pairs for name, other in (pair, pair[::-1])}


def scaled(rng: Generator, table: Table, bench: Bench, names: Sequence[str], by_db: Any) -> Table:
    factor = 10 ** (rng.uniform(*by_db) / 10)
    return table | {name: table[name] * factor for name in names}


def interference(rng: Generator, table: Table, bench: Bench) -> Table:
    extra = table["cold_w"] * rng.uniform(0.2, 1) * (bench.f == rng.choice(bench.f[1:-1]))
    return table | {name: table[name] + extra for name in ("hot_w", "cold_w")}


def misspelt_calibration(rng: Generator, table: Table, bench: Bench) -> Table:
    return {name.replace("cal_", "cla_"): values for name, values in table.items()}


def other_source(rng: Generator, table: Table, bench: Bench, by_db: Any) -> Table:
    bench.keys["enr"] += by_db
    return table


def source_pull(
    rng: Generator,
    powers: bool = False,
    radii: tuple[float, ...] = (0.35, 0.65),
    centre: bool = True,
    arc: float = 1.0,
    spoil: Any = None,
) -> Outcome:
    bench = Bench(rng, points=(3, 5))
    f, count = bench.f, rng.integers(7, 13)
    device = amplifier(rng, f, 0.55, 0.15, (20, 28))
    rings = np.resize(radii, count) * np.exp(2j * np.pi * (arc * np.arange(count) / count + rng.random()))
    states = np.append(rings, [0.02] * centre)[:, None] * np.exp(-2j * np.pi * f * 1e-11)
    told = states + 0.002 * (rng.normal(size=states.shape) + 1j * rng.normal(size=states.shape))
    table = {"frequency_hz": np.broadcast_to(f, states.shape), "gamma_re": told.real, "gamma_im": told.imag}
    if powers:
        bench.source, bench.receiver, loss_db = 0 * f, bench.receiver / 5, 0.1 + abs(states) ** 2
        rows = []
        for gamma, loss in zip(states, 10 ** (loss_db / 10), strict=True):
            tuner = Stage(two_port(0, 0, np.sqrt(kept(gamma) / loss), gamma), ROOM * (loss - 1), 0, 0)
            rows.append(bench.table(tuner, device))
        table |= {name: np.array([row[name] for row in rows]) for name in rows[0]} | {
            "tuner_loss_db": loss_db
        }
    else:
        errors = rng.normal(0, 0.05) + rng.normal(0, rng.choice([0.01, 0.03]), states.shape)
        table["nf_db"], bench.keys = db(1 + device.noise(states) / T0) + errors, {}
    table = spoil(rng, table) if spoil else table
    keys = {"isolator_temperature": ROOM} if powers else {}
    result = bench.analyze(
        {name: np.ravel(values) for name, values in table.items()}, device if powers else None, **keys
    )
    return Outcome(
        result.all_findings(),
        max(
            miss(result.noise.nf_min_db, db(1 + device.t_min / T0), result.budget.expanded),
            miss(result.noise.gamma_opt, device.optimum, result.gamma_opt_uncertainty, 0.05),
        ),
    )


def one_bad_state(rng: Generator, table: Table) -> Table:
    table["nf_db"][rng.integers(len(table["nf_db"]))] += rng.uniform(0.5, 2)
    return table


def cascade(
    rng: Generator, delay: Any = (2e-11, 1e-10), rn_unit: float = 50, keep: Any = 1, turned: bool = False
) -> Outcome:
    """A cable and two amplifiers, from files."""
    f = np.linspace(1e9, rng.uniform(3e9, 6e9), 21).round(-6)
    loss_db, delay = rng.uniform(0.3, 2), rng.uniform(*delay)
    first, second = amplifier(rng, f, 0.5, 0.5, (8, 12)), amplifier(rng, f, 0.4)
    gamma, temperature, gain = 0, 0, 1
    for stage in (pad(f, loss_db, delay), first, second):
        gamma, temperature, more = stage.behind(gamma, temperature)
        gain = gain * more
    cable_hz = np.linspace(0.5e9, 7e9, 33)
    cable = with_residual_errors(rng, cable_hz, line(cable_hz, delay, loss_db))
    s = first.s[:, ::-1, ::-1] if turned else first.s * keep
    with tempfile.TemporaryDirectory() as folder:
        result = analyze_noise(
            write_touchstone(folder, "cable", cable_hz, cable),
            write_touchstone(folder, "first", f, s, first.noise_rows(f, rn_unit)),
            write_touchstone(folder, "second", f, second.s, second.noise_rows(f)),
            ambient_temperature=ROOM,
        )
    return Outcome(result.all_findings(), miss(result.nf_db, db(1 + temperature / gain / T0), 0))


def spoilt(spoil: Any, with_s: bool = False, **how: Any) -> Any:
    return partial(y_factor, with_s=with_s, spoil=partial(spoil, **how))


POWERS, CALIBRATION = ("hot_w", "cold_w"), ("cal_hot_w", "cal_cold_w")
KINDS = [
    Kind("Y-factor", y_factor),
    Kind("Y-factor with S", partial(y_factor, with_s=True)),
    Kind("Y-factor with losses", partial(y_factor, with_s=True, before=(1, 1), after=(1, 1))),
    Kind("Y-factor, repeated rows", spoilt(repeated)),
    Kind("hot and cold loads", partial(y_factor, loads=(ROOM, 77.0))),
    Kind("mismatched transistor", mismatched_transistor),
    Kind("attenuator", attenuator),
    Kind("source pull from figures", source_pull),
    Kind("source pull from powers", partial(source_pull, powers=True)),
    Kind("cascade", cascade),
    Kind("Y-factor", spoilt(exchanged, pairs=[POWERS]), "hot and cold exchanged"),
    Kind(
        "Y-factor",
        spoilt(exchanged, pairs=list(zip(POWERS, CALIBRATION, strict=True))),
        "calibration and device exchanged",
    ),
    Kind("Y-factor", partial(y_factor, cold_temperature=23), "Celsius given as kelvin"),
    Kind("Y-factor", spoilt(two_biases, column=True), "two biases, with a column"),
    Kind("Y-factor", spoilt(two_biases, column=False), "two biases, without a column"),
    Kind("Y-factor", spoilt(interference), "interference at one frequency"),
    Kind("Y-factor", spoilt(misspelt_calibration), "misspelt calibration columns"),
    Kind("Y-factor", spoilt(other_source, by_db=-9), "the ENR of a weaker source"),
    Kind("Y-factor with S", partial(y_factor, with_s=True, before=(1, 0)), "input loss forgotten"),
    Kind("Y-factor with S", partial(y_factor, with_s=True, before=(1, 2)), "input loss removed twice"),
    Kind(
        "Y-factor with S",
        spoilt(scaled, True, names=["hot_w"], by_db=(-1.5, -0.5)),
        "the receiver compresses",
    ),
    Kind(
        "Y-factor with S",
        spoilt(scaled, True, names=CALIBRATION, by_db=(30, 30)),
        "calibration in milliwatts",
    ),
    Kind("source pull", partial(source_pull, spoil=one_bad_state), "one state is wrong"),
    Kind("source pull", partial(source_pull, radii=(0.5,), centre=False), "states on one ring"),
    Kind("source pull", partial(source_pull, radii=(0.3, 0.36), centre=False, arc=0.08), "states bunched"),
    Kind("cascade", partial(cascade, rn_unit=1), "Rn in ohms in a Touchstone 1 file"),
    Kind("cascade", partial(cascade, keep=[1, 0]), "a stage swept one way"),
    Kind("cascade", partial(cascade, turned=True), "a stage's ports exchanged"),
    Kind("cascade", partial(cascade, delay=(1.3e-9, 3e-9)), "a cable swept too coarsely"),
    Kind("Y-factor", partial(y_factor, before=(1, 0)), "input loss forgotten, without S", hidden=True),
    Kind("Y-factor", spoilt(other_source, by_db=0.7), "an ENR table that is too high", hidden=True),
    Kind(
        "Y-factor", spoilt(scaled, names=["hot_w"], by_db=(-1, -0.5)), "compression, without S", hidden=True
    ),
    Kind(
        "source pull",
        partial(source_pull, spoil=lambda _, table: table | {"gamma_im": -table["gamma_im"]}),
        "angles of the wrong sign",
        hidden=True,
    ),
]
