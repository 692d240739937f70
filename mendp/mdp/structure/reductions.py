"""Smaller or simpler systems made from a system, each with the way back."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mendp.mdp.errors import ModelError
from mendp.mdp.solvers.policy_iteration import policy_iteration
from mendp.mdp.system import ACCUMULATED_ROUNDING, INDEX, Answer, System, advantages

from .attractor import attract
from .end_components import Components, drop_dead_ends, end_components, stays_put


def parts(system: System, components: Components) -> Iterator[tuple[np.ndarray, np.ndarray, System]]:
    """The states, the rows and the system of each end component that has several states."""
    label, inside, number = components
    owners = system.owners()
    rows = np.flatnonzero(inside)
    rows = rows[np.argsort(label[owners[rows]], kind="stable")]
    starts = np.searchsorted(label[owners[rows]], np.arange(number + 1))
    local = np.zeros(system.n_states, INDEX)
    for part in np.flatnonzero(np.bincount(label[label >= 0]) > 1):
        own_rows = rows[starts[part] : starts[part + 1]]
        states, own = np.unique(owners[own_rows], return_inverse=True)
        local[states] = np.arange(len(states))
        taken = system.take(own_rows, own)
        yield states, own_rows, taken._replace(indices=np.where(taken.data > 0, local[taken.indices], 0))


def until_stopping(system: System, cost: np.ndarray, stops: np.ndarray) -> System:
    """The total of `cost` up to and including a row that `stops`."""
    data = np.where(stops[system.entry_rows()], 0.0, system.data)
    return system._replace(cost=cost, time=stops.astype(np.float64), data=data, rate=1.0)


def without_traps(system: System) -> tuple[System, np.ndarray, np.ndarray]:
    """A total cost in which every state can be sure to stop, its old rows, and the states that could not.

    Such a state now stops for nothing, and the rows that may lead to one are dropped.
    """
    owners, allowed = system.owners(), np.ones(len(system.cost), np.bool_)
    stops = np.bincount(owners, system.time) > 0
    while True:
        reached = stops.copy()
        if attract(system, system.first[:-1].copy(), reached, allowed):
            return system, np.arange(len(owners)), ~reached
        if not (allowed & ~reached[owners]).any():
            break
        allowed &= reached[owners]
        drop_dead_ends(system, allowed)
    ends = np.zeros(len(owners), np.bool_)
    ends[system.first[:-1][~reached]] = True
    rows = np.flatnonzero(allowed | ends)
    ended = until_stopping(system, np.where(ends, 0.0, system.cost), ends | (system.time > 0))
    return ended.take(rows), rows, ~reached


class Merged(NamedTuple):
    """A system in which each end component has become one state."""

    system: System
    group: np.ndarray  # The new number of each old state.
    rows: np.ndarray  # The old number of each new row.
    inside: np.ndarray  # The old rows that move within a group.

    def lift(self, whole: System, policy: np.ndarray) -> np.ndarray:
        """The policy that walks within each group to the state whose row was chosen for it."""
        chosen = self.rows[policy]
        owners = whole.owners()[chosen]
        lifted, reached = whole.first[:-1].copy(), np.zeros(whole.n_states, np.bool_)
        lifted[owners], reached[owners] = chosen, True
        attract(whole, lifted, reached, self.inside)
        return lifted


def merge(system: System, components: Components) -> Merged:
    """Merge each component, and drop the rows that then stay put in no time."""
    label = components.label
    group = np.where(label >= 0, label, components.number + np.cumsum(label < 0) - 1)
    owners = group[system.owners()]
    rows = np.argsort(owners, kind="stable")
    merged = system.take(rows, owners[rows])
    merged = merged._replace(indices=group[merged.indices].astype(INDEX))
    useful = np.flatnonzero((merged.time > 0) | ~stays_put(merged))
    return Merged(merged.take(useful), group, rows[useful], components.inside)


class Collapsed(NamedTuple):
    """A system in which every cycle that takes no time costs something."""

    merged: Merged
    potential: np.ndarray  # What was taken from each old state's value, to make moves within a group free.

    def lift(self, whole: System, answer: Answer, reference: int) -> Answer:
        group = self.merged.group
        gain = answer.gain[group] if isinstance(answer.gain, np.ndarray) else answer.gain
        relative = answer.relative[group] + (self.potential - self.potential[reference])
        gain = gain + whole.rate * self.potential[reference]
        policy = self.merged.lift(whole, answer.policy)
        return answer._replace(
            policy=policy,
            gain=gain,
            relative=relative,
            bound=np.inf if self.potential.any() else answer.bound,
            remainder=None,
            bias=None,
        )


def collapse_instant_cycles(
    system: System, labels: Sequence[Hashable], goal: str = "lets time pass"
) -> Collapsed | None:
    """Merge the states between which one can move for nothing in no time. None if no cycle is instant.

    Raises `ModelError` if such a cycle cannot be left, or earns money.
    """
    instant = system.time == 0
    if not instant.any() or not (cycles := end_components(system, instant)).number:
        return None
    owners = system.owners()
    reached = np.bincount(owners[~instant], minlength=system.n_states) > 0
    if not attract(system, system.first[:-1].copy(), reached):
        raise ModelError(f"from state {labels[int(np.argmin(reached))]!r} no policy ever {goal}")

    earning = owners[instant & stays_put(system) & (system.cost < 0)].tolist()
    potential = np.zeros(system.n_states)
    for states, _, part in parts(system, cycles):
        if part.cost.min() < 0:
            answer = policy_iteration(part._replace(time=np.ones(len(part.cost)), rate=0.0), None)
            potential[states] = answer.relative
            if answer.gain < -ACCUMULATED_ROUNDING * -part.cost.min():
                earning.append(states[np.argmin(part.cost[answer.policy])])
    if earning:
        raise ModelError(
            f"from state {labels[int(earning[0])]!r} a policy that never {goal} earns without limit; "
            "check the costs that are negative"
        )
    cost, size = advantages(system, 0.0, potential)
    size += np.abs(potential[owners])
    free = end_components(system, cycles.inside & (cost <= ACCUMULATED_ROUNDING * size))
    return Collapsed(merge(system._replace(cost=cost), free), potential)
