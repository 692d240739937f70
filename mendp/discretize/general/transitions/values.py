"""The solution on one grid, read at any state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendp.discretize.general.nodes.grid import Grid
from mendp.models.formulas.pieces import Array
from mendp.models.tolerances import TIE

# In looking for the nearest node, a change in a count is as far as this many cells.
_COUNT_APART = 1e4


@dataclass(frozen=True, eq=False)
class Worth:
    """What each node is worth, less the starting state. It solves ``w = min(cost - gain * time + P w)``.

    Attributes
    ----------
    money, least_money
        A typical amount, and the least cost of a choice.
    known
        The values, with NaN at the nodes that were left out.
    wait, act
        What waiting and the best action cost beyond the value. The less of the two is 0.
    """

    grid: Grid
    money: float
    least_money: float
    gain: float
    known: Array
    wait: Array
    act: Array

    @property
    def cost(self) -> float:
        """The cost per unit time, or the total from the starting state."""
        model = self.grid.model
        return self.gain / model.discount_rate if model.criterion == "discounted" else self.gain

    def tie(self, value: Array | float) -> Array | float:
        """The gap that rounding can make between two prices of about this size."""
        return TIE * (self.least_money + np.abs(value))

    @cached_property
    def everywhere(self) -> Array:
        """The values, with a node that was left out worth the same as the nearest that was not."""
        return filled(self.grid, self.known)

    def on(self, other: Grid) -> Array:
        """The values at the nodes of another grid, interpolated along one axis after another."""
        table = self.everywhere.reshape(self.grid.nodes.shape)
        for k, (name, axis) in enumerate(self.grid.axes.items()):
            index, share, _ = axis.locate(other.axes[name].nodes)
            if share is not None:
                lines = np.moveaxis(table, k, -1)
                lines = lines[..., index] * (1 - share) + lines[..., axis.after(index)] * share
                table = np.moveaxis(lines, -1, k)
        return table.ravel()

    @cached_property
    def advantage(self) -> Array:
        """How much better the best action is than waiting. The values have a kink where it changes sign."""
        advantage = np.where(np.isinf(self.act), np.nan, self.wait - self.act)
        advantage[np.abs(advantage) <= self.tie(self.known)] = 0
        return filled(self.grid, advantage)


def filled(grid: Grid, by_node: Array) -> Array:
    """The array with each NaN replaced by the nearest number, or by 0 if there is none."""
    missing = np.isnan(by_node).reshape(grid.nodes.shape)
    if not missing.any():
        return by_node
    if missing.all():
        return np.zeros(len(by_node))
    from scipy.ndimage import distance_transform_edt

    around = tuple(slice(max(each.min() - 1, 0), each.max() + 2) for each in np.nonzero(missing))
    spacing = [_COUNT_APART if axis.variable.kind == "count" else 1.0 for axis in grid.axes.values()]
    nearest = distance_transform_edt(missing[around], spacing, return_distances=False, return_indices=True)
    table = by_node.reshape(missing.shape).copy()
    table[around] = table[around][tuple(nearest)]
    return table.ravel()
