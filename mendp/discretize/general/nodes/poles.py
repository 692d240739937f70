"""Poles: values of a clock that it cannot pass, since the integral of a rate is infinite there."""

import math
from collections.abc import Mapping

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Quantity, Values
from mendp.models.general.quantity import selected

from .axis import INSTANT
from .bisection import changes_in

# A rate an instant before a pole is compared with that so many instants before. Rounding leaves this share.
_EARLIER, _NEARLY = 1000.0, 0.99
# So many halvings place a pole within a step to the last digit.
_HALVINGS = 53


def is_ordinary(rate: Quantity, values: Values) -> Array:
    """Whether the rate is above 0 and finite at each point."""
    found = rate(values, False)
    return (found > 0) & (found < math.inf)


def diverges(rate: Quantity, values: Values, clock: str) -> Array:
    """Whether each point lies an instant before a pole: the rate grows as the inverse of the time left."""
    earlier = {**values, clock: values[clock] * (1 - (_EARLIER - 1) * INSTANT)}
    return is_ordinary(rate, earlier) & (rate(values, False) / _EARLIER > _NEARLY * rate(earlier, False))


def passes_pole(rate: Quantity, start: Values, moves: Mapping[str, Array]) -> Array:
    """Whether these moves of the clocks lead from each point over a pole, to where the rate has ended."""

    def after(point: Array, share: Array) -> dict[str, Array]:
        return selected(start, point) | {
            name: start[name][point] + share * x[point] for name, x in moves.items()
        }

    # A move that ends on a pole passes it too.
    moves = {name: x + (x > 0) * (start[name] + x) * (INSTANT / 2) for name, x in moves.items()}
    passes = is_ordinary(rate, start)
    passes &= ~(rate({**start, **{name: start[name] + x for name, x in moves.items()}}, False) > 0)
    if len(ending := np.flatnonzero(passes)):
        line, share, _ = changes_in(
            lambda line, share: is_ordinary(rate, after(ending[line], share)),
            len(ending),
            np.array([0.0, 1.0]),
            _HALVINGS,
        )
        last, passes = after(ending[line], share), np.zeros_like(passes)
        for clock in rate.reads & moves.keys():
            at_pole = diverges(rate, last | {clock: last[clock] * (1 - INSTANT)}, clock)
            passes[ending[line[at_pole]]] = True
    return passes
