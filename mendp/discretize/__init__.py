"""From a unit to an MDP on a grid of ages, and from its solution back to a policy."""

from .one_cycle.solver import frontier
from .solving import solve
from .unit.constrained import ConstrainedResult, solve_constrained
from .unit.evaluation import Evaluation, evaluate
from .unit.result import Result

__all__ = ["ConstrainedResult", "Evaluation", "Result", "evaluate", "frontier", "solve", "solve_constrained"]
