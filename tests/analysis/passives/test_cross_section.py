"""A line's reflection shows whether its cross-section is the stated one."""

import numpy as np
import pytest
import skrf

from support.calibration import codes
from wavebench.analysis import substrate


@pytest.mark.parametrize(
    ("true", "stated"), [(2.9, 2.9), (0.29, 0.29), (2.9, 2.7), (2.9, 0.29), (2.9, 29), (0.29, 2.9)]
)
def test_a_width_that_the_reflection_belies_is_flagged(true, stated):
    grid = skrf.Frequency.from_f(np.linspace(0.1e9, 6e9, 60), unit="Hz")
    metal = {"t": 35e-6, "rho": 1.7e-8, "rough": 0, "diel": "frequencyinvariant"}
    strip = skrf.media.MLine(grid, z0_port=50, w=true * 1e-3, h=1.55e-3, ep_r=4.3, tand=0.02, **metal)
    found = substrate(strip.line(0.12, "m"), length="120 mm", width=f"{stated} mm", height="1.55 mm")
    assert ("other-impedance" in codes(found)) == (abs(true - stated) > 1)
    assert true != stated or found.substrate.eps_r == pytest.approx(4.3, rel=1e-3)
