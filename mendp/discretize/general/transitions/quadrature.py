"""Draws as weighted points.

A draw's range is cut wherever what follows from it jumps or has a kink, and each smooth piece gets a Gauss
rule in the draw's normal score. The cuts differ from state to state.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mendp.discretize.general.nodes.bisection import changes_in
from mendp.discretize.general.nodes.points import Points
from mendp.models.formulas.pieces import Array
from mendp.models.formulas.tracing import combined
from mendp.models.general import Draw
from mendp.models.general.draws import share_below

# Scores outside these have a chance of 1e-12 and 1e-15. The upper tail is more often the heavy one.
_EDGES = np.array([-7, -3, -1.5, 0, 1.5, 3, 5, 8])
# The width of each panel that is added to a tail.
_FURTHER = 2
# Each panel is searched for cuts at so many points.
_SAMPLES = 2
# Cuts in one draw are sought under about so many outcomes of the draws that follow it.
_MAX_OUTCOMES = 8
# The usual order. Each higher one places its cuts by so many more halvings, so that their error shows.
_ORDER, _MORE_HALVINGS = 4, 2

Branch = Callable[[Points], Array]
"""A label for what follows from points whose draws have all been made."""


class Spread(NamedTuple):
    """Points with their draws made. Each stands for the share `weight` of the point numbered `origin`."""

    points: Points
    origin: Array
    weight: Array


@dataclass(frozen=True)
class Quadrature:
    """A rule with `order` points in each of `panels` parts of a panel. Cuts are placed to `accuracy`.

    `reach` adds panels to the tails. The lower tail of a draw that has no least value gets `depth` more
    instead, since the model may make no sense there, as with a negative downtime.
    """

    panels: int
    accuracy: float
    order: int = _ORDER
    strict: bool = False
    reach: int = 0
    depth: int = 0

    def edges(self, draw: Draw) -> Array:
        """The scores that part the panels. A rule with more parts goes further into the tails too."""
        above = self.reach + int(math.log2(self.panels))
        below = above if draw.has_least else self.depth
        tails = (
            _EDGES[0] - _FURTHER * np.arange(below, 0, -1),
            _EDGES[-1] + _FURTHER * np.arange(1, 1 + above),
        )
        return _subdivided(np.concatenate([tails[0], _EDGES, tails[1]]), self.panels)

    def spread(self, draws: Sequence[Draw], points: Points, branch: Branch) -> Spread:
        """The points with each of `draws` made in turn."""
        origin, weight = np.arange(points.size), np.ones(points.size)
        for number, draw in enumerate(draws):
            if draw.chance:
                chance = draw.chance(points.values, self.strict)
                shares = np.column_stack([1 - chance, chance]).ravel()
                (kept,) = np.nonzero(shares)
                source, shares = kept // 2, shares[kept]
                points = points.take(source).knowing(draw.name, kept % 2.0)
            else:
                source, scores, shares = self._scores(draws[number:], points, branch)
                points = self._drawn(draw, points.take(source), scores)
            origin, weight = origin[source], weight[source] * shares
        return Spread(points, origin, weight)

    def _drawn(self, draw: Draw, points: Points, scores: Array) -> Points:
        return points.knowing(draw.name, draw.at(scores, points.values, self.strict))

    def _scores(self, draws: Sequence[Draw], points: Points, branch: Branch) -> tuple[Array, Array, Array]:
        """For the first of `draws`: the point, the score and the weight of each node of the rule."""

        def label(line: Array, scores: Array) -> Array:
            drawn = [self._drawn(draws[0], points.take(line), scores)]
            for later in draws[1:]:  # A cut in a later draw makes a kink here as it enters that draw's range.
                outcomes = [_EDGES[0], _EDGES[-1], *[0.0] * (not later.chance)]
                outcomes = outcomes if len(drawn) < _MAX_OUTCOMES else [0.0]
                drawn = [self._drawn(later, each, np.full(len(line), z)) for each in drawn for z in outcomes]
            return combined(map(branch, drawn))

        own = self.edges(draws[0])
        halvings = math.ceil(-math.log2(self.accuracy)) + _MORE_HALVINGS * (self.order - _ORDER)
        line, before, after = changes_in(label, points.size, _subdivided(own, _SAMPLES), halvings)
        line = np.append(np.repeat(np.arange(points.size), len(own)), line)
        edges = np.append(np.tile(own, points.size), (before + after) / 2)
        order = np.lexsort((edges, line))
        line, edges = line[order], edges[order]
        inner = (line[1:] == line[:-1]) & (edges[1:] > edges[:-1])
        line, low, high = line[1:][inner], edges[:-1][inner, None], edges[1:][inner, None]

        roots, weights = legendre.leggauss(self.order)
        scores = low + (high - low) * (1 + roots) / 2
        shares = weights * np.exp(-(scores**2) / 2)
        side = np.where(low >= 0, -1, 1)  # The smaller tail keeps its digits.
        chance = np.abs(share_below(side * high) - share_below(side * low))
        shares *= chance / shares.sum(axis=1, keepdims=True)
        shares /= share_below(own[-1]) - share_below(own[0])
        return np.repeat(line, self.order), scores.ravel(), shares.ravel()


def _subdivided(edges: Array, parts: int) -> Array:
    return np.interp(np.arange((len(edges) - 1) * parts + 1) / parts, np.arange(len(edges)), edges)
