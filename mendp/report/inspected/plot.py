"""The picture of an inspection policy."""

import contextlib
import math
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mendp.discretize.inspected.result import InspectionResult
from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.inspected import Decision, GammaWear, InspectedUnit, InspectionPolicy, Schedule
from mendp.report.figures import COLOURS, new_figure, plain

from .fit import draw_fit

_ACTIONS = {
    "inspect": ("wait, then inspect", COLOURS["keep"]),
    "replace later": ("wait, then replace unseen", COLOURS["repair"]),
    "replace": ("replace now", COLOURS["replace"]),
    "leave": ("leave it to fail", "#999999"),
}
# A schedule is read at so many points, and the tree of readings stops growing at so many runs.
_POINTS, _MAX_RUNS = 1000, 60


def plot_inspected(result: InspectionResult) -> Figure:
    """The decision after each reading and, if the wear was fitted, that fit."""
    unit, policy = result.problem, result.policy
    fitted = unit.fit is not None
    panels = len(unit.reading_names) if unit.variable and isinstance(policy, InspectionPolicy) else 1
    figure = new_figure(7.5, 2.4 + (2.2 if panels < 4 else 1.2) * (panels + 1.5 * fitted))
    rows = figure.subplots(panels + fitted, squeeze=False)[:, 0]
    if not isinstance(policy, InspectionPolicy):
        drawn = _draw_runs(rows[0], result)
    elif unit.variable is None:
        drawn = _draw_grades(rows[0], unit, policy)
    else:
        drawn = _draw_schedules(rows[:panels], result, policy)
    if isinstance(unit.condition, GammaWear) and fitted:
        draw_fit(rows[-1], unit.condition, unit.units)
    for axes in rows:
        axes.spines[["top", "right"]].set_visible(False)
    keys = [Patch(color=colour, label=label) for name, (label, colour) in _ACTIONS.items() if name in drawn]
    keys += rows[0].get_legend_handles_labels()[0]
    figure.legend(
        handles=keys, loc="outside upper center", ncols=min(len(keys), 4), frameon=False, fontsize=9
    )
    return figure


def _timed(unit: InspectedUnit, label: str) -> str:
    return plain(unit.units.axis(label))


def _draw_schedules(panels: Array, result: InspectionResult, policy: InspectionPolicy) -> set[str]:
    """The wait against wear, or against age in each grade, with the rule as worded over it."""
    unit, worded = result.problem, result.rule.policy
    assert isinstance(worded, InspectionPolicy)
    if isinstance(unit.condition, GammaWear):
        last, label = unit.condition.fails_at, "wear that was read"
    else:
        last = min(1.25 * max(result.replace_from.values()), result.long_life) or result.long_life
        label = _timed(unit, "age at the reading")
    positions, drawn = np.linspace(0, last, _POINTS), set[str]()
    waits = np.concatenate([each(positions)[0] for each in policy.schedules])
    top = 1.15 * waits[waits < math.inf].max(initial=0) or 1.0
    for axes, name, best, rule in zip(
        panels, unit.reading_names, policy.schedules, worded.schedules, strict=True
    ):
        drawn |= _fill(axes, best, positions, top)
        if unit.every is None and result.first.action == "inspect":
            axes.plot(
                positions, rule(positions)[0], color=COLOURS["line"], lw=1.2, label="the rule as worded"
            )
        title = "" if unit.variable == "wear" else plain(f"grade {name}")
        axes.set(xlim=(0, last), ylim=(0, top), ylabel=_timed(unit, "wait"), title=title)
    panels[-1].set_xlabel(label)
    return drawn


def _fill(axes: Axes, schedule: Schedule, positions: Array, top: float) -> set[str]:
    waits, replaces = schedule(positions)
    actions = [each.action for each in map(Decision, waits, replaces)]
    heights = np.where((waits > 0) & (waits < math.inf), waits, top)
    for action, stretch in groupby(range(len(actions)), key=actions.__getitem__):
        places = np.array([*stretch])
        ends = np.append(positions[places], positions[min(places[-1] + 1, len(positions) - 1)])
        axes.fill_between(ends, heights[[*places, places[-1]]], color=_ACTIONS[action][1], lw=0)
    return set(actions)


def _draw_grades(axes: Axes, unit: InspectedUnit, policy: InspectionPolicy) -> set[str]:
    """A bar as long as the wait in each grade."""
    decisions = [schedule.at(0) for schedule in policy.schedules]
    longest = max((wait for wait, _ in decisions if 0 < wait < math.inf), default=1.0)
    lengths = [wait if 0 < wait < math.inf else longest / 100 for wait, _ in decisions]
    colours = [_ACTIONS[decision.action][1] for decision in decisions]
    bars = axes.barh([plain(name) for name in unit.reading_names], lengths, color=colours)
    axes.bar_label(bars, [plain(decision.describe(unit.units, 3)) for decision in decisions], padding=4)
    axes.set(xlim=(0, 1.5 * longest), xlabel=_timed(unit, "wait"), ylabel="grade that was read")
    axes.invert_yaxis()
    return {decision.action for decision in decisions}


def _draw_runs(axes: Axes, result: InspectionResult) -> set[str]:
    """The first runs of readings as a tree, each at its age and its chance of the last grade."""
    unit, drawn = result.problem, set[str]()
    runs: list[tuple[tuple[str, ...], tuple[float, float], Decision]] = [((), (0.0, 0.0), result.first)]
    for run, start, decision in runs:
        drawn.add(decision.action)
        axes.plot(*start, "o", color=_ACTIONS[decision.action][1], ms=5, zorder=3)
        for name in unit.reading_names if decision.action == "inspect" and len(runs) < _MAX_RUNS else ():
            with contextlib.suppress(InputError):  # this reading cannot follow those
                advice = result.at(*run, name)
                end = advice.age or 0.0, [*(advice.chances or {}).values()][-1]
                axes.plot(*zip(start, end, strict=True), color="#CCCCCC", lw=0.7)
                runs.append(((*run, name), end, advice.decision))
                if not run:
                    axes.annotate(plain(name), end, xytext=(-6, 4), textcoords="offset points", ha="right")
    worst = getattr(unit.condition, "names", ("",))[-1]
    axes.set(
        xlabel=_timed(unit, "age"),
        ylabel=plain(f"chance of grade {worst}"),
        title="After each run of readings",
    )
    return drawn
