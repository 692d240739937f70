"""Solving a model over an endless horizon."""

import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import numpy as np

from mendp.mdp.errors import OVERFLOW, ConvergenceError, ModelError, NotUnichain
from mendp.mdp.model import MDP
from mendp.mdp.solution import Solution
from mendp.mdp.structure.order import MAX_CUT, MAX_CUT_OF_SMALL_MODEL, find_order
from mendp.mdp.structure.reductions import until_stopping
from mendp.mdp.system import Answer, System

from .decomposition import EXACT, Method, Solver, solve_system
from .error_bounds import TRUSTED, trusted_error
from .modified_policy_iteration import modified_policy_iteration
from .policy_iteration import policy_iteration
from .value_iteration import value_iteration

TRIAL_SWEEPS = 400  # Enough for a model that mixes fast. One that does not is better off with "pi".
FAR_OUT = 1e4  # A reference whose value is this many times the small ones has cost them too many digits.
SAMPLE = 64  # States looked at to tell what a small value is.


def _linear_program(*arguments: Any) -> Answer:
    from .linear_program import linear_program  # cvxpy takes a second to import.

    return linear_program(*arguments)


METHODS: dict[str, Method] = {
    "auto": policy_iteration,
    "pi": policy_iteration,
    "vi": value_iteration,
    "mpi": modified_policy_iteration,
    "lp": _linear_program,
}


def solve(
    model: MDP,
    discount_factor: float | None = None,
    method: str = "auto",
    tolerance: float | None = None,
    *,
    reference: int | None = None,
    max_iterations: int | None = None,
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

    Returns
    -------
    Solution
        The policy, its values or its gain and bias, and a bound on their error.

    Raises
    ------
    ConvergenceError
        If the method does not settle, or the tolerance cannot be met.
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
    solver = _solver(method, tolerance, max_iterations)
    return solve_as(model, model._discounted(discount_factor), solver, method, reference)


def solve_total(
    model: MDP,
    terminal: Iterable[Any],
    method: str = "auto",
    tolerance: float | None = None,
    *,
    max_iterations: int | None = None,
) -> Solution:
    """The policy of least total cost until a terminal state is reached.

    Only policies that are sure to get there count, so a free loop is never chosen.

    Parameters
    ----------
    model
        The decision process. Its durations are not used.
    terminal
        The labels of the states in which the process ends.
    method, tolerance, max_iterations
        As for `solve`.

    Returns
    -------
    Solution
        `values` is the total cost, and `gain` is 0.

    Raises
    ------
    ModelError
        If some state cannot get there, or can earn without limit on the way.
    ConvergenceError
        If the method does not settle, or the tolerance cannot be met.

    References
    ----------
    Bertsekas and Tsitsiklis (1991), An analysis of stochastic shortest path problems.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> solve_total(model, terminal=[1]).values
    array([-10.,   0.])
    """
    solver = _solver(method, tolerance, max_iterations)
    if model.discount_rate:
        raise ModelError("a total cost is not discounted, but this model has a discount_rate; use solve")
    if isinstance(terminal, str) or not isinstance(terminal, Iterable):
        raise ModelError(f"terminal must be a list of states, such as [{terminal!r}]")
    ends = [model.index(label) for label in terminal]
    if not ends:
        raise ModelError("terminal must name at least one state")
    stops = np.isin(model._system.owners(), ends)
    system = until_stopping(model._system, np.where(stops, 0.0, model._system.cost), stops)
    solution = solve_as(model, system, solver, method, ends[0], "reaches a terminal state")
    solution.gain[:] = 0
    return solution


def solve_as(
    model: MDP, system: System, solver: Solver, name: str, reference: int | None, goal: str = "lets time pass"
) -> Solution:
    """Solve `system`, which has the states of `model`, and hold the answer to its tolerance."""
    tolerance = solver.tolerance
    if tolerance and not system.rate:  # The gain settles before the bias, which is wanted too.
        solver = solver._replace(tolerance=None)
    answer, name = _by_structure(system, solver, reference) if name == "auto" else (None, name)
    if answer is None:
        answer = solve_system(system, solver, reference, model.states, goal)
    values = _values(system, answer, reference)
    if reference is None and not answer.bound <= (tolerance or 0):
        better = _better_reference(values, answer.relative)
        if better is not None:
            answer = solve_system(system, solver._replace(method=METHODS[name]), better, model.states, goal)
            values = _values(system, answer, reference)

    if isinstance(answer.gain, np.ndarray):
        gain = answer.gain
    else:
        gain = system.rate * answer.relative
        gain += answer.gain
    bias = answer.relative if system.rate else values
    policy = np.subtract(answer.policy, system.first[:-1], dtype=np.int64)
    solution = Solution(
        policy, values, gain, bias, answer.iterations, name, model,
        _system=system, _answer=answer, _tolerance=tolerance,
    )  # fmt: skip
    if tolerance or name != "pi":  # Policy iteration's own stopping test is the optimality equation.
        wanted = tolerance or trusted_error(system, answer)
        if not solution.error_bound <= wanted:
            advice = "ask for" if name == "pi" else "try method='pi', or"
            raise ConvergenceError(
                f"method {name!r} is sure of its answer only to {solution.error_bound:.2g}, "
                f"and {wanted:.2g} is needed; {advice} a larger tolerance"
            )
    return solution


def _solver(method: str, tolerance: float | None, max_iterations: int | None) -> Solver:
    if not isinstance(method, str) or method not in METHODS:
        raise ModelError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < tolerance < math.inf):
        raise ModelError(f"tolerance must be a positive number or None, not {tolerance!r}")
    if max_iterations is not None and not (isinstance(max_iterations, Integral) and max_iterations > 0):
        raise ModelError(f"max_iterations must be a positive whole number or None, not {max_iterations!r}")
    return Solver(METHODS[method], None if tolerance is None else float(tolerance), max_iterations)


def _by_structure(system: System, solver: Solver, reference: int | None) -> tuple[Answer | None, str]:
    """The answer by a short cut if the model is large and has an order or mixes fast, and the method."""
    n = system.n_states
    if n <= MAX_CUT_OF_SMALL_MODEL:
        return None, "pi"
    # Looking for an order costs a few sweeps, and a model with this many successors seldom has one.
    if len(system.data) <= MAX_CUT * n and (order := find_order(system, reference, cut_stays=True)).n_cut < n:
        with suppress(NotUnichain):
            return policy_iteration(system, reference, None, solver.max_iterations, order), "pi"
    elif system.time.min() * TRIAL_SWEEPS > system.time.max():
        with suppress(ConvergenceError):
            answer = modified_policy_iteration(system, reference, solver.tolerance, TRIAL_SWEEPS)
            if answer.bound <= (solver.tolerance or TRUSTED * _typical(system, answer)):
                return answer, "mpi"
    return None, "pi"


def _typical(system: System, answer: Answer) -> float:
    """The size of a middling value or gain. Sweeps are only as exact as the largest, perhaps a penalty."""
    if system.rate:
        return float(np.median(np.abs(answer.values(system.rate))))
    return float(abs(answer.gain) + np.median(np.abs(system.cost / system.time)[answer.policy]))


def _values(system: System, answer: Answer, reference: int | None) -> np.ndarray:
    """The discounted values, or the bias."""
    if system.rate:
        if not math.isfinite(float(answer.gain) / system.rate):
            raise ConvergenceError(OVERFLOW)
        return answer.values(system.rate)
    if reference is not None and not isinstance(answer.gain, np.ndarray):
        return answer.relative
    chain = system.under(answer.policy)
    unit = np.abs(answer.relative).max() or 1.0  # With a bias as its cost, a chain's own bias could overflow.
    chain = chain._replace(cost=answer.relative / unit * chain.time)
    average = _by_structure(chain, EXACT, None)[0] or solve_system(chain)
    bias = answer.relative - unit * average.gain
    return bias if reference is None else bias - bias[reference]


def _better_reference(values: np.ndarray, relative: np.ndarray) -> int | None:
    """A state of small value, if the values were measured from one that dwarfs it, such as a penalty."""
    sample = np.arange(0, len(values), 1 + len(values) // SAMPLE)
    small = int(sample[np.argsort(np.abs(values[sample]))[len(sample) // 10]])
    return small if abs(relative[small]) > FAR_OUT * abs(values[small]) else None
