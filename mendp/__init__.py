"""Optimal keep, repair and replace policies by dynamic programming."""

from . import mdp
from .discretize import ConstrainedResult, Evaluation, Result, evaluate, frontier, solve, solve_constrained
from .io import load, loads
from .mdp import ConvergenceError
from .models import (
    Durations,
    Exponential,
    Gamma,
    Gompertz,
    Hazard,
    InputError,
    Life,
    LogLogistic,
    Lognormal,
    Mode,
    OneCycle,
    Policy,
    Unit,
    Warranty,
    Weibull,
)

__all__ = [
    "ConstrainedResult",
    "ConvergenceError",
    "Durations",
    "Evaluation",
    "Exponential",
    "Gamma",
    "Gompertz",
    "Hazard",
    "InputError",
    "Life",
    "LogLogistic",
    "Lognormal",
    "Mode",
    "OneCycle",
    "Policy",
    "Result",
    "Unit",
    "Warranty",
    "Weibull",
    "evaluate",
    "frontier",
    "load",
    "loads",
    "mdp",
    "solve",
    "solve_constrained",
]
