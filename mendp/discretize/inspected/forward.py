"""Kolmogorov's forward equation for grades whose hazards may change with age.

A row vector holds the discounted chance of working in each grade, and then two running totals: the
discounted chance of having failed, and the discounted uptime. A matrix carries it from one age to another.
"""

import numpy as np

from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array, Pieces
from mendp.models.inspected import Grades

from .grid import ACCURACY

FAILURE, UPTIME = -2, -1
# What one step may add to the error of a new unit's chances, and to those of a unit of any age.
_STEP_ERROR, _STEP_ERROR_WHEN_OLD = 1e-12, 1e-7
# An octave of age is not halved beyond so many steps. A hazard that has grown huge would ask for millions.
_MAX_STEPS = 4000
# The horizon is the age beyond which this share of a life is spent.
_NEGLIGIBLE = 1e-16
_MAX_OCTAVES = 200
# A hazard's knots crowd towards age 0. Below this share of the first octave, halving finds what matters.
_EARLIEST_KNOT = 2**-10
# A step's cumulative hazard is held below this, which no unit survives.
_FATAL = 1e100
# The matrices that are held at once have so many entries.
_BATCH = 2_000_000
# Taylor's series of this degree is exact to rounding for a matrix of this norm.
_DEGREE, _SMALL_NORM = 8, 1 / 16


class Forward:
    """The equation's solution between any two ages. Nothing is left of a unit at the `horizon`.

    Attributes
    ----------
    fastest
        The shortest time in which the grade, the chance of survival or the discount factor changes much.
    accuracy
        The relative error that the steps leave in a cost.
    ages, from_new
        The ends of the steps, and the row vector of a new unit at each.
    """

    def __init__(self, grades: Grades, discount_rate: float) -> None:
        self.grades, self.discount_rate, self.accuracy = grades, discount_rate, ACCURACY
        self._rates = np.array(grades.rates)
        rate = max(self._rates.sum(axis=1).max(), discount_rate)
        self.fastest = min(1 / rate if rate else np.inf, *(life.scale_of_age for life in grades.hazard))
        self.pieces = Pieces.join(life.pieces for life in grades.hazard)
        self.ages, steps, self.from_new = self._march()
        self.horizon = float(self.ages[-1])
        # Products of 1, 2, 4, ... steps, so that any run of steps takes few multiplications.
        self._blocks = [steps]
        while len(last := self._blocks[-1]) > 1:
            self._blocks.append(last[:-1:2] @ last[1::2])

    def __call__(self, grade: Array, age: Array, wait: Array) -> Array:
        """The row vector after each wait, of a unit that works in this grade at this age."""
        batches = 1 + len(age) * (len(self._rates) + 2) ** 2 // _BATCH
        parts = (np.array_split(column, batches) for column in (grade, age, wait))
        return np.concatenate([*map(self._carry, *parts)])

    def _carry(self, grade: Array, age: Array, wait: Array) -> Array:
        """Take a part of a step, then whole steps in blocks, and then a part of another."""
        vector = np.eye(len(self._rates) + 2)[grade]
        beyond = (age + wait > self.horizon) & (wait > 0)
        age, stop = np.minimum(age, self.horizon), np.minimum(age + wait, self.horizon)
        first, last = np.searchsorted(self.ages, age), np.searchsorted(self.ages, stop, side="right") - 1
        vector = _times(vector, self._step(age, np.minimum(self.ages[first], stop)))
        crosses, levels = first <= last, list(enumerate(self._blocks))
        for level, blocks in [*levels, *reversed(levels)]:
            fits = (first + 2**level <= last) & (first % 2**level == 0)
            # On the way up, a block is taken only to come in line with the next larger ones.
            fits &= (first % 2 ** (level + 1) > 0) | (first + 2 ** (level + 1) > last)
            vector[fits] = _times(vector[fits], blocks[first[fits] >> level])
            first[fits] += 2**level
        vector[crosses] = _times(vector[crosses], self._step(self.ages[last[crosses]], stop[crosses]))
        # The few that would outlive the horizon fail there.
        vector[beyond, FAILURE] += vector[beyond, :FAILURE].sum(axis=1)
        vector[beyond, :FAILURE] = 0
        return vector

    def age_at(self, survival: Array | float) -> Array:
        """The age at which a new unit's discounted chance of working falls to this."""
        alive = np.maximum(self.from_new[:, :FAILURE].sum(axis=1), np.finfo(float).tiny)
        return np.interp(-np.log(survival), -np.log(alive), self.ages)

    def _march(self) -> tuple[Array, Array, Array]:
        """Take steps, an octave of age at a time, until nothing is left of a new unit."""
        breaks = np.array(self.pieces.knots)
        ages, steps, vectors = [0.0], [], [np.eye(len(self._rates) + 2)[0]]
        for stop in self.fastest * np.exp2(np.arange(_MAX_OCTAVES)) if self.fastest < np.inf else ():
            inside = (breaks > max(ages[-1], stop * _EARLIEST_KNOT)) & (breaks < stop)
            knots = np.union1d([ages[-1], stop], breaks[inside])
            ends, error = self._accurate(knots, vectors[-1][:FAILURE].sum())
            self.accuracy = max(self.accuracy, ACCURACY * error / _STEP_ERROR)
            for step in self._step(ends[:-1], ends[1:]):
                steps.append(step)
                vectors.append(vectors[-1] @ step)
            ages.extend(ends[1:])
            if vectors[-1][:FAILURE].sum() * stop <= _NEGLIGIBLE * vectors[-1][UPTIME]:
                return np.array(ages), np.array(steps), np.array(vectors)
        raise InputError(
            "a unit may never fail, or has no finite mean life, so a cost per unit time says nothing of it:"
            " give every grade that is never left a hazard that does not fade, or give a discount_rate"
        )

    def _accurate(self, ends: Array, alive: float) -> tuple[Array, float]:
        """Halve each step until its two halves give what it gives.

        A new unit is `alive` at the first of the `ends` with this chance. Gives the new ends, and the
        largest error in a new unit's chances of any step that is still too long.
        """
        start, stop = ends[:-1], ends[1:]
        while len(start) and self.grades.ageing:
            middle = (start + stop) / 2
            gap = np.abs(self._step(start, stop) - self._step(start, middle) @ self._step(middle, stop))
            gap[:, :, UPTIME] /= ends[-1]
            ends = np.union1d(ends, middle)
            # No unit is more likely to survive than one that is always in the safest grade.
            safest = np.append(0, self._hazards(ends).min(axis=-1).cumsum())
            weight = alive * np.exp(-safest[np.searchsorted(ends, start)])
            gap = gap.max(axis=(1, 2))
            rough = (gap * weight > _STEP_ERROR) | (gap > _STEP_ERROR_WHEN_OLD)
            rough &= (start < middle) & (middle < stop)
            if len(ends) > _MAX_STEPS:
                return ends, float((gap * weight)[rough].max(initial=0))
            start, stop = np.r_[start[rough], middle[rough]], np.r_[middle[rough], stop[rough]]
        return ends, 0.0

    def _hazards(self, ages: Array) -> Array:
        """The cumulative hazard from each of the ages to the next, with a last axis for the grades."""
        levels = np.stack([life.cumulative_hazard(ages) for life in self.grades.hazard], axis=-1)
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(np.diff(levels, axis=0), nan=_FATAL).clip(0, _FATAL)

    def _step(self, start: Array, stop: Array) -> Array:
        """A commutator-free Magnus step of order 4 (Blanes and Moan, 2006), which is exact with no ageing.

        It holds each hazard constant over each half of the step, at levels that keep its integral and its
        first moment. Both come from the cumulative hazard, so a hazard may be infinite at age 0.
        """
        # Grades and waits share many of their steps, so each different one is worked out once.
        different, which = np.unique(start + 1j * stop, return_inverse=True)
        start, stop = different.real, different.imag
        early, late = self._hazards(np.stack([start, (start + stop) / 2, stop]))
        first = (early + (early - late) / 6).clip(0, early + late)
        half = (stop - start) / 2
        return (self._constant(half, first) @ self._constant(half, early + late - first))[which]

    def _constant(self, time: Array, hazard: Array) -> Array:
        """The matrices for these times, if each grade's cumulative `hazard` grows evenly."""
        count = len(self._rates)
        leaving = time[:, None] * (self._rates.sum(axis=1) + self.discount_rate) + hazard
        generator = np.zeros((len(time), count + 2, count + 2))
        generator[:, :count, :count] = time[:, None, None] * self._rates - leaving[:, None] * np.eye(count)
        generator[:, :count, FAILURE], generator[:, :count, UPTIME] = hazard, time[:, None]
        return _exponential(generator, 2 * leaving.max(axis=1))


def _times(vectors: Array, matrices: Array) -> Array:
    return np.einsum("ki,kij->kj", vectors, matrices)


def _exponential(matrices: Array, norms: Array) -> Array:
    """Matrix exponentials by scaling and squaring.

    scipy's takes one matrix at a time, and loses a slow rate beside a fast one. Squaring the difference
    from the identity does not.
    """
    squarings = np.ceil(np.log2(np.maximum(norms / _SMALL_NORM, 1)))
    change = small = matrices / np.exp2(squarings)[:, None, None]
    for degree in range(_DEGREE, 1, -1):
        change = small + small @ change / degree
    for done in range(int(squarings.max(initial=0))):
        part = change[more := squarings > done]
        change[more] = 2 * part + part @ part
    return np.maximum(change + np.eye(matrices.shape[-1]), 0)
