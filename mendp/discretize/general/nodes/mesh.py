"""Where the nodes lie.

Clocks that run together share one step, so that the flow leads from node to node. Past its core, a clock's
cells widen up to a far end. A level, or a clock that runs alone, is free to have nodes anywhere.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mendp.models.formulas.pieces import Array
from mendp.models.general import Model

from .axis import INSTANT, SAME_WIDTH, Axis
from .grid import Grid
from .survey import Span, Survey

# For one, two, and three or more continuous variables: the first mesh's cells to a scale...
_FIRST_CELLS = (48, 12, 5)
# ...and the share by which a cell past the core is wider than the one before it.
_FIRST_WIDENING = (0.03, 0.25, 0.6)
# That share rises from cell to cell. Beyond this ratio, a cell's neighbours say too little about it.
_WIDEST_RATIO = 4.0
# The first mesh is made coarser by this factor until it has so many nodes, or so few cells to a scale.
_COARSER, _FIRST_STATES, _FEWEST_CELLS = 1.5, 20_000, 4
# A node that is nearer than this share of its cell to a node that must stay is left out.
_CROWDED = 0.25
# For each of so many lengths, so many steps are tried, down to this share of the longest.
_LENGTHS, _TRIES, _LEAST_SHARE = 20, 8, 0.85


class Switch(NamedTuple):
    """The best moment to act is when `clock` has this `value`. Having no node there causes this `error`."""

    clock: str
    value: float
    error: float


@dataclass(frozen=True, eq=False)
class Mesh:
    """The choices that decide a grid.

    Attributes
    ----------
    step, cores, widening
        The shared step, how far each of those clocks keeps it, and how fast cells widen after that.
    ends
        The last node of each of those clocks.
    free
        The nodes of every other continuous variable.
    panels
        Into how many parts each panel of a draw's quadrature rule is split.
    depth
        How many more panels that rule has in the lower tail of a normal draw.
    """

    model: Model
    survey: Survey
    step: float
    cores: Mapping[str, float]
    widening: float
    ends: Mapping[str, float]
    free: Mapping[str, Array]
    panels: int = 1
    depth: int = 0

    @cached_property
    def grid(self) -> Grid:
        axes = {name: self._axis(name) for name in self.model.variables}
        return Grid(self.model, axes, self.survey.running_costs)

    def is_like(self, other: "Mesh") -> bool:
        """Whether the two have the same nodes and the same rule for draws."""
        pairs = zip(self.grid.axes.values(), other.grid.axes.values(), strict=True)
        return self.panels == other.panels and all(np.array_equal(a.nodes, b.nodes) for a, b in pairs)

    def _axis(self, name: str) -> Axis:
        variable = self.model.variables[name]
        if variable.kind == "count":
            return Axis(variable, np.arange(variable.max + 1), np.zeros(int(variable.max) + 1, bool), {})
        span = self.survey.spans[name]
        due: dict[str, float] = {}
        for event in reversed(list(self.model.events.values())):
            if event.at and event.at[0] == name and event.at[1] <= variable.max:
                later = sum(self.model.events[other].at == event.at for other in due)
                due[event.name] = event.at[1] * (1 - (1 + later) * INSTANT)
        before = {*due.values(), *(x * (1 - INSTANT) for x in span.breaks if x > 0)}
        before |= {variable.max * (1 - INSTANT)} if variable.calendar else set()
        after = {x: x + INSTANT * (x or span.scale) for x in span.breaks if x < variable.max}

        nodes = self.free[name] if name in self.free else self._in_step(name)
        nodes = np.union1d(nodes, [*before, *after.values()])
        nodes = nodes[nodes < variable.max] if variable.periodic else nodes
        return Axis(
            variable,
            nodes,
            np.isin(nodes, [*before, *after]),
            {event: int(np.searchsorted(nodes, x)) for event, x in due.items()},
        )

    def _in_step(self, name: str) -> Array:
        span, core = self.survey.spans[name], self.cores[name]
        fixed = _fixed(self.survey, name, self.ends[name])
        pieces = [np.arange(low, min(high, core), self.step) for low, high in pairwise(fixed) if low < core]
        nodes = np.concatenate(pieces)
        nodes = np.append(nodes, widened(nodes[-1], self.step, self.widening, fixed[-1]))
        return _around(fixed, np.union1d(nodes, _towards_0(span, self.step)))

    def with_step(self, wanted: float, switch: Switch | None = None) -> "Mesh":
        """This mesh with a step a little below `wanted` that divides many of the clocks' lengths.

        Of such steps, it has the one that puts a node nearest to the `switch`.
        """
        lengths = [0.0]
        for name, end in self.ends.items():
            between = np.diff(_fixed(self.survey, name, end))
            lengths.extend(between[:-1] if self.model.variables[name].endless else between)
        known, aim = np.unique([x for x in lengths if x >= wanted])[:_LENGTHS], 0.0
        if switch:
            fixed = _fixed(self.survey, switch.clock, self.ends[switch.clock])
            aim = switch.value - fixed[fixed < switch.value].max(initial=0)
        if not len(known):
            return replace(self, step=aim / math.ceil(aim / wanted) if aim >= 2 * wanted else wanted)
        parts = np.ceil(known / wanted)[:, None] + np.arange(_TRIES)
        steps = np.sort(known[:, None] / parts, axis=None)[::-1]
        steps = steps[steps >= _LEAST_SHARE * steps[0]]
        cells = np.append(known, aim) / steps[:, None]
        misses = np.abs(cells - np.rint(cells))
        merit = (misses[:, :-1] < SAME_WIDTH).sum(axis=1) - misses[:, -1]
        return replace(self, step=float(steps[np.argmax(merit)]))


def first_mesh(model: Model, survey: Survey) -> Mesh:
    """A coarse mesh, which is made coarser still if it has many states."""
    size = min(len(survey.spans), len(_FIRST_CELLS)) - 1
    cells, widening, spans = float(_FIRST_CELLS[size]), _FIRST_WIDENING[size], survey.spans
    whole = {
        name for name in spans if model.variables[name].calendar or model.variables[name].kind == "level"
    }
    cores = {
        name: span.end if name in whole else min(span.end, 2 * span.scale) for name, span in spans.items()
    }
    together = [name for name in spans if name in survey.together]
    step = min((spans[name].scale for name in together), default=1.0) / cells
    step = max(step, max((cores[name] for name in together), default=0) / _FIRST_STATES)
    while True:
        free = {}
        for name in spans.keys() - survey.together:
            width = max(spans[name].scale / max(cells, _FEWEST_CELLS), cores[name] / _FIRST_STATES)
            nodes = np.arange(0, cores[name], width)
            nodes = np.append(nodes, widened(nodes[-1], width, widening, spans[name].end))
            nodes = np.union1d(nodes, _towards_0(spans[name], width))
            free[name] = _around(_fixed(survey, name, spans[name].end), nodes)
        ends = {name: spans[name].end for name in together}
        mesh = Mesh(model, survey, step, {name: cores[name] for name in together}, widening, ends, free)
        mesh = mesh.with_step(step)
        coarsest = cells < _FEWEST_CELLS and all(step > cores[name] / _FEWEST_CELLS for name in together)
        if coarsest or mesh.grid.nodes.states.stop <= _FIRST_STATES:
            return mesh
        cells, step, widening = cells / _COARSER, step * _COARSER, min(1.0, widening * _COARSER)


def widened(start: float, width: float, widening: float, end: float) -> Array:
    """Nodes after `start` and below `end`, in cells that widen ever faster."""
    nodes = [start + width]
    while nodes[-1] < end:
        width *= min(_WIDEST_RATIO, 1 + widening * (1 + widening * len(nodes)))
        nodes.append(nodes[-1] + width)
    return np.array(nodes[:-1])


def _towards_0(span: Span, width: float) -> Array:
    """Halvings of the first cell, if a rate is infinite at 0. The values then start like a root."""
    return width * 0.5 ** np.arange(1, 2 * math.log2(span.scale / width) * span.singular)


def _fixed(survey: Survey, name: str, end: float) -> Array:
    """The values that must be nodes. Of two that differ by no more than a few instants, a break stays."""
    span, fixed = survey.spans[name], [0.0, end]
    for value in (*span.breaks, *span.marks):
        if np.abs(np.subtract(fixed, value)).min() > INSTANT * value / 2:
            fixed.append(value)
    return np.sort(fixed)


def _around(fixed: Array, nodes: Array) -> Array:
    """The `fixed` nodes, those `nodes` that do not crowd them, and at least one between any two."""
    above = np.clip(np.searchsorted(fixed, nodes), 1, len(fixed) - 1)
    distance = np.minimum(nodes - fixed[above - 1], fixed[above] - nodes)
    kept = distance > _CROWDED * np.diff(nodes, prepend=0.0)
    alone = np.bincount(above[kept] - 1, minlength=len(fixed) - 1) == 0
    return np.unique(np.concatenate([fixed, nodes[kept], (fixed[:-1] + fixed[1:])[alone] / 2]))
