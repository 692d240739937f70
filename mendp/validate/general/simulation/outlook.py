"""What events and choices lead to: one real outcome, or the mean of the guessed values over all outcomes.

Every mean is taken over random points, one in each stratum, and so has no bias whatever it is a mean of.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Choice, Draw, Event, Model, Values
from mendp.models.general.quantity import described, selected

from .motion import Motion, State, size_of
from .strategy import Guess, IllegalChoiceError

Chooses = Callable[[Values, str], Array]

# The strata are even in the score over this, so that more of them lie in the tails, where failures are.
_WIDER = 1.8
# The points for one continuous draw. With no clocks, a step is read at one time and can afford more.
_STRATA, _STRATA_WITHOUT_CLOCKS = 16, 256
# A share of a stratum is kept this far from its ends, where the score may be infinite.
_OFF_THE_END = 1e-12


@dataclass(frozen=True)
class Outlook:
    """Looks one event ahead. Without `rng`, it takes the middle of each stratum.

    A price is an array of two rows: the cost plus the guessed value of where it leads, and the cost alone.
    Each step of a path is read at `density` times the usual number of points.
    """

    model: Model
    guess: Guess
    rng: np.random.Generator | None
    density: int = 1

    @cached_property
    def motion(self) -> Motion:
        return Motion(self.model)

    @cached_property
    def has_clocks(self) -> bool:
        return any(variable.kind == "clock" for variable in self.model.variables.values())

    def value(self, state: Values) -> Array:
        """The guessed value, which is 0 at the horizon and wherever the guess is no number."""
        if self.guess.value is None or not size_of(state):
            return np.zeros(size_of(state))
        guessed = self.guess.value(state)
        return np.where(np.isfinite(guessed) & ~self.motion.is_over(state), guessed, 0.0)

    def of_choice(self, choice: Choice, values: Values, strict: bool = True) -> Array:
        """The price of a choice at each point. Unless `strict`, it is NaN where the choice makes no sense."""
        drawn, origin, weight = self._spread(choice.draws, values, self._strata[choice.label], strict)
        cost, duration, after, _ = self.model.outcome(choice, drawn, strict)
        if not strict:
            cost = cost + 0 * sum(after.values())
            after = {name: np.nan_to_num(column) for name, column in after.items()}
        price = cost - self.guess.gain * duration
        price += np.exp(-self.model.discount_rate * duration) * self.value(after)
        return _summed(origin, weight * [price, cost], size_of(values))

    def of_choices(self, choices: Sequence[Choice], numbers: Array, values: Values) -> Array:
        """The price of the choice with the given number at each point."""
        prices = np.zeros((2, len(numbers)))
        for number in np.unique(numbers):
            where = np.flatnonzero(numbers == number)
            prices[:, where] = self.of_choice(choices[number], selected(values, where))
        return prices

    def of_event(self, event: Event, state: Values, chooses: Chooses) -> Array:
        """The price of an event in each state, under a policy."""
        drawn, origin, weight = self._spread(event.draws, state, self._strata[event.name])
        prices = self.of_choices(event.choices, chosen(event, drawn, chooses), drawn)
        return _summed(origin, weight * prices, size_of(state))

    def drift(self, state: Values, chooses: Chooses) -> Array:
        """Per unit time, as a price: the running cost, and what random events add to the guessed value."""
        drift = self.model.operate(state) - np.array([[self.guess.gain], [0.0]])
        value = self.value(state)
        for event, rate in zip(self.motion.random, self.motion.rates(state), strict=True):
            if len(where := np.flatnonzero(rate)):
                price = self.of_event(event, selected(state, where), chooses)
                price[0] -= value[where]
                drift[:, where] += rate[where] * price
        return drift

    def taken(self, choices: Sequence[Choice], numbers: Array, values: Values) -> tuple[State, Array]:
        """The states after really taking the choices with these numbers, and the downtimes."""
        after = {name: np.array(values[name]) for name in self.model.variables}
        downtime = np.zeros(len(numbers))
        for number in np.unique(numbers):
            where, choice = np.flatnonzero(numbers == number), choices[number]
            outcome = self.model.outcome(choice, self._drawn(choice.draws, selected(values, where)))
            downtime[where] = outcome.duration
            for name, column in outcome.state.items():
                after[name][where] = column
        return after, downtime

    def happened(self, event: Event, state: Values, chooses: Chooses) -> tuple[State, Array]:
        """The states after the event has really happened, and the downtimes."""
        drawn = self._drawn(event.draws, state)
        return self.taken(event.choices, chosen(event, drawn, chooses), drawn)

    @cached_property
    def _strata(self) -> dict[str, int]:
        """For each event and choice, the strata of each draw. Draws in a row share the points."""
        points = _STRATA if self.has_clocks else _STRATA_WITHOUT_CLOCKS * self.density
        strata: dict[str, int] = {}
        families = [(event.name, event.draws, event.choices) for event in self.model.events.values()]
        for name, seen, choices in [*families, *((each.label, (), (each,)) for each in self.model.actions)]:
            depth = max(sum(not draw.chance for draw in (*seen, *each.draws)) for each in choices)
            each_draw = max(2, round(points ** (1 / max(1, depth))))
            strata |= dict.fromkeys([name, *(each.label for each in choices)], each_draw)
        return strata

    def _drawn(self, draws: Sequence[Draw], values: Values) -> State:
        assert self.rng
        values = dict(values)
        for draw in draws:
            values[draw.name] = draw.at(self.rng.standard_normal(size_of(values)), values).astype(float)
        return values

    def _spread(
        self, draws: Sequence[Draw], values: Values, strata: int, strict: bool = True
    ) -> tuple[Values, Array, Array]:
        """Many points for each one, with the draws made, and each one's origin and weight."""
        origin, weight = np.arange(size_of(values)), np.ones(size_of(values))
        for draw in draws:
            if draw.chance:
                chance = draw.chance(values, strict)
                shares = np.stack([1 - chance, chance], axis=1)
                parent, column = np.nonzero(shares != 0)
                values = selected(values, parent) | {draw.name: column.astype(float)}
            else:
                scores, shares = self._scores(len(origin), strata)
                parent, column = np.divmod(np.arange(scores.size), strata)
                values = selected(values, parent)
                values[draw.name] = draw.at(scores.ravel(), values, strict)
            origin, weight = origin[parent], weight[parent] * shares[parent, column]
        return values, origin, weight

    def _scores(self, points: int, strata: int) -> tuple[Array, Array]:
        """For each point a row of normal scores, one from each stratum, and the chances of the strata."""
        from scipy.special import ndtr, ndtri

        edges = ndtr(_WIDER * ndtri(np.linspace(0, 1, strata + 1)))
        shares = self.rng.random((points, 1)) if self.rng else np.full((points, 1), 0.5)
        # Neighbouring strata take mirrored shares, so that their errors cancel where the mean is smooth.
        shares = np.where(np.arange(strata) % 2, shares, 1 - shares)
        below = np.clip(edges[:-1] + np.diff(edges) * shares, _OFF_THE_END, 1 - _OFF_THE_END)
        return ndtri(below), np.broadcast_to(np.diff(edges), below.shape)


def chosen(event: Event, values: Values, chooses: Chooses) -> Array:
    """The number of the choice at each point. The policy is asked only where several are allowed."""
    allowed = event.allowed(values)
    numbers = allowed.argmax(axis=0)
    if len(open_ := np.flatnonzero(allowed.sum(axis=0) > 1)):
        numbers[open_] = chooses(selected(values, open_), event.name)
        require(event.choices, numbers, allowed[numbers, np.arange(len(numbers))], values)
    return numbers


def require(choices: Sequence[Choice], numbers: Array, allowed: Array, values: Values) -> None:
    """Refuse a policy that takes a choice where it is not `allowed`."""
    if not allowed.all():
        point = int(np.argmin(allowed))
        label, where = choices[numbers[point]].label, described(values, point, values)
        raise IllegalChoiceError(f"the policy takes {label}{where}, where its `when` does not hold")


def _summed(origin: Array, rows: Array, size: int) -> Array:
    return rows if len(origin) == size else np.array([np.bincount(origin, row, size) for row in rows])
