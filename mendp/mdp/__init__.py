"""Finite Markov and semi-Markov decision processes, and their solvers. The manual is docs/mdp.md."""

from .builder import Action, build
from .errors import ConvergenceError, ModelError
from .exchange.graph import RecurrentClass, recurrent_classes, to_networkx
from .exchange.peers import from_mdptoolbox, from_quantecon, write_drn
from .exchange.storage import load, save
from .model import MDP
from .operators import bellman, evaluate, occupation, q_values
from .solution import Solution
from .solvers.constrained import ConstrainedSolution, solve_constrained
from .solvers.endless import solve, solve_total
from .solvers.horizon import FiniteSolution, solve_finite

__all__ = [
    "MDP",
    "Action",
    "ConstrainedSolution",
    "ConvergenceError",
    "FiniteSolution",
    "ModelError",
    "RecurrentClass",
    "Solution",
    "bellman",
    "build",
    "evaluate",
    "from_mdptoolbox",
    "from_quantecon",
    "load",
    "occupation",
    "q_values",
    "recurrent_classes",
    "save",
    "solve",
    "solve_constrained",
    "solve_finite",
    "solve_total",
    "to_networkx",
    "write_drn",
]
