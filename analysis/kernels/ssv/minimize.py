"""Many small minimizations at once, by BFGS with a weak Wolfe search (Lewis and Overton, 2013).

That search copes with the kink where two singular values meet. SciPy would take one problem a call.
"""

from collections.abc import Callable

import numpy as np

from ....core.arrays import Array, RealArray

_EVALUATIONS = 300


def minimize(
    function: Callable[[Array, RealArray], tuple[RealArray, RealArray]], start: RealArray, target: RealArray
) -> tuple[RealArray, RealArray]:
    """The least values found from `start` (problem, variable), and where. A search ends at its `target`.

    `function(rows, x)` gives the values and gradients of the problems `rows`.
    """
    count, size = start.shape
    rows, x = np.arange(count), start.copy()
    value, slope = function(rows, x)
    curvature = np.tile(np.eye(size), (count, 1, 1))
    step, low, high = np.ones(count), np.zeros(count), np.full(count, np.inf)
    for _ in range(_EVALUATIONS):
        move = -step[rows, None] * np.einsum("kij,kj->ki", curvature[rows], slope[rows])
        descent = np.sum(move * slope[rows], -1)
        going = (value[rows] > target[rows]) & (descent < -1e-13)
        rows, move, descent = rows[going], move[going], descent[going]
        if not rows.size:
            break
        new_value, new_slope = function(rows, x[rows] + move)
        too_far = new_value > value[rows] + 1e-4 * descent
        too_near = ~too_far & (np.sum(move * new_slope, -1) < 0.7 * descent)
        high[rows[too_far]], low[rows[too_near]] = step[rows[too_far]], step[rows[too_near]]
        step[rows] = np.minimum((low[rows] + high[rows]) / 2, 2 * step[rows])

        accepted = ~too_far & ~too_near
        moved, move = rows[accepted], move[accepted]
        curvature[moved] = _bfgs_update(curvature[moved], move, new_slope[accepted] - slope[moved])
        x[moved] += move
        value[moved], slope[moved] = new_value[accepted], new_slope[accepted]
        step[moved], low[moved], high[moved] = 1, 0, np.inf
    return value, x


def _bfgs_update(inverse_hessian: RealArray, move: RealArray, change: RealArray) -> RealArray:
    weighted = (move / np.sum(move * change, -1, keepdims=True))[:, :, None]
    projector = np.eye(move.shape[-1]) - weighted * change[:, None, :]
    return projector @ inverse_hessian @ projector.mT + weighted * move[:, None, :]
