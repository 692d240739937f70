"""Finite Markov and semi-Markov decision processes, and their solvers. The manual is docs/mdp.md."""

from mendp.mdp.builder import Action, build
from mendp.mdp.constrained import ConstrainedSolution, solve_constrained
from mendp.mdp.errors import ConvergenceError, ModelError
from mendp.mdp.graph import RecurrentClass, recurrent_classes, to_networkx
from mendp.mdp.horizon import FiniteSolution, solve_finite
from mendp.mdp.model import MDP
from mendp.mdp.operators import bellman, evaluate, occupation, q_values
from mendp.mdp.peers import from_mdptoolbox, from_quantecon, write_drn
from mendp.mdp.solution import Solution
from mendp.mdp.solving import solve, solve_total
from mendp.mdp.storage import load, save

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
