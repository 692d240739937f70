"""Finite Markov and semi-Markov decision processes, and their solvers."""

from mendp.mdp.builder import Action, build
from mendp.mdp.errors import ConvergenceError, ModelError
from mendp.mdp.model import MDP
from mendp.mdp.solving import Solution, solve

__all__ = ["MDP", "Action", "ConvergenceError", "ModelError", "Solution", "build", "solve"]
