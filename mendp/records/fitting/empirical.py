"""What the records say without any family: the survival curve, and the mean number of failures."""

import math

import numpy as np

from mendp.extras import require
from mendp.models.formulas.pieces import Array
from mendp.models.lives.fitted import Candidate
from mendp.models.lives.life import at_extreme_ages
from mendp.models.lives.records import Records

from .misfit import levels

# Turnbull's iteration stops when no survival moves by this much, far less than a plot shows, or at this step.
_SETTLED, _MOST_STEPS = 1e-7, 3000
# Where all units at risk fail, this share is let through, so that later entries still have a chance.
_LET_THROUGH = 1e-9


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


@at_extreme_ages
def turnbull(records: Records) -> tuple[Array, Array]:
    """The corners of the survival curve of greatest likelihood, for failures between inspections.

    It falls only within the innermost intervals (Turnbull, 1976), and how it falls there is not known. The
    EM iteration is on the hazard of each, which allows for entry ages. A step takes linear time, where
    lifelines' takes quadratic time and allows no entry ages.
    """
    rows = (records.time > records.entry) & (records.count > 0)
    count, entry = records.count[rows], records.entry[rows]
    exact = records.failed & (records.after == records.time)
    left = np.where(exact, np.nextafter(records.time, 0), records.after)[rows]
    right = np.where(records.failed, records.time, math.inf)[rows]
    ends = np.unique(np.concatenate([left, right, entry]))
    innermost = np.isin(ends[:-1], left) & np.isin(ends[1:], np.append(right, entry))
    low, high = ends[:-1][innermost], ends[1:][innermost]
    first, last, size = np.searchsorted(low, left), np.searchsorted(high, right, "right"), len(low) + 1
    unseen = count.sum() - np.cumsum(np.bincount(np.searchsorted(low, entry), count, size))[:-1]
    survival = np.linspace(1, 0, size)
    for _ in range(_MOST_STEPS):
        weight = np.nan_to_num(count / (survival[first] - survival[last]), posinf=0)
        failing = np.cumsum(np.bincount(first, weight, size) - np.bincount(last, weight, size))[:-1]
        failing *= -np.diff(survival)
        hazard = np.nan_to_num(failing / (np.cumsum(failing[::-1])[::-1] - unseen))
        before, survival = survival, np.append(1, np.cumprod(1 - np.clip(hazard, 0, 1 - _LET_THROUGH)))
        if np.abs(survival - before).max() < _SETTLED:
            break
    ages = np.append(entry.min(), np.column_stack([low, high]))
    heights = np.append(1, np.column_stack([survival[:-1], survival[1:]]))
    return ages[ages < math.inf], heights[ages < math.inf]


def mean_cumulative_failures(records: Records) -> tuple[Array, Array]:
    """The ages of the failures in histories, and the mean number of failures of an asset up to each.

    This is Nelson's estimate: each failure counts as one over the number of assets then observed.
    """
    start, end = records.ages("minimal")
    ages, failures = np.unique(end[records.failed], return_counts=True)
    observed = np.searchsorted(np.sort(start), ages) - np.searchsorted(np.sort(end), ages)
    return np.append(start.min(), ages), np.append(0, np.cumsum(failures / np.maximum(observed, 1)))


def expected_failures(records: Records, candidate: Candidate) -> tuple[Array, Array]:
    """The curve of `mean_cumulative_failures` that a fit expects, given each asset's repairs so far."""
    start, end = records.ages("minimal")
    virtual = records.ages(records.repairs, 1.0 if candidate.share is None else candidate.share)[0]
    ages = np.linspace(start.min(), end.max(), 101)
    totals = []
    for age in ages:
        lived = np.clip(age, start, end) - start
        totals.append((levels(records, candidate, virtual + lived).sum(), lived.sum()))
    failures, exposure = np.diff(totals, axis=0).T
    rates = np.divide(failures, exposure, out=np.zeros(len(failures)), where=exposure > 0)
    return ages, np.append(0, np.cumsum(rates * np.diff(ages)))
