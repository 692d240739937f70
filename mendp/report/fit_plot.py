"""A fit over what its records say without any family."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mendp.models import Units
from mendp.models.lives.fitted import Evidence
from mendp.models.lives.records import Records
from mendp.records.fitting.empirical import (
    expected_failures,
    kaplan_meier,
    mean_cumulative_failures,
    turnbull,
)
from mendp.records.fitting.misfit import as_plain_lives

from .figures import COLOURS, new_figure, plain

# More marks or steps than these cannot be told apart, and only make the file larger.
_MAX_MARKS, _MAX_STEPS = 300, 5000
_STYLES = [(COLOURS["replace"], "-", 2.0), (COLOURS["repair"], "--", 1.2), (COLOURS["keep"], ":", 1.5)]


def plot_fit(evidence: Evidence, units: Units, replace_at: float) -> Figure:
    """Draw the records, the family in use and its two nearest rivals."""
    records, figure = evidence.records, new_figure(7.5, 4)
    axes = figure.subplots()
    last = 1.1 * (
        _histories(axes, evidence) if records.repairs else _lives(axes, evidence, units, replace_at)
    )
    shows_own_age = records.repairs in (None, "minimal")  # Under other repairs the running age is not that.
    if replace_at < last and shows_own_age:
        label = plain(f"replace at {units.age(replace_at, 3)}")
        axes.axvline(replace_at, color=COLOURS["mark"], lw=1, label=label)
    age = "running age" if records.repairs else "age"
    if records.plan_for and not records.repairs:
        age = "equivalent age at " + " and ".join(
            f"{name} = {value}" for name, value in records.plan_for.items()
        )
    axes.set(xlabel=plain(units.axis(age)), xlim=(0, last))
    axes.set_title(str(records), fontsize="medium")
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _histories(axes: Axes, evidence: Evidence) -> float:
    ages, failures = mean_cumulative_failures(evidence.records)
    every = len(ages) // _MAX_STEPS + 1
    label = "mean cumulative number of failures"
    axes.step(ages[::every], failures[::every], where="post", color=COLOURS["line"], label=label)
    for candidate, (colour, dashes, width) in zip(evidence.candidates, _STYLES, strict=False):
        curve = expected_failures(evidence.records, candidate)
        axes.plot(*curve, dashes, color=colour, lw=width, label=candidate.family)
    axes.set_ylabel("failures per asset")
    return float(evidence.records.time.max())


def _lives(axes: Axes, evidence: Evidence, units: Units, replace_at: float) -> float:
    entry, after, time = as_plain_lives(evidence.records, evidence.candidates[0])
    after = np.clip(after, entry := np.minimum(entry, time), time)
    records = Records(time, evidence.records.failed, entry, evidence.records.count, after=after)
    steps, survival = (turnbull if records.between_inspections else kaplan_meier)(records)
    every = len(steps) // _MAX_STEPS + 1
    name, style = ("Turnbull", "default") if records.between_inspections else ("Kaplan-Meier", "steps-post")
    label = f"the records ({name})"
    axes.plot(steps[::every], survival[::every], drawstyle=style, color=COLOURS["line"], label=label)
    seen = np.unique(records.time[~records.failed & (records.count > 0) & (records.time > steps[0])])
    if len(seen):
        seen = seen[:: len(seen) // _MAX_MARKS + 1]
        heights = survival[np.searchsorted(steps, seen, side="right") - 1]
        axes.plot(seen, heights, "|", color=COLOURS["line"], alpha=0.4, label="survivors")
    last = max(records.oldest, replace_at if replace_at < 2 * records.oldest else 0)
    ages = np.linspace(steps[0], 1.1 * last, 300)
    for candidate, (colour, dashes, width) in zip(evidence.candidates, _STYLES, strict=False):
        levels = candidate.life.cumulative_hazard(ages)
        axes.plot(ages, np.exp(levels[0] - levels), dashes, color=colour, lw=width, label=candidate.family)
    for mode, life in evidence.candidates[0].lives.items() if len(evidence.records.modes) > 1 else ():
        levels = life.cumulative_hazard(ages)
        axes.plot(ages, np.exp(levels[0] - levels), "-.", lw=0.8, label=plain(f"only {mode}"))
    reached = f", of those that reach {units.age(steps[0], 3)}" if steps[0] else ""
    axes.set_ylabel(plain(f"share surviving{reached}"))
    return last
