"""Judge a result by routes that share only the model with the solver."""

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
