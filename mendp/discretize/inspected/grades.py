"""Grades on a grid of ages."""

import math
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from mendp.models.formulas.pieces import Array
from mendp.models.inspected import Grades, InspectedUnit
from mendp.models.tolerances import ROUNDING

from .forward import FAILURE, UPTIME, Forward
from .grid import FIRST_CELLS, SHORTEST, Grid, Passage, ladder_of_waits

# With a fixed interval, so many inspections have a node each from the start.
_FIRST_INSPECTIONS = 2000
# Chances of survival whose ages are tried as the ends of waits, in case the risk rises like a cliff.
_CLIFF = np.array([1 - 1e-6, 1 - 1e-4, 0.999, 0.99, 0.95, 0.85, 0.7, 0.5, 0.3, 0.1])
# The shares of units that outlive the span and the reach. Beyond the reach, the horizon bends the decisions.
_OLD, _OLDEST = 0.01, 1e-9

# A comparison or a sweep solves for the same grades many times.
_forward = lru_cache(maxsize=2)(Forward)


class GradeGrid(Grid):
    """The nodes are ages up to the horizon: with a fixed interval, its multiples. With no ageing, just 0."""

    def __init__(self, unit: InspectedUnit, grades: Grades) -> None:
        self.unit, self.grades, self.ageing = unit, len(grades.names), grades.ageing
        self.forward = _forward(grades, unit.discount_rate)
        self.accuracy = self.forward.accuracy
        self.max_nodes = (45_000 if unit.every is None else 600_000) // self.grades
        self.span, self.reach = self.forward.age_at(np.array([_OLD, _OLDEST])).tolist()
        self.long_life, self.nodes = self.span, np.zeros(1)
        self.nodes = self.with_nodes(self._first_ages()).nodes

    def _first_ages(self) -> Array:
        """Even steps through a usual life, steps in proportion before and after, and the hazards' jumps."""
        even = np.linspace(0, self.span, 2 * FIRST_CELLS + 1)
        young = _half_octaves(min(self.forward.fastest, even[1]), even[1])
        old = _half_octaves(self.span, self.forward.horizon)
        visits = np.minimum((self.unit.every or 0) * np.arange(_FIRST_INSPECTIONS), self.reach)
        return np.concatenate([even, young, old, visits, self.forward.pieces.breaks[:_FIRST_INSPECTIONS]])

    def with_nodes(self, more: Array) -> Self:
        if every := self.unit.every:
            more = every * np.round(more / every)
            # The first multiple stays even if no unit lives to it, so that no later age is taken for age 0.
            more = np.append(more[more <= self.forward.horizon], every)
        return super().with_nodes(more if self.ageing else np.zeros(1))

    @property
    def open_cells(self) -> Array:
        return np.round(np.diff(self.nodes) / self.unit.every) > 1 if self.unit.every else super().open_cells

    def passage(self, states: Array, waits: Array) -> Passage:
        grade, age = self.grade_and_position(states)
        after = self.forward(grade, age, waits)
        count = len(self.nodes)
        left, share = self._place(age, waits)
        nodes = np.stack([left, np.minimum(left + 1, count - 1)], axis=-1)
        columns = count * np.arange(self.grades)[:, None] + nodes[:, None]
        chances = after[:, :FAILURE, None] * np.stack([1 - share, share], axis=-1)[:, None]
        starts = 2 * self.grades * np.arange(len(states) + 1)
        working = csr_array((chances.ravel(), columns.ravel(), starts), (len(states), self.size))
        return Passage(working, after[:, FAILURE], after[:, UPTIME])

    def _place(self, age: Array, waits: Array) -> tuple[Array, Array]:
        """The last node that each wait reaches, and the share that goes to the next."""
        waits = np.minimum(waits, self.nodes[-1] - age)
        rounding = ROUNDING * (age + waits)
        left = np.searchsorted(self.nodes, age + waits + rounding, side="right") - 1
        past = age - self.nodes[left] + waits
        return left, np.where(past > rounding, past, 0) / np.diff(self.nodes, append=math.inf)[left]

    def trial_waits(self) -> Array:
        forward = self.forward
        shortest, usual = SHORTEST * forward.fastest, min(4 * forward.fastest, float(forward.age_at(0.5)))
        waits = np.tile(ladder_of_waits(shortest, usual, forward.horizon), (self.size, 1))
        if self.ageing:
            _, ages = self.grade_and_position(np.arange(self.size))
            waits = np.hstack([waits, np.maximum(forward.age_at(_CLIFF) - ages[:, None], shortest)])
        return np.sort(waits)


def _half_octaves(low: float, high: float) -> Array:
    return np.geomspace(low, high, math.ceil(2 * math.log2(high / low)) + 1)
