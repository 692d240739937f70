"""What a user states, in continuous time: lives, costs, units and policies. No grid and no solver."""

from .errors import InputError
from .families import Exponential, Gamma, Gompertz, LogLogistic, Lognormal, Weibull
from .hazard import Hazard
from .life import Life
from .modes import Mode
from .policy import Policy
from .terms import Durations, OneCycle, Warranty
from .unit import Unit

__all__ = [
    "Durations",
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
    "Unit",
    "Warranty",
    "Weibull",
]
