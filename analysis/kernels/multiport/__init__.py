"""Networks of any port count: assembly from two-port sweeps, checks, terminations, couplers."""

from .assembly import Assembly, assemble_ports
from .checks import ORDINARY_ERROR, largest_gain, lossless_error, reciprocity_error, symmetry_error
from .couplers import CouplerFigures, coupler_figures
from .terminations import (
    absorbed_fraction,
    best_terminations,
    port_reflection,
    reduce_to_two_port,
    strongest_transmission,
)
