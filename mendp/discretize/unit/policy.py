"""The best policy: take it from the last solve, check it, and say what a reader must know."""

import math
from collections.abc import Sequence

import numpy as np

from mendp.mdp import ConvergenceError
from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import MAX_BREAKS
from mendp.models.tolerances import NOISE

from .cells.rates import NO_PENALTIES, Penalties, Rates
from .cells.steps import Steps
from .cells.tail import SETTLED
from .evaluation import cost_of
from .grid import given_grid
from .process import Process, phases_of
from .refine import refine
from .result import Result
from .solve.solution import GridSolution

_RARE = 1e-6  # a reader is told of an answer that rests on a smaller chance than this
_LOOSER = 1e-8  # what a cost is sure to by value iteration, by the LP, or on a user's grid


def solve_unit(unit: Unit, method: str, tolerance: float, grid: Sequence[float] | None) -> Result:
    """The best policy at long-run or discounted cost, among all or those that change only on `grid`."""
    solved = best_policy(unit, method, tolerance) if grid is None else _best_on_grid(unit, grid, method)
    policy, cost = solved.policy, cost_of(unit, solved.policy)
    check_cost(solved, cost, method, tolerance if grid is None else max(tolerance, _LOOSER))
    price, rate = float(unit.costs.purchase(policy.buy_at)), unit.discount_rate
    if solved.process.markup:
        policy, cost = _limit_without_markup(unit, policy, cost) if grid is None else (policy, cost)
    elif not rate or price <= 100 * abs(cost):  # report the MDP's own cost, unless the price drowns it
        cost = solved.gain / rate - price if rate else solved.gain
    values = solved.bias[1 : 1 + len(solved.ages)]
    values = values - np.interp(policy.buy_at, solved.ages, values)
    notes = notes_on(unit, policy, cost)
    stays = solved.endless_rules and policy.replace_at == math.inf
    if stays and solved.replacement_hazard() > -math.log(_RARE):
        notes += (
            "This is the cost once some unit has outlived all risk of replacement, and stays for ever. Not"
            " one in a million does, so in practice it costs more: give a discount_rate, however small.",
        )
    model, until = solved.process.model, solved.resolved_until
    return Result(unit, policy, cost + 0.0, method, until, model, solved.solution, solved.ages, values, notes)


def best_policy(unit: Unit, method: str, tolerance: float, added: Penalties = NO_PENALTIES) -> GridSolution:
    """The last solve of the refinement. It is refused if it rests on ages that the grid cannot resolve."""
    solved = refine(unit, method, tolerance, added)
    doubtful = solved.unsettled < math.inf or solved.process.steps.tail.doubtful[solved.tail_rules].any()
    if (doubtful or solved.may_gain_later(max(tolerance, SETTLED))) and solved.reaches_tail():
        raise unresolved_error(unit, solved.resolved_until)
    return solved


def unresolved_error(unit: Unit, age: float) -> ConvergenceError:
    """The error for an answer that would rest on what happens beyond `age`."""
    reason = (
        "where we can find no limit for the hazard and the costs. Try a higher discount_rate, no `within`, or"
        " a hazard and costs that settle or keep rising"
    )
    if len(unit.pieces.breaks) >= MAX_BREAKS:
        reason = f"by which a cost or the hazard has taken {MAX_BREAKS:,} steps. Make it smooth"
    return ConvergenceError(f"the best policy depends on ages beyond {unit.units.span(age, 6)}, {reason}")


def _best_on_grid(unit: Unit, grid: Sequence[float], method: str) -> GridSolution:
    (ages, fine), (rules, phases) = given_grid(unit, grid), phases_of(unit)
    solved = GridSolution(Process(Steps.on(Rates(unit, rules), fine).coarsened(ages), phases), fine, method)
    solved.policy, solved.unsettled = solved.policy_at_nodes(), float(ages[-2])
    return solved


def check_cost(solved: GridSolution, cost: float, method: str, tolerance: float) -> None:
    """Refuse a policy whose `cost`, evaluated afresh, is not what the MDP says."""
    unit, policy, gain = solved.process.unit, solved.policy, solved.gain
    rate, price = unit.discount_rate, float(unit.costs.purchase(policy.buy_at))
    found = rate * (cost + price) if rate else cost
    # Refunds and resale can cancel the price, and leave a cost that is all rounding.
    span = min(policy.replace_at - policy.buy_at, unit.scale_of_age)
    span += float(unit.costs.planned.downtime(policy.buy_at))
    slack = (NOISE * price + 10 * solved.process.markup) * (1 / span + rate) if span else math.inf
    tolerance = tolerance if method == "pi" else max(tolerance, _LOOSER)
    if not abs(found - gain) <= tolerance * abs(gain) + slack:
        least, nearest = unit.units.rate(gain, 10), unit.units.amount(found, 10)
        raise ConvergenceError(
            f"no policy was found that attains the least cost, {least}: the nearest costs {nearest}."
            " Check for a cost or downtime that makes ever greater ages ever better"
        )


def _limit_without_markup(unit: Unit, policy: Policy, cost: float) -> tuple[Policy, float]:
    """Replacing at once, and the limit of its cost, if at the true price ever sooner is ever better.

    The model marks up a price that resale would cancel, and that alone may have made it keep a unit.
    Otherwise the policy and its `cost` stand.
    """
    held, later = policy.replace_at - policy.buy_at, [age for age in policy.good if age > policy.replace_at]
    if not 0 < held < math.inf:
        return policy, cost
    *sooner, at_once = (
        Policy(good=[policy.buy_at + held * share, *later], failed=policy.failed, buy_at=policy.buy_at)
        for share in (0.5, 0.25, 0)
    )
    half, quarter = (cost_of(unit, each) for each in sooner)
    if not cost - half > half - quarter > 0:
        return policy, cost
    limit = quarter - (half - quarter) ** 2 / (cost - 2 * half + quarter)  # Aitken's, good to a hundredth
    return at_once, limit if abs(limit) > abs(quarter) / 100 else 0.0


def notes_on(unit: Unit, policy: Policy, cost: float) -> tuple[str, ...]:
    """What a reader must know before acting on this answer."""
    notes = []
    if policy.replace_at == policy.buy_at:
        notes.append(
            "A unit is replaced as soon as it is installed, because that costs less than running it. This is"
            " a limit and no plan: check replace, resale and the downtimes."
        )
    elif policy.form == "age" and policy.replace_at < math.inf:
        start, end = unit.life.cumulative_hazard([policy.buy_at, policy.replace_at])
        if math.exp(start - end) < _RARE:
            notes.append(
                "Not one unit in a million lives that long: running to failure costs all but the same."
            )
    if unit.warranty is not None and np.any(unit.price + unit.costs.failure.cost(policy.buy_at) < 0):
        notes.append(
            "A failure under the warranty earns money, since replace is waived and replace_failed is below"
            " it. Make replace_failed the whole cost of a replacement after a failure, its price included."
        )
    if cost == 0 and not unit.discount_rate and policy.replace_at == math.inf:
        notes.append(
            "The long-run cost is 0: the hazard dies away, or nothing has a cost. Early costs then count for"
            " nothing, so a discount_rate may be the better question."
        )
    return (*notes, *unit.life.cautions(policy))
