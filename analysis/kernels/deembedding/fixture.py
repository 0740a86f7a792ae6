"""Whatever stands between the calibrated planes and the device, for any number of ports.

Every method ends in the same form: a matrix that carries the waves at the measured planes to those at
the device. Pads, leads and fixture halves then chain by multiplication, and one formula removes their noise.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....core import InputError
from ....core.arrays import ComplexArray
from ..networks import adjoint, inverse, matmul, s_to_y, s_to_z
from ..networks.batch_axes import in_blocks


@dataclass(frozen=True, eq=False)
class Fixture:
    """`transfer` is (frequency, 2n, 2n): [b; a] at the device = transfer @ [b; a] as measured.

    All S-parameters here share one real reference impedance.
    """

    transfer: ComplexArray

    @classmethod
    def from_open(cls, open_s: ComplexArray) -> Self:
        """The shunt network that an open dummy shows."""
        half = s_to_y(open_s, 1.0) / 2
        return cls(np.eye(2 * half.shape[-1]) + np.block([[half, half], [-half, -half]]))

    @classmethod
    def from_short(cls, short_s: ComplexArray) -> Self:
        """The series network that a short dummy shows."""
        half = s_to_z(short_s, 1.0) / 2
        return cls(np.eye(2 * half.shape[-1]) + np.block([[half, -half], [half, -half]]))

    @classmethod
    def from_open_short(cls, open_s: ComplexArray, short_s: ComplexArray) -> Self:
        """Pads outside leads (Koolen et al., 1991): Y = [(Ym - Yopen)^-1 - (Yshort - Yopen)^-1]^-1."""
        pads = cls.from_open(open_s)
        return pads.then(cls.from_short(pads.remove(short_s)))

    @classmethod
    def from_halves(cls, left: ComplexArray | None, right: ComplexArray | None, port_count: int) -> Self:
        """Known halves in cascade order: left, device, right.

        A half has 2m ports, the first m of them on its left. `left` covers the first m ports of the
        device and `right` its last m.
        """
        halves = [half for half in (left, right) if half is not None]
        counts = [half.shape[-1] for half in halves]
        if any(count % 2 for count in counts) or sum(counts) > 2 * port_count:
            raise InputError(
                f"fixture halves of {' and '.join(map(str, counts))} ports do not fit a {port_count}-port "
                "device: a half has two ports for each port of the device that it covers"
            )
        transfer = np.tile(np.eye(2 * port_count, dtype=complex), (len(halves[0]), 1, 1))
        if left is not None:
            _place(transfer, left, np.arange(left.shape[-1] // 2))
        if right is not None:
            covered = right.shape[-1] // 2
            _place(transfer, np.roll(right, covered, (-2, -1)), np.arange(port_count - covered, port_count))
        return cls(transfer)

    def then(self, inner: Self) -> Self:
        """This fixture with another one inside it."""
        return type(self)(inner.transfer @ self.transfer)

    def remove(self, s: ComplexArray) -> ComplexArray:
        """S of the device from measured S, (..., frequency, n, n)."""
        bb, ba, ab, aa = quarters(self.transfer)
        return in_blocks(lambda rows: matmul(matmul(bb, s[rows]) + ba, inverse(matmul(ab, s[rows]) + aa)), s)

    def remove_noise(
        self, correlation: ComplexArray, device_s: ComplexArray, temperature: float
    ) -> ComplexArray:
        """The device's noise-wave correlation matrix from the measured one, both in kelvin.

        The fixture is passive and at one temperature (Bosma, 1967).
        """
        count = device_s.shape[-1]
        signs = np.diag(np.repeat([1.0, -1.0], count))
        own = temperature * (self.transfer @ signs @ adjoint(self.transfer) - signs)
        emerging = np.concatenate([np.broadcast_to(np.eye(count), device_s.shape), -device_s], axis=-1)
        inwards = (emerging @ self.transfer)[..., :count]
        return inwards @ correlation @ adjoint(inwards) - emerging @ own @ adjoint(emerging)


def quarters(matrix: ComplexArray) -> list[ComplexArray]:
    halves = (slice(None, matrix.shape[-1] // 2), slice(matrix.shape[-1] // 2, None))
    return [np.ascontiguousarray(matrix[..., rows, columns]) for rows in halves for columns in halves]


def _place(transfer: ComplexArray, half: ComplexArray, ports: np.ndarray) -> None:
    """Put a half, whose first ports face the analyser, on these ports of the device."""
    outer, outwards, inwards, inner = quarters(half)
    back = inverse(outwards)
    if not np.isfinite(back).all():
        raise InputError("a fixture half transmits nothing at some frequency, so it cannot be removed")
    block = np.block([[back, -back @ outer], [inner @ back, inwards - inner @ back @ outer]])
    waves = np.concatenate([ports, ports + transfer.shape[-1] // 2])
    transfer[:, waves[:, None], waves] = block
