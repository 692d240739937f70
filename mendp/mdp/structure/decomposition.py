"""Taking a model apart until each piece has one gain, so that any method can solve it.

A method is handed only systems in which every timeless cycle costs something and which, for average cost,
have one end component. Policy iteration notices by itself when it needs this, so it is tried first.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np

from mendp.mdp.errors import ConvergenceError, Tangled
from mendp.mdp.solvers.policy_iteration import policy_iteration
from mendp.mdp.system import INDEX, SAME, Answer, System

from .end_components import Components, end_components, stays_put
from .reductions import merge, parts, untangle, until_stopping


class Method(Protocol):
    def __call__(
        self, system: System, reference: int | None, tolerance: float | None, max_iterations: int | None
    ) -> Answer: ...


class Route(NamedTuple):
    """A method and its settings."""

    method: Method = policy_iteration
    tolerance: float | None = None
    max_iterations: int | None = None

    def __call__(self, system: System, reference: int | None = None) -> Answer:
        return self.method(system, reference, self.tolerance, self.max_iterations)


EXACT = Route()


def solve_system(
    system: System,
    route: Route = EXACT,
    reference: int | None = None,
    labels: Sequence[Hashable] | None = None,
    goal: str = "lets time pass",
) -> Answer:
    """Solve any system. `labels` and `goal` word the error if it has no solution."""
    if route.method is policy_iteration:
        with suppress(Tangled):
            return route(system, reference)
    untangled = untangle(system, range(system.n_states) if labels is None else labels, goal)
    try:
        if untangled is None:
            return _solve_untangled(system, route, reference)
        merged, reference = untangled.merged, reference or 0
        answer = _solve_untangled(merged.system, route, int(merged.group[reference]))
        return untangled.lift(system, answer, reference)
    except Tangled:
        raise ConvergenceError(
            "a cycle's cost cannot be told from a tie in double precision; "
            "drop the rarest transitions, or try another method"
        ) from None


def _solve_untangled(system: System, route: Route, reference: int | None) -> Answer:
    if system.rate:
        return route(system, reference)
    components = end_components(system)
    if components.number > 1:
        return _solve_multichain(system, components, route, reference)
    return _solve_communicating(system, components.inside, route, reference)


def _solve_communicating(system: System, inside: np.ndarray, route: Route, reference: int | None) -> Answer:
    """The best of moving on for ever, and of making for the cheapest place to stay put.

    The chance of getting there may be too small for a sweep or an LP to feel, so the two are solved apart.
    """
    if route.method is policy_iteration or not (stays := stays_put(system)).any():
        return route(system, reference)
    rates = _rates(system, stays)
    gain, iterations = float(rates.min()), 0
    if np.any(inside & ~stays & (system.time > 0)):
        rows = np.flatnonzero(~stays)
        moving = route(system.take(rows), reference)
        if moving.gain <= gain + SAME * abs(gain):
            return moving._replace(policy=rows[moving.policy].astype(INDEX))
        iterations = moving.iterations
    stops = rates <= gain + SAME * abs(gain)
    rows = np.flatnonzero(stops | ~stays)
    excess = np.where(stops, 0.0, system.cost - gain * system.time)
    way = solve_system(until_stopping(system, excess, stops).take(rows), route, reference)
    return Answer(rows[way.policy].astype(INDEX), gain, way.relative, iterations + way.iterations)


def _solve_multichain(system: System, components: Components, route: Route, reference: int | None) -> Answer:
    """Solve each end component, then choose where to end up, and last the cheapest way of getting there."""
    label, inside, _ = components
    owners = system.owners()
    rates = _rates(system, inside)
    policy = system.least(rates)
    own_gain, own_bias, iterations = rates[policy], np.zeros(system.n_states), 0
    for states, rows, part in parts(system, components):
        if part.time.any():
            local = int(np.argmax(states == reference)) if reference in states else None
            answer = _solve_communicating(part, inside[rows], route, local)
            policy[states], own_gain[states], own_bias[states] = (
                rows[answer.policy],
                answer.gain,
                answer.relative,
            )
            iterations += answer.iterations

    settles = np.zeros(len(owners), np.bool_)  # One row of each component stands for staying in it.
    members = np.flatnonzero(np.isfinite(own_gain))
    settles[policy[members[np.unique(label[members], return_index=True)[1]]]] = True
    choices = merge(until_stopping(system, np.where(settles, own_gain[owners], 0.0), settles), components)
    ending = route(choices.system)
    gain = ending.values(1.0)[choices.group]
    chosen = choices.rows[ending.policy]
    noise = SAME * (np.abs(gain) + abs(ending.gain))
    settled = settles[chosen][choices.group] | (own_gain <= gain + noise)
    gain[settled] = own_gain[settled]

    stops = np.zeros(len(owners), np.bool_)
    stops[policy[settled]] = True
    keeps_gain = inside | _keeps(system, gain, noise)
    keeps_gain[chosen] = True
    rows = np.flatnonzero(np.where(settled[owners], stops, keeps_gain))
    excess = np.where(stops, own_bias[owners], system.cost - gain[owners] * system.time)
    way = solve_system(until_stopping(system, excess, stops).take(rows), route, reference)
    iterations += ending.iterations + way.iterations
    return Answer(rows[way.policy].astype(INDEX), gain, way.relative, iterations)


def _rates(system: System, rows: np.ndarray) -> np.ndarray:
    """Cost per unit time of the marked rows, and infinity for the rest."""
    with np.errstate(over="ignore"):
        return np.divide(system.cost, system.time, np.full(len(rows), np.inf), where=rows & (system.time > 0))


def _keeps(system: System, gain: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Whether each row leads to a gain no worse than its state's, however small the chance of a change."""
    rows, count = system.entry_rows(), len(system.cost)
    sources = system.owners()[rows]
    change = gain[system.indices] - gain[sources]
    blur = noise[system.indices] + noise[sources]
    chance = np.where(np.abs(change) > blur, system.data, 0.0)
    return np.bincount(rows, chance * change, count) <= np.bincount(rows, chance * blur, count)
