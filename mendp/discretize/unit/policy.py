"""From a unit to its best policy."""

import math
from collections.abc import Sequence

import numpy as np

from mendp import mdp
from mendp.models import Policy, Unit
from mendp.models.formulas.pieces import MAX_BREAKS

from .cells.rates import Penalties
from .evaluation import cost_of
from .own_grid import solve_on_grid
from .refine import Solved, refine
from .result import Result

# Below this chance of getting to its planned replacement, a reader should be told.
_RARE = 1e-6


@np.errstate(all="ignore")
def solve_unit(unit: Unit, method: str, tolerance: float, grid: Sequence[float] | None) -> Result:
    """The best policy at long-run or discounted cost."""
    if grid is not None:
        solved, policy = solve_on_grid(unit, grid, method)
        _check_cost(solved, policy, max(tolerance, 1e-8))
        return _result(solved, policy, method, refined=False)
    return _result(*best_policy(unit, method, tolerance), method)


def best_policy(
    unit: Unit, method: str, tolerance: float, penalties: Penalties = (0.0, 0.0)
) -> tuple[Solved, Policy]:
    """The last solve of the refinement, and the policy that it gives."""
    solved = refine(unit, method, tolerance, penalties)
    policy = solved.reading.policy()
    _check_tail(solved, policy, tolerance)
    _check_cost(solved, policy, tolerance if method == "pi" else max(tolerance, 1e-8))
    return solved, policy


def _result(solved: Solved, policy: Policy, method: str, refined: bool = True) -> Result:
    unit, reading = solved.process.unit, solved.reading
    ages, cost = reading.ages, reading.gain
    price = float(unit.costs.purchase(policy.buy_at))
    if unit.discount_rate:
        cost = reading.gain / unit.discount_rate - price
    added = solved.process.prices[1] > 0
    if added and refined:
        policy, cost = _without_added_price(unit, policy)
    elif added or (unit.discount_rate and price > 100 * abs(cost)):  # that difference has few digits
        cost = cost_of(unit, policy)
    values = reading.bias[1 : 1 + len(ages)]
    values = values - np.interp(policy.buy_at, ages, values)
    until = min(reading.unsettled, float(ages[-1]))
    notes = notes_on(unit, policy, cost)
    if reading.stays_for_ever and policy.replace_at == math.inf and reading.decay(policy) > -math.log(_RARE):
        notes += (
            "This is the cost once some unit has outlived all risk of replacement, and stays for ever. Not"
            " one in a million does, so in practice it costs more: give a discount_rate, however small.",
        )
    return Result(
        unit, policy, cost + 0.0, method, until, solved.process.model, solved.solution, ages, values, notes
    )


def _without_added_price(unit: Unit, policy: Policy) -> tuple[Policy, float]:
    """The true cost. If only what the model added to the price made it keep a unit at all, the limit."""
    held = policy.replace_at - policy.buy_at
    if not 0 < held < math.inf:
        return policy, cost_of(unit, policy)
    later = [age for age in policy.good if age > policy.replace_at]
    sooner = [
        Policy(good=[policy.buy_at + held * share, *later], failed=policy.failed, buy_at=policy.buy_at)
        for share in (1, 0.5, 0.25, 0)
    ]
    first, second, third = (cost_of(unit, each) for each in sooner[:3])
    if not first > second > third or first - second <= second - third:
        return policy, first
    limit = third - (second - third) ** 2 / (first - 2 * second + third)  # Aitken's
    return sooner[3], limit if abs(limit) > 1e-2 * abs(third) else 0.0


def _check_tail(solved: Solved, policy: Policy, tolerance: float) -> None:
    """Refuse an answer that rests on ages which the grid could not resolve."""
    reading, pieces = solved.reading, solved.process.unit.pieces
    doubtful = solved.process.steps.tail.doubtful[reading.tail_rules].any()
    doubtful |= reading.unsettled < math.inf or reading.may_gain_later(max(tolerance, 1e-9))
    if not doubtful or not reading.reaches_tail(policy):
        return
    reason = (
        "where we can find no limit for the hazard and the costs. Try a higher discount_rate, no `within`, or"
        " a hazard and costs that settle or keep rising"
    )
    if len(pieces.breaks) >= MAX_BREAKS:
        reason = f"by which a cost or the hazard has taken {MAX_BREAKS:,} steps. Make it smooth"
    raise mdp.ConvergenceError(
        f"the best policy depends on ages beyond {min(reading.unsettled, reading.ages[-1]):.6g}, {reason}"
    )


def _check_cost(solved: Solved, policy: Policy, tolerance: float) -> None:
    """The policy that we read must cost what the MDP says, or one of the two is not what we think."""
    unit, reading = solved.process.unit, solved.reading
    rate, price = unit.discount_rate, float(unit.costs.purchase(policy.buy_at))
    found = cost_of(unit, policy, solved.process.steps.rates.penalties)
    found = rate * (found + price) if rate else found
    # Refunds and resale can cancel the price, and leave a cost that is all rounding.
    span = min(policy.replace_at - policy.buy_at, unit.scale_of_age)
    span += float(unit.costs.planned.downtime(policy.buy_at))
    slack = (1e-13 * price + 10 * solved.process.prices[1]) * (1 / span + rate) if span else math.inf
    if not abs(found - reading.gain) <= tolerance * abs(reading.gain) + slack:
        raise mdp.ConvergenceError(
            f"no policy was found that attains the least cost, {reading.gain:.10g} per unit time: the nearest"
            f" costs {found:.10g}. Check for a cost or downtime that makes ever greater ages ever better"
        )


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
    if cost == 0 and not unit.discount_rate and policy.replace_at == math.inf:
        notes.append(
            "The long-run cost is 0: the hazard dies away, or nothing has a cost. Early costs then count for"
            " nothing, so a discount_rate may be the better question."
        )
    return (*notes, *unit.life.cautions(policy))
