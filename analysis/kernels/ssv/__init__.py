"""Stability of an n-port against all passive terminations, by its structured singular value (Doyle, 1982).

Terminations Γ sustain an oscillation when det(I − S·Γ) = 0. The structured singular value, ssv, is one
over the smallest Γ that does so; the device is unconditionally stable exactly where ssv < 1.
"""

from .bounds import SsvBounds, structured_singular_value
from .phase_sweep import PhaseSweep, grid_says_stable, sweep_termination_phase
from .verdict import LoadSet, Stability, StabilityVerdict, assess_stability
