"""What a unit in service costs and takes, per unit of age, under each rule for its failures."""

from collections.abc import Sequence

import numpy as np

from mendp.models import Unit
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import TINY, VAST
from mendp.models.unit.costs import annuity
from mendp.models.unit.features import Support

SUPPORTED = Support(
    "the MDP route",
    "repair modes discount_rate operate varying_operate resale wasted_life warranty downtime varying_costs"
    " used purchase_range within one_cycle",
)
# The streams that a step accumulates, all discounted. RENEWAL is the weight of going on to the next
# unit. DECAY is the rate at which the present unit's weight is lost, by replacement and by discounting.
STREAMS = 6
COST, DURATION, RENEWAL, FAILURES, DOWNTIME, DECAY = range(STREAMS)

RepairRule = tuple[bool, ...]
"""For each failure mode, whether it is repaired."""
Penalties = tuple[float, float]
"""What a constraint adds to the cost of each failure, and of each unit of downtime."""
NO_PENALTIES = (0.0, 0.0)


def mode_shares(unit: Unit, age: Array) -> Array:
    """By (mode, age), the chance that a failure is of this mode, also where hazards are 0 or infinite."""
    hazards = np.nan_to_num(unit.hazards(age), posinf=VAST) + TINY
    return hazards / hazards.sum(axis=0)


class Rates:
    """The streams of `unit` as functions of age, for each of `rules`."""

    def __init__(self, unit: Unit, rules: Sequence[RepairRule], penalties: Penalties = NO_PENALTIES) -> None:
        SUPPORTED.require(unit)
        self.unit, self.rules, self.penalties = unit, np.array(rules, dtype=bool), penalties
        # A row per rule, which picks for each mode either its replacement or its repair.
        self._picks = np.concatenate([~self.rules, self.rules], axis=1).astype(float)
        self._constant = None if unit.costs.failures_vary else self._events(np.zeros(1))

    def __call__(self, age: Array, hazards: Array) -> Array:
        """Rates by (stream, rule, age), for a flat array of ages and each mode's hazard at them."""
        events = self.per_failure(age) * hazards
        rates = self._picks @ events.reshape(STREAMS, -1, len(age))
        if self.unit.costs.running:
            rates[COST] += self.unit.costs.running(age)
        rates[DURATION] += 1
        rates[DECAY] += self.unit.discount_rate
        return rates

    def at(self, age: Array) -> Array:
        """Rates by (stream, rule, age)."""
        return self(age, self.unit.hazards(age))

    def per_failure(self, age: Array) -> Array:
        """One failure's streams by (stream, replace or repair, mode, age). Constant ones have one age."""
        return self._events(age) if self._constant is None else self._constant

    def _events(self, age: Array) -> Array:
        unit, failure, repair = self.unit, self.unit.costs.failure, self.unit.costs.repair
        events = np.zeros((STREAMS, 2, len(unit.repairs), len(age)))
        events[FAILURES] = 1
        events[:, 0] += self._replacement(failure.downtime(age))[:, None]
        events[DECAY, 0] = 1
        events[DURATION, 1] = events[DOWNTIME, 1] = annuity(repair.downtime(age), unit.discount_rate)
        events[DECAY, 1] = unit.discount_rate * events[DURATION, 1]
        events[COST, 0] += failure.cost(age)
        events[COST, 1] = repair.cost(age)
        return self._penalised(events)

    def planned(self, age: Array, life_left: Array | None) -> Array:
        """The streams of replacing a working unit, by (stream, age), but for the next unit's price."""
        costs = self.unit.costs
        streams = self._replacement(costs.planned.downtime(age))
        streams[COST] += costs.planned.cost(age)
        if life_left is not None:
            rate = costs.wasted_life(age)
            streams[COST] += np.where(rate == 0, 0, rate * life_left)
        return self._penalised(streams)

    def _penalised(self, streams: Array) -> Array:
        if any(self.penalties):
            streams[COST] += self.penalties[0] * streams[FAILURES] + self.penalties[1] * streams[DOWNTIME]
        return streams

    def _replacement(self, downtime: Array) -> Array:
        streams = np.zeros((STREAMS, len(downtime)))
        streams[DURATION] = streams[DOWNTIME] = annuity(downtime, self.unit.discount_rate)
        streams[RENEWAL] = np.exp(-self.unit.discount_rate * downtime)
        # The price is due when the work starts, but the purchase state charges it when the work ends.
        streams[COST] = self.unit.price * self.unit.discount_rate * streams[DURATION]
        return streams
