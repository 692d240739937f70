"""What is paid at each event of a unit's life, and how long the event takes.

This is the only place that turns the user's terms into payments. Every route reads `unit.costs`, and
integrates it for itself. A new cost at one of these events is one more term in `Costs.of`.
"""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.formulas.curve import Curve
from mendp.models.formulas.pieces import Array

if TYPE_CHECKING:
    from .unit import Unit

_ZERO, _ONE = Curve("", 0.0), Curve("", 1.0)


class Event(NamedTuple):
    """By the unit's age: the `cost` that is paid when the event starts, and the `downtime` that follows."""

    cost: Curve
    downtime: Curve


class FailureEvent(NamedTuple):
    """An event that follows a failure, and so has one cost for each failure mode."""

    by_mode: tuple[Curve, ...]
    downtime: Curve

    def cost(self, age: ArrayLike) -> Array:
        """The cost for each mode, along a new first axis."""
        return np.array([cost(age) for cost in self.by_mode])


class Costs(NamedTuple):
    """Every payment and every downtime of a unit.

    Attributes
    ----------
    purchase : Curve
        The price of the next unit, by its age. It is paid when a replacement of either kind starts.
    running : Curve
        The cost per unit time in service.
    planned : Event
        Replacing a working unit, without the purchase.
    failure : FailureEvent
        Replacing a failed unit, without the purchase.
    repair : FailureEvent
        A minimal repair. A mode that cannot be repaired (see `Unit.repairs`) has 0 here.
    wasted_life : Curve
        Charged at a planned replacement, for each unit of discounted time that the unit would have worked.
    """

    purchase: Curve
    running: Curve
    planned: Event
    failure: FailureEvent
    repair: FailureEvent
    wasted_life: Curve

    @staticmethod
    def of(unit: "Unit", *, with_warranty: bool = True) -> "Costs":
        """State the costs of `unit`."""
        downtimes, failures = unit.durations, []
        for own in unit.own_costs("breakdown"):
            if own is None and unit.replace_failed is not None:
                terms = [(1.0, unit.replace_failed), (-unit.price, _ONE)]
            else:
                terms = [(1.0, (unit.breakdown or _ZERO) if own is None else own)]
            if with_warranty and unit.warranty is not None and unit.warranty.length:
                waived = partial(unit.warranty.waived, bought_age=unit.purchase_age[0])
                terms.append((-unit.price, Curve("warranty", None, waived)))
            failures.append(_total(*terms))
        return Costs(
            purchase=unit.replace,
            running=unit.operate,
            planned=Event(_total((-1.0, unit.resale)), downtimes.replace),
            failure=FailureEvent(tuple(failures), downtimes.replace_failed),
            repair=FailureEvent(tuple(cost or _ZERO for cost in unit.repairs), downtimes.repair),
            wasted_life=unit.wasted_life,
        )

    @property
    def has_downtime(self) -> bool:
        """Whether any event takes time."""
        return bool(self.planned.downtime or self.failure.downtime or self.repair.downtime)

    @property
    def failures_vary(self) -> bool:
        """Whether what follows a failure depends on the unit's age."""
        events = self.failure, self.repair
        return any(curve.constant is None for each in events for curve in (*each.by_mode, each.downtime))


def annuity(time: Array, rate: float) -> Array:
    """The present value of 1 per unit time, paid for so long. With no discount it is the time itself."""
    return -np.expm1(-rate * time) / rate if rate else time


def _total(*terms: tuple[float, Curve]) -> Curve:
    """The sum of some curves, each times a factor."""
    factor, first = terms[0]
    if len(terms) == 1 and (factor == 1 or not first):
        return first
    constants = [factor * curve.constant for factor, curve in terms if curve.constant is not None]
    if len(constants) == len(terms):
        return Curve(first.name, sum(constants))
    return Curve(first.name, None, partial(_evaluate, terms))


def _evaluate(terms: tuple[tuple[float, Curve], ...], age: Array) -> Array:
    return np.asarray(sum(factor * curve(age) for factor, curve in terms))
