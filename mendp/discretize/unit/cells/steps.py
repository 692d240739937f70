"""Every step that a unit can take from each node of a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp.discretize.unit.grid import first_grid
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import TINY

from .quadrature import chain, integrate
from .rates import DECAY, DURATION, Rates
from .tail import Tail, tail


@dataclass(frozen=True)
class Steps:
    """The exact totals of keeping a unit through each cell between `ages`, and beyond the last."""

    rates: Rates
    ages: Array
    cells: Array
    tail: Tail
    finer: "Steps | None" = None

    @staticmethod
    def on(rates: Rates, ages: Array) -> "Steps":
        """Integrate over a grid that is at least as fine as `first_grid`. Rule 0 repairs nothing."""
        return Steps(rates, ages, integrate(rates, ages[:-1], ages[1:]), tail(rates, ages[-1]))

    def refined(self, more: Array) -> "Steps":
        """With further nodes between the first and the last. Only the cells they split are integrated."""
        ages = np.union1d(self.ages, more)
        old = np.searchsorted(self.ages, ages[:-1], side="right") - 1
        split = (ages[:-1] != self.ages[old]) | (ages[1:] != self.ages[old + 1])
        cells = self.cells[..., old]
        cells[..., split] = integrate(self.rates, ages[:-1][split], ages[1:][split])
        return Steps(self.rates, ages, cells, self.tail)

    def coarsened(self, ages: Array) -> "Steps":
        """With only these of its nodes, among them the first and the last."""
        parts = np.split(self.cells, np.searchsorted(self.ages, ages[1:-1]), axis=-1)
        return Steps(self.rates, ages, np.stack([chain(part) for part in parts], axis=-1), self.tail, self)

    @property
    def failing_ages(self) -> Array:
        """The nodes, as ages at which a unit fails. For 0 that is just after it, where a cost may jump."""
        return np.maximum(self.ages, min(TINY, self.ages[1]))

    @cached_property
    def keep(self) -> Array:
        """Totals by (stream, rule, node), the tail's at the last node."""
        return np.concatenate([self.cells, self.tail.totals[..., None]], axis=-1)

    @cached_property
    def onward(self) -> Array:
        """By (rule, node), the discounted probability of getting to the next node, or of looping."""
        return np.concatenate([np.exp(-self.cells[DECAY]), self.tail.endless[:, None]], axis=-1)

    @cached_property
    def replace(self) -> Array:
        """Totals of a planned replacement by (stream, node)."""
        if self.finer is not None:
            return self.finer.replace[:, np.searchsorted(self.finer.ages, self.ages)]
        return self.rates.planned(self.ages, self.life_left if self.rates.unit.costs.wasted_life else None)

    @property
    def life_left(self) -> Array:
        """The discounted time to the next failure, whatever follows it."""
        unit, bare = self.rates.unit, self
        if "downtime" in unit.features or unit.pieces.horizon < unit.life.pieces.horizon:
            further = first_grid(unit.life_only)
            ages = np.append(self.ages, further[further > self.ages[-1]])
            bare = Steps.on(Rates(unit.life_only, [(False,) * len(unit.repairs)]), ages)
        left = bare.keep[DURATION, 0].copy()
        if bare.tail.endless[0]:
            return np.full(len(self.ages), np.inf)
        for node, onward in reversed(list(enumerate(bare.onward[0, :-1].tolist()))):
            left[node] += onward * left[node + 1]
        return left[: len(self.ages)]
