"""What the page says of an inspected unit."""

import dataclasses

import numpy as np

from mendp.discretize.inspected.exact import first_grid
from mendp.discretize.inspected.result import InspectionResult
from mendp.discretize.inspected.rule import cost_from
from mendp.discretize.inspected.schedules import gain_of
from mendp.display import figure, html_table, paragraphs
from mendp.models.inspected import GammaWear, InspectionPolicy
from mendp.report.html.content import Account
from mendp.report.html.parts import section

from .fit import FitReport

_CELLS = 400


def account(result: InspectionResult) -> Account:
    """The words for a result, with the evidence for its wear if that was fitted."""
    unit, wear, units = result.problem, result.problem.condition, result.problem.units
    cost = f"The best policy costs {units.rate(result.cost, 4)}"
    if unit.discount_rate:
        cost = f"The best policy's discounted cost is {units.amount(result.cost, 4)}"
    caption = f"The decision after each reading: {result.rule.words}"
    stated = Account(result.rule.words, cost, caption, result.notes, result.rule_words)
    if not isinstance(wear, GammaWear) or wear.fit is None:
        return stated
    report = FitReport(wear, wear.fit, result)
    evidence = section(
        "The fit to the measurements", paragraphs([report.basis()]), html_table(*report.table())
    )
    return dataclasses.replace(stated, evidence=evidence, uncertainty=_uncertainty(report))


def _uncertainty(report: FitReport) -> str:
    """What the rule would cost at each end of the intervals, whose estimates are uncorrelated."""
    unit, wear, rule = report.result.problem, report.wear, report.result.rule
    if report.result.solution is None or not isinstance(rule.policy, InspectionPolicy):
        return paragraphs(["The long-run cost of a unit that is never visited does not depend on the fit."])
    (slow, fast), (uneven, even) = report.fit.intervals["rate"], report.fit.intervals["shape"]
    cases = {
        "as fitted": (wear.shape, wear.rate),
        "slower": (wear.shape, slow),
        "faster": (wear.shape, fast),
        "steadier": (even, wear.rate),
        "less steady": (uneven, wear.rate),
    }
    rows = []
    for name, (shape, rate) in cases.items():
        grid = first_grid(unit.changed(condition=GammaWear(shape, rate / shape, wear.fails_at)))
        gain = gain_of(grid.with_nodes(np.linspace(0, wear.fails_at, _CELLS)), rule.policy)
        rows.append((name, figure(shape, 3), figure(rate, 3), figure(cost_from(unit, gain), 3)))
    said = "Each row puts one parameter at an end of its 95% interval. The costs are taken as exact."
    return html_table(("if wear is", "shape", "rate", "the rule costs"), rows) + paragraphs([said], "aside")
