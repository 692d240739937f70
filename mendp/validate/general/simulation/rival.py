"""One step of policy improvement in continuous time, by the simulator's own means.

If the guessed values are those of the policy and the policy is not the best, its rival is cheaper. The rival
is a real policy however it was made, so a rival that is simulated and found cheaper is proof of a fault.
"""

from dataclasses import dataclass

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Choice, Model, Values
from mendp.models.general.quantity import selected

from .motion import size_of
from .outlook import Outlook
from .paths import LONGEST_STEP
from .strategy import Guess, Strategy

# The waits that are tried, as multiples of the policy's own.
_WAITS = np.array([0, 0.04, 0.2, 0.45, 0.7, 0.85, 0.93, 0.97, 1, 1.03, 1.07, 1.15, 1.35, 1.65, 2])
_OWN = int(np.flatnonzero(_WAITS == 1)[0])
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# The last wait before a timed event is shorter by this share.
_JUST_BEFORE = 1e-7
# No wait is tried in which the rates add up to more than this, so none passes the end of a life.
_SURELY = 10.0


def rival(model: Model, strategy: Strategy, guess: Guess, tie: float) -> Strategy:
    """The policy that leaves `strategy` wherever the guessed values say that this gains more than `tie`."""
    better = _Rival(Outlook(model, guess, None), strategy, tie)
    return Strategy(better.next_action, better.choices, strategy.action_before)


@dataclass(frozen=True)
class _Rival:
    outlook: Outlook
    policy: Strategy
    tie: float

    def choices(self, values: Values, event: str) -> Array:
        happened, own = self.outlook.model.events[event], self.policy.choices(values, event)
        prices = self._prices(happened.choices, values)
        prices[own, np.arange(len(own))] -= self.tie
        best = prices.argmin(axis=0)
        # The guessed values do not know of a further timed event that is due at the same moment.
        for _, _, there in self.outlook.motion.due_from(happened, values)[1:] if happened.at else ():
            best = np.where(there, own, best)
        return best

    def next_action(self, state: Values, within: Array) -> tuple[Array, Array]:
        """Try each action after each of several waits, and no action at all."""
        outlook, motion, size = self.outlook, self.outlook.motion, len(within)
        if not outlook.model.actions:
            return np.full(size, np.inf), np.full(size, -1)
        due = motion.until_due(state)
        furthest = np.minimum(due * (1 - _JUST_BEFORE), LONGEST_STEP * outlook.guess.time)
        surely = motion.until_event(state, np.full(size, _SURELY), furthest, np.ones_like(motion.changing))
        furthest = np.minimum(furthest, surely)
        delay, action = self.policy.next_action(state, np.minimum(due, LONGEST_STEP * outlook.guess.time))
        planned = (delay > 0) & (delay <= furthest)
        shares = _WAITS if outlook.has_clocks else _WAITS[[0, -1]]
        waits = np.minimum(np.where(planned, delay, furthest / 2)[:, None] * shares, furthest[:, None])

        later = motion.moved(state, waits)
        value = outlook.value(later).reshape(waits.shape)
        waiting, survival = self._waiting(state, waits, value)
        acting = self._prices(outlook.model.actions, later).reshape(-1, *waits.shape)
        totals = waiting + survival * (acting - value)
        idle = waiting[:, -1] + survival[:, -1] * self._at_the_end(state, due, waits[:, -1], value[:, -1])

        paths = np.arange(size)
        moment = np.where(planned, min(_OWN, len(shares) - 1), np.where(delay > 0, -1, 0))
        own = np.where((action >= 0) & (delay < due), totals[action, paths, moment], idle)
        options = np.moveaxis(totals, 1, 0).reshape(size, -1)
        best_action, best_moment = np.divmod(options.argmin(axis=1), len(shares))
        acts = options.min(axis=1) < idle - self.tie
        again = np.where(waits[:, -1] < furthest, waits[:, -1], np.inf)
        better = np.minimum(options.min(axis=1), idle) < own - self.tie
        return (
            np.where(better, np.where(acts, waits[paths, best_moment], again), delay),
            np.where(better, np.where(acts, best_action, -1), action),
        )

    def _waiting(self, state: Values, waits: Array, value: Array) -> tuple[Array, Array]:
        """What each wait costs beyond the guessed value, and the discounted chance of no event in it."""
        motion, rate = self.outlook.motion, self.outlook.model.discount_rate
        widths = np.diff(waits)
        times = waits[:, :-1, None] + widths[:, :, None] * _GAUSS
        points = motion.moved(state, times.reshape(len(waits), -1))
        drift = self.outlook.drift(points, self.choices)[0] - rate * self.outlook.value(points)
        drift, leaving = (
            widths * each.reshape(times.shape).mean(axis=2)
            for each in (drift, motion.rates(points).sum(axis=0) + rate)
        )
        survival = np.exp(-np.cumsum(leaving, axis=1))
        middle = np.exp(leaving / 2 - np.cumsum(leaving, axis=1))
        waiting = np.cumsum(middle * (np.diff(value) + drift), axis=1)
        return np.insert(waiting, 0, 0.0, axis=1), np.insert(survival, 0, 1.0, axis=1)

    def _at_the_end(self, state: Values, due: Array, wait: Array, value: Array) -> Array:
        """What a timed event costs beyond the guessed value, where the wait ends just before one."""
        motion, extra = self.outlook.motion, np.zeros(len(due))
        where = np.flatnonzero(wait >= due * (1 - _JUST_BEFORE))
        arrived, are_due = motion.arrived(selected(state, where), due[where])
        alone = np.sum(are_due, axis=0) == 1
        for event, is_due in zip(motion.timed, are_due, strict=True):
            if len(own := where[is_due & alone]):
                price = self.outlook.of_event(event, selected(arrived, is_due & alone), self.choices)
                extra[own] = price[0] - value[own]
        return extra

    def _prices(self, choices: tuple[Choice, ...], values: Values) -> Array:
        """The price of each choice, in rows. It is infinite where the choice is not allowed."""
        prices = np.full((len(choices), size_of(values)), np.inf)
        for row, choice in zip(prices, choices, strict=True):
            if len(where := np.flatnonzero(choice.allowed(values, False))):
                row[where] = self.outlook.of_choice(choice, selected(values, where), strict=False)[0]
        return np.where(np.isnan(prices), np.inf, prices)
