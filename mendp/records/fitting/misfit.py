"""Whether a fitted life agrees with its records."""

import math

import numpy as np

from mendp.models import Life
from mendp.models.formulas.pieces import Array
from mendp.models.lives.fitted import Candidate
from mendp.models.lives.life import at_extreme_ages
from mendp.models.lives.records import Records

# Pearson's test takes at most so many bands of age, with at least so many failures in each.
_BANDS, _IN_A_BAND = 8, 6


def levels(records: Records, candidate: Candidate, ages: Array) -> Array:
    """The fitted cumulative hazard of each record at its own age and covariates."""
    planned, terms = records.terms(records.plan_for), records.terms(records.covariates)
    total = np.zeros(len(ages))
    for mode, life in candidate.lives.items():
        shift = sum(each * (terms[t] - planned[t]) for t, each in candidate.effects.get(mode, {}).items())
        total += life.cumulative_hazard(ages / np.exp(shift))
    return total


def as_plain_lives(records: Records, candidate: Candidate) -> tuple[Array, Array, Array]:
    """The ages `entry`, `after` and `time` that the records would have as lives of the candidate itself.

    A history is taken to virtual ages. Other covariates are taken to the age of equal cumulative hazard.
    """
    entry, time = records.ages(records.repairs, 1.0 if candidate.share is None else candidate.share)
    ages = entry, time if records.repairs else records.after, time
    if candidate.effects:
        entry, after, time = (candidate.life.age_at(levels(records, candidate, each)) for each in ages)
        return entry, after, time
    return ages


@at_extreme_ages
def chance_of_misfit(records: Records, candidate: Candidate) -> float:
    """Pearson's test of observed against expected failures, in bands of age with equal shares of them.

    It takes no degrees of freedom off for the fit, and spreads a failure between inspections over its
    interval as the fit would. So it errs towards silence.
    """
    from scipy.special import chdtrc

    life: Life = candidate.life
    entered, worked, left = map(life.cumulative_hazard, as_plain_lives(records, candidate))
    failures, chance = records.count * records.failed, -np.expm1(worked - left)
    distinct, place = np.unique(left[records.failed], return_inverse=True)
    reached = np.cumsum(np.bincount(place, failures[records.failed]))
    bands = min(_BANDS, records.failures // _IN_A_BAND)
    ends = np.unique(np.searchsorted(reached, np.arange(1, bands) * reached[-1] / max(bands, 1)))
    ends = ends[ends < len(distinct) - 1]
    if not len(ends):
        return 1.0
    edges = distinct[ends] if records.between_inspections else (distinct[ends] + distinct[ends + 1]) / 2
    observed, expected = [0.0], [0.0]
    for edge in [*edges, math.inf]:
        inside = np.clip(edge, worked, left) - worked
        failed = np.where(chance > 0, -np.expm1(-inside) / chance, left <= edge)
        lived = np.where(chance > 0, failed - inside * (1 - chance) / chance, 0)
        observed.append(failures @ failed)
        expected.append(records.count @ (np.minimum(worked, edge) - np.minimum(entered, edge) + lived))
    return float(chdtrc(len(edges), np.sum((np.diff(observed) - np.diff(expected)) ** 2 / np.diff(expected))))
