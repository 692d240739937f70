"""The exact cost of a policy that someone wrote down."""

from dataclasses import dataclass
from math import inf

import numpy as np

from mendp import mdp
from mendp.models import InputError, Policy, Unit
from mendp.models.formulas.pieces import Array

from .cells.quadrature import chain, integrate
from .cells.rates import COST, DECAY, DOWNTIME, DURATION, FAILURES, RENEWAL, Rates
from .cells.steps import Steps
from .cells.tail import counts, tail
from .grid import first_grid


@dataclass(frozen=True)
class Evaluation:
    """What a policy achieves, as `evaluate` returns it.

    Attributes
    ----------
    cost
        By the unit's criterion: per unit time in the long run, or the discounted total.
    failure_rate, replacement_rate
        Failures and replacements per unit of calendar time, in the long run and undiscounted.
    availability
        The long-run share of the time in service.
    """

    cost: float
    failure_rate: float
    replacement_rate: float
    availability: float


def evaluate(unit: Unit, policy: Policy) -> Evaluation:
    """Find the exact cost, failure rate and availability of any policy.

    Parameters
    ----------
    unit
        The unit. Its `within` is ignored, so the policy may be of any form.
    policy
        What to do at every age. If the unit is bought at one age only, `buy_at` may be left out.

    Returns
    -------
    Evaluation
        The cost by the unit's criterion, which may be infinite, and the long-run rates.

    Raises
    ------
    InputError
        If the unit has the one-cycle criterion, or cannot follow the policy, or no time passes under it.
    ConvergenceError
        If the policy keeps a unit to ages at which its rates have no limit that can be found.

    References
    ----------
    The renewal-reward theorem, as in Ross (1970), Applied Probability Models with Optimization Applications.

    Examples
    --------
    >>> found = evaluate(Unit("age", replace=6, repair=4), Policy(repair_until=2, replace_at=2))
    >>> round(found.cost, 9), round(found.failure_rate, 9)
    (7.0, 1.0)
    """
    if unit.one_cycle is not None:
        raise InputError("evaluate gives long-run and discounted costs: remove one_cycle from the unit")
    policy = unit.admit(policy)
    rates = per_unit_time(unit.changed(discount_rate=0.0) if unit.discount_rate else unit, policy).tolist()
    cost = cost_of(unit, policy) if unit.discount_rate else rates[COST]
    return Evaluation(cost, rates[FAILURES], rates[RENEWAL], 1 - rates[DOWNTIME])


def cost_of(unit: Unit, policy: Policy) -> float:
    """The cost alone, by the unit's criterion."""
    return float(per_unit_time(unit, policy, (COST,))[COST]) / (unit.discount_rate or 1)


@np.errstate(over="ignore", invalid="ignore")  # a policy may have an infinite cost
def per_unit_time(unit: Unit, policy: Policy, streams: tuple[int, ...] = (COST, FAILURES, DOWNTIME)) -> Array:
    """Each stream's total from one installation to the next, over the discounted time between them.

    A cycle holds the price of the unit that follows it, so the first unit is not charged. For a unit that
    stays for ever, only `streams` are found.
    """
    buy_at, replace_at = policy.buy_at, policy.replace_at
    edges = [
        a for a in (buy_at, *policy.failed_switches, replace_at) if buy_at <= a <= replace_at and a < inf
    ]
    grid = first_grid(unit, beyond=max(edges))
    ages = np.union1d(grid, [age for age in edges if age < grid[-1]])
    ages = ages[(ages >= buy_at) & (ages <= replace_at)]
    modes = range(len(unit.repairs))
    repairs = np.array([~policy.replaces_failed(ages, m) & (unit.repairs[m] is not None) for m in modes]).T
    rules = sorted({(False,) * len(modes), *map(tuple, repairs.tolist())})
    rates, rule = Rates(unit, rules), [rules.index(tuple(row)) for row in repairs.tolist()]

    cells = integrate(rates, ages[:-1], ages[1:])[:, rule[:-1], np.arange(len(ages) - 1)]
    if ages[-1] == replace_at:
        life_left = None
        if unit.costs.wasted_life:
            life_left = Steps.on(rates, np.union1d(grid[grid > replace_at], [replace_at])).life_left[:1]
        last = rates.planned(ages[-1:], life_left)[:, 0]
    else:
        beyond = tail(rates, ages[-1], streams)
        last, endless = beyond.totals[:, rule[-1]], beyond.endless[rule[-1]]
        unknown = repairs[-1].all() and max(edges) > ages[-1]
        unknown |= beyond.doubtful[rule[-1]] and last[COST] < inf
        if unknown and (endless or counts(cells[DECAY].sum(), last[COST], unit.price + chain(cells)[COST])):
            oldest = unit.units.age(ages[-1], 6)
            raise mdp.ConvergenceError(
                f"this policy keeps a unit past {oldest}, where its cost is unknown: replace sooner"
            )
        if endless:
            return last / last[DURATION]
    cycle = chain(np.column_stack([cells, last]))
    if not cycle[DURATION] > 0:
        raise InputError("this policy replaces a unit as soon as it is installed, so no time ever passes")
    cycle[COST] += float(unit.costs.purchase(buy_at)) * cycle[RENEWAL]
    return cycle / cycle[DURATION]
