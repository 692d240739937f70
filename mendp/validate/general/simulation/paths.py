"""Run many paths side by side, step by step. A step ends at the next action, or event that changes the state.

A path is not charged what its events happen to cost. It is charged the residual of the Bellman equation for
the guessed values along its way. The two differ by a martingale (Dynkin's formula), so their means are equal
whatever the guess, and the better the guess, the smaller the residual.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Values
from mendp.models.general.quantity import selected

from .jumps import Jumps
from .motion import ACCURACY, State
from .outlook import Outlook
from .strategy import Strategy

LONGEST_STEP = 2.0
"""In typical times."""
# The times at which a step's integral is read.
_TIMES = 8
# Below this, the first term of the series for angle - sin(angle) is more exact than the difference.
_SMALL_ANGLE = 1e-3
# After so many steps, the paths begin to stop at the ends of their cycles if nearly all of them have cycles.
_FIRST_LOOK, _NEARLY_ALL = 24, 0.9
# The steps that paths take if none ends a cycle, if too few do, and at most.
_WITHOUT_CYCLES, _WITH_FEW_CYCLES, _MOST_STEPS = 64, 192, 1536


class Record(NamedTuple):
    """Tables with a row for each step and a column for each path. They are 0 once a path has stopped.

    Attributes
    ----------
    residual, cost
        With and without the guess, discounted to the start of the step.
    length, discount
        The time that the step took, and the discount factor at its start, which is 1 as a cycle begins.
    ends
        Whether a cycle ended with the step: back at the start, at the horizon, or with no weight left.
    shared
        The number of steps that every path took.
    whole
        Whether every path stopped at the end of a cycle.
    """

    residual: Array
    cost: Array
    length: Array
    discount: Array
    ends: Array
    shared: int
    whole: bool


@dataclass(frozen=True)
class Paths:
    """A model under a policy."""

    outlook: Outlook
    strategy: Strategy
    rng: np.random.Generator

    def run(self, paths: int) -> Record:
        """Each path stops at the end of a cycle, without looking ahead, so Wald's identity holds."""
        model = self.outlook.model
        state = {name: np.full(paths, value) for name, value in model.start.items()}
        live, discount, last_end = np.arange(paths), np.ones(paths), np.zeros(paths)
        rows, look, shared = list[Array](), _FIRST_LOOK, 0
        most = _MOST_STEPS
        while len(live) and len(rows) < most:
            state, price, length = self.step(state)
            later = discount * np.exp(-model.discount_rate * length)
            home = np.all([state[name] == value for name, value in model.start.items()], axis=0)
            ends = (self.outlook.motion.is_over(state) if model.horizon else home) | (later < ACCURACY)
            rows.append(np.zeros((5, paths)))
            rows[-1][:, live] = *price, length, discount, ends
            state = {name: np.where(ends, value, state[name]) for name, value in model.start.items()}
            discount, last_end[live[ends]] = np.where(ends, 1.0, later), len(rows)
            if not shared and len(rows) == look:
                shared = look if np.mean(last_end > (0 if model.horizon else look / 2)) >= _NEARLY_ALL else 0
                look *= 2
            if shared:
                most = _MOST_STEPS
                live, state, discount = live[~ends], selected(state, ~ends), discount[~ends]
            elif not model.horizon:
                most = _WITH_FEW_CYCLES if last_end.any() else _WITHOUT_CYCLES
        residual, cost, length, discounts, ended = np.moveaxis(np.array(rows), 1, 0)
        return Record(residual, cost, length, discounts, ended, shared or len(rows), not len(live))

    def step(self, state: Values) -> tuple[State, Array, Array]:
        """The states after one step, its residual and cost in two rows, and its length with any downtime."""
        outlook, motion = self.outlook, self.outlook.motion
        due = motion.until_due(state)
        limit = np.minimum(due, LONGEST_STEP * outlook.guess.time)
        event = motion.until_event(state, self.rng.standard_exponential(len(due)), limit, motion.changing)
        delay, action = self.strategy.next_action(state, np.minimum(event, limit))
        length = np.minimum(np.minimum(event, limit), delay)
        arrives, happens = due <= length, (event <= length) & (length < due)
        acts = (delay <= length) & (action >= 0) & ~arrives & ~happens

        step = Jumps(
            outlook, self.strategy, motion.moved(state, length), length, self._integral(state, length)
        )
        arrived, are_due = motion.arrived(selected(state, arrives), length[arrives])
        step.place(np.flatnonzero(arrives), arrived)
        step.price[0] += step.discount(slice(None)) * outlook.value(step.state) - outlook.value(state)
        step.act(np.flatnonzero(acts), action[acts])
        step.happen(np.flatnonzero(happens), self.rng)
        step.fall_due(np.flatnonzero(arrives), are_due)
        return step.state, step.price, step.length

    def _integral(self, state: Values, length: Array) -> Array:
        """The discounted drift over each step, by a lattice rule whose random shift leaves it no bias.

        The change of variable crowds the points towards both ends, where a rate may be infinite.
        """
        total, moving = np.zeros((2, len(length))), np.flatnonzero(length > 0)
        if not len(moving):
            return total
        outlook, count = self.outlook, _TIMES * self.outlook.density if self.outlook.has_clocks else 1
        angle = 2 * np.pi * (np.arange(count) + self.rng.random((len(moving), 1))) / count
        swept = np.where(angle < _SMALL_ANGLE, angle**3 / 6, angle - np.sin(angle))
        times = length[moving, None] * swept / (2 * np.pi)
        weights = length[moving, None] * (1 - np.cos(angle)) / count
        weights *= np.exp(-outlook.model.discount_rate * times)
        if count == 1:  # The drift is the same all along the step.
            weights = discounted(length[moving, None], outlook.model.discount_rate)
        drift = outlook.drift(outlook.motion.moved(selected(state, moving), times), self.strategy.choices)
        total[:, moving] = (drift.reshape(2, *times.shape) * weights).sum(axis=2)
        return total


def discounted(length: Array, rate: float) -> Array:
    """The integral of the discount factor over each length of time."""
    return -np.expm1(-rate * length) / rate if rate else length
