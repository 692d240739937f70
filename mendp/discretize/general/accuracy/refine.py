"""From where the error arises to the next mesh.

Halving a cell is taken to quarter its error. Each free axis, the shared step, the cores and the draws get a
share of the error that is allowed, and each is refined just enough for its share.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from mendp.discretize.general.nodes.axis import Axis
from mendp.discretize.general.nodes.mesh import Mesh, Switch, widened
from mendp.models.formulas.pieces import Array

MOST_PANELS = 64
"""A draw's panels are split into so many parts at most."""
# In one round a cell is split into at most so many parts, a core grows at most by this factor...
_MOST_PARTS, _MOST_GROWTH = 24, 3.0
# ...and a range that is too short by this one.
_FURTHER = 1e4
# When a core has to grow, the cells past it widen this much more gently too.
_GENTLER = 1.5
# While most of the error lies past the cores, the step may be divided by as little as this.
_LEAST_PARTS = 0.5
# Rules for draws also differ by the grid's own error. So theirs counts only above this share of the whole.
_FROM_DRAWS = 1 / 3
# The points of the first rule for a draw lie about this share of a variable's scale apart.
_BETWEEN_POINTS = 0.25
# The share of the error at a switch that goes when the next step is chosen to put a node there.
_AIMED = 0.7
# That error stays if the same step is chosen again, so the step is then divided by this at least.
_ANOTHER_STEP = 1.05
# A cell that is narrower than this share of its place stays whole, and so stays far wider than an instant.
_NARROWEST = 1e-7
# A cell is not split for being too wide by less than this share.
_NEARLY = 0.1
# The ends of the ranges and of the cores may together keep about this share of the error.
_SLIGHT = 1 / 8
# The widening of the cells that extend a range.
_WIDENING = 0.25
# A core ends this much after the last node at which more than a negligible share of the time is spent.
_MARGIN = 1.15


@dataclass(frozen=True)
class Sources:
    """The error due to each cell of each axis and to the draws, and the share of time spent in each cell.

    The last entry of an endless clock is the error of ending its range there. `may_go_deeper` says that the
    model makes sense further down the lower tails of its draws.
    """

    cells: Mapping[str, Array]
    draws: float
    time: Mapping[str, Array]
    switch: Switch | None
    may_go_deeper: bool

    @property
    def total(self) -> float:
        return self.draws + sum(float(errors.sum()) for errors in self.cells.values())

    def past_cores(self, mesh: Mesh) -> float:
        """The error due to the widening cells of the clocks that share a step."""
        past = {name: mesh.grid.axes[name].nodes[:-1] >= core for name, core in mesh.cores.items()}
        return sum(float(self.cells[name][:-1][cells].sum()) for name, cells in past.items())


def refined(mesh: Mesh, sources: Sources, factor: float, negligible: float, least_parts: int = 1) -> Mesh:
    """A mesh whose error should be `factor` times smaller, with each cell in `least_parts` or more."""
    axes = mesh.grid.axes
    in_cores = sum(float(sources.cells[name][:-1].sum()) for name in mesh.cores) - sources.past_cores(mesh)
    aimed = _AIMED * sources.switch.error if sources.switch else 0.0
    in_cores = max(0.0, in_cores - aimed)
    free = [float(sources.cells[name][:-1].sum()) for name in mesh.free]
    allowed = sources.total / factor
    share = _fair_share([in_cores, *free], allowed - min(sources.draws, allowed / 2))
    slight = allowed * _SLIGHT / (len(mesh.survey.spans) + 1)  # For what costs little to refine.

    def end(name: str) -> float:
        last, furthest = float(axes[name].nodes[-1]), mesh.survey.spans[name].furthest
        if not axes[name].variable.endless:
            return axes[name].variable.max
        return max(last, min(last * _FURTHER, furthest)) if sources.cells[name][-1] > slight else last

    nodes = {
        name: _split(old, axes[name], _spread(mesh, name, sources.cells[name]), share, least_parts)
        for name, old in mesh.free.items()
    }
    for name, old in nodes.items():
        if (further := end(name)) > old[-1]:
            width = old[-1] - old[-2]
            nodes[name] = np.concatenate(
                [old, widened(old[-1], width, _WIDENING, further / (1 + _WIDENING)), [further]]
            )

    cores = {name: _core(axes[name], core, sources, slight, negligible) for name, core in mesh.cores.items()}
    grew = any(cores[name] > core for name, core in mesh.cores.items())
    least = math.sqrt(least_parts)
    if sources.past_cores(mesh) > sources.total / 2:  # A longer step may pay for the longer cores.
        least, share = _LEAST_PARTS, max(share, slight)
    if least == 1 and in_cores + aimed > share:
        least = _ANOTHER_STEP
    parts = max(math.sqrt(in_cores / share) if share else 1.0, least)
    finer_draws = sources.draws > max(allowed / 2, _FROM_DRAWS * sources.total) and mesh.panels < MOST_PANELS
    return replace(
        mesh,
        cores=cores,
        widening=mesh.widening / max(parts, 1) ** (1 / 3) / (_GENTLER if grew else 1),
        ends={name: end(name) for name in mesh.ends},
        free=nodes,
        panels=mesh.panels * (1 + finer_draws),
        depth=mesh.depth + (finer_draws and sources.may_go_deeper),
    ).with_step(mesh.step / parts, sources.switch)


def _core(axis: Axis, core: float, sources: Sources, slight: float, negligible: float) -> float:
    """A longer core if the error past it is not `slight`, and else one that leaves out `negligible` time."""
    name, nodes = axis.variable.name, axis.nodes
    if axis.variable.calendar:
        return core
    error_beyond = np.append(np.cumsum(sources.cells[name][-2::-1])[::-1], 0)
    if error_beyond[min(int(np.searchsorted(nodes, core)), len(nodes) - 1)] > 2 * slight:
        return min(_MOST_GROWTH * core, float(nodes[np.argmax(error_beyond <= slight)]))
    used = np.flatnonzero(np.cumsum(sources.time[name][::-1])[::-1] > negligible)[-1]
    return min(core, _MARGIN * float(nodes[min(used + 2, len(nodes) - 1)]))


def _fair_share(errors: list[float], allowed: float) -> float:
    """The most that any may keep, if they are to sum to `allowed` and the small ones stay as they are."""
    for place, error in enumerate(sorted(errors)):
        if error * (len(errors) - place) > allowed:
            return allowed / (len(errors) - place)
        allowed -= error
    return max(errors)


def _spread(mesh: Mesh, name: str, errors: Array) -> Array:
    """A draw lands only at the points of its rule, but the next rule lands in the cells between them too."""
    events = mesh.model.events.values()
    draws = chain(*(event.draws for event in events), *(choice.draws for choice in mesh.model.choices()))
    smooth = {draw.name for draw in draws if not draw.chance}
    if not any(name in each.set and each.set[name].reads & smooth for each in mesh.model.choices()):
        return errors
    nodes = mesh.grid.axes[name].nodes
    middles, below = (nodes[1:] + nodes[:-1]) / 2, np.append(0, np.cumsum(errors[:-1]))
    width = _BETWEEN_POINTS / mesh.panels * np.maximum(middles, mesh.survey.spans[name].scale)
    near = np.interp(middles + width / 2, nodes, below) - np.interp(middles - width / 2, nodes, below)
    return np.maximum(errors, np.append(near / width * np.diff(nodes), 0))


def _split(nodes: Array, axis: Axis, errors: Array, allowed: float, least_parts: int) -> Array:
    """The fewest nodes whose error is `allowed`: a cell gets parts in proportion to its error's cube root."""
    cells = np.searchsorted(nodes, axis.nodes[:-1], side="right") - 1  # The axis has the instants too.
    errors = np.bincount(cells, errors[:-1], len(nodes))[:-1]
    widths, roots = np.diff(nodes), np.cbrt(errors)
    parts = roots * math.sqrt(roots.sum() / allowed) if errors.sum() > allowed else np.zeros(len(roots))
    wanted = widths / np.clip(parts, 1, _MOST_PARTS)
    # A threshold may move next door once its cell is split, so the neighbours are made as fine.
    padded = np.pad(np.where(parts > 1, wanted, np.inf), 1, constant_values=np.inf)
    wanted = np.minimum(wanted, np.minimum(padded[2:], padded[:-2]))
    parts = np.clip(np.ceil(widths / wanted - _NEARLY), least_parts, _MOST_PARTS).astype(int)
    parts[widths < _NARROWEST * nodes[1:]] = 1
    return np.interp(_positions(parts), np.arange(len(nodes)), nodes)


def _positions(parts: Array) -> Array:
    """0, 1/n, 2/n, ... for each cell in turn, added to its number."""
    cell = np.repeat(np.arange(len(parts)), parts)
    within = np.arange(len(cell)) - np.repeat(np.cumsum(parts) - parts, parts)
    return np.append(cell + within / parts[cell], len(parts))
