"""Below the corner of its DC blocks an amplifier reflects all, and errors of measurement decide."""

import numpy as np
import pytest

from wavebench.analysis import stability
from wavebench.core import SParameters


@pytest.mark.parametrize(
    ("lowest", "passes"),
    [
        ([[1.002, 1e-5], [0.1, 0.999]], True),
        ([[1.03, 1e-5], [0.1, 0.999]], False),
        ([[0.999, 0.01], [0.1, 0.999]], False),
        ([[1.002, 1e-6], [5, 0.999]], False),
    ],
)
def test_only_a_slight_excess_where_the_gain_is_cut_is_excused(lowest, passes):
    s = np.array([lowest, *[[[0.2, 0.01], [5, 0.2]]] * 4], complex)
    assert (stability(SParameters(np.linspace(2e7, 4e9, 5), s)).verdict == "pass") == passes
