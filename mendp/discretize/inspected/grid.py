"""The states of the MDP for exact readings, and what a condition must say about them."""

import copy
from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from mendp.models.formulas.pieces import Array
from mendp.models.inspected import InspectedUnit

# The shortest wait, as a share of the time in which the condition can change. Only free inspection takes it.
SHORTEST = 1e-7
FIRST_CELLS = 32
# The relative error that the chances of a `Passage` usually leave in a cost, with a margin of about 100.
ACCURACY = 1e-9


class Passage(NamedTuple):
    """What becomes of units that are left alone for a time. Each has a row, and all is discounted.

    Attributes
    ----------
    working
        The chance of working at the end, in each state. What lands between two nodes is shared by them in
        the way that keeps its mean.
    failure
        The chance of failing on the way, discounted from the moment of failure.
    uptime
        The mean time spent working.
    """

    working: csr_array
    failure: Array
    uptime: Array


class Grid(ABC):
    """Sorted `nodes` of wear or age, repeated for each of the `grades`. State 0 is a new unit.

    Wear counts as one grade, and grades that do not age have one node.

    Attributes
    ----------
    span, reach
        The wear or age that few units pass, and that up to which the decisions can be relied on.
    long_life
        A time that few new units outlive.
    accuracy
        The relative error that its passages leave in a cost.
    """

    unit: InspectedUnit
    nodes: Array
    grades: int
    max_nodes: int
    span: float
    reach: float
    long_life: float
    accuracy: float = ACCURACY

    @abstractmethod
    def passage(self, states: Array, waits: Array) -> Passage:
        """What follows from leaving a unit in each state for its wait, which may be infinite."""

    @abstractmethod
    def trial_waits(self) -> Array:
        """A sorted row of waits for each state, so close that no dip in the cost lies unseen between them."""

    @property
    def size(self) -> int:
        """The number of states."""
        return self.grades * len(self.nodes)

    @property
    def open_cells(self) -> Array:
        """Whether a unit can be found strictly between each node and the next."""
        return np.ones(len(self.nodes) - 1, bool)

    def grade_and_position(self, states: Array) -> tuple[Array, Array]:
        """The grade of each state, and its wear or age."""
        grade, node = np.divmod(states, len(self.nodes))
        return grade, self.nodes[node]

    def with_nodes(self, more: Array) -> Self:
        """A grid that has these nodes too."""
        finer = copy.copy(self)
        finer.nodes = np.union1d(self.nodes, more)
        return finer


def ladder_of_waits(shortest: float, usual: float, longest: float) -> Array:
    """Two waits to an octave from far below the `usual` one, and one in two octaves below that."""
    middle = max(usual / 64, 4 * shortest)
    sparse = np.geomspace(shortest, middle, int(np.log2(middle / shortest) / 2) + 1, endpoint=False)
    return np.concatenate([sparse, np.geomspace(middle, longest, int(2 * np.log2(longest / middle)) + 2)])


def discounted_length(rate: float, time: Array) -> Array:
    """The integral of the discount factor from 0 to `time`."""
    return -np.expm1(-rate * time) / rate if rate else time
