"""Tables of states at which the choices are compared, to find the policy's structure and thresholds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mendp.discretize.general.nodes.grid import Grid
from mendp.discretize.general.nodes.points import Points
from mendp.discretize.general.transitions.timed import at_event
from mendp.models.formulas.pieces import Array
from mendp.models.general import Choice, Draw, Event

# A table has about this many states. If the grid has more, some of its nodes are left out.
_POINTS = 40_000
# A continuous draw takes so many values at most, with scores up to this, and never fewer than this.
_DRAWN, _FAR_SCORE, _FEWEST = 41, 5.0, 5
# Several draws take as many values as leave room for so many of the grid's nodes.
_LEAST_NODES = 150
# An event is possible where its rate is above 0, or will be after this share of a typical time.
_SOON = 1e-6


@dataclass(frozen=True, eq=False)
class Sample:
    """The states at which the actions, or an event's choices, compete. Each of `names` is an axis.

    Attributes
    ----------
    whole
        The names that are counts, or draws of 1 or 0.
    nodes, points
        Each state's node on the grid, and its values.
    possible
        The table of whether the choices can come up in each state, if the process is there.
    """

    event: Event | None
    choices: tuple[Choice, ...]
    names: tuple[str, ...]
    whole: frozenset[str]
    nodes: Array
    points: Points
    possible: Array

    def table(self, by_point: Array) -> Array:
        return by_point.reshape(self.possible.shape)

    def among(self, by_node: Array) -> Array:
        """The table of the possible states whose nodes are marked."""
        return self.possible & self.table(by_node.ravel()[self.nodes])


def samples(grid: Grid, typical_time: float) -> Iterator[Sample]:
    """A sample for the actions, and one for each event that has several choices."""
    if grid.model.actions:
        yield _sample(grid, None, typical_time)
    for layer in grid.events.values():
        if layer.event and len(layer.event.choices) > 1:
            yield _sample(grid, layer.event, typical_time)


def _sample(grid: Grid, event: Event | None, typical_time: float) -> Sample:
    model, draws = grid.model, event.draws if event else ()
    room = _POINTS / min(math.prod(grid.nodes.shape), _LEAST_NODES)
    each = int(np.clip(room ** (1 / max(1, sum(not draw.chance for draw in draws))), _FEWEST, _DRAWN))
    sizes = [2 if draw.chance else each for draw in draws]
    indices = _indices(grid, event, _POINTS / math.prod(sizes))
    table = np.meshgrid(*indices, *map(np.arange, sizes), indexing="ij")
    nodes = np.ravel_multi_index([column.ravel() for column in table[: len(indices)]], grid.nodes.shape)
    points = grid.nodes.points(nodes)

    values, running = points.values, model.running(points.values, False)
    possible = ~grid.is_over(values)
    if event and event.at:
        clock, due = event.at
        possible &= running[clock]
        points = at_event(
            grid, event.name, values | {clock: model.variables[clock].in_range(np.full(len(nodes), due))}
        )
    elif event and event.rate:
        soon = {name: values[name] + _SOON * typical_time * runs for name, runs in running.items()}
        possible &= (event.rate(values, False) > 0) | (event.rate(values | soon, False) > 0)
    for draw, size, index in zip(draws, sizes, table[len(indices) :], strict=True):
        points = points.knowing(draw.name, _values_of(draw, size, points, possible)[index.ravel()])
        if draw.chance:
            possible &= draw.chance(points.values, False) != 1 - points.values[draw.name]

    whole = [name for name, variable in model.variables.items() if variable.kind == "count"]
    whole += [draw.name for draw in draws if draw.chance]
    choices = event.choices if event else model.actions
    names = tuple(points.values)
    return Sample(event, choices, names, frozenset(whole), nodes, points, possible.reshape(table[0].shape))


def _indices(grid: Grid, event: Event | None, most: float) -> list[Array]:
    """For each axis, the nodes to look at, so that there are about `most` combinations or fewer."""
    indices = {name: np.arange(len(axis.nodes)) for name, axis in grid.axes.items()}
    if event and event.at:
        indices[event.at[0]] = np.array([grid.axes[event.at[0]].due[event.name]])
    smooth = [name for name, axis in grid.axes.items() if axis.variable.kind != "count"]
    smooth = [name for name in smooth if len(indices[name]) > 1]
    excess = math.prod(map(len, indices.values())) / most
    for name in smooth if excess > 1 else ():
        size = len(indices[name])
        some = np.linspace(0, size - 1, max(_FEWEST, int(size / excess ** (1 / len(smooth))))).astype(int)
        indices[name] = np.union1d(some, np.flatnonzero(grid.axes[name].thin)[:_DRAWN])
    return list(indices.values())


def _values_of(draw: Draw, size: int, points: Points, possible: Array) -> Array:
    """Rising values of a draw. They are the same in every state, since a statement holds the draw fixed."""
    if draw.chance:
        return np.array([0.0, 1.0])
    states = np.flatnonzero(possible) if possible.any() else np.zeros(1, int)
    some = points.take(np.repeat(states[np.linspace(0, len(states) - 1, _DRAWN).astype(int)], size))
    pooled = draw.at(np.tile(np.linspace(-_FAR_SCORE, _FAR_SCORE, size), _DRAWN), some.values, False)
    return np.quantile(np.nan_to_num(pooled), np.linspace(0, 1, size), method="nearest")
