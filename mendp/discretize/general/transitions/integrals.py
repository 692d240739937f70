"""Integrals along the flow: the chance of each event within a step, and the step's time and running cost."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from mendp.discretize.general.nodes.grid import Grid
from mendp.models.errors import LARGEST, InputError
from mendp.models.formulas.pieces import Array
from mendp.models.general import Quantity
from mendp.models.general.quantity import described, selected

# A step in which more events than this are expected is cut short, to one in which `_SHORT` are.
_LONG, _SHORT = 2.0, 0.2
# Stands for the infinite hazard past the end of a life, in events per typical time.
_AT_ONCE = 1e9
# Halving goes on so often at most, which resolves a Weibull hazard of shape 0.1 at age 0.
_MAX_HALVINGS = 300
# Only a formula that oscillates in the widest cells needs so many panels. Halving then stops in each step
# that has more than a few of them, and goes on at jumps and poles, which need one each.
_MAX_PANELS, _FEW = 100_000, 8
# An event's chance in a step is integrated to a relative accuracy, or else to this.
_NEGLIGIBLE = 1e-18
# Beside a jump, a rate is compared with itself so many instants further off. It is taken to be infinite there
# if its integral then grows as a power between these two.
_FURTHER, _POWERS = 1000.0, (0.01, 0.99)
# The ends of a panel are read this share inside it, since a formula may jump at a node.
_INSIDE = 1e-9

# Gauss's three points, and then Lobatto's four for a check. Both rules are exact up to the fifth degree.
_ROOTS, _WEIGHTS = legendre.leggauss(3)
_POINTS = np.array([*(1 + _ROOTS) / 2, _INSIDE, (1 - 5**-0.5) / 2, (1 + 5**-0.5) / 2, 1 - _INSIDE])
_GAUSS = np.append(_WEIGHTS / 2, np.zeros(4))
_LOBATTO = np.array([0, 0, 0, 1, 5, 5, 1]) / 12
_RULES = np.array([_GAUSS, _GAUSS - _LOBATTO, _GAUSS * _POINTS])
# From values at Gauss's points, the integral of their parabola up to each of the seven points.
_UP_TO = polynomial.polyval(_POINTS, polynomial.polyint(polynomial.polyfit(_POINTS[:3], np.eye(3), 2))).T


class Integrals(NamedTuple):
    """For each step. All are discounted, and NaN where a rate or the running cost makes no sense.

    Attributes
    ----------
    survival
        The chance that no event happens in it.
    chances, moments
        For each random event, in rows, the chance that it ends the step, and that times its mean time.
    """

    survival: Array
    time: Array
    cost: Array
    chances: Array
    moments: Array


@dataclass(frozen=True)
class Paths:
    """The states that the flow passes through from some points, as clocks run where `moving` is 1."""

    grid: Grid
    start: Mapping[str, Array]
    moving: Mapping[str, Array]
    typical_time: float
    strict: bool

    @property
    def rates(self) -> dict[str, Quantity]:
        """The rate of each random event that ends a step."""
        events = (layer.event for layer in self.grid.events.values())
        return {event.name: event.rate for event in events if event and event.rate}

    def shortened(self, length: Array) -> Array:
        """Steps that are cut short where an event would almost surely end them."""
        length, long, paths = length.copy(), np.arange(len(length)), self
        while len(long):
            rates = paths._intensities(paths._at(length[long] / 2), long.shape)
            total = rates.sum(axis=0) + self.grid.model.discount_rate
            still = np.flatnonzero(total * length[long] > _LONG)
            long, paths = long[still], paths._take(still)
            length[long] = _SHORT / total[still]
        return length

    def integrated(self, length: Array, accuracy: float) -> Integrals:
        """The integrals over steps of these lengths, to the relative `accuracy`."""
        begin, steps = np.zeros(len(length)), np.arange(len(length))
        sums, error, size = self._panels(begin, length)
        size[2:] += _NEGLIGIBLE / accuracy
        sums = self._halved(steps, begin, length, sums, error, accuracy * size, _MAX_HALVINGS)
        sums[:, np.isnan(sums).any(axis=0)] = np.nan
        exponent, time, cost, (chances, moments) = *sums[:3], np.split(sums[3:], 2)
        # Survival, the events and what discounting takes must sum to 1.
        lost = chances.sum(axis=0) + self.grid.model.discount_rate * time
        unresolved = np.where(exponent > _NEGLIGIBLE, np.nan, 1.0)  # A rate is too large to work with.
        sums[1:] *= np.divide(-np.expm1(-exponent), lost, out=unresolved, where=lost > 0)
        return Integrals(np.exp(-exponent), time, cost, chances, moments)

    def cross_instants(
        self, integrals: Integrals, which: Array, clock: str, width: Array, accuracy: float
    ) -> None:
        """Fill in the `integrals` of the steps that cross a thin cell of this clock.

        They take no time, but a rate that is infinite beside a jump may bring an event even there.
        """
        model, start = self.grid.model, selected(self.start, which)
        cost, chances = _in_an_instant(model.operate, start, clock, width), iter(integrals.chances)
        for event in model.events.values():
            if not event.rate:
                continue
            chance = _in_an_instant(event.rate, start, clock, width)
            if (too_steep := chance**2 > accuracy).any():  # A second event there would matter.
                if self.strict:
                    raise InputError(
                        f"{event.rate.place} rises too steeply{described(start, 0, [clock])} for this"
                        " tolerance. Ask for a larger one, or limit the rate with min"
                    )
                cost[too_steep] = np.nan
            if event.name in self.grid.running_costs:
                within = start | {clock: start[clock] + width / 2}
                cost += np.where(chance > 0, chance * event.choices[0].cost(within, False), 0)
            else:
                next(chances)[which] = chance
                integrals.survival[which] -= chance
        integrals.cost[which] += cost

    def _take(self, which: Array) -> "Paths":
        return replace(self, start=selected(self.start, which), moving=selected(self.moving, which))

    def _at(self, time: Array) -> dict[str, Array]:
        return {**self.start, **{name: self.start[name] + time * runs for name, runs in self.moving.items()}}

    def _intensities(self, values: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
        rates = np.empty((len(self.rates), *shape))
        for row, rate in zip(rates, self.rates.values(), strict=True):
            row[...] = rate(values, self.strict)
        return self._made_finite(rates)

    def _made_finite(self, rates: Array) -> Array:
        at_once = _AT_ONCE / self.typical_time
        rates[rates > LARGEST * at_once] = at_once
        return rates

    def _running_cost(self, values: Mapping[str, Array]) -> Array:
        total = self.grid.model.operate(values, self.strict)
        for event in self.grid.model.events.values():
            if event.rate and event.name in self.grid.running_costs:
                rate = self._made_finite(np.array(event.rate(values, self.strict)))
                happens = rate > 0  # Elsewhere its cost need make no sense.
                there = {name: np.broadcast_to(x, rate.shape)[happens] for name, x in values.items()}
                rate[happens] *= event.choices[0].cost(there, self.strict)
                total = total + rate
        return total

    def _halved(
        self, steps: Array, begin: Array, length: Array, sums: Array, error: Array, allowed: Array, left: int
    ) -> Array:
        """The `sums` of panels in these `steps`. Each whose error is too large gives way to its halves."""
        rough = np.flatnonzero((error > allowed).any(axis=0))
        if len(rough) > _MAX_PANELS:
            rough = rough[np.bincount(steps[rough])[steps[rough]] <= _FEW]
        if not (left and len(rough)):
            return sums
        twice, half = np.tile(rough, 2), length[rough] / 2
        begin, length = np.append(begin[rough], begin[rough] + half), np.tile(half, 2)
        paths = self._take(twice)
        halves, error, _ = paths._panels(begin, length)
        halves = paths._halved(steps[twice], begin, length, halves, error, allowed.take(twice, 1), left - 1)
        first, second = halves[:, : len(rough)], halves[:, len(rough) :]
        second[1:] *= np.exp(-first[0])
        sums[:, rough] = first + second
        return sums

    def _panels(self, begin: Array, length: Array) -> tuple[Array, Array, Array]:
        """Gauss's sums, their distance from Lobatto's, and the size of their terms.

        The rows of the sums are the exponent of survival, and then the other fields of `Integrals`. The
        other two arrays have rows for the time, the cost and the chances.
        """
        values, k = self._at(begin + length * _POINTS[:, None]), len(self.rates)
        rates = self._intensities(values, (len(_POINTS), len(length)))
        total = length * (rates[:, :3].sum(axis=0) + self.grid.model.discount_rate)
        weight = length * np.exp(np.minimum(-_UP_TO @ total, 0))
        cost = weight * self._running_cost(values)
        rates *= weight
        by_rule = np.empty((2 + k, len(_RULES), len(length)))
        for own, terms in zip(by_rule, (weight, cost, *rates), strict=True):
            np.matmul(_RULES, terms, out=own)
        gauss, gap, later = np.moveaxis(by_rule, 1, 0)
        size = np.abs(gauss)
        size[1] = _GAUSS @ np.abs(cost)
        sums = np.empty((3 + 2 * k, len(length)))
        sums[0], sums[1 : 3 + k] = _GAUSS[:3] @ total, gauss
        sums[3 + k :] = begin * gauss[2:] + length * later[2:]
        return sums, np.abs(gap), size


def _in_an_instant(rate: Quantity, start: Mapping[str, Array], clock: str, width: Array) -> Array:
    """The integral over a thin cell of a rate that is infinite at either end of it, like a power."""
    total, low = np.zeros(len(width)), start[clock]
    for end, way in ((low, 1), (low + width, -1)) if clock in rate.reads else ():
        near, far = (rate({**start, clock: end + way * width * k}, False) for k in (1, _FURTHER))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # Either may be 0 or infinite.
            power = 1 + np.log(far / near) / np.log(_FURTHER)
            total += np.where((power > _POWERS[0]) & (power < _POWERS[1]), near * width / power, 0)
    return total
