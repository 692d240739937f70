"""Decomposing a model until each piece has one gain, so that any method can solve it.

A method is handed only systems in which every cycle of no duration costs something and which, for average
cost, have one end component. Policy iteration notices by itself when it needs this, so it is tried first.
"""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mendp.mdp.errors import ConvergenceError, ModelError, NotUnichain
from mendp.mdp.structure.end_components import Components, end_components, stays_put
from mendp.mdp.structure.reductions import collapse_instant_cycles, merge, parts, until_stopping
from mendp.mdp.system import ACCUMULATED_ROUNDING, INDEX, Answer, Pieces, System

from .extended_precision import extended_policy_iteration
from .policy_iteration import policy_iteration
from .settings import DEFAULTS, Settings

Method = Callable[[System, int | None, Settings], Answer]


class Solver(NamedTuple):
    """A method and its settings."""

    method: Method = policy_iteration
    settings: Settings = DEFAULTS

    def __call__(self, system: System, reference: int | None = None) -> Answer:
        return self.method(system, reference, self.settings)

    def changed(self, **settings: Any) -> "Solver":
        return self._replace(settings=self.settings._replace(**settings))


EXACT = Solver()


def solve_system(
    system: System,
    solver: Solver = EXACT,
    reference: int | None = None,
    labels: Sequence[Hashable] | None = None,
    goal: str = "lets time pass",
) -> Answer:
    """Solve any system. `labels` and `goal` word the error if it has no solution."""
    if solver.method is policy_iteration:
        with suppress(NotUnichain):
            return solver(system, reference)
    return decompose(system, solver, reference, labels, goal)


def decompose(
    system: System, solver: Solver, reference: int | None, labels: Sequence[Hashable] | None, goal: str
) -> Answer:
    """Solve a system that may not be unichain."""
    whole, solver = solver, solver.changed(start=None)  # A start is of no use for a piece.
    collapsed = collapse_instant_cycles(system, range(system.n_states) if labels is None else labels, goal)
    try:
        if collapsed is None:
            return _solve_collapsed(system, solver if solver.method is policy_iteration else whole, reference)
        merged, reference = collapsed.merged, reference or 0
        answer = _solve_collapsed(merged.system, solver, int(merged.group[reference]))
        return collapsed.lift(system, answer, reference)
    except NotUnichain:
        raise ConvergenceError(
            "a cycle's cost cannot be told from a tie in double precision; "
            "drop the rarest transitions, or try another method"
        ) from None


def _solve_collapsed(system: System, solver: Solver, reference: int | None) -> Answer:
    if system.rate:
        return solver(system, reference)
    components = end_components(system)
    if components.number > 1:
        return _solve_multichain(system, components, solver.changed(start=None), reference)
    return _solve_communicating(system, components.inside, solver, reference)


def _solve_communicating(system: System, inside: np.ndarray, solver: Solver, reference: int | None) -> Answer:
    """The best of moving on for ever, and of making for the cheapest place to stay put.

    The chance of getting there may be too small for a sweep or an LP to feel, so the two are solved apart.
    """
    if (
        solver.method in (policy_iteration, extended_policy_iteration)
        or not (stays := stays_put(system)).any()
    ):
        return solver(system, reference)
    solver, rates = solver.changed(start=None), _rates(system, stays)
    gain, moving = float(rates.min()), None
    if np.any(inside & ~stays & (system.time > 0)):
        rows = np.flatnonzero(~stays)
        moving = solver(system.take(rows), reference)
        moving = moving._replace(policy=rows[moving.policy].astype(INDEX))
        if moving.gain <= gain + ACCUMULATED_ROUNDING * abs(gain):
            return moving
    stops = rates <= gain + ACCUMULATED_ROUNDING * abs(gain)
    rows = np.flatnonzero(stops | ~stays)
    excess = np.where(stops, 0.0, system.cost - gain * system.time)
    try:
        way = solve_system(until_stopping(system, excess, stops).take(rows), solver, reference)
    except ModelError:  # A cycle beats staying after all, though by less than the method could tell.
        if moving is None:
            raise
        return moving
    iterations = way.iterations + (moving.iterations if moving else 0)
    return Answer(rows[way.policy].astype(INDEX), gain, way.relative, iterations)


def _solve_multichain(
    system: System, components: Components, solver: Solver, reference: int | None
) -> Answer:
    """Solve each end component, then choose where to end up, and last the cheapest way of getting there."""
    label, inside, _ = components
    owners = system.owners()
    rates = _rates(system, inside)
    policy = system.least(rates)
    own_gain, own_bias, iterations = rates[policy], np.zeros(system.n_states), 0
    pieces = []
    for states, rows, part in parts(system, components):
        if part.time.any():
            local = int(np.argmax(states == reference)) if reference in states else None
            answer = _solve_communicating(part, inside[rows], solver, local)
            policy[states] = rows[answer.policy]
            own_gain[states], own_bias[states] = answer.gain, answer.relative
            iterations += answer.iterations
            pieces.append((part, answer))

    settles = np.zeros(len(owners), np.bool_)  # One row of each component stands for staying in it.
    members = np.flatnonzero(np.isfinite(own_gain))
    settles[policy[members[np.unique(label[members], return_index=True)[1]]]] = True
    choices = merge(until_stopping(system, np.where(settles, own_gain[owners], 0.0), settles), components)
    ending = solver(choices.system)
    ends = ending.values(1.0)[choices.group]
    gain = ends.copy()
    chosen = choices.rows[ending.policy]
    noise = ACCUMULATED_ROUNDING * (np.abs(gain) + abs(ending.gain))
    settled = settles[chosen][choices.group] | (own_gain <= gain + noise)
    gain[settled] = own_gain[settled]

    stops = np.zeros(len(owners), np.bool_)
    stops[policy[settled]] = True
    keeps_gain = inside | _keeps(system, gain, noise)
    keeps_gain[chosen] = True
    rows = np.flatnonzero(np.where(settled[owners], stops, keeps_gain))
    excess = np.where(stops, own_bias[owners], system.cost - gain[owners] * system.time)
    way = solve_system(until_stopping(system, excess, stops).take(rows), solver, reference)
    iterations += ending.iterations + way.iterations
    proof = Pieces(tuple(pieces), (choices.system, ending), float(np.abs(gain - ends).max()))
    return Answer(rows[way.policy].astype(INDEX), gain, way.relative, iterations, unproven=True, pieces=proof)


def _rates(system: System, rows: np.ndarray) -> np.ndarray:
    """Cost per unit time of the marked rows, and infinity for the rest."""
    with np.errstate(over="ignore"):
        return np.divide(system.cost, system.time, np.full(len(rows), np.inf), where=rows & (system.time > 0))


def _keeps(system: System, gain: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Whether each row leads to a gain no worse than its state's, however small the chance of a change."""
    rows, count = system.entry_rows(), len(system.cost)
    sources = system.owners()[rows]
    change = gain[system.indices] - gain[sources]
    rounding = noise[system.indices] + noise[sources]
    chance = np.where(np.abs(change) > rounding, system.data, 0.0)
    return np.bincount(rows, chance * change, count) <= np.bincount(rows, chance * rounding, count)
