"""The analytic route: the best policy by renewal theory, with no MDP."""

import math
from dataclasses import dataclass

import numpy as np

from mendp.models import InputError, OneCycle, Policy, Unit
from mendp.models.unit.features import Support

from .one_cycle import Formulas
from .renewal import SUPPORTED, TIME, Cycle
from .shape import trend
from .thresholds import best_thresholds

# With no other feature, the best policy of all is known to be a (t,T) policy.
_TWO_THRESHOLDS = Support("the (t,T) theorem", "repair discount_rate operate resale used purchase_range")


@dataclass(frozen=True)
class Optimum:
    """The best policy of a known form. It speaks only of the ages that an installed unit can reach.

    Attributes
    ----------
    policy : Policy
    cost : float
        By the unit's criterion.
    source : str
        The paper whose formula this is.
    unrestricted : bool
        Whether theory says that no other policy which the unit allows is better. Otherwise `cost` is the
        least among the (t,T) policies, and so only an upper bound.
    mean, variance : float or None
        Of one cycle's cost per unit time, for a unit with `one_cycle`.

    Examples
    --------
    >>> best = optimum(Unit("age", replace=6, breakdown=4, repair=5))
    >>> best.source, best.unrestricted
    ('Tahara and Nishida 1974', True)
    """

    policy: Policy
    cost: float
    source: str
    unrestricted: bool
    mean: float | None = None
    variance: float | None = None

    def __str__(self) -> str:
        return f"{self.policy}; cost {self.cost:.7g} ({self.source})"


@np.errstate(over="ignore", divide="ignore", invalid="ignore")  # a candidate may take no time, or never end
def optimum(unit: Unit) -> Optimum | None:
    """Find the best policy from the first-order conditions of its cost, with no MDP.

    Parameters
    ----------
    unit : Unit

    Returns
    -------
    Optimum or None
        None if no formula covers the unit's features, or if the least cost is not attained.

    References
    ----------
    Tahara and Nishida (1974), "Optimal replacement policy for minimal repair model".
    Dinkelbach (1967), "On nonlinear fractional programming".

    Examples
    --------
    >>> round(optimum(Unit("age", replace=6, breakdown=4, repair=5)).policy.repair_until, 9)
    1.031732324
    """
    if unit.one_cycle is not None:
        return _for_one_cycle(unit, unit.one_cycle)
    if not SUPPORTED.covers(unit):
        return None
    cycle = Cycle(unit)
    policy = best_thresholds(cycle)
    if policy is None or not math.isfinite(least := cycle.cost(policy)):
        return None
    ages = (age for age in (policy.repair_until, policy.replace_at) if age < math.inf)
    if unit.pieces.horizon < unit.life.end and max(ages, default=0) > unit.pieces.horizon / 2:
        return None  # it may only show that nothing is known of the ages beyond
    return Optimum(policy, least + 0.0, _source(unit), _unrestricted(cycle))


def cost(unit: Unit, policy: Policy) -> float:
    """Compute the cost of any policy by the renewal-reward theorem, with no MDP.

    Parameters
    ----------
    unit : Unit
    policy : Policy

    Returns
    -------
    float
        The long-run cost per unit time or, with a `discount_rate`, the discounted cost without the first
        price. NaN if the policy keeps a unit for ever, and that unit's costs have no limit.

    Raises
    ------
    InputError
        If the unit has `one_cycle`, if it cannot follow the policy, or if no time passes under the policy.

    Examples
    --------
    >>> round(cost(Unit("age", replace=6, repair=4), Policy(repair_until=2, replace_at=2)), 9)
    7.0
    """
    if unit.one_cycle is not None:
        raise InputError("cost gives long-run and discounted costs: remove one_cycle from the unit")
    return Cycle(unit).cost(unit.admit(policy))


def _for_one_cycle(unit: Unit, criterion: OneCycle) -> Optimum | None:
    if not Formulas.fits(unit):
        return None
    moments = Formulas(unit)
    if (served := moments.best(criterion)) is None:
        return None
    mean, variance = moments.one(served)
    least = mean + criterion.risk_weight * variance if criterion.risk_weight else mean
    policy = Policy(replace_at=moments.bought + served, buy_at=moments.bought)
    source = "Matsumoto and Szidarovszky 2015"
    return Optimum(policy, least if criterion.max_mean is None else variance, source, True, mean, variance)


def _unrestricted(cycle: Cycle) -> bool:
    unit = cycle.unit
    if unit.within in ("age", "run-to-failure") or not unit.repairable:
        return True  # only the first age at which a working unit is replaced can matter
    if unit.within is not None:
        return cycle.table(cycle.all).beyond[TIME] < math.inf or not math.isnan(cycle.limit(cycle.all))
    if not _TWO_THRESHOLDS.covers(unit):
        return False
    # Tahara and Nishida's coupling shows that value rises with age whenever the hazard never falls. A
    # repair that costs less than a breakdown is best at any age, whatever the hazard.
    hazard, costs = trend(unit.life, unit.purchase_age[0]), unit.costs
    always = costs.repair.cost(0.0)[0] <= costs.failure.cost(0.0)[0] - costs.planned.cost(0.0)
    return not hazard.falls or bool(always and not math.isnan(hazard.limit))


def _source(unit: Unit) -> str:
    repairs = unit.repairable and unit.within not in ("age", "run-to-failure")
    if unit.features & {"used", "resale"} or (repairs and unit.within not in (None, "(t,T)")):
        return "Nakagawa 1979"
    if repairs:
        return "Tahara and Nishida 1974"
    if unit.warranty is not None or "downtime" in unit.features:
        return "Knopik 2006"
    if unit.features & {"modes", "wasted_life"}:
        return "Kaio and Osaki 1979"
    return "Fox 1966" if unit.discount_rate else "Barlow and Proschan 1965"
