"""The picture of a result: the action by age and status, the value function and the cost curve."""

import math
from collections.abc import Callable
from itertools import pairwise
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mendp.discretize import Result
from mendp.discretize.unit.evaluation import cost_of
from mendp.kind import kind_of
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Policy
from mendp.models.formulas.pieces import Array
from mendp.report.figures import COLOURS, new_figure, plain

# The letters that fit beside a panel.
_LABEL = 24
# Cumulative hazards: most units have failed by the first, and none is ever seen at the second.
_USUAL, _RARE = 3, 30
# The picture runs this many times as far as the last switch, or else over so many typical lives at most.
_ROOM, _MOST_SCALES = 1.5, 20


@np.errstate(over="ignore", divide="ignore", invalid="ignore")  # a hazard or a cost may run off the picture
def plot_unit(result: Result, curve: Callable[[Array], Array] | None = None) -> Figure:
    """The actions, the values and the cost over the unit's age.

    `curve` gives the score of each age of replacement under the one-cycle criterion. The values are then no
    sums of money, and are not drawn.
    """
    figure, oldest = new_figure(7.5, 5 if curve else 7), _oldest(result)
    actions, *values, costs = figure.subplots(2 if curve else 3, sharex=True)
    _draw_actions(actions, result, oldest)
    for axes in values:
        _draw_values(axes, result, oldest)
    _draw_costs(costs, result, oldest, curve or _curve(result))
    costs.set(xlabel=plain(result.unit.units.axis("age")), xlim=(0, oldest))
    actions.tick_params(labelbottom=True)
    for axes in (*values, costs):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _oldest(result: Result) -> float:
    """Show every switch that a unit can reach, or else the ages at which most units fail."""
    life, policy = result.unit.life, result.policy
    reached = [age for age in (*policy.failed_switches, policy.replace_at) if age <= policy.replace_at]
    last = max((age for age in reached if age < math.inf), default=0.0)
    usual, rare = life.age_at(life.cumulative_hazard(policy.buy_at) + np.array([_USUAL, _RARE]))
    if not policy.failed_switches and policy.repair_until < math.inf and last > rare:
        last = 0.0
    usual = min(usual, policy.buy_at + _MOST_SCALES * result.unit.scale_of_age)
    wanted = _ROOM * last if last == policy.replace_at else max(_ROOM * last, usual)
    return float(min(wanted, result.ages[-1])) or usual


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
    ages, hazard, units = np.linspace(oldest / 200, oldest, 800), axes.twinx(), result.unit.units
    curve = hazard.plot(ages, result.unit.life.hazard(ages), color=COLOURS["line"], label="hazard")
    hazard.set(ylabel=plain(f"failures {units.per_time}") if units.time else "hazard", ylim=0)
    keys = [*patches, *curve]
    axes.legend(handles=keys, ncols=len(keys), loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def _draw_values(axes: Axes, result: Result, oldest: float) -> None:
    shown = slice(int(np.searchsorted(result.ages, oldest)) + 1)
    axes.plot(result.ages[shown], result.values[shown], color=COLOURS["line"])
    label = plain(result.unit.units.heading("cost to come", rate=False))
    axes.set(ylabel=label, title="What a working unit will cost beyond one just installed")


def _draw_costs(axes: Axes, result: Result, oldest: float, curve: Callable[[Array], Array]) -> None:
    best = result.replace_at
    ages = np.linspace(result.buy_at, oldest, 61)[1:]
    ages = np.union1d(ages, [age for age in (best, *result.unit.pieces.breaks) if ages[0] < age < oldest])
    costs = curve(ages)
    axes.plot(ages, costs, color=COLOURS["line"])
    units = result.unit.units
    when = "never" if best == math.inf else f"at {units.age(best, 3)}"
    cost = units.cost(result.cost, result.criterion, 3) if units else units.number(result.cost, 3)
    label = plain(f"best: {cost}, {when}")
    if best <= oldest:
        axes.plot(best, result.cost, "o", color=COLOURS["mark"], label=label)
    else:
        axes.axhline(result.cost, color=COLOURS["mark"], ls="--", label=label)
    axes.legend()
    # The cost of the youngest ages has no bound, and must not flatten the rest.
    known = np.append(costs[np.isfinite(costs)], result.cost)
    span = max(np.quantile(known, 0.8) - known.min(), 0.05 * abs(result.cost)) or 1.0
    axes.set_ylim(known.min() - 0.15 * span, known.min() + 1.5 * span)
    heading = kind_of(result.unit).cost_heading(result.unit)
    axes.set(ylabel=plain(fill(heading, _LABEL)), title="By age of planned replacement")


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
