"""Optimal keep, repair and replace policies by dynamic programming."""

from . import kinds as kinds
from . import mdp
from .discretize import ConstrainedResult, Evaluation, Result, evaluate, frontier, solve, solve_constrained
from .io import load, loads
from .mdp import ConvergenceError
from .models import (
    Durations,
    Exponential,
    Gamma,
    GammaWear,
    Gompertz,
    Grades,
    Hazard,
    InputError,
    InspectedUnit,
    Life,
    LogLogistic,
    Lognormal,
    Mode,
    Model,
    OneCycle,
    Policy,
    Unit,
    Units,
    Warranty,
    Weibull,
)
from .models.lives.records import Records
from .records.fitting import fit
from .records.observations import read_records
from .records.wear import fit_wear

__all__ = [
    "ConstrainedResult",
    "ConvergenceError",
    "Durations",
    "Evaluation",
    "Exponential",
    "Gamma",
    "GammaWear",
    "Gompertz",
    "Grades",
    "Hazard",
    "InputError",
    "InspectedUnit",
    "Life",
    "LogLogistic",
    "Lognormal",
    "Mode",
    "Model",
    "OneCycle",
    "Policy",
    "Records",
    "Result",
    "Unit",
    "Units",
    "Warranty",
    "Weibull",
    "evaluate",
    "fit",
    "fit_wear",
    "frontier",
    "load",
    "loads",
    "mdp",
    "read_records",
    "solve",
    "solve_constrained",
]
