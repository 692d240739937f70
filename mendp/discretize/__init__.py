"""From a unit to an MDP on a grid of ages, and from its solution back to a policy."""

from .constrained import ConstrainedResult, solve_constrained
from .evaluation import Evaluation, evaluate
from .one_cycle import frontier
from .result import Result
from .solver import solve

__all__ = ["ConstrainedResult", "Evaluation", "Result", "evaluate", "frontier", "solve", "solve_constrained"]
