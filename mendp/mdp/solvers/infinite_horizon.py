"""The public calls for an endless horizon: discounted, long-run average and total cost."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from mendp.mdp.errors import ModelError
from mendp.mdp.model import MDP
from mendp.mdp.solution import Solution
from mendp.mdp.structure.reductions import until_stopping, without_traps

from .choice import solve_as
from .options import Start, checked_solver
from .settings import Progress


def solve(
    model: MDP,
    discount_factor: float | None = None,
    method: str = "auto",
    tolerance: float | None = None,
    *,
    reference: int | None = None,
    max_iterations: int | None = None,
    start: Solution | Start | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], object] | bool = False,
) -> Solution:
    """The policy of least discounted cost or, with no discounting, of least long-run cost per unit time.

    Parameters
    ----------
    model
        The decision process.
    discount_factor
        What follows a step is discounted by `discount_factor ** duration`. Leave it out for average cost,
        and for a model that has its own `discount_rate`.
    method
        "pi" (policy iteration), "vi" (value iteration), "mpi" (modified policy iteration), "lp" (the linear
        program), or "auto" to choose by the model's structure.
    tolerance
        The `error_bound` to be met, in the units of the values or, for average cost, of the gain.
        If None, the method goes on until only rounding is left.
    reference
        The number of the state whose `bias` is to be 0.
    max_iterations
        In place of the method's own limit.
    start
        An earlier `Solution` of a model with the same states and actions, or a `Start`. It changes the work
        and not the answer. "lp" has no use for it.
    time_limit
        In seconds. The clock is read between iterations. Without it, "lp" gives up on a linear program
        after two minutes.
    progress
        True shows the iterations, the time and the error bound on standard error. A function is called with
        a `Progress` instead.

    Returns
    -------
    Solution
        The policy, its values or its gain and bias, and a bound on their error.

    Raises
    ------
    ConvergenceError
        If the method does not settle, or the tolerance cannot be met.
    TimeLimitError
        If the time runs out. Its `start` lets another call go on from there.
    ModelError
        If an argument is not valid, or a cycle that takes no time earns money or cannot be left.

    References
    ----------
    Puterman (1994), Markov Decision Processes, chapters 6, 8, 9 and 11.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> solve(model, discount_factor=0.95).values.round(4)
    array([ 8.5714, 20.    ])
    """
    if reference is not None:
        reference = model._state_number("reference", reference)
    system = model._discounted(discount_factor)
    options = method, tolerance, max_iterations, start, time_limit, progress
    with checked_solver(model, system, *options) as solver:
        return solve_as(model, system, solver, method, reference)


def solve_total(
    model: MDP,
    terminal: Iterable[Any],
    method: str = "auto",
    tolerance: float | None = None,
    *,
    max_iterations: int | None = None,
    start: Solution | Start | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], object] | bool = False,
) -> Solution:
    """The policy of least total cost until a terminal state is reached.

    Only policies that are sure to get there count, so a free loop is never chosen.

    Parameters
    ----------
    model
        The decision process. Its durations are not used.
    terminal
        The labels of the states in which the process ends.
    method, tolerance, max_iterations, start, time_limit, progress
        As for `solve`.

    Returns
    -------
    Solution
        `values` is the total cost, and `gain` is 0. A state from which no policy is sure to get there has
        an infinite value and its first action, and `error_bound` speaks of the other states.

    Raises
    ------
    ModelError
        If an argument is not valid, or a policy can earn without limit on the way.
    ConvergenceError
        If the method does not settle, or the tolerance cannot be met.
    TimeLimitError
        If the time runs out. Its `start` lets another call go on from there.

    References
    ----------
    Bertsekas and Tsitsiklis (1991), An analysis of stochastic shortest path problems.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> solve_total(model, terminal=[1]).values
    array([-10.,   0.])
    """
    if model.discount_rate:
        raise ModelError("a total cost is not discounted, but this model has a discount_rate; use solve")
    if isinstance(terminal, str) or not isinstance(terminal, Iterable):
        raise ModelError(f"terminal must be a list of states, such as [{terminal!r}]")
    ends = [_terminal_state(model, label) for label in terminal]
    if not ends:
        raise ModelError("terminal must name at least one state")
    whole = model._system
    stops = np.isin(whole.owners(), ends)
    system, rows, trapped = without_traps(until_stopping(whole, np.where(stops, 0.0, whole.cost), stops))
    options = method, tolerance, max_iterations, start, time_limit, progress
    with checked_solver(model, system, *options, rows) as solver:
        found = solve_as(model, system, solver, method, ends[0], "reaches a terminal state", prove=True)
    values = np.where(trapped, np.inf, found.values)
    policy = np.subtract(rows[found._answer.policy], whole.first[:-1], dtype=np.int64)
    return replace(found, policy=policy, values=values, gain=np.zeros(len(values)), bias=values.copy())


def _terminal_state(model: MDP, label: Any) -> int:
    """Python takes False and True for 0 and 1, so a mask would silently name those two states."""
    if isinstance(label, bool | np.bool_) and not any(isinstance(s, bool | np.bool_) for s in model.states):
        raise ModelError("terminal must list states, not mark them; for a mask, give np.flatnonzero(mask)")
    return model.index(label)
