"""The picture of a result: the action by age and status, the value function and the cost curve."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mendp.discretize import Result
from mendp.discretize.unit.evaluation import cost_of
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy
from mendp.models.formulas.pieces import Array
from mendp.report.figures import COLOURS, new_figure, plain


@np.errstate(over="ignore", divide="ignore", invalid="ignore")  # a hazard or a cost may run off the picture
def plot_unit(
    result: Result, curve: Callable[[Array], Array] | None = None, hidden_share: float = 0.0
) -> Figure:
    """Three panels over the unit's age.

    `curve` gives the cost of each age of replacement, if that is not the long-run or discounted one.
    The values are not drawn over the first `hidden_share` of the ages.
    """
    figure, units = new_figure(7.5, 7), result.unit.units
    actions, values, costs = figure.subplots(3, sharex=True)
    oldest = _oldest(result)
    _draw_actions(actions, result, oldest)
    shown = result.ages <= result.ages[min(int(np.searchsorted(result.ages, oldest)), len(result.ages) - 1)]
    if hidden_share:
        shown &= result.ages >= result.buy_at + (oldest - result.buy_at) * hidden_share
    values.plot(result.ages[shown], result.values[shown], color=COLOURS["line"])
    values.set(
        ylabel=plain(units.heading("cost to come", rate=False)),
        title="Value of a working unit, beyond that of one just installed",
    )
    _draw_costs(costs, result, oldest, curve or _curve(result))
    costs.set(xlabel=plain(units.axis("age")), xlim=(0, oldest))
    for axes in (values, costs):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _oldest(result: Result) -> float:
    """Show every switch that a unit can reach, or else the ages at which most units fail."""
    life, policy = result.unit.life, result.policy
    reached = [age for age in (*policy.failed_switches, policy.replace_at) if age <= policy.replace_at]
    last = max((age for age in reached if age < math.inf), default=0.0)
    start = life.cumulative_hazard(policy.buy_at)
    usual, rare = life.age_at(start + np.array([3, 30]))
    if not policy.failed_switches and policy.repair_until < math.inf and last > rare:
        last = 0.0
    usual = min(usual, policy.buy_at + 20 * result.unit.scale_of_age)
    return (
        float(min(1.5 * last if last == policy.replace_at else max(1.5 * last, usual), result.ages[-1]))
        or usual
    )


def _draw_actions(axes: Axes, result: Result, oldest: float) -> None:
    policy, names = result.policy, result.unit.mode_names
    rows = [("working", policy.good, "keep")]
    for name, edges in zip(names, policy.failed, strict=False):
        rows.append(("failed" if len(policy.failed) == 1 else f"failed: {plain(name[:20])}", edges, "repair"))
    for row, (_, edges, stay) in enumerate(rows):
        for band, (low, high) in enumerate(pairwise([0, *edges, math.inf])):
            if low < oldest:
                colour = COLOURS["replace" if band % 2 else stay]
                axes.barh(-row, min(high, oldest) - low, 0.92, low, color=colour, alpha=0.45)
    axes.set_yticks(-np.arange(len(rows)), [label for label, _, _ in rows])
    actions = ["keep", *["repair"] * result.unit.repairable, "replace"]
    patches = [Patch(color=COLOURS[name], alpha=0.45, label=name) for name in actions]
    axes.legend(handles=patches, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    ages = np.linspace(oldest / 200, oldest, 800)
    hazard = axes.twinx()
    hazard.plot(ages, result.unit.life.hazard(ages), color=COLOURS["line"])
    hazard.set_ylabel(plain(f"failures {result.unit.units.per_time}") if result.unit.units.time else "hazard")
    hazard.set_ylim(bottom=0)


def _draw_costs(axes: Axes, result: Result, oldest: float, curve: Callable[[Array], Array]) -> None:
    best = result.replace_at
    ages = np.linspace(result.buy_at, oldest, 61)[1:]
    ages = np.union1d(ages, [age for age in (best, *result.unit.pieces.breaks) if ages[0] < age < oldest])
    costs = curve(ages)
    axes.plot(ages, costs, color=COLOURS["line"])
    units = result.unit.units
    when = "never" if best == math.inf else f"at {units.age(best, 4)}"
    label = plain(f"best: {units.number(result.cost, 4)}, {when}")
    if best <= oldest:
        axes.plot(best, result.cost, "o", color=COLOURS["mark"], label=label)
    else:
        axes.axhline(result.cost, color=COLOURS["mark"], ls="--", label=label)
    axes.legend(frameon=False)
    known = np.append(costs[np.isfinite(costs)], result.cost)
    span = max(np.quantile(known, 0.8) - known.min(), 0.05 * abs(result.cost)) or 1.0
    axes.set_ylim(known.min() - 0.15 * span, known.min() + 1.5 * span)
    kinds = {
        "average": units.heading("cost", rate=True) if units else "cost per unit time",
        "discounted": units.heading("discounted cost", rate=False),
        "one-cycle": "one-cycle objective",
    }
    axes.set(ylabel=plain(kinds[result.criterion]), title="Cost by age of planned replacement")


def _curve(result: Result) -> Callable[[Array], Array]:
    unit, policy = result.unit, result.policy
    # A periodic policy goes on repairing for as long as the unit is kept.
    failed = [] if policy.form == "periodic" else policy.failed

    def cost(age: float) -> float:
        try:
            return cost_of(unit, Policy(replace_at=age, failed=failed, buy_at=policy.buy_at))
        except (InputError, ConvergenceError):
            return math.nan

    return lambda ages: np.array([cost(age) for age in ages.tolist()])
