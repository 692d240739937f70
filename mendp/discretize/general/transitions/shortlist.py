"""Leave out the actions that cannot be best, where there are many (MacQueen, 1967).

An action is left out at a node if, under the last mesh's values, another is cheaper by more than a margin.
That is sure to be right if the new values then differ from those by less than the margin, which is checked.
"""

from typing import NamedTuple

import numpy as np

from mendp.discretize.general.nodes.points import Points
from mendp.models.formulas.pieces import Array
from mendp.models.general import Model

from .choices import Chooser

# With fewer actions, pricing them all takes longer than their rows do.
_MANY = 4


class Shortlist(NamedTuple):
    """A guess at the `values` of the nodes, and the `margin` by which their differences may be wrong."""

    values: Array
    margin: float

    def within_reach(self, chooser: Chooser, points: Points) -> Array:
        """For each action, in rows, whether it may be the best action at each point."""
        grid = chooser.grid
        prices = np.empty((len(grid.model.actions), points.size))
        for price, action in zip(prices, grid.model.actions, strict=True):
            effect = chooser.effect(action, points)
            price[:] = effect.cost + effect.landing(grid).mean(self.values)
            price[~action.allowed(points.values, False)] = np.inf
        return ~(prices > prices.min(axis=0) + self.margin)  # A mistake, which is NaN, stays in.


def is_worthwhile(model: Model) -> bool:
    """Whether the model has many actions, all of which are sure, take no time, and cost something."""
    plain = (not each.draws and each.duration.constant == 0 != each.cost.constant for each in model.actions)
    return len(model.actions) >= _MANY and all(plain)
