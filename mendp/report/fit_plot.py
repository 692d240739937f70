"""The fitted survival over the Kaplan-Meier curve of its records."""

import math

import numpy as np
from matplotlib.figure import Figure

from mendp.extras import require
from mendp.models.formulas.pieces import Array
from mendp.models.lives.fitted import Evidence
from mendp.models.lives.records import Records

from .figures import COLOURS, new_figure

_MAX_MARKS = 300


def kaplan_meier(records: Records) -> tuple[Array, Array]:
    """The ages of the steps and the survival after each, given survival to the youngest entry age.

    A unit is at risk after its entry age, and up to and including its time.
    """
    rows = (records.time > records.entry) & (records.count > 0)
    # lifelines' `KaplanMeierFitter` refuses records in which no unit is at risk for a while.
    table = require("lifelines.utils", "records").survival_table_from_events(
        records.time[rows], records.failed[rows], records.entry[rows], weights=records.count[rows]
    )
    hazards = (table.observed / (table.at_risk - table.entrance)).fillna(0)
    return table.index.to_numpy(), np.cumprod(1 - hazards.to_numpy())


def plot_fit(evidence: Evidence, replace_at: float = math.inf) -> Figure:
    """Draw the records, the family in use and its two nearest rivals."""
    records, (best, *rivals) = evidence.records, evidence.candidates
    figure = new_figure(7.5, 4)
    axes = figure.subplots()
    steps, survival = kaplan_meier(records)
    every = len(steps) // 5000 + 1
    axes.step(steps[::every], survival[::every], where="post", color=COLOURS["line"], label="Kaplan-Meier")
    seen = np.unique(records.time[~records.failed & (records.count > 0) & (records.time > steps[0])])
    if len(seen):
        seen = seen[:: len(seen) // _MAX_MARKS + 1]
        heights = survival[np.searchsorted(steps, seen, side="right") - 1]
        axes.plot(seen, heights, "|", color=COLOURS["line"], alpha=0.4, label="survivors")
    last = 1.1 * max(records.oldest, replace_at if replace_at < 2 * records.oldest else 0)
    ages = np.linspace(steps[0], last, 300)
    styles = [(COLOURS["replace"], "-", 2.0), (COLOURS["repair"], "--", 1.2), (COLOURS["keep"], ":", 1.5)]
    for candidate, (colour, dashes, width) in zip([best, *rivals], styles, strict=False):
        levels = candidate.life.cumulative_hazard(ages)
        axes.plot(ages, np.exp(levels[0] - levels), dashes, color=colour, lw=width, label=candidate.family)
    if replace_at < last:
        axes.axvline(replace_at, color=COLOURS["mark"], lw=1, label=f"replace at {replace_at:.4g}")
    given = f", of those that reach age {steps[0]:.4g}" if steps[0] else ""
    axes.set(xlabel="age", ylabel=f"share surviving{given}", xlim=(0, last))
    axes.set_title(str(records), fontsize="medium")
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure
