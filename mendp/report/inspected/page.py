"""What the page says of an inspected unit. It recommends the rule as worded, and states that rule's cost."""

import dataclasses

import numpy as np

from mendp.discretize.inspected.exact import first_grid
from mendp.discretize.inspected.result import InspectionResult
from mendp.discretize.inspected.rule import cost_from
from mendp.discretize.inspected.schedules import gain_of
from mendp.display import html_table, paragraphs, rounded_to
from mendp.models.inspected import GammaWear, InspectionPolicy
from mendp.report.html.account import DIGITS, Account
from mendp.report.html.parts import section

from .fit import FitReport
from .orders import orders

# A rule is priced under other wear on so many cells, which gives more digits than the page shows.
_CELLS = 400
_IN_FULL = (
    "The picture shows the best policy in full, which weighs every reading. This plan is a simpler rule."
)
_BASELINES = {
    "inspect": ("age", "the best plan with no inspections"),
    "replace later": ("run-to-failure", "running to failure"),
}
_TITLES = dict.fromkeys(("as worded", "optimum", "age", "run-to-failure"), "") | {
    "fixed interval": "at the best fixed interval:",
    "free waits": "with no fixed interval:",
    "exact readings": "if no reading were ever wrong:",
}


def account(result: InspectionResult) -> Account:
    """The words for a result, with the evidence for its wear if that was fitted."""
    unit, wear, rule = result.problem, result.problem.condition, result.rule
    inspect, _, replace = rule.words.partition("; replace ")
    decision, table = [inspect, f"replace {replace}"] if replace else [rule.words], None
    if isinstance(rule.policy, InspectionPolicy) and rule.policy.schedules[0].at(0).action == "inspect":
        decision, table = orders(unit, rule.policy)
    baseline = _BASELINES.get(result.first.action)
    stated = Account(
        decision,
        rule.cost,
        orders=table,
        legend=[_IN_FULL] if unit.noisy else [],
        baseline=baseline,
        titles=_TITLES,
        warnings=result.notes,
    )
    if not isinstance(wear, GammaWear) or wear.fit is None:
        return stated
    return _with_fit(stated, FitReport(wear, wear.fit, result))


def _with_fit(stated: Account, report: FitReport) -> Account:
    """`stated`, with the fit and with what the rule would cost at each end of its intervals."""
    unit, wear, rule = report.result.problem, report.wear, report.result.rule
    with rounded_to(DIGITS):
        fit = section(
            "The fit to the measurements", paragraphs([report.basis()]), html_table(*report.table())
        )
    if report.result.solution is None or not isinstance(rule.policy, InspectionPolicy):
        said = "The long-run cost of a unit that is never visited does not depend on the fit."
        return dataclasses.replace(stated, evidence=fit, uncertainty=paragraphs([said]))
    # The estimates of the rate and of the shape are uncorrelated.
    (slow, fast), (uneven, even) = report.fit.intervals["rate"], report.fit.intervals["shape"]
    cases = {
        "slower": (wear.shape, slow),
        "faster": (wear.shape, fast),
        "steadier": (even, wear.rate),
        "less steady": (uneven, wear.rate),
    }
    costs = {"as fitted": rule.cost}
    for name, (shape, rate) in cases.items():
        grid = first_grid(unit.changed(condition=GammaWear(shape, rate / shape, wear.fails_at)))
        costs[name] = cost_from(
            unit, gain_of(grid.with_nodes(np.linspace(0, wear.fails_at, _CELLS)), rule.policy)
        )
    heading = unit.units.heading("this plan costs", rate=not unit.discount_rate)
    rows = [(name, unit.units.number(cost, DIGITS)) for name, cost in costs.items()]
    said = "Each row puts the rate or the shape at an end of its 95% interval. The costs are taken as exact."
    uncertainty = html_table(("if wear is", heading), rows) + paragraphs([said], "aside")
    cost_range = min(costs.values()), max(costs.values())
    return dataclasses.replace(stated, evidence=fit, uncertainty=uncertainty, cost_range=cost_range)
