"""The last cell, which runs to infinity: keep until failure, or repair for ever."""

import math
from typing import NamedTuple

import numpy as np

from mendp.models.formulas.pieces import EPSILON, Array
from mendp.models.lives.life import NEGLIGIBLE
from mendp.models.tolerances import COINCIDENT, ROUNDING, VAST
from mendp.models.unit.scales import OVERFLOWING

from .quadrature import decay_before, integrate
from .rates import COST, DECAY, DURATION, RENEWAL, STREAMS, Rates

SETTLED = 1e-9  # a rate or a ratio that still moves by less than this share has reached its limit
_STEADY = 1e-6  # steps that shrink by less than this share grow without bound
_UNDERFLOW = 745  # exp(-this) is 0
# Where decay times age exceeds this, the weight is gone before any rate has changed.
_ABRUPT = 1e6
_OCTAVES = np.exp2(np.arange(33))
# A recurring cost is sampled over octaves that start at these multiples of an age. Samples spaced by
# the golden ratio fall in step with no period.
_STRETCHES, _SAMPLES, _GOLDEN = np.array([0.5, 1e2, 1e4]), 4096, (math.sqrt(5) - 1) / 2


class Tail(NamedTuple):
    """Totals by (stream, rule). A rule that cannot be followed, or not computed, has no finite cost.

    An `endless` rule takes infinitely long on average, so it is a loop, and its totals are those of
    doubling the age at its limiting rates. A `doubtful` one has no limit that we can find; its cost is the
    least that we saw, or the least mean if it recurs, so it may be ruled out but not chosen.
    `first_rates` are the rates at the tail's start.
    """

    totals: Array
    endless: Array
    doubtful: Array
    first_rates: Array


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # limits are sought until the rates overflow
def tail(rates: Rates, age: float, streams: tuple[int, ...] = (COST,)) -> Tail:
    """The cell from `age` on. Of an endless rule, only the limits of `streams` are found."""
    unit = rates.unit
    here = rates.at(np.array([age]))[..., 0]
    totals, doubtful = here / here[DECAY], np.zeros(here.shape[1], dtype=bool)
    if unit.life.end < math.inf:  # failures come ever faster, so only replacing them all gets anywhere
        totals[COST, rates.rules.any(axis=1)] = math.inf
        return Tail(totals, doubtful, doubtful, here)

    endless: Array = np.all(rates.rules, axis=1) & (unit.discount_rate == 0)
    oldest = min(unit.pieces.horizon, VAST)
    slow = ~endless & (here[DECAY] * age < _ABRUPT)
    if slow.any():
        summed, failed = _sum_octaves(rates, age, oldest, slow)
        doubtful = slow & failed
        totals[:, slow & ~failed] = summed[:, slow & ~failed]
        endless |= slow & ~np.isfinite(totals[DURATION])
        # A cost that outgrows the decay right up to where it overflows has no finite total.
        growth = np.log(here[COST] / rates.at(np.array([0.9 * age]))[COST, :, 0])
        totals[COST, doubtful & (here[COST] > OVERFLOWING) & (growth > here[DECAY] * age / 10)] = math.inf
    for rule in np.flatnonzero(endless).tolist():
        totals[:, rule] = 0
        totals[DURATION, rule] = age
        for stream in streams:
            limit, sure = _long_run_rate(rates, rule, stream, age / 4, oldest)
            if oldest < VAST:  # what can still be sampled beyond the horizon must bear that limit out
                further, _ = _long_run_rate(rates, rule, stream, age / 4, VAST)
                limit, sure = min(limit, further), sure and math.isclose(limit, further, rel_tol=10 * SETTLED)
            totals[stream, rule] = limit * age
            doubtful[rule] = doubtful[rule] or not sure
    if doubtful.any():
        recurring = _least_mean_rate(rates, age) * totals[DURATION]
        totals[COST] = np.where(doubtful & np.isfinite(recurring), recurring, totals[COST])
    totals[RENEWAL] = np.where(endless, 0, np.maximum(totals[RENEWAL], 0))
    return Tail(totals, endless, doubtful, here)


def counts(decay: float, cost: float, typical: float) -> bool:
    """Whether a tail of this `cost` counts beside a `typical` sum, after so much `decay` on the way there."""
    return decay < NEGLIGIBLE or abs(cost) * math.exp(-decay) > ROUNDING * abs(typical)


def _sum_octaves(rates: Rates, age: float, oldest: float, wanted: Array) -> tuple[Array, Array]:
    """Add octave after octave. A power tail makes a geometric series, whose rest is known."""
    total, failed = np.zeros((STREAMS, len(wanted))), wanted.copy()
    decay, active = np.zeros((len(wanted), 1)), wanted.copy()
    while active.any() and len(edges := age * _OCTAVES[age * _OCTAVES <= oldest]) >= 4:
        cells = integrate(rates, edges[:-1], edges[1:])
        before = decay + decay_before(cells)
        terms = np.where(before < _UNDERFLOW, cells * np.exp(-before), 0)[:DECAY]
        for rule in np.flatnonzero(active):
            known = terms[:, rule, np.logical_and.accumulate(np.isfinite(terms[:, rule]).all(axis=0))]
            total[:DECAY, rule] += known.sum(axis=1)
            last_chance = known.shape[1] < len(_OCTAVES) - 1 or edges[-1] * 8 > oldest
            rest = _rest(known, total[:DECAY, rule], last_chance)
            if rest is not None:
                total[:DECAY, rule] += rest
            failed[rule], active[rule] = rest is None, rest is None and not last_chance
        age, decay = edges[-1], before[:, -1:] + cells[DECAY, :, -1:]
    return total, failed


def _rest(terms: Array, total: Array, last_chance: bool) -> Array | None:
    """What follows these terms of each stream's series, if that can be told."""
    if terms.shape[1] < 3:
        return None
    first, second, third = terms[:, -3:].T
    ratio, spent = third / second, np.abs(third) <= EPSILON / 20 * np.abs(total)
    steady = np.abs(ratio - second / first) <= (SETTLED if last_chance else COINCIDENT) * ratio
    growing = ratio > 1 - SETTLED
    if not np.all(spent | steady | (growing & last_chance)):
        return None
    return np.where(spent, 0, np.where(growing, third * math.inf, third * ratio / (1 - ratio)))


def _long_run_rate(rates: Rates, rule: int, stream: int, age: float, oldest: float) -> tuple[float, bool]:
    """The stream's rate per unit time at an infinite age, and whether we are sure of it."""
    for _ in range(4):  # close in on the ages at which it can be computed
        ages = np.exp(np.linspace(math.log(age), math.log(oldest), 61))
        amount, time = rates.at(ages)[[stream, DURATION], rule]
        finite = int(np.logical_and.accumulate(np.isfinite(amount + time)).sum())
        if finite > 30:
            break
        oldest = ages[finite]
    else:
        return math.inf, True
    amount, time = amount[:finite], time[:finite]
    # Apart, the two are sums of powers of age. Their ratio is needed only if both grow without bound.
    limit, values = float(np.divide(_limit(amount), _limit(time))), amount / time
    limit = _limit(values) if math.isnan(limit) else limit
    return (float(values.min()), False) if math.isnan(limit) else (limit, True)


def _least_mean_rate(rates: Rates, age: float) -> Array:
    """By rule, a low estimate of the mean of a cost that recurs, as overhauls do. NaN if it does not.

    It recurs if sampling finds the same mean at ages that are orders of magnitude apart.
    """
    ages = age * _STRETCHES[:, None] * (1 + np.modf(np.arange(_SAMPLES) * _GOLDEN)[0])
    amount, time = rates.at(ages.ravel())[[COST, DURATION]].reshape(2, -1, *ages.shape)
    means = amount.mean(axis=-1) / time.mean(axis=-1)
    doubt = np.ptp(amount / time, axis=-1).min(axis=-1) * 2 / math.sqrt(_SAMPLES)
    return np.where(np.ptp(means, axis=-1) < doubt, means.min(axis=-1) - doubt, math.nan)


def _limit(values: Array) -> float:
    """The limit of values at ages in geometric progression, or NaN if they show none."""
    late, points = values[-16:], values[-16::5]
    if np.ptp(late) <= SETTLED * abs(late[-1]):
        return float(late[-1])
    if np.abs(late).max() <= 4 * EPSILON * np.abs(values).max() and abs(late[-1]) <= abs(late[0]) / 1000:
        return 0.0
    steps = np.diff(points)
    ratios = steps[1:] / steps[:-1]
    if np.all(np.diff(late) > 0) and np.all(ratios > 1 - _STEADY):
        return math.inf
    guesses = points[2:] + steps[1:] * ratios / (1 - ratios)  # Aitken's, exact for a power of age
    if np.all((ratios > 0) & (ratios < 1)) and np.ptp(guesses) <= SETTLED * abs(late[-1]):
        return 0.0 if abs(guesses[1]) <= SETTLED * abs(late[-1]) else float(guesses[1])
    return math.nan
