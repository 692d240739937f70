"""The exact cost of a policy that someone wrote down."""

import math
from dataclasses import dataclass

import numpy as np

from mendp import mdp
from mendp.models import InputError, Policy, Unit
from mendp.models.formulas.pieces import Array
from mendp.models.lives.life import NEGLIGIBLE

from .cells.quadrature import chain, integrate
from .cells.rates import COST, DECAY, DOWNTIME, DURATION, FAILURES, RENEWAL, Penalties, Rates
from .cells.steps import Steps
from .cells.tail import tail
from .grid import first_grid


@dataclass(frozen=True)
class Evaluation:
    """What a policy achieves. `cost` is by the unit's criterion; the others are long-run and undiscounted."""

    cost: float
    failure_rate: float
    replacement_rate: float
    availability: float


@np.errstate(all="ignore")
def evaluate(unit: Unit, policy: Policy) -> Evaluation:
    """Evaluate any policy for `unit`, whatever its `within` says.

    >>> round(evaluate(Unit("age", replace=6, repair=4), Policy(repair_until=2, replace_at=2)).cost, 9)
    7.0
    """
    if unit.one_cycle is not None:
        raise InputError("evaluate gives long-run and discounted costs: remove one_cycle from the unit")
    policy = unit.admit(policy)
    undiscounted = unit.changed(discount_rate=0.0) if unit.discount_rate else unit
    cycle = _cycle(undiscounted, policy, (0.0, 0.0), (COST, FAILURES, DOWNTIME))
    cost, _, replacements, failures, downtime, _ = (cycle / cycle[DURATION]).tolist()
    return Evaluation(
        cost_of(unit, policy) if unit.discount_rate else cost, failures, replacements, 1 - downtime
    )


def cost_of(unit: Unit, policy: Policy, penalties: Penalties = (0.0, 0.0)) -> float:
    """The cost alone, by the unit's criterion."""
    cycle = _cycle(unit, policy, penalties, (COST,))
    # A cycle holds the price of the unit that follows it, so the first unit is not charged.
    return float(cycle[COST] / cycle[DURATION]) / (unit.discount_rate or 1)


@np.errstate(all="ignore")
def _cycle(unit: Unit, policy: Policy, penalties: Penalties, streams: tuple[int, ...]) -> Array:
    """The totals from one installation to the next, the next unit's price included."""
    buy_at, replace_at = policy.buy_at, policy.replace_at
    edges = [buy_at, *(age for age in (*policy.failed_switches, replace_at) if buy_at < age <= replace_at)]
    edges = [age for age in edges if age < math.inf]
    grid = first_grid(unit, beyond=max(edges))
    ages = np.union1d(grid, [age for age in edges if age < grid[-1]])
    ages = ages[(ages >= buy_at) & (ages <= replace_at)]
    modes = range(len(unit.repairs))
    repairs = np.array([~policy.replaces_failed(ages, m) & (unit.repairs[m] is not None) for m in modes]).T
    rules = sorted({(False,) * len(modes), *map(tuple, repairs.tolist())})
    rates, rule = Rates(unit, rules, penalties), [rules.index(tuple(row)) for row in repairs.tolist()]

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
        unknown |= beyond.doubtful[rule[-1]] and (endless or repairs[-1].all()) and last[COST] < math.inf
        if unknown and (endless or cells[DECAY].sum() < NEGLIGIBLE):
            raise mdp.ConvergenceError(
                f"this policy keeps a unit past age {ages[-1]:.6g}, where its cost is unknown: replace sooner"
            )
        if endless:
            return last
    cycle = chain(np.column_stack([cells, last]))
    if not cycle[DURATION] > 0:
        raise InputError("this policy replaces a unit as soon as it is installed, so no time ever passes")
    cycle[COST] += float(unit.costs.purchase(buy_at)) * cycle[RENEWAL]
    return cycle
