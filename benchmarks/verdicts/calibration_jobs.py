"""Calibrations of a hidden analyser by every method, each followed by the correction of a hidden device."""

from functools import partial

import numpy as np
from circuits import LIGHT_SPEED, Sweep, Value, error, flip, join, line, reflection, series, square
from survey import Kind, Outcome

from wavebench.analysis import correct
from wavebench.core import SParameters

JOBS = 400
FLUSH = square(0, 1, 1, 0)


class Job(Sweep):
    """`has` tells the code that builds a job whether to put in a flaw."""

    def __init__(self, rng: np.random.Generator, flaw: str, low: float, high: float) -> None:
        self.flaw = flaw
        points = 801 if self.has("analyser's correction on") else int(rng.choice([51, 101, 201]))
        super().__init__(rng, np.linspace(low, high, points))
        self.state, self.cable = rng.integers(2**32), rng.uniform(40, 100) / high
        self.build()

    def build(self) -> None:
        own, self.rng = self.rng, np.random.default_rng(self.state)
        self.boxes = []
        for _ in range(2):
            cable = np.exp(-self.rng.uniform(0.05, 0.6) * np.sqrt(self.rise) - self.jw * self.cable / 2)
            out, back = (cable * self.wave(0.7, 1.1, self.cable / 10) for _ in range(2))
            echoes = [self.wave(0.01, 0.1, self.cable / 5) + self.wave(0, 0.05, self.cable) for _ in range(2)]
            self.boxes.append(square(echoes[0], back, out, echoes[1]))
        self.forward, self.reverse = (self.wave(0.04, 0.25, self.cable / 3) for _ in range(2))
        self.rng = own

    def has(self, flaw: str) -> bool:
        return self.flaw == flaw

    def read(self, s: np.ndarray) -> SParameters:
        seen = join(self.boxes[0], self.connected(s * np.ones((len(self.f), 1, 1))), flip(self.boxes[1]))
        if self.has("switch terms applied twice"):
            return SParameters(self.f, self.noisy(seen))
        (a, b), (c, d) = seen.transpose(1, 2, 0)
        on, back = c / (1 - d * self.forward), b / (1 - a * self.reverse)
        raw = square(a + b * self.forward * on, back, on, d + c * self.reverse * back)
        return SParameters(self.f, self.noisy(raw))

    def reflect(self, first: Value, second: Value | None = None) -> SParameters:
        return self.read(square(first, 0, 0, first if second is None else second))

    def switch_terms(self) -> dict:
        terms = [self.reverse, self.forward]
        if self.has("switch terms left out"):
            return {}
        if self.has("switch terms inverted"):
            terms = [1 / term for term in terms]
        if self.has("switch terms exchanged"):
            terms.reverse()
        return {"switch_terms": SParameters(self.f, self.noisy(square(0, *terms, 0)))}

    def coaxial_kit(self) -> tuple[dict, dict]:
        """The definitions, and the standards as they truly are: a little off."""
        rng, top = self.rng, self.f[-1]
        delay = rng.uniform(0.1, 0.8) / top
        delays = {"open": delay, "short": delay * rng.uniform(1.03, 1.15)}
        c0, l0 = rng.uniform(0.4, 1.5) * 1e-3 / top, rng.uniform(0, 0.1) / top
        if self.has("open and short exchanged"):
            delays["short"] = delay
        if self.has("open and short exchanged, kit symmetric"):
            delays["short"], l0 = delay, c0 * 50**2
        elif not self.flaw and rng.uniform() < 0.5:
            # A good kit's short is made to mirror its open within a degree or two.
            delays["short"], l0 = delay + rng.normal(0, 0.002) / top, c0 * 50**2
        ends = {"open": reflection(1 / (self.jw * c0)), "short": reflection(self.jw * l0)}
        true = {
            name: end * np.exp(-2 * self.jw * delays[name] + 1j * self.rise * rng.normal(0, 0.003))
            for name, end in ends.items()
        }
        true["load"] = self.wave(0.001, 0.005, delay) * (0.3 + 0.7 * self.rise)
        kit = {"open": {"c0": c0, "delay": delay}, "short": {"l0": l0, "delay": delays["short"]}}
        return kit, true

    def reflections(self, per_port: bool = False) -> dict:
        kit, first = self.coaxial_kit()
        other, second = self.coaxial_kit() if per_port else (kit, dict(first))
        if self.has("open and short exchanged on one port"):
            second["open"], second["short"] = second["short"], second["open"]
        if self.flaw.split(",")[0] == "open and short exchanged":
            for true in (first, second):
                true["open"], true["short"] = true["short"], true["open"]
        if self.has("open left on for the short"):
            first["short"] = first["open"]
        if self.has("load and open exchanged"):
            first["open"], first["load"] = first["load"], first["open"]
        if self.flaw.startswith("damaged load"):
            first["load"] = second["load"] = self.wave(0.06, 0.2, 0.3 / self.f[-1])
        keys = {name: self.reflect(first[name], second[name]) for name in first}
        if self.has("damaged load, verified") or (not self.flaw and self.rng.uniform() < 0.3):
            keys["verify"] = {"file": self.reflect(0.2), "definition": {"resistance": 75}}
        if self.has("the other sex's kit on one port"):
            other = kit
        return keys if self.has("kit left out") else keys | {"kit": [kit, other] if per_port else kit}

    def finish(self, keys: dict, one_path: bool = False, **options: object) -> Outcome:
        truth = self.device()
        if self.has("cable moved before the device"):
            self.boxes[0] = join(self.boxes[0], line(1j * self.rise * self.rng.uniform(0.05, 0.2)))
        raw = self.read(truth)
        if self.has("analyser's correction on"):
            raw = SParameters(self.f, self.noisy(truth))
        if self.has("device swept one way") or one_path:
            raw = SParameters(self.f, raw.s * [1, 0])
        if self.has("corrected twice"):
            raw = correct(keys, raw).corrected[0].sparameters
        if one_path and not self.has("no reverse sweep"):
            options["reverse"] = SParameters(self.f, self.read(flip(truth)).s * [1, 0])
        if keys["method"] == "one-port":
            truth = truth[:, :1, :1]
            raw = SParameters(self.f, self.reflect(truth[:, 0, 0]).s[:, :1, :1])
        result = correct(keys, raw, **options)
        (sweep,) = result.corrected
        return Outcome([*result.calibration.findings, *sweep.findings], error(sweep.sparameters.s, truth))


def coaxial(rng: np.random.Generator, flaw: str) -> Job:
    top = rng.choice([3e9, 9e9, 20e9, 26.5e9, 50e9])
    return Job(rng, flaw, top * rng.choice([0.001, 0.01, 0.1]), top)


def solt_keys(job: Job, per_port: bool = False) -> dict:
    keys, delay = job.reflections(per_port), job.rng.uniform(0.2, 2) / job.f[-1]
    if job.has("thru not connected"):
        return keys | {"method": "solt", "thru": job.reflect(0.98)}
    if job.has("cable moved before the thru"):
        job.boxes[0] = join(job.boxes[0], line(1j * job.rise * job.rng.uniform(0.05, 0.2)))
    thru = job.read(FLUSH)
    if job.has("adapter taken for a flush thru"):
        thru = job.read(line(job.jw * delay))
    elif job.has("thru swept one way"):
        thru = SParameters(job.f, thru.s * [1, 0])
    elif job.rng.uniform() < 0.4:
        thru = {"file": job.read(line(job.jw * delay + 0.002, 50.1)), "definition": {"delay": delay}}
    return keys | {"method": "solt", "thru": thru}


def solt(rng: np.random.Generator, flaw: str = "", per_port: bool = False) -> Outcome:
    job = coaxial(rng, flaw)
    return job.finish(solt_keys(job, per_port))


def other_grid(rng: np.random.Generator, flaw: str = "") -> Outcome:
    job = coaxial(rng, flaw)
    job.cable = (rng.uniform(0.45, 2.5) if flaw else rng.uniform(0.02, 0.12)) / (job.f[1] - job.f[0])
    job.build()
    keys, top = solt_keys(job), job.f[-1]
    job.f = np.linspace(0.31 * top, rng.uniform(0.4, 0.9) * top, 173)
    job.jw, job.rise = 2j * np.pi * job.f, job.f / top
    job.build()
    return job.finish(keys, interpolate=True)


def one_port(rng: np.random.Generator, flaw: str = "") -> Outcome:
    job = coaxial(rng, flaw)
    return job.finish(job.reflections() | {"method": "one-port"})


def one_path(rng: np.random.Generator, flaw: str = "") -> Outcome:
    job = coaxial(rng, flaw)
    return job.finish(solt_keys(job) | {"method": "one-path"}, one_path=True)


def unknown_thru(rng: np.random.Generator, flaw: str = "") -> Outcome:
    job = coaxial(rng, flaw)
    delay, loss = rng.uniform(0, 3) / job.f[-1], rng.choice([0.003, 0.03, 0.3]) * np.sqrt(job.rise)
    if job.has("kit left out"):
        delay = 0
    if job.has("grid too coarse for the thru"):
        delay = rng.uniform(0.26, 0.49) / (job.f[1] - job.f[0])
    thru = job.read(line(loss + job.jw * delay, rng.uniform(45, 55)))
    keys = job.reflections() | job.switch_terms() | {"method": "unknown-thru", "thru": thru}
    if job.has("kit left out, delay stated"):
        delay = keys.pop("kit")["open"]["delay"] * rng.uniform(2.3, 4.5)
        keys["thru"] = {"file": job.read(line(loss + job.jw * delay)), "delay": delay}
    elif not flaw and rng.uniform() < 0.5:
        keys["thru"] = {"file": thru, "delay": delay * rng.uniform(0.75, 1.3)}
    return job.finish(keys)


def waveguide(rng: np.random.Generator, flaw: str = "") -> Outcome:
    cutoff = rng.choice([6.557e9, 21.08e9, 59.01e9])
    job = Job(rng, flaw, 1.25 * cutoff, 1.89 * cutoff)
    beta = 2 * np.pi * np.sqrt(job.f**2 - cutoff**2) / LIGHT_SPEED
    length = (np.pi if job.has("offset of half a wave") else np.pi / 2) / beta.mean()
    offset = {"name": "offset-short", "file": job.reflect(-np.exp(-2j * beta * length))}
    offset["definition"] = {"length": length * rng.normal(1, 0.001)}
    keys = {"method": "solt", "short": job.reflect(-1), "load": job.reflect(job.wave(0, 0.005, 0))}
    keys |= {"standards": [offset], "thru": job.read(FLUSH)}
    return job.finish(keys if job.has("cut-off left out") else keys | {"cutoff": cutoff})


def lines(
    rng: np.random.Generator, flaw: str = "", count: int = 2, known: bool = True, method: str = "trl"
) -> Outcome:
    top, eps = rng.choice([18e9, 40e9, 110e9]), rng.uniform(1, 9)
    job = Job(rng, flaw, top / (rng.uniform(2, 6) if count == 2 else rng.uniform(8, 30)), top)
    gamma = job.jw * np.sqrt(eps) / LIGHT_SPEED * (1 + 0.01 * job.rise)
    gamma = gamma + rng.uniform(0.001, 0.01) * gamma[-1].imag * np.sqrt(job.rise)
    lengths = [0, np.pi / (gamma[0] + gamma[-1]).imag]
    if count > 2:
        lengths = [0, *np.geomspace(2.2 / gamma[-1].imag, 0.5 / gamma[0].imag, count - 1)]
    if job.has("line passes 180 degrees"):
        lengths[1] *= rng.uniform(1.5, 2.5)
    actual = [line(gamma * length, rng.normal(50, 0.05)) for length in lengths]
    stated, which = list(lengths), rng.integers(1, count)
    if job.has("lines exchanged"):
        actual[0], actual[1] = actual[1], actual[0]
    if job.has("one line measured twice"):
        actual[which] = actual[which - 1]
    if job.has("poor contact on a line"):
        actual[which] = join(series(np.full(len(job.f), rng.uniform(5, 20))), actual[which])
    if job.has("one length mistyped"):
        stated[which] *= rng.choice([0.5, 1.6])
    if job.has("lengths without their unit"):
        stated = [1e3 * length for length in stated]
    sign = rng.choice([-1, 1])
    end = sign * 0.99 * np.exp(-1j * job.rise * rng.uniform(0, 0.6))
    entries = [
        {"file": job.read(s)} | {"length": x} if known else job.read(s)
        for s, x in zip(actual, stated, strict=True)
    ]
    reflect = {"file": job.reflect(0.02 if job.has("load for the reflect") else end)}
    reflect["estimate"] = int(-sign if job.has("open called a short") else sign)
    if method == "tsd":
        slip = np.exp(1j * job.rise * rng.uniform(0.1, 0.5) * job.has("short wrongly defined"))
        reflect["definition"] = SParameters(job.f, (end * slip)[:, None, None])
    keys = {"method": method, "lines": entries, "reflect": reflect, **job.switch_terms()}
    if job.has("capacitance in the wrong unit"):
        keys["line_capacitance"] = np.sqrt(eps) / (50 * LIGHT_SPEED) * rng.choice([0.01, 0.1, 10, 100])
    return job.finish(
        keys | {"eps_eff": eps * rng.uniform(0.8, 1.25)} if known and rng.uniform() < 0.8 else keys
    )


def on_wafer(rng: np.random.Generator, flaw: str = "", method: str = "lrm") -> Outcome:
    top = rng.choice([26.5e9, 67e9, 110e9])
    job, delay = Job(rng, flaw, top / 100, top), rng.uniform(0.03, 0.11) / top
    offset, inductance = np.exp(-job.jw * delay), rng.uniform(-0.3, 1) / top
    load = reflection(rng.normal(50, 0.1) + job.jw * inductance) * offset
    short = reflection(0.05 + job.jw * rng.uniform(0.1, 0.8) / top) * offset
    opened = reflection(1 / (job.jw * rng.uniform(0.6, 1.2) * 1e-3 / top)) * offset
    kit = {name: {"delay": delay / 2} for name in ("open", "short", "load")} | {"thru": {"delay": delay}}
    keys = {"method": method, "kit": kit, "thru": job.read(line(job.jw * delay)), **job.switch_terms()}
    keys["load"] = job.reflect(
        load, reflection(rng.uniform(60, 100)) if job.has("one load damaged") else load
    )
    keys["short"] = job.reflect(short, opened if job.has("a probe off the short") else short)
    if job.has("load and short exchanged"):
        keys["load"], keys["short"] = keys["short"], keys["load"]
    if method == "lrm":
        kit["load"]["l0"] = inductance
        return job.finish(keys)
    if job.has("lossy open"):
        opened = opened * (1 - rng.uniform(0.03, 0.1) * np.sqrt(job.rise))
    return job.finish(keys | {"open": job.reflect(opened)})


SWAPS = ["open and short exchanged on one port", "open left on for the short", "load and open exchanged"]
SWEEPS = ["analyser's correction on", "device swept one way", "corrected twice"]
THRUS = [
    "thru not connected",
    "thru swept one way",
    "adapter taken for a flush thru",
    "cable moved before the thru",
]
SWITCH = ["switch terms left out", "switch terms inverted"]
LINES = ["lines exchanged", "one line measured twice", "load for the reflect"]

# Each family with the flaws that its data can reveal, and with those that they cannot.
FAMILIES = {
    "SOLT": (
        solt,
        [*SWAPS, *SWEEPS, *THRUS, "open and short exchanged", "kit left out", "damaged load, verified"],
        ["cable moved before the device", "open and short exchanged, kit symmetric"],
    ),
    "SOLT, a kit for each port": (partial(solt, per_port=True), ["the other sex's kit on one port"], []),
    "SOLT, interpolated": (other_grid, ["grid too coarse for the cables"], []),
    "SOLT in waveguide": (waveguide, ["offset of half a wave", "cut-off left out"], []),
    "one-port": (one_port, ["open left on for the short", "damaged load, verified"], ["damaged load"]),
    "one-path": (one_path, ["no reverse sweep", "thru not connected"], []),
    "unknown thru": (
        unknown_thru,
        [*SWITCH, "kit left out", "kit left out, delay stated", "grid too coarse for the thru"],
        [],
    ),
    "TRL": (
        lines,
        [*LINES, *SWITCH, "switch terms exchanged", "line passes 180 degrees", "lengths without their unit"],
        ["open called a short"],
    ),
    "TRL, line unknown": (partial(lines, known=False), ["lines exchanged", "line passes 180 degrees"], []),
    "multiline TRL": (
        partial(lines, count=5, method="multiline-trl"),
        [
            *LINES,
            *SWITCH,
            "poor contact on a line",
            "one length mistyped",
            "switch terms applied twice",
            "capacitance in the wrong unit",
        ],
        [],
    ),
    "TSD": (partial(lines, method="tsd"), ["short wrongly defined"], []),
    "LRM": (on_wafer, [*SWITCH, "load and short exchanged"], ["one load damaged"]),
    "LRRM": (
        partial(on_wafer, method="lrrm"),
        ["one load damaged", "a probe off the short", "lossy open"],
        [],
    ),
}
KINDS = [
    Kind(name, partial(run, flaw=flaw), flaw, flaw in hidden)
    for name, (run, revealed, hidden) in FAMILIES.items()
    for flaw in ("", *revealed, *hidden)
]
