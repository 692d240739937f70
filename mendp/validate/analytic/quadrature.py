"""Integrals of the kind ``∫ f(u) exp(-∫ λ) du``, in the logarithm of age, however fast they decay."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import TIE

Rates = Callable[[Array], Array]
"""From a flat array of ages to rows: any number of integrands f, and last the rate of decay λ."""

_ROOTS, _GAUSS = legendre.leggauss(16)
NODES, WEIGHTS = (_ROOTS + 1) / 2, _GAUSS / 2
# Values at the nodes times these give Legendre coefficients, and integrals from the start to each node.
COEFFICIENTS = np.linalg.inv(legendre.legvander(_ROOTS, 15)).T
RUNNING = COEFFICIENTS @ legendre.legval(_ROOTS, legendre.legint(np.eye(16), lbnd=-1)) / 2

_GENTLE = 3.0  # Up to this decay across a panel, one Gauss rule is exact to rounding.
_SPENT = 45.0  # After this decay, nothing is left to integrate.
_SUDDEN = 1e15  # With a greater decay, the integral is f / λ to rounding.
_PARTS = np.array([0, 0.1, 0.25, 0.45, 0.7, 1])
_SHARES = np.concatenate([[0], np.cumsum(WEIGHTS)])


def log_width(low: Array, high: Array) -> Array:
    """The width of each interval in the logarithm of age."""
    return np.log1p((high - low) / low)


def integrate(rates: Rates, low: Array, high: Array) -> tuple[Array, Array]:
    """Each integrand's total over smooth intervals, weighted from their starts, and the decay across them."""
    width = log_width(low, high)
    totals, steps = _gauss(rates, low, width)
    decay = steps.sum(axis=1)
    if (sudden := decay > _SUDDEN).any():
        first = rates(low[sudden])
        totals[:, sudden] = first / first[-1]
    if (steep := (decay > _GENTLE) & ~sudden).any():
        reach = (width[steep] * _share_until_spent(steps[steep]))[:, None]
        starts = low[steep, None] * np.exp(reach * _PARTS[:-1])
        parts, lost = _gauss(rates, starts.ravel(), (reach * np.diff(_PARTS)).ravel())
        lost = lost.sum(axis=1).reshape(starts.shape)
        summed = (parts.reshape(-1, *starts.shape) * np.exp(lost - lost.cumsum(axis=1))).sum(axis=2)
        # The total of λ itself is known, and dividing by ours cancels the error that all rows share.
        totals[:, steep] = summed / summed[-1] * -np.expm1(-decay[steep])
    return totals[:-1], decay


def _gauss(rates: Rates, low: Array, width: Array) -> tuple[Array, Array]:
    ages = low[:, None] * np.exp(width[:, None] * NODES)
    rows = rates(ages.ravel())
    values = rows.reshape(len(rows), *ages.shape) * (ages * width[:, None])
    return (values * np.exp(-values[-1] @ RUNNING)) @ WEIGHTS, values[-1] * WEIGHTS


def _share_until_spent(steps: Array) -> Array:
    reached = steps.cumsum(axis=1)
    rows, node = np.arange(len(steps)), np.minimum((reached < _SPENT).sum(axis=1), len(NODES) - 1)
    before = np.where(node > 0, reached[rows, node - 1], 0)
    return np.minimum(_SHARES[node] + WEIGHTS[node] * (_SPENT - before) / steps[rows, node], 1)


@dataclass(frozen=True)
class Table:
    """The integrals of `rates` between neighbouring `edges`. With `closed`, life ends at the last."""

    rates: Rates
    edges: Array
    closed: bool = False

    @cached_property
    def panels(self) -> tuple[Array, Array]:
        """Each panel's totals and its decay, as `integrate` gives them."""
        return integrate(self.rates, self.edges[:-1], self.edges[1:])

    @cached_property
    @np.errstate(divide="ignore", invalid="ignore")  # an integrand may be 0, or have no finite total
    def beyond(self) -> Array:
        """The totals from the last edge on, where each integrand is taken for a power of age."""
        ages = self.edges[-1] * np.array([0.999 if self.closed else 0.9, 1])
        rows = self.rates(ages) * ages
        last, decay = rows[:-1, 1], rows[-1, 1]
        if self.closed:
            margin = np.full(len(last), decay if decay > 1e6 else 0.0)
        else:
            margin = decay - np.log(np.abs(last / rows[:-1, 0])) / math.log(ages[1] / ages[0])
        return np.where(last == 0, 0.0, np.where(margin > TIE, last / margin, np.sign(last) * math.inf))

    @cached_property
    def for_ever(self) -> "ToGo":
        """The totals to go for a unit that is kept until a failure ends it."""
        return self.to_go(self.edges[0], math.inf, self.beyond)

    def to_go(self, start: float, end: float, final: Array) -> "ToGo":
        """Follow these rates from any age after `start` until `end`, and then add `final`."""
        edges, (totals, decay) = self.edges, self.panels
        stop = min(max(end, edges[0]), edges[-1])
        last = int(np.searchsorted(edges, stop, side="right")) - 1
        first = min(max(int(np.searchsorted(edges, start, side="right")) - 1, 0), last)
        ages, totals, decay = edges[first : last + 1], totals[:, first:last], decay[first:last]
        if stop > ages[-1]:
            part, lost = integrate(self.rates, ages[-1:], np.array([stop]))
            ages, totals, decay = np.append(ages, stop), np.hstack([totals, part]), np.append(decay, lost)
        carried, rows = np.exp(-decay)[::-1].tolist(), []
        for value, steps in zip(final.tolist(), totals[:, ::-1].tolist(), strict=True):
            if math.isfinite(value):
                row = [value]
                row += [value := step + carry * value for step, carry in zip(steps, carried, strict=True)]
            else:
                row = [value] * len(ages)
            rows.append(row[::-1])
        return ToGo(self.rates, end, ages, np.array(rows))


class ToGo(NamedTuple):
    """The totals that are still to come at each of `ages`, on the way to `end`."""

    rates: Rates
    end: float
    ages: Array
    values: Array

    def over(self, ages: Array) -> Array:
        """The totals by (integrand, age), at any ages."""
        ages = np.clip(ages, self.ages[0], self.ages[-1])
        index = np.searchsorted(self.ages, ages)
        values = self.values[:, index]
        if (inside := ages < self.ages[index]).any():
            totals, decay = integrate(self.rates, ages[inside], self.ages[index[inside]])
            later = values[:, inside]
            values[:, inside] = np.where(np.isfinite(later), totals + np.exp(-decay) * later, later)
        return values

    def at(self, age: float) -> Array:
        """The totals at one age."""
        return self.over(np.array([age]))[:, 0]
