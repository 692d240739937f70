"""A result in, a verdict out, by routes that share only the model with the solver.

`checks` runs them, and each kind has its own, such as `unit` and `one_cycle`. `analytic` has the formulas,
`theorems` the claims that are tested on solutions, and `papers` the figures that were printed.
"""

from mendp._moved import moved_from

from . import analytic, papers
from .checks import Report, check
from .theorems import THEOREMS, Assumption, Theorem
from .unit.bound import Bound, lower_bound
from .unit.simulation import Simulation, simulate

__getattr__ = moved_from(__name__)
__all__ = [
    "THEOREMS",
    "Assumption",
    "Bound",
    "Report",
    "Simulation",
    "Theorem",
    "analytic",
    "check",
    "lower_bound",
    "papers",
    "simulate",
]
