"""Between events: how the clocks move, when a timed event falls due, and when a random one happens."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from mendp.models.formulas.pieces import Array
from mendp.models.general import TIME, Event, Model, Values
from mendp.models.general.quantity import selected

State = dict[str, Array]

ACCURACY = 1e-6
"""The most by which the integral of the rates over one panel may be off."""
# Two clocks reach their marks together if they are this near them, as a share. Sums of steps carry rounding.
_TOGETHER = 1e-10
# The rates are read at Chebyshev's points. The outer two lie just inside, as a rate may be infinite at 0.
_DEGREE, _INSIDE = 10, 1e-6
_NODES = np.clip(chebyshev.chebpts2(_DEGREE + 1), 2 * _INSIDE - 1, 1 - 2 * _INSIDE)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_TO_INTEGRAL = chebyshev.chebint(_TO_SERIES, lbnd=-1, scl=0.5)
# An infinite rate is read as this one, at which the event happens at once.
_HIGHEST_RATE = 1e150
# The search for an event's time starts from a table of the integral, and takes so many steps at most.
_TABLE, _MOST_STEPS = np.linspace(-1, 1, 65), 30
_TO_TABLE = chebyshev.chebvander(_TABLE, _DEGREE + 1)
_TO_SLOPE = chebyshev.chebder(np.eye(_DEGREE + 2))
# If the narrowest panel is still off by this much, the rate has a pole there, which no path passes.
_AT_A_POLE = 1e-2


@dataclass(frozen=True)
class Motion:
    """The flow of a model from many states at once."""

    model: Model

    @cached_property
    def random(self) -> list[Event]:
        return [event for event in self.model.events.values() if event.rate]

    @cached_property
    def changing(self) -> Array:
        """Whether each random event may change the state or take time. The others need not end a step."""
        choices = [event.choices for event in self.random]
        return np.array([any(c.set or c.duration.constant != 0 for c in each) for each in choices], bool)

    @cached_property
    def timed(self) -> list[Event]:
        return [event for event in self.model.events.values() if event.at]

    def moved(self, state: Values, time: Array) -> State:
        """The states after `time`. If that has a row of times for each state, the result is flattened."""
        result, running = {}, self.model.running(state)
        for name, variable in self.model.variables.items():
            if name in running:
                later = state[name] + time.T * running[name]
                result[name] = variable.in_range(later.T.ravel())
            else:
                result[name] = np.repeat(state[name], time.shape[1]) if time.ndim > 1 else state[name]
        return result

    def rates(self, state: Values, strict: bool = True) -> Array:
        """The rate of each random event, in rows."""
        rates = np.zeros((len(self.random), size_of(state)))
        for row, event in zip(rates, self.random, strict=True):
            assert event.rate
            row[:] = event.rate(state, strict)
        return np.minimum(np.fmax(rates, 0), _HIGHEST_RATE)

    def until_due(self, state: Values) -> Array:
        """The time until the next timed event or the horizon."""
        return np.min([np.full(size_of(state), np.inf), *self._waits(state)], axis=0)

    def arrived(self, state: Values, time: Array) -> tuple[State, list[Array]]:
        """The states after the `time` of `until_due`, and where each timed event is due."""
        after, due = self.moved(state, time), []
        for (name, mark), wait in zip(self._marks, self._waits(state), strict=True):
            due.append(wait <= time + _TOGETHER * mark)
            after[name] = np.where(due[-1], self.model.variables[name].in_range(np.array(mark)), after[name])
        return after, due[: len(self.timed)]

    def due_from(self, event: Event, state: Values) -> list[tuple[str, float, Array]]:
        """For a timed event and each that follows it: its clock, its mark, and where the clock is there."""
        marks = self._marks[self.timed.index(event) : len(self.timed)]
        clocks = self.model.variables
        return [(name, mark, state[name] == clocks[name].in_range(np.array(mark))) for name, mark in marks]

    def is_over(self, state: Values) -> Array:
        """Whether each state lies at the horizon."""
        if self.model.horizon:
            return state[TIME] >= self.model.horizon
        return np.zeros(size_of(state), bool)

    def until_event(self, state: Values, exposure: Array, limit: Array, counted: Array) -> Array:
        """When the integral of the `counted` rates reaches `exposure`, or infinity if after `limit`.

        Each path marches on in panels, which shrink until a polynomial fits the rates on them.
        """
        found = np.full(len(limit), np.inf)
        if not counted.any():
            return found
        begin, width, left = np.zeros(len(limit)), limit.copy(), exposure.copy()
        last_panels = np.zeros((_DEGREE + 2, len(limit)))
        live, happens = np.flatnonzero(limit > 0), np.zeros(len(limit), bool)
        while len(live):
            times = begin[live, None] + width[live, None] * (_NODES + 1) / 2
            # A rate that makes no sense is refused later, if the path really gets there.
            rates = self.rates(self.moved(selected(state, live), times), strict=False)[counted].sum(axis=0)
            scaled = rates.reshape(times.shape).T * width[live]
            misfit = np.abs(_TO_SERIES[-2:] @ scaled).sum(axis=0)
            fits = (misfit <= ACCURACY) | (width[live] <= _TOGETHER * begin[live] + 1 / _HIGHEST_RATE)
            integral = _TO_INTEGRAL @ scaled
            whole = integral.sum(axis=0)
            at_pole = fits & (misfit > _AT_A_POLE)
            width[live[at_pole]] = 0
            inside = at_pole | (fits & (whole >= left[live]))
            happens[live[inside]], last_panels[:, live[inside]] = True, integral[:, inside]
            ended = fits & (width[live] >= limit[live] - begin[live])
            passed = live[fits & ~inside]
            left[passed] -= whole[fits & ~inside]
            begin[passed] += width[passed]
            width[passed] = np.minimum(2 * width[passed], limit[passed] - begin[passed])
            width[live[~fits]] /= 4
            live = live[~(inside | ended)]
        share = _root(last_panels[:, happens], left[happens])
        found[happens] = begin[happens] + width[happens] * share
        return found

    @cached_property
    def _marks(self) -> list[tuple[str, float]]:
        marks = [event.at for event in self.timed if event.at]
        return [*marks, (TIME, self.model.horizon)] if self.model.horizon else marks

    def _waits(self, state: Values) -> list[Array]:
        """The time to each mark. A clock that is at its mark already does not reach it."""
        waits, running = [], self.model.running(state) if self._marks else {}
        for name, mark in self._marks:
            clock, ahead = self.model.variables[name], mark - state[name]
            if clock.periodic:
                ahead = np.where(ahead > 0, ahead, ahead + clock.max)
            waits.append(np.where(running[name] & (ahead > 0) & (mark <= clock.max), ahead, np.inf))
        return waits


def size_of(state: Values) -> int:
    return len(next(iter(state.values())))


def _root(series: Array, level: Array) -> Array:
    """The share of its panel at which each rising Chebyshev series, in columns, reaches its level.

    It takes Newton's step where that stays within the bracket, and else halves the bracket.
    """
    cell = (_TO_TABLE[1:-1] @ series < level).sum(axis=0)
    low, high, slopes = _TABLE[cell], _TABLE[cell + 1], _TO_SLOPE @ series
    place = (low + high) / 2
    for _ in range(_MOST_STEPS):
        basis = chebyshev.chebvander(place, _DEGREE + 1).T
        miss, slope = (basis * series).sum(axis=0) - level, (basis[:-1] * slopes).sum(axis=0)
        low, high = np.where(miss < 0, place, low), np.where(miss < 0, high, place)
        newton = place - np.divide(miss, slope, out=np.full(len(miss), np.inf), where=slope > 0)
        settled = np.abs(miss) <= ACCURACY
        otherwise = np.where(settled, place, (low + high) / 2)
        place = np.where((low <= newton) & (newton <= high), newton, otherwise)
        if settled.all():
            break
    return (place + 1) / 2
