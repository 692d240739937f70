"""Limits on further streams of cost, by the occupation-measure LP in Dantzig and Wolfe's form.

The LP's vertices without the limits are the deterministic policies. A small master LP mixes those found so
far, and its prices turn the limits into costs, under which policy iteration finds the next. Each column is
then exact however the model is scaled, and states that are never visited still get their best action.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mendp.display import Table, Tabular
from mendp.mdp import arrays
from mendp.mdp.arguments import start_chances
from mendp.mdp.errors import ConvergenceError, ModelError
from mendp.mdp.model import MDP
from mendp.mdp.solution import SHOWN, plain
from mendp.mdp.structure.attractor import attract
from mendp.mdp.system import Answer, System, offsets

from .decomposition import solve_system
from .mixture import GAP, MET, best_mixture

MAX_COLUMNS = 500  # Policies. A few for each limit are usual.


@dataclass(frozen=True, eq=False, repr=False)
class ConstrainedSolution(Tabular):
    """The cheapest stationary policy within the limits.

    Attributes
    ----------
    probabilities
        For each row, the chance that its action is taken in its state.
    policy
        Each state's likeliest action.
    cost, usage
        The policy's cost and its amount of each stream: per unit time, or discounted from the start.
    shadow_prices
        How fast the cost falls as each bound is raised; 0 where a limit does not bind.
    error_bound
        The most by which any policy within the limits can cost less.

    Examples
    --------
    >>> best = solve_constrained(MDP([0, 0], [1, 3], [[1], [1]]), limits=[([1, 0], 0.25)])
    >>> round(best.cost, 9), best.shadow_prices.round(9)
    (2.5, array([2.]))
    """

    probabilities: np.ndarray
    policy: np.ndarray
    cost: float
    usage: np.ndarray
    shadow_prices: np.ndarray
    error_bound: float
    model: MDP

    def table(self) -> Table:
        """The actions that are taken in the first states, and their probabilities."""
        model, rows = self.model, []
        for state in range(min(model.n_states, SHOWN)):
            chances = zip(model._action_labels(state), self.probabilities[model._rows(state)], strict=True)
            rows += [[str(model.states[state]), str(action), f"{p:.10g}"] for action, p in chances if p]
        return ["state", "action", "probability"], rows

    def _json(self) -> dict[str, Any]:
        return plain(self, "probabilities", "policy", "cost", "usage", "shadow_prices", "error_bound")

    def remarks(self) -> list[str]:
        """The cost, and each limit's usage and price."""
        limits = enumerate(zip(self.usage, self.shadow_prices, strict=True))
        uses = (f"Limit {i} uses {used:.10g} at price {price:.10g}" for i, (used, price) in limits)
        return [f"Cost {self.cost:.10g}", *uses]


class _Problem(NamedTuple):
    system: System
    streams: np.ndarray  # The cost, and then each limited stream, by row.
    bounds: np.ndarray
    start: np.ndarray

    def from_start(self, answer: Answer) -> float:
        costs = answer.values(self.system.rate) if self.system.rate else answer.gain
        return float((self.start * costs).sum())

    def totals(self, chain: System, streams: np.ndarray) -> np.ndarray:
        busiest = int(np.argmax(self.start))
        answers = (solve_system(chain._replace(cost=stream.copy()), reference=busiest) for stream in streams)
        return np.array([self.from_start(answer) for answer in answers])


def solve_constrained(
    model: MDP,
    limits: Sequence[tuple[ArrayLike, float]],
    discount_factor: float | None = None,
    *,
    start: Any = 0,
) -> ConstrainedSolution:
    """The policy of least cost among those that keep further streams of cost within bounds.

    Parameters
    ----------
    model
        The decision process.
    limits
        Pairs `(stream, bound)`, each asking that the stream be at most the bound. A stream has an amount for
        each row, as the cost does, and is added up in the same way: per unit time in the long run, or
        discounted. For "at least", negate both.
    discount_factor
        As for `solve`.
    start
        A state's number, or a probability for each state.

    Returns
    -------
    ConstrainedSolution
        A randomised policy, its cost and usage, and the price of each limit.

    Raises
    ------
    ModelError
        If no policy meets the limits, or the best way to is not a stationary policy. That can happen for
        average cost when it would split its time between two sets of states that it never moves between.
    ConvergenceError
        If the search does not settle.

    References
    ----------
    Altman (1999), Constrained Markov Decision Processes.

    Examples
    --------
    >>> model = MDP(state=[0, 0], cost=[1, 3], transition=[[1], [1]])
    >>> solve_constrained(model, limits=[([1, 0], 0.25)]).probabilities
    array([0.25, 0.75])
    """
    streams, bounds = _read_limits(model, limits)
    problem = _Problem(model._discounted(discount_factor), streams, bounds, start_chances(model, start))
    policies, columns, weights, prices, lower = _generate_columns(problem, model)
    chances = _stationary(problem, policies, weights, model)

    system = problem.system
    totals = problem.totals(*_mixed(system, streams, chances))
    scale = np.abs(columns) @ weights + MET * np.abs(columns).max(axis=1)
    if np.any(totals - columns @ weights > MET * scale):
        raise ModelError(
            f"the least cost within the limits, {columns[0] @ weights:.10g}, needs a choice made once "
            "between policies that settle in different states, and no stationary policy was found to match; "
            "discount the costs, or let those states lead to each other"
        )
    policy = (system.least(-chances) - system.first[:-1]).astype(np.int64)
    error = float(abs(totals[0] - lower) + GAP * (scale[0] + prices @ scale[1:]))
    return ConstrainedSolution(
        model._as_given(chances), policy, float(totals[0]), totals[1:], prices, error, model
    )


def _read_limits(model: MDP, limits: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        pairs = [(stream, bound) for stream, bound in limits]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise ModelError("limits must be a list of one or more (stream, bound) pairs")
    streams = [model.cost]
    for i, (given, bound) in enumerate(pairs):
        streams.append(arrays.numbers(f"the stream of limit {i}", given, len(model.cost)))
        for row in np.flatnonzero(~np.isfinite(streams[-1]))[:1]:
            raise ModelError(f"{model._name_row(int(row))}: the stream of limit {i} must be finite")
        if not isinstance(bound, Real) or not math.isfinite(bound):
            raise ModelError(f"the bound of limit {i} must be a finite number, not {bound!r}")
    return np.array([model._sorted(stream) for stream in streams]), np.array([float(b) for _, b in pairs])


def _generate_columns(
    problem: _Problem, model: MDP
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray, np.ndarray, float]:
    """The policies, their totals, their best mixture, its prices, and a lower bound on the cost.

    Until some mixture meets the limits, the master minimises the worst excess instead of the cost.
    """
    system, streams, bounds, start = problem
    policies: list[np.ndarray] = []
    columns, weights = np.empty((len(streams), 0)), np.empty(0)
    prices, feasible = np.eye(len(streams))[0], False
    for _ in range(MAX_COLUMNS):
        priced = system._replace(cost=prices @ streams)
        policy = solve_system(priced, reference=int(np.argmax(start)), labels=model.states).policy
        column = problem.totals(system.under(policy), streams[:, policy])
        if policies and prices @ (columns @ weights - column) <= GAP * (prices @ np.abs(columns) @ weights):
            if not feasible:
                raise ModelError(_out_of_reach(columns[1:] @ weights, bounds))
            lower = float(prices @ column - prices[1:] @ bounds)
            return policies, columns, weights, prices[1:], lower
        if any(np.array_equal(column, other) for other in columns.T):
            break
        policies.append(policy)
        columns = np.column_stack([columns, column])
        last = np.append(weights, float(len(weights) == 0))
        weights, prices, feasible = best_mixture(columns, bounds, last)
    raise ConvergenceError(
        "the constrained LP did not settle; its streams may differ too widely in size from row to row"
    )


def _out_of_reach(closest: np.ndarray, bounds: np.ndarray) -> str:
    misses = (
        f"{closest[i]:.10g} for limit {i}, whose bound is {bounds[i]:.10g}"
        for i in np.flatnonzero(closest > bounds)
    )
    return f"no policy meets the limits: the closest has {' and '.join(misses)}; loosen them"


def _stationary(problem: _Problem, policies: list[np.ndarray], weights: np.ndarray, model: MDP) -> np.ndarray:
    """The chance of each row under the stationary policy that takes it as often as the mixture does."""
    from mendp.mdp.linear.visits import visits

    system = problem.system
    owners, uses = system.owners(), np.zeros(len(system.cost))
    used = np.flatnonzero(weights)
    if len(used) > 1:
        for i in used:
            uses[policies[i]] += weights[i] * visits(system.under(policies[i]), problem.start, model.states)
    total = np.bincount(owners, uses)
    rest = policies[int(np.argmax(weights))].copy()
    if not system.rate and len(used) > 1:
        attract(system, rest, total > 0)
    uses[rest[total == 0]] = 1.0
    return uses / np.bincount(owners, uses)[owners]


def _mixed(system: System, streams: np.ndarray, chances: np.ndarray) -> tuple[System, np.ndarray]:
    """The chain of a randomised policy, and its streams."""
    rows = np.flatnonzero(chances)
    taken = system.take(rows)
    owners, chances = taken.owners(), chances[rows]
    chain = taken._replace(
        first=offsets(np.ones(system.n_states, np.int64)),
        time=np.bincount(owners, chances * taken.time),
        indptr=taken.indptr[taken.first],
        data=taken.data * chances[taken.entry_rows()],
    )
    return chain, np.array([np.bincount(owners, chances * stream[rows]) for stream in streams])
