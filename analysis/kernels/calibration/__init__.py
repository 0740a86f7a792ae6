"""Calibration solvers on arrays (..., frequency, n, n). Leading axes are trials; no loop runs over them."""

from .bounds import Residuals
from .lines import LineSolution, close_by_symmetry, close_with_reflect, close_with_short, solve_lines
from .medium import plan_line_lengths, propagation_constant
from .oneport import PortTerms, solve_one_port
from .terms import ErrorTerms
from .thru import solve_response, solve_thrus, solve_unknown_thru
