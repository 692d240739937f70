"""From a unit to an MDP on a grid of ages, and from its solution back to a policy."""

from .evaluation import Evaluation, evaluate
from .result import Result
from .solver import solve

__all__ = ["Evaluation", "Result", "evaluate", "solve"]
