"""All the rows of a model on one mesh, and which of its states matter."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from mendp.discretize.general.nodes.grid import Grid, Layer
from mendp.discretize.general.nodes.mesh import Mesh
from mendp.models import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.general import Draw
from mendp.models.general.quantity import described

from .choices import Chooser
from .flow import Flow, Steps
from .quadrature import Quadrature
from .rows import Pile, Rows, in_order
from .shortlist import Shortlist
from .values import Worth

# So many points are worked on at once: enough for numpy to be fast, and few enough to stay in the cache.
_AT_ONCE = 2**15
# A point of a draw, and a row, each need about this share of the memory of a plain state.
_STATES_PER_POINT, _STATES_PER_ROW = 1 / 12, 1 / 4


@dataclass(frozen=True, eq=False)
class Process:
    """The rows in order of state. A node's first row is for waiting.

    The states are those of the grid's layers, and then those for what an event's draws show.
    """

    mesh: Mesh
    chooser: Chooser
    rows: Rows
    steps: Steps
    shortlist: Shortlist | None

    @property
    def grid(self) -> Grid:
        return self.mesh.grid

    @cached_property
    def first(self) -> Array:
        """Where the rows of each state begin, and where the last end."""
        states = self.rows.state
        return np.searchsorted(states, np.arange(states[-1] + 2, dtype=states.dtype)).astype(np.int32)

    @property
    def size(self) -> int:
        return len(self.first) - 1

    def prices(self, costs: Array, gain: float, values: Array) -> Array:
        """For each row, its cost in excess of the gain, and the values of where it leads."""
        prices: Array = self.rows.transition @ values
        prices += costs
        timed = np.flatnonzero(self.rows.time)
        prices[timed] -= gain * self.rows.time[timed]
        return prices

    @cached_property
    def reachable(self) -> Array:
        """Whether some policy leads from the start to each state."""
        if self.shortlist:  # There is one only if all states could be reached on the last mesh.
            return np.ones(self.size, bool)
        return reached(self.graph, np.array([self.grid.start]))

    @cached_property
    def sound(self) -> Array:
        """The states to be solved for: all that can be reached, and any others that do no harm.

        A state does harm if it can lead to a mistake in the model, or to where the process never joins a path
        that can be reached. The model need not make sense there.
        """
        if self.reachable.all():
            return self.reachable
        backward = self.graph.T.tocsr()
        harmful = ~reached(backward, np.flatnonzero(self.reachable))
        if self.grid.model.horizon:  # Every path ends, so none needs to join another.
            harmful[:] = False
        harmful[self.rows.state[np.isnan(self.rows.cost)]] = True
        return ~reached(backward, np.flatnonzero(harmful))

    @property
    def graph(self) -> sparse.csr_array:
        """For each state, the states to which any of its rows leads."""
        moves = self.rows.transition
        return sparse.csr_array((moves.data, moves.indices, moves.indptr[self.first]), shape=(self.size,) * 2)


def reached(graph: sparse.csr_array, sources: Array) -> Array:
    """Whether a path leads from one of the `sources` to each vertex."""
    n = graph.shape[0]
    if len(sources) != 1:  # One more vertex leads to them all.
        indices = np.append(graph.indices, sources.astype(graph.indices.dtype))
        starts = np.append(graph.indptr, graph.indptr.dtype.type(len(indices)))
        graph = sparse.csr_array((np.ones(len(indices)), indices, starts), (n + 1,) * 2)
        sources = np.array([n])
    found = np.zeros(graph.shape[0], bool)
    found[breadth_first_order(graph, int(sources[0]), return_predecessors=False)] = True
    return found[:n]


def build(mesh: Mesh, accuracy: float, guide: Worth | None, shortlist: Shortlist | None = None) -> Process:
    """The process on a mesh. Raises `InputError` for a mistake at a state that can be reached."""
    grid = mesh.grid
    flow = Flow(grid, mesh.survey.time, accuracy)
    chooser = Chooser(grid, Quadrature(mesh.panels, accuracy), guide)
    pile, steps, drawn, size = Pile(), [], [], grid.size
    for states in in_parts(grid.nodes, chooser.quadrature):
        points = grid.nodes.points(states)
        waiting, step = flow.rows(states, points)
        wanted = shortlist.within_reach(chooser, points) if shortlist else None
        pile.add(in_order([waiting, *chooser.action_rows(states, points, wanted)]))
        steps.append(step)
    for name, layer in grid.events.items():
        for states in in_parts(layer, chooser.quadrature):
            own, shown = chooser.event_rows(grid.model.events[name], states, layer.points(states), size)
            pile.add(own)
            if shown is not None:
                drawn.append(shown)
                size = int(shown.state[-1]) + 1
    for shown in drawn:
        pile.add(shown)
    rows = pile.rows(size, (len(grid.axes) + 1) * grid.size)
    process = Process(mesh, chooser, rows, Steps(*map(np.concatenate, zip(*steps, strict=True))), shortlist)
    _refuse_mistakes(process, flow)
    return process


def in_parts(layer: Layer, quadrature: Quadrature) -> list[Array]:
    """The states of a layer, in parts that are small enough to work on."""
    return list(layer.in_parts(max(1, int(_AT_ONCE / _load(layer, quadrature)))))


def load(mesh: Mesh) -> float:
    """The number of states, where a state with draws or many rows counts as several."""
    grid, quadrature = mesh.grid, Quadrature(mesh.panels, 0.0)
    layers = grid.layers
    return sum((layer.states.stop - layer.first) * _load(layer, quadrature) for layer in layers)


def _load(layer: Layer, quadrature: Quadrature) -> float:
    def points(draws: tuple[Draw, ...]) -> float:
        return float(
            np.prod([2.0 if draw.chance else len(quadrature.edges) * quadrature.order for draw in draws])
        )

    event = layer.event
    choices = event.choices if event else layer.grid.model.actions
    most = points(event.draws if event else ()) * max((points(choice.draws) for choice in choices), default=1)
    return max(1.0, most * _STATES_PER_POINT, (len(choices) + (not event)) * _STATES_PER_ROW)


def _refuse_mistakes(process: Process, flow: Flow) -> None:
    """Redo the first faulty state that can be reached, strictly, so that the model says what is wrong."""
    grid, rows = process.grid, process.rows
    faulty = np.zeros(process.size, bool)
    faulty[rows.state[np.isnan(rows.cost)]] = True
    if not (faulty & process.reachable).any():
        return
    order, parents = breadth_first_order(process.graph, grid.start)
    state = int(order[np.argmax(faulty[order])])
    state = state if state < grid.size else int(parents[state])
    layer = next(each for each in grid.layers if state < each.states.stop)
    states = np.array([state])
    points = layer.points(states)
    chooser = replace(process.chooser, quadrature=replace(process.chooser.quadrature, strict=True))
    if layer.event:
        chooser.event_rows(layer.event, states, points, process.size)
    else:
        replace(flow, strict=True).rows(states, points)
        chooser.action_rows(states, points)
    where = described(points.values, 0, points.values)
    raise InputError(
        f"a rate or a cost is too large to work with{where}: change its unit, or limit it with min"
    )
