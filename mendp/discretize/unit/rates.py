"""What a unit in service costs and takes, per unit of age, under each rule for its failures."""

import itertools
from collections.abc import Sequence

import numpy as np

from mendp.models import Unit
from mendp.models.formulas.pieces import Array

# The streams that a step accumulates, all discounted. RENEWAL is the weight of going on to the next
# unit. DECAY is the rate at which the present unit's weight is lost, by replacement and by discounting.
COST, DURATION, RENEWAL, FAILURES, DOWNTIME, DECAY = range(6)

Rule = tuple[bool, ...]
"""For each failure mode, whether it is repaired."""
Penalties = tuple[float, float]
"""What a constraint adds to the cost of each failure, and of each unit of downtime."""


def every_rule(unit: Unit) -> list[Rule]:
    """All rules that the unit allows, from repairing nothing to repairing all that can be."""
    return list(itertools.product(*[(False,) if cost is None else (False, True) for cost in unit.repairs]))


class Rates:
    """The streams of `unit` as functions of age, for each of `rules`."""

    def __init__(self, unit: Unit, rules: Sequence[Rule], penalties: Penalties = (0.0, 0.0)) -> None:
        self.unit, self.rules, self.penalties = unit, np.array(rules, dtype=bool), penalties
        # A row per rule, which picks for each mode either its replacement or its repair.
        self._picks = np.concatenate([~self.rules, self.rules], axis=1).astype(float)
        self._fixed = None
        if not unit.curves and unit.warranty is None:
            self._fixed = self.per_failure(np.zeros(1))

    def __call__(self, age: Array, hazards: Array) -> Array:
        """Rates by (stream, rule, age), for a flat array of ages and each mode's hazard at them."""
        events = self.per_failure(age) * hazards
        rates = self._picks @ events.reshape(6, -1, len(age))
        if self.unit.operate:
            rates[COST] += self.unit.operate(age)
        rates[DURATION] += 1
        rates[DECAY] += self.unit.discount_rate
        return rates

    def at(self, age: Array) -> Array:
        """Rates by (stream, rule, age)."""
        return self(age, self.unit.hazards(age))

    def per_failure(self, age: Array) -> Array:
        """One failure's streams by (stream, replace or repair, mode, age). Constant ones have one age."""
        if self._fixed is not None:
            return self._fixed
        unit = self.unit
        events = np.zeros((6, 2, len(unit.repairs), len(age)))
        events[FAILURES] = 1
        events[:, 0] += self._replacement(unit.durations.replace_failed(age))[:, None]
        events[DECAY, 0] = 1
        events[DURATION, 1] = events[DOWNTIME, 1] = self._discounted(unit.durations.repair(age))
        events[DECAY, 1] = unit.discount_rate * events[DURATION, 1]
        for mode, repair in enumerate(unit.repairs):
            events[COST, 0, mode] += unit.failure_surcharge(age, mode)
            events[COST, 1, mode] = 0 if repair is None else repair(age)
        return self._penalised(events)

    def planned(self, age: Array, life_left: Array | None) -> Array:
        """The streams of replacing a working unit, by (stream, age), but for the next unit's price."""
        streams = self._replacement(self.unit.durations.replace(age))
        if self.unit.resale:
            streams[COST] -= self.unit.resale(age)
        if life_left is not None:
            rate = self.unit.wasted_life(age)
            streams[COST] += np.where(rate == 0, 0, rate * life_left)
        return self._penalised(streams)

    def _penalised(self, streams: Array) -> Array:
        if any(self.penalties):
            streams[COST] += self.penalties[0] * streams[FAILURES] + self.penalties[1] * streams[DOWNTIME]
        return streams

    def _replacement(self, downtime: Array) -> Array:
        streams = np.zeros((6, len(downtime)))
        streams[DURATION] = streams[DOWNTIME] = self._discounted(downtime)
        streams[RENEWAL] = np.exp(-self.unit.discount_rate * downtime)
        # The price is due when the work starts, but the purchase state charges it when the work ends.
        streams[COST] = self.unit.price * self.unit.discount_rate * streams[DURATION]
        return streams

    def _discounted(self, time: Array) -> Array:
        rate = self.unit.discount_rate
        return -np.expm1(-rate * time) / rate if rate else time
