"""The form that is expected of a policy: a control limit, and waits that shorten as the condition worsens.

Neither holds for every problem. So a policy that breaks one is priced beside the nearest policy that does
not, and it fails only if breaking it does not pay.
"""

import dataclasses
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mendp.discretize.inspected.exact import OnGrid
from mendp.discretize.inspected.noisy import OnBeliefs
from mendp.discretize.inspected.result import InspectionResult
from mendp.discretize.inspected.rule import cost_from
from mendp.discretize.inspected.runs import ranks_of
from mendp.discretize.inspected.schedules import gain_of_menu, menu_of
from mendp.discretize.inspected.steps import Menu
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import InspectionPolicy, Plan
from mendp.validate.checks.outcome import Check

LIMIT, WAITS = "control limit", "waits shorten"
_WORSE = {"wear": "more wear", "age": "a later grade or a greater age", None: "a later grade"}
# The cost is flat in a wait, so waits that differ by less than this factor count as equal.
_SAME_WAIT = 1.01
# Pricing a policy anew may differ from its result by this share, beyond the result's error.
_REPRICED = 1e-4

Prices = tuple[float, float] | None
"""None if the policy has the form. Otherwise its cost, and the cost with the form imposed."""


def check_structure(result: InspectionResult) -> list[Check]:
    """One check for each part of the form."""
    unit, policy, found = result.problem, result.policy, result.solution
    if result.first.action != "inspect":
        return [Check(name, "not applicable", "the unit is never inspected") for name in (LIMIT, WAITS)]
    if isinstance(found, OnBeliefs) and isinstance(policy, Plan):
        worse, (limit, waits) = "a worse reading", _prices_of_plan(found, policy)
    else:
        assert isinstance(found, OnGrid) and isinstance(policy, InspectionPolicy)
        worse, (limit, waits) = _WORSE[unit.variable], _prices_on_grid(found, policy)
    checks = [_verdict(result, LIMIT, f"{worse} never turns a replacement into a wait", limit)]
    if unit.every is not None:
        return [*checks, Check(WAITS, "not applicable", "the interval is fixed")]
    return [*checks, _verdict(result, WAITS, f"{worse} never puts the next inspection further off", waits)]


def _verdict(result: InspectionResult, name: str, claim: str, prices: Prices) -> Check:
    if prices is None:
        return Check(name, "passed", claim)
    (own, imposed), margin = prices, 2 * result.error + _REPRICED * result.cost
    denial, least = f"here it is not true that {claim}", min(result.cost, imposed)
    said = result.problem.cost_words
    if own > least + margin:
        return Check(name, "failed", f"{denial}, and the policy costs {said(own, 6)}, not {said(least, 6)}")
    if imposed > own + margin:
        return Check(name, "not applicable", f"{denial}: imposing it costs {imposed / own - 1:.2%} more")
    return Check(name, "passed", f"{claim}, but for exceptions that save less than {said(margin, 1)}")


def _prices_on_grid(found: OnGrid, policy: InspectionPolicy) -> tuple[Prices, Prices]:
    grid, own = menu_of(found.grid, policy)

    def spread(operation: np.ufunc, values: Array) -> Array:
        """Each state's value, combined with those of all states that are no worse."""
        table = values.reshape(grid.grades, -1)
        return operation.accumulate(operation.accumulate(table, axis=0), axis=1).ravel()

    def cost(menu: Menu) -> float:
        return cost_from(grid.unit, gain_of_menu(grid, menu))

    def prices(imposed: Menu) -> Prices:
        return (cost(own), cost(imposed)) if (imposed.waits != own.waits).any() else None

    beyond, inspects = spread(np.logical_or, own.waits == 0), ~own.replaces & (own.waits < np.inf)
    shortest = spread(np.minimum, np.where(inspects, own.waits, np.inf))
    longer = inspects & (own.waits > _SAME_WAIT * shortest)
    return (
        prices(Menu(own.states, np.where(beyond, 0, own.waits), own.replaces | beyond)),
        prices(Menu(own.states, np.where(longer, shortest, own.waits), own.replaces)),
    )


def _prices_of_plan(found: OnBeliefs, plan: Plan) -> tuple[Prices, Prices]:
    lattice, waits, inspects = found.lattice, plan.waits, ~plan.replaces & (plan.waits < np.inf)
    at_once = plan.replaces & (waits == 0)

    def prices(breaks: Callable[[Array, Array], Array]) -> Prices:
        """Where a reading leads to a node that `breaks` the form, go where the next better reading leads."""
        onward = plan.successors.copy()
        for better, worse in pairwise(np.argsort(ranks_of(lattice.grid.unit))):
            broken = inspects & breaks(onward[:, better], onward[:, worse])
            onward[broken, worse] = onward[broken, better]
        if (onward == plan.successors).all():
            return None
        own, imposed = lattice.costs(plan, dataclasses.replace(plan, successors=onward))
        return own, imposed

    def keeps(better: Array, worse: Array) -> Array:
        return at_once[better] & ~at_once[worse]

    def waits_longer(better: Array, worse: Array) -> Array:
        return inspects[better] & inspects[worse] & (waits[worse] > _SAME_WAIT * waits[better])

    return prices(keeps), prices(waits_longer)
