"""Judge a result by routes that share only the model with the solver."""

from . import analytic, papers
from .bound import Bound, lower_bound
from .checks import Report, check
from .simulation import Simulation, simulate
from .theorems import THEOREMS, Assumption, Theorem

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
