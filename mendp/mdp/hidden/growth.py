"""Choosing the beliefs that the grid lacks most.

The lower bound falls short by at most the loss due to interpolation, summed over the visits of the grid's
policy. That is a loss in the true least cost, for which the upper bound stands in.
"""

import numpy as np

from .blocks import Blocks, successors
from .grid import Grid
from .interpolation import RARE
from .upper import Upper
from .vectors import Vectors, distinct_rows, least_at, owners, pointers, spans

NOISE = 1e-12  # A loss of this relative size is rounding.
ALIKE = 1e-11  # Beliefs that differ by less are taken for the same one, reached in two ways.
COVERED = 0.9  # New points are to remove this share of the loss.
BEYOND = 0.5  # This share of the room for new points may go to runs that the best plan would break off.
LIKELY = 0.75  # A run of steps is followed ahead while its discounted chance is at least this.


def wanted(
    blocks: Blocks,
    grid: Grid,
    rows: np.ndarray,
    visits: np.ndarray,
    upper: Upper,
    most: int,
) -> tuple[Vectors, np.ndarray]:
    """At most `most` new points for the policy with these rows and visits, and the visits due to each."""
    slot, point, branch = grid.slots(blocks, rows[visits > 0])
    after = successors(blocks, grid.points, point, branch)
    place, target, weight = grid.shares(slot)
    terms = weight * upper.at(grid.points)[target]
    loss = upper.at(after) - np.bincount(place, terms, len(slot))
    lossy = np.flatnonzero(loss > NOISE * np.bincount(place, np.abs(terms), len(slot)))
    if not len(lossy):
        return after.take(lossy), np.zeros(0)
    (after, chance), point = _as_points(after.take(lossy)), point[lossy]

    first, kind = distinct_rows(_signatures(after))
    loss, due = np.bincount(kind, visits[point] * loss[lossy]), np.bincount(kind, visits[point] * chance)
    order = np.argsort(-loss, kind="stable")
    order = order[: min(most, 1 + np.searchsorted(np.cumsum(loss[order]), COVERED * loss.sum()))]
    new, due, chosen = after.take(first[order]), due[order], first[order]
    action = blocks.action[grid.choice[rows[point[chosen]]]]
    if not upper.best:
        return new, due
    ahead, origin = _ahead(blocks, upper, new, action, chance[chosen], most - len(order))
    return new.join(ahead), np.append(due, due[origin])


def _ahead(
    blocks: Blocks, upper: Upper, points: Vectors, action: np.ndarray, chance: np.ndarray, most: int
) -> tuple[Vectors, np.ndarray]:
    """The beliefs that are likely to follow if each point's action is kept up, and their origins.

    Without them, a plan that waits for a thousand steps would take a thousand rounds to find.
    """
    controller, costs, _ = upper.found()
    table, choices = costs.table(len(blocks.sizes)), np.full((len(blocks.sizes), blocks.cost.shape[1]), -1)
    choices[owners(blocks.first_choice), blocks.action] = np.arange(len(blocks.action))
    origin = np.arange(len(action))
    found, origins = points.take(origin[:0]), origin[:0]
    while True:
        choice = choices[points.block, action[origin]]
        agreed = controller.actions[least_at(table, points)[0]] == action[origin]
        going = np.flatnonzero((chance >= LIKELY) & (choice >= 0) & (agreed | (len(origins) < BEYOND * most)))
        if not len(going) or len(origins) >= most:
            return found, origins
        parent = going[owners(pointers(np.diff(blocks.first_branch)[choice[going]]))]
        after, step = _as_points(
            successors(blocks, points, parent, spans(blocks.first_branch, choice[going]))
        )
        moved = (_signatures(after) != _signatures(points)[parent]).any(axis=1)
        kept = np.flatnonzero((chance[parent] * step >= LIKELY) & moved & (blocks.sizes[after.block] > 1))
        kept = kept[: most - len(origins)]
        points, chance, origin = after.take(kept), (chance[parent] * step)[kept], origin[parent[kept]]
        found, origins = found.join(points), np.append(origins, origin)


def _as_points(after: Vectors) -> tuple[Vectors, np.ndarray]:
    """Beliefs scaled to sum to 1, and their sums before. Rare states are dropped, which any point may do."""
    owner, count = owners(after.first), len(after.block)
    chance = np.bincount(owner, after.data, count)
    data = np.where(after.data > RARE * chance[owner], after.data, 0.0)
    return after._replace(data=data / np.where(chance > 0, np.bincount(owner, data, count), 1)[owner]), chance


def _signatures(points: Vectors) -> np.ndarray:
    """A row for each point, which is the same for points that are alike and all but never for others."""
    owner = owners(points.first)
    mixed = np.bincount(
        owner, points.data * np.cos(np.arange(len(owner)) - points.first[owner]), len(points.block)
    )
    return np.column_stack([points.block, np.rint(mixed / ALIKE).astype(np.int64)])
