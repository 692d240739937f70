"""What the one-cycle criterion makes of a mean and a variance, and what is said if one is infinite."""

import math

import numpy as np

from mendp.models import OneCycle
from mendp.models.errors import InfiniteCostError
from mendp.models.formulas.pieces import Array

from .moments import ForwardPass

# X is unbounded just after installation, and a moment that is infinite is a finding and no fault.
INFINITE_MOMENTS = np.errstate(over="ignore", divide="ignore", invalid="ignore")


def objective_of(mean: Array, variance: Array, criterion: OneCycle, slack: float) -> Array:
    """What is minimised. It is NaN where the mean breaks its cap by more than the share `slack`."""
    if (cap := criterion.max_mean) is not None:
        return np.where(mean <= cap + slack * abs(cap), variance, math.nan)
    return mean + (criterion.risk_weight * variance if criterion.risk_weight else 0)


def checked(moments: ForwardPass, needs_variance: bool) -> ForwardPass:
    """The moments, unless one that is needed is infinite for every policy."""
    for name in ("mean", "variance") if needs_variance else ("mean",):
        if not np.isfinite(getattr(moments, name)[0]):
            raise InfiniteCostError(
                f"one_cycle: the {name} is infinite for every policy. {why_infinite(name)}"
            )
    return moments


def why_infinite(moment: str) -> str:
    """The reason that the "mean" or the "variance" is infinite."""
    return (
        f"Failures just after installation are too likely: a Weibull or gamma life has a {moment} only for"
        f" shape > {1 if moment == 'mean' else 2}, and a used unit only with a downtime for replace_failed."
    )
