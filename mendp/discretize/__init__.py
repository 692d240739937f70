"""A problem in, its best policy out: to an MDP on a grid, and from that MDP's solution back.

`solving` hands a problem to its kind. Each kind has a folder; read `unit` first.
"""

from .one_cycle.curves import frontier
from .solving import solve
from .unit.constrained import solve_constrained
from .unit.evaluation import Evaluation, evaluate
from .unit.mixture import ConstrainedResult
from .unit.result import Result

__all__ = ["ConstrainedResult", "Evaluation", "Result", "evaluate", "frontier", "solve", "solve_constrained"]
