"""A power sweep by harmonic balance of the model's netlist, between ideal bias tees.

The unknowns are the voltages that control the nonlinear branches, at instants of one period.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ....core.arrays import ComplexArray, RealArray
from ..active.compression import watts
from .model import LargeSignalModel
from .netlist import branches, linear_parts

HARMONICS = 24
_INSTANTS = 2 * HARMONICS + 1
_SHORT = 1e-6  # ohms, for an inductor or a supply at DC
_NUDGE = 1e-6
_SMALLEST_RISE = 1e-3  # of the drive's amplitude, before the search gives up


@dataclass(frozen=True, eq=False)
class PeriodicState:
    """Peak phasors by harmonic, from DC: of the voltages at gate and drain, and the currents into them.

    `u` and `v` are the inner voltages over one period. The source's own phase is zero.
    """

    voltages: ComplexArray
    currents: ComplexArray
    u: RealArray
    v: RealArray


class _Balance:
    def __init__(self, model: LargeSignalModel, frequency_hz: float, terminations: ComplexArray) -> None:
        self.parameters, self.terminations, parts = model.parameters, terminations, linear_parts(model)
        self.controls: dict[tuple[str, str], int] = {}
        found = branches(self.parameters, lambda *pair: self.controls.setdefault(pair, len(self.controls)))
        nodes = list(dict.fromkeys(node for x in parts for node in (x.first, x.second) if node != "source"))

        def across(plus: str, minus: str) -> RealArray:
            return np.array([(node == plus) - (node == minus) for node in nodes], float)

        s = 2j * np.pi * frequency_hz * np.arange(HARMONICS + 1)
        pins = np.array([across(pin, "source") for pin in ("gate", "drain")])
        y = np.einsum("kp,pi,pj->kij", 1 / terminations, pins, pins)
        for x in parts:
            laws = {"R": x.value + 0 * s, "L": s * x.value + _SHORT}
            admittance = s * x.value if x.name[0] == "C" else 1 / laws[x.name[0]]
            y += np.multiply.outer(admittance, np.outer(*[across(x.first, x.second)] * 2))
        # Rows: the controls and then the pins. Columns: a current into a pin, or a unit of a branch.
        z = np.array([*(across(*pair) for pair in self.controls), *pins]) @ np.linalg.inv(y)
        self.from_pins = z @ pins.T / terminations[:, None, :]
        self.from_branches = np.stack(
            [-(z @ across(x.first, x.second)) * (s[:, None] if x.name[0] == "q" else 1) for x in found],
            axis=-1,
        )
        response, instants = np.fft.irfft(self.from_branches[:, :-2], _INSTANTS, axis=0), np.arange(_INSTANTS)
        # (instant, control, instant, branch)
        self.convolution = response[(instants[:, None] - instants) % _INSTANTS].transpose(0, 2, 1, 3).copy()

    def flows(self, controls: RealArray) -> RealArray:
        found = branches(self.parameters, lambda *pair: controls[..., self.controls[pair]])
        return np.stack([x.value for x in found], axis=-1)

    def solve(self, sources: ComplexArray, start: RealArray) -> RealArray | None:
        """The controls, (instant, control), for the sources' phasors (harmonic, pin); None if it fails."""
        driven = _waveforms(np.einsum("kcp,kp->kc", self.from_pins[:, :-2], sources))
        nudges = _NUDGE * np.eye(len(self.controls))[:, None, :]

        def excess(controls: RealArray) -> RealArray:
            return controls - driven - np.tensordot(self.convolution, self.flows(controls))

        controls, left = start, excess(start)
        for _ in range(30):
            if (size := np.linalg.norm(left)) < 1e-9 * max(1.0, np.abs(controls).max()):
                return controls
            slopes = (self.flows(controls + nudges) - self.flows(controls - nudges)) / (2 * _NUDGE)
            coupling = self.convolution.reshape(left.size, _INSTANTS, -1).swapaxes(0, 1) @ slopes.transpose(
                1, 2, 0
            )
            jacobian = np.eye(left.size) - coupling.swapaxes(0, 1).reshape(left.size, -1)
            step = np.linalg.solve(jacobian, left.ravel()).reshape(left.shape)
            for share in 0.5 ** np.arange(8):
                if np.linalg.norm(left := excess(controls - share * step)) < size:
                    controls = controls - share * step
                    break
            else:
                break
        return None

    def state(self, sources: ComplexArray, controls: RealArray) -> PeriodicState:
        flows = np.fft.rfft(self.flows(controls), axis=0) * _PEAK
        voltages = np.einsum("kcp,kp->kc", self.from_pins[:, -2:], sources)
        voltages += np.einsum("kcb,kb->kc", self.from_branches[:, -2:], flows)
        currents = (sources - voltages) / self.terminations
        # The supplies are too stiff to show their current as a voltage.
        means = {
            x.name: np.mean(x.value)
            for x in branches(self.parameters, lambda *pair: controls[:, self.controls[pair]])
        }
        currents[0] = means.get("igs", 0) + means.get("igd", 0), means["ids"] - means.get("igd", 0)
        return PeriodicState(
            voltages, currents, *(controls[:, self.controls[node, "si"]] for node in ("gs", "di"))
        )


_PEAK = np.r_[1.0, np.full(HARMONICS, 2.0)][:, None] / _INSTANTS


def _waveforms(phasors: ComplexArray) -> RealArray:
    return np.fft.irfft(phasors / _PEAK, _INSTANTS, axis=0)


def periodic_states(
    model: LargeSignalModel,
    frequency_hz: float,
    bias: tuple[float, float],
    available_dbm: Sequence[float] | RealArray,
    source: Sequence[complex] = (50,),
    load: Sequence[complex] = (50,),
) -> Iterator[PeriodicState]:
    """The state at each level in turn. It ends early at a level for which it finds none.

    `source` and `load` are impedances by harmonic, from the fundamental; the last holds for all higher ones.
    """
    ends = [[_SHORT, *(z[min(k, len(z) - 1)] + _SHORT for k in range(HARMONICS))] for z in (source, load)]
    balance, point = _Balance(model, frequency_hz, np.array(ends, complex).T), model.operating_point(*bias)
    u, v = float(point.u), float(point.v)
    steady = {"di": v, "slowv": v, "heat": float(point.ids) * v}
    start = [u - v if second == "di" else steady.get(first, u) for first, second in balance.controls]
    controls, sources = np.tile(start, (_INSTANTS, 1)), np.zeros((HARMONICS + 1, 2), complex)
    sources[0], reached = bias, 0.0
    for wanted in np.sqrt(8 * np.real(source[0]) * watts(np.asarray(available_dbm))):
        rise = wanted - reached
        for tries in count():
            sources[1, 0] = amplitude = min(reached + rise, wanted)
            with np.errstate(all="ignore"):
                solved = balance.solve(sources, controls)
            if solved is not None:
                controls, reached = solved, amplitude
                if amplitude == wanted:
                    break
            elif (rise := rise / 3) < _SMALLEST_RISE * wanted or tries > 100:
                return
        yield balance.state(sources, controls)
