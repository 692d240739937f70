"""Finite Markov and semi-Markov decision processes, and their solvers."""

from mendp.mdp.builder import Action, build
from mendp.mdp.errors import ConvergenceError, ModelError
from mendp.mdp.model import MDP
from mendp.mdp.solution import Solution
from mendp.mdp.solving import solve, solve_total

__all__ = ["MDP", "Action", "ConvergenceError", "ModelError", "Solution", "build", "solve", "solve_total"]
