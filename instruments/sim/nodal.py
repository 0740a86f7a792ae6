"""A small nodal solver, so that the simulator borrows no network mathematics from the analysis."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array, ComplexArray, RealArray

Z0 = 50.0
GROUND = "0"


def dagger(matrices: ComplexArray) -> ComplexArray:
    return matrices.conj().swapaxes(-1, -2)


def matrix(rows: Sequence[Sequence[Array | complex]]) -> ComplexArray:
    """(frequency, n, n) from rows whose entries are numbers or arrays over frequency."""
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(-1, len(rows), len(rows)).astype(complex)


class Circuit:
    """Admittances between named nodes, with a 50 ohm port from each of `ports` to ground.

    Noise is counted in kelvin: a spectral density divided by Boltzmann's constant.
    """

    def __init__(self, frequency_hz: RealArray, ports: Sequence[str], temperature: float) -> None:
        self.jw = 2j * np.pi * np.asarray(frequency_hz, dtype=float)
        self._port_count = len(ports)
        self._temperature = temperature
        self._nodes = {name: index for index, name in enumerate(ports)}
        self._parts: list[tuple[Sequence[str], str, ComplexArray, ComplexArray | None]] = []

    def admittance(self, one: str, other: str, y: Array | complex) -> None:
        self.block([one], other, np.reshape(y, (-1, 1, 1)))

    def impedance(self, one: str, other: str, z: Array | complex) -> None:
        self.admittance(one, other, 1 / z)

    def block(
        self, terminals: Sequence[str], common: str, y: ComplexArray, noise: ComplexArray | None = None
    ) -> None:
        """An admittance matrix. `noise` correlates its short-circuit currents; by default it is thermal."""
        for node in (*terminals, common):
            if node != GROUND:
                self._nodes.setdefault(node, len(self._nodes))
        self._parts.append((terminals, common, y, noise))

    def s(self) -> ComplexArray:
        return 2 / Z0 * self._transimpedance()[:, :, : self._port_count] - np.eye(self._port_count)

    def noise(self) -> ComplexArray:
        """The correlation matrix of the noise waves that leave the ports."""
        thermal = 2 * self._temperature
        currents = self._assemble(
            [thermal * (y + dagger(y)) if noise is None else noise for _, _, y, noise in self._parts]
        )
        transimpedance = self._transimpedance()
        return transimpedance @ currents @ dagger(transimpedance) / Z0

    def impedances(self, nodes: Sequence[str]) -> ComplexArray:
        """The impedance matrix among these nodes, with the ports terminated."""
        indices = [self._nodes[name] for name in nodes]
        return np.linalg.inv(self._terminated())[:, indices][:, :, indices]

    def _terminated(self) -> ComplexArray:
        y = self._assemble([y for _, _, y, _ in self._parts])
        ports = np.arange(self._port_count)
        y[:, ports, ports] += 1 / Z0
        return y

    def _transimpedance(self) -> ComplexArray:
        """The voltage at each terminated port for a unit current into each node."""
        y, count = self._terminated(), self._port_count
        picks = np.broadcast_to(np.eye(len(self._nodes), count), (*y.shape[:2], count))
        return np.linalg.solve(y.swapaxes(1, 2), picks).swapaxes(1, 2)

    def _assemble(self, blocks: Sequence[ComplexArray]) -> ComplexArray:
        ground = len(self._nodes)
        total = np.zeros((ground + 1, ground + 1, len(self.jw)), dtype=complex)
        for (terminals, common, _, _), block in zip(self._parts, blocks, strict=True):
            *nodes, back = (self._nodes.get(name, ground) for name in (*terminals, common))
            for i, row in enumerate(nodes):
                for j, column in enumerate(nodes):
                    entry = block[:, i, j]
                    total[row, column] += entry
                    total[row, back] -= entry
                    total[back, column] -= entry
                    total[back, back] += entry
        return total[:ground, :ground].transpose(2, 0, 1)
