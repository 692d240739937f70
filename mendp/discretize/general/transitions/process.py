"""All the rows of a model on one mesh, and which of its states matter."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from mendp.discretize.general.nodes.grid import Grid, Layer
from mendp.discretize.general.nodes.mesh import Mesh
from mendp.mdp.compiled.kernels import kernel
from mendp.models.formulas.pieces import Array
from mendp.models.general import Draw

from .choices import Chooser
from .flow import Flow, Steps
from .quadrature import Quadrature
from .rows import RowBuffer, Rows
from .shortlist import Shortlist
from .values import Worth

# So many states are worked on at once, if each has at most so many rows. That is enough for numpy to be fast.
# It is no power of 2, which would make the rows of a table compete for the same lines of the cache.
_AT_ONCE, _ROWS_AT_ONCE = 30_000, 8
# Once a block of so many bytes has been freed, glibc keeps twice as much at hand. Otherwise it would give
# each batch's arrays back to the system, and the next batch would wait for new pages.
_KEPT = 30_000_000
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
        return np.flatnonzero(np.concatenate([[True], states[1:] != states[:-1], [True]])).astype(np.int32)

    @property
    def size(self) -> int:
        return len(self.first) - 1

    def prices(self, costs: Array, gain: float, values: Array) -> Array:
        """For each row, its cost in excess of the gain, and the values of where it leads."""
        prices: Array = self.rows.transition @ values
        prices += costs
        prices -= gain * self.rows.time
        return prices

    def cheapest(self, prices: Array) -> Array:
        """The first of each state's rows that has the least price."""
        rows = np.empty(self.size, np.int32)
        _cheapest(self.first, prices, rows)
        return rows

    @cached_property
    def reachable(self) -> Array:
        """Whether some policy leads from the start to each state."""
        if self.shortlist:  # There is one only if all states could be reached on the last mesh.
            return np.ones(self.size, bool)
        return reached(self.graph, np.array([self.grid.start]))

    @cached_property
    def solvable(self) -> Array:
        """The states to be solved for: all that can be reached, and any others where the model makes sense.

        A state is left out if it can lead to a mistake in the model, or to where the process never joins a
        path that can be reached.
        """
        if self.reachable.all():
            return self.reachable
        backward = self.graph.T.tocsr()
        senseless = ~reached(backward, np.flatnonzero(self.reachable))
        if self.grid.model.horizon:  # Every path ends, so none needs to join another.
            senseless[:] = False
        senseless[self.rows.state[np.isnan(self.rows.cost)]] = True
        return ~reached(backward, np.flatnonzero(senseless))

    @property
    def graph(self) -> sparse.csr_array:
        """For each state, the states to which any of its rows leads."""
        moves = self.rows.transition
        return sparse.csr_array((moves.data, moves.indices, moves.indptr[self.first]), shape=(self.size,) * 2)


@kernel
def _cheapest(first: Array, prices: Array, rows: Array) -> None:
    for state in range(len(rows)):
        best = first[state]
        for row in range(first[state] + 1, first[state + 1]):
            best = row if prices[row] < prices[best] else best
        rows[state] = best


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
    """The process on a mesh. Where the model makes no sense, a row has a cost of NaN."""
    np.empty(_KEPT, np.uint8)
    grid = mesh.grid
    flow = Flow(grid, mesh.survey.time, accuracy)
    chooser = Chooser(grid, Quadrature(mesh.panels, accuracy, depth=mesh.depth), guide)
    batches = in_parts(grid.nodes, chooser.quadrature)
    buffer, steps, drawn, size = RowBuffer(len(batches)), [], [], grid.size
    for states in batches:
        points = grid.nodes.points(states)
        waiting, step = flow.rows(states, points)
        wanted = shortlist.within_reach(chooser, points) if shortlist else None
        buffer.add(waiting, *chooser.action_rows(states, points, wanted))
        steps.append(step)
    for name, layer in grid.events.items():
        for states in in_parts(layer, chooser.quadrature):
            own, shown = chooser.event_rows(grid.model.events[name], states, layer.points(states), size)
            buffer.add(own)
            if shown is not None:
                drawn.append(shown)
                size = int(shown.state[-1]) + 1
    for shown in drawn:
        buffer.add(shown)
    rows = buffer.rows(size, (len(grid.axes) + 1) * grid.size)
    return Process(mesh, chooser, rows, Steps(*map(np.concatenate, zip(*steps, strict=True))), shortlist)


def in_parts(layer: Layer, quadrature: Quadrature) -> list[Array]:
    """The states of a layer, in parts that are small enough to work on."""
    points, rows = _size_of_a_state(layer, quadrature)
    size = _AT_ONCE / max(1.0, points * _STATES_PER_POINT, rows / _ROWS_AT_ONCE)
    return list(layer.in_parts(max(1, int(size))))


def load(mesh: Mesh) -> float:
    """The number of states, where a state with draws or many rows counts as several."""
    total, quadrature = 0.0, Quadrature(mesh.panels, 0.0, depth=mesh.depth)
    for layer in mesh.grid.layers:
        points, rows = _size_of_a_state(layer, quadrature)
        total += math.prod(layer.shape) * max(1.0, points * _STATES_PER_POINT, rows * _STATES_PER_ROW)
    return total


def _size_of_a_state(layer: Layer, quadrature: Quadrature) -> tuple[int, int]:
    """The most points of draws that one of its rows has, and its number of rows."""

    def points(draws: tuple[Draw, ...]) -> int:
        return math.prod(
            2 if draw.chance else len(quadrature.edges(draw)) * quadrature.order for draw in draws
        )

    event = layer.event
    choices = event.choices if event else layer.grid.model.actions
    most = points(event.draws if event else ()) * max((points(choice.draws) for choice in choices), default=1)
    return most, len(choices) + (not event)
