"""What is done after each reading.

Both kinds of policy keep a `memory`, a whole number that is 0 for a new unit. They `decide` from it and
from the wear or age, and `remember` each reading. That is all that a simulator needs to know of them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.formulas.pieces import Array
from mendp.models.labels import Units


class Decision(NamedTuple):
    """What to do after a reading.

    Parameters
    ----------
    wait
        The time to the next visit. It may be 0, or infinite.
    replace
        Whether that visit replaces the unit unseen. If not, it is an inspection.

    Examples
    --------
    >>> Decision(0.35).action, Decision(0.35, replace=True).action
    ('inspect', 'replace later')
    """

    wait: float
    replace: bool = False

    @property
    def action(self) -> str:
        """One of "inspect", "replace", "replace later" and "leave"."""
        if self.wait == math.inf:
            return "leave"
        return "inspect" if not self.replace else "replace later" if self.wait else "replace"

    def describe(self, units: Units, digits: int = 4) -> str:
        """The decision as an order to a crew."""
        wait = units.span(self.wait, digits)
        return {
            "inspect": f"inspect again in {wait}" if self.wait else "inspect again at once",
            "replace": "replace",
            "replace later": f"replace in {wait} without inspecting",
            "leave": "leave it to fail",
        }[self.action]

    def to_dict(self) -> dict[str, Any]:
        """Its keys in JSON."""
        return {"action": self.action, "wait": self.wait}


REPLACE = Decision(0.0, replace=True)
LEAVE = Decision(math.inf)


@dataclass(frozen=True, eq=False)
class Schedule:
    """A decision for each wear, or for each age in one grade.

    Parameters
    ----------
    points
        Wears or ages, in order from 0. One is listed twice where the wait jumps.
    waits
        The wait at each point. It is linear between points, and constant after the last.
    replaces
        Whether the wait ends in a replacement, from each point to the next.

    Examples
    --------
    >>> Schedule.of_bands({0: Decision(0.35), 0.68: REPLACE}).at(0.5)
    Decision(wait=0.35, replace=False)
    """

    points: Array
    waits: Array
    replaces: Array

    @staticmethod
    def of_bands(bands: Mapping[float, Decision]) -> "Schedule":
        """The schedule in which each decision holds from its point up to the next."""
        waits, replaces = (np.repeat(column, 2)[:-1] for column in zip(*bands.values(), strict=True))
        return Schedule(np.repeat([*bands], 2)[1:].astype(float), waits.astype(float), replaces)

    def __call__(self, position: ArrayLike) -> tuple[Array, Array]:
        """The wait at each wear or age, and whether it ends in a replacement."""
        position = np.asarray(position, dtype=float)
        piece = np.searchsorted(self.points, position, side="right") - 1
        linear = np.interp(position, self.points, np.where(np.isinf(self.waits), 0, self.waits))
        return np.where(np.isinf(self.waits[piece]), math.inf, linear), self.replaces[piece]

    def at(self, position: float) -> Decision:
        """The decision at one wear or age."""
        wait, replace = self(position)
        return Decision(float(wait), bool(replace))

    @property
    def actions(self) -> Array:
        """The action that holds from each point."""
        return np.array([each.action for each in map(Decision, self.waits, self.replaces)])

    @property
    def replace_from(self) -> float:
        """The least wear or age at which the unit is replaced at once. Infinite if there is none."""
        return float(self.points[self.actions == "replace"].min(initial=math.inf))


@dataclass(frozen=True, eq=False)
class InspectionPolicy:
    """A policy for exact readings.

    Parameters
    ----------
    schedules
        A `Schedule` over age for each grade, or a single one over wear.
    """

    schedules: tuple[Schedule, ...]

    def decide(self, memory: Array, position: Array) -> tuple[Array, Array]:
        """The wait after each of these readings, and whether it ends in a replacement."""
        waits, replaces = np.empty(len(memory)), np.empty(len(memory), bool)
        for grade, schedule in enumerate(self.schedules):
            seen = memory == grade
            waits[seen], replaces[seen] = schedule(position[seen])
        return waits, replaces

    def remember(self, memory: Array, reading: Array) -> Array:
        """Only the last reading matters."""
        return reading

    def to_dict(self, names: Sequence[str]) -> dict[str, Any]:
        """Its keys in JSON, given the name of each schedule."""
        columns = [
            {"from": each.points.tolist(), "action": each.actions.tolist(), "wait": each.waits.tolist()}
            for each in self.schedules
        ]
        return {"schedules": dict(zip(names, columns, strict=True))}


@dataclass(frozen=True, eq=False)
class Plan:
    """A policy for readings that may be wrong: a graph with a decision at each node.

    Parameters
    ----------
    waits, replaces
        Each node's `Decision`. A new unit is at node 0.
    successors
        The node that each reading leads to, by node and reading.
    """

    waits: Array
    replaces: Array
    successors: Array

    def decide(self, memory: Array, position: Array) -> tuple[Array, Array]:
        """The wait at each of these nodes, and whether it ends in a replacement."""
        return self.waits[memory], self.replaces[memory]

    def remember(self, memory: Array, reading: Array) -> Array:
        """The nodes that these readings lead to."""
        return self.successors[memory, reading]

    def to_dict(self, names: Sequence[str]) -> dict[str, Any]:
        """Its keys in JSON, given the name of each reading."""
        actions = [each.action for each in map(Decision, self.waits, self.replaces)]
        onward = dict(zip(names, self.successors.T.tolist(), strict=True))
        return {"plan": {"action": actions, "wait": self.waits.tolist(), "next": onward}}
