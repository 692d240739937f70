"""Which statements of structure hold of the best policy. None is assumed: each is tried on the solution."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Choice, Event

from .grid import Points
from .policy import GeneralPolicy

# The statements are tried at about this many points for the actions, and as many for each event.
_POINTS = 60_000
# A continuous draw is tried at so many values, with scores from minus to plus this.
_DRAWN, _FAR_SCORE = 41, 5.0
# An event is possible where its rate is above 0, or will be after this share of a typical time.
_SOON = 1e-6


class Statement(NamedTuple):
    """Wherever `choice` is best, it stays best as `variable` alone grows ("above") or falls ("below").

    The choice is `ACTION` or `EVENT.CHOICE`. The variable may be a draw that was seen.
    """

    choice: str
    direction: str
    variable: str


@dataclass(frozen=True, eq=False)
class Sample:
    """The states at which some choices compete, as a table with one axis for each of `names`.

    `possible` says which of them the process can come to.
    """

    event: Event | None
    choices: tuple[Choice, ...]
    names: tuple[str, ...]
    nodes: Array
    points: Points
    possible: Array


def samples(policy: GeneralPolicy, reachable: Array) -> Iterator[Sample]:
    """A sample for the actions, and one for each event that has several choices."""
    grid = policy.worth.grid
    events = [layer.event for layer in grid.events.values() if layer.event and len(layer.event.choices) > 1]
    for event in [None] * bool(grid.model.actions) + events:
        indices = {name: np.arange(len(axis.nodes)) for name, axis in grid.axes.items()}
        if event and event.at:
            indices[event.at[0]] = np.array([grid.axes[event.at[0]].due[event.name]])
        draws = event.draws if event else ()
        drawn = max(5, round(_DRAWN ** (1 / max(1, sum(not draw.chance for draw in draws)))))
        scores = [
            np.array([-np.inf, np.inf]) if d.chance else np.linspace(-_FAR_SCORE, _FAR_SCORE, drawn)
            for d in draws
        ]
        smooth = [
            name
            for name, axis in grid.axes.items()
            if axis.variable.kind != "count" and len(indices[name]) > 1
        ]
        excess = math.prod(map(len, (*indices.values(), *scores))) / _POINTS
        for name in smooth if excess > 1 else ():
            size = len(indices[name])
            some = np.linspace(0, size - 1, max(5, int(size / excess ** (1 / len(smooth))))).astype(int)
            indices[name] = np.union1d(some, np.flatnonzero(grid.axes[name].thin)[:_DRAWN])

        table = np.meshgrid(*indices.values(), *scores, indexing="ij")
        nodes = np.ravel_multi_index([each.ravel() for each in table[: len(indices)]], grid.nodes.shape)
        points = grid.nodes.points(nodes)
        possible = reachable[nodes] & ~grid.is_over(points.values)
        if event and event.at:
            clock = grid.model.variables[event.at[0]]
            possible &= grid.model.running(points.values, False)[clock.name]
            points = Points(
                points.values | {clock.name: clock.in_range(np.full(len(nodes), event.at[1]))}, {}
            )
        elif event and event.rate:
            soon = {name: points.values[name] + _SOON * policy.typical_time for name in grid.model.running(points.values)}
            possible &= (event.rate(points.values, False) > 0) | (event.rate(points.values | soon, False) > 0)
        for draw, score in zip(draws, table[len(indices) :], strict=True):
            # A statement holds the draw fixed as a variable moves, so the draw's values must not move with it.
            typical = {name: column[[np.argmax(possible)]] for name, column in points.values.items()}
            value = score.ravel() > 0 if draw.chance else draw.at(score.ravel(), typical, False)
            points = points.knowing(draw.name, np.nan_to_num(value).astype(float))
        names = (*indices, *(draw.name for draw in draws))
        choices = event.choices if event else grid.model.actions
        yield Sample(event, choices, names, nodes, points, possible.reshape(table[0].shape))


def statements(
    sample: Sample, policy: GeneralPolicy, hopeful: GeneralPolicy, slack: float
) -> list[Statement]:
    """Those that hold of each choice that is ever best.

    A gap is a tie if it is within `slack`, or within what it changes when every row errs in its favour.
    """
    gaps = _gaps(sample, policy)
    with np.errstate(invalid="ignore"):  # A choice that is not allowed has an infinite gap under both.
        ties = slack + np.nan_to_num(np.abs(gaps - _gaps(sample, hopeful)), posinf=0)
    found, possible = [], sample.possible
    for choice, gap, tie in zip(sample.choices, gaps, ties, strict=True):
        gap, tie = gap.reshape(possible.shape), tie.reshape(possible.shape)
        if not (possible & (gap <= policy.worth.tie(0.0))).any():
            continue
        best, worse = possible & (gap < -tie), possible & (gap > tie)
        for axis, name in enumerate(sample.names):
            if (possible.sum(axis=axis) > 1).any():
                for direction, way in (("above", 1), ("below", -1)):
                    first, later = (np.moveaxis(each, axis, 0)[::way] for each in (best, worse))
                    if not (np.logical_or.accumulate(first) & later).any():
                        found.append(Statement(choice.label, direction, name))
    return found


def _gaps(sample: Sample, policy: GeneralPolicy) -> Array:
    """For each choice, in rows, its price less that of the best other one."""
    prices = policy.prices(sample.choices, sample.points)
    gaps = np.full(prices.shape, np.inf)
    for number, own in enumerate(prices):
        allowed = own < np.inf
        others = np.delete(prices, number, axis=0).min(axis=0, initial=np.inf)
        gaps[number, allowed] = own[allowed] - others[allowed]
    if sample.event is None:
        # One step's wait costs next to nothing on a fine grid, so what counts is its rate over a typical time.
        lead = policy.worth.lead[sample.nodes]
        lead = np.where(lead > 0, np.maximum(lead, policy.urge[sample.nodes] * policy.typical_time), lead)
        behind = np.maximum(gaps, 0)
        gaps = np.maximum(gaps, np.where(lead > 0, -lead, behind - lead))
    return gaps
