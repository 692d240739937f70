"""What a user states, in continuous time: lives, costs, units and policies. No grid and no solver."""

from .errors import InputError
from .general import Model
from .inspected import GammaWear, Grades, InspectedUnit
from .labels import Units
from .lives.families import Exponential, Gamma, Gompertz, LogLogistic, Lognormal, Weibull
from .lives.hazard import Hazard
from .lives.life import Life
from .lives.modes import Mode
from .unit.policy import Policy
from .unit.terms import Durations, OneCycle, Warranty
from .unit.unit import Unit

__all__ = [
    "Durations",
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
    "Unit",
    "Units",
    "Warranty",
    "Weibull",
]
