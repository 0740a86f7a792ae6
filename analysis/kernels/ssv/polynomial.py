"""det(I − S·diag(z)) as a polynomial of degree one in each z."""

from itertools import product

import numpy as np

from ....core.arrays import Array, ComplexArray
from ..networks import determinant


def characteristic_coefficients(s: Array) -> ComplexArray:
    """(..., 2, …, 2) with an axis for each port: index 1 where the term holds that port's z.

    The coefficients are the principal minors of −S.
    """
    n = s.shape[-1]
    coefficients = np.ones((*s.shape[:-2], *[2] * n), complex)
    for powers in product((0, 1), repeat=n):
        if (index := np.flatnonzero(powers)).size:
            coefficients[(..., *powers)] = determinant(-s[..., index[:, None], index])
    return coefficients
