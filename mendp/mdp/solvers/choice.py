"""Choosing a method by the model's structure, and holding its answer to the tolerance."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from mendp.mdp.errors import OVERFLOW, ConvergenceError, NotUnichain, ToleranceError
from mendp.mdp.model import MDP
from mendp.mdp.solution import Solution
from mendp.mdp.structure.order import MAX_CUT, find_order, no_order
from mendp.mdp.structure.reductions import collapse_instant_cycles
from mendp.mdp.system import Answer, System

from .decomposition import EXACT, Method, Solver, decompose, solve_system
from .error_bounds import TRUSTED, error_bound, trusted_error
from .extended_precision import extended_policy_iteration
from .modified_policy_iteration import modified_policy_iteration
from .policy_iteration import policy_iteration
from .settings import OutOfTime
from .value_iteration import value_iteration

TRIAL_SWEEPS = 400  # Enough for a model that mixes fast. One that does not is better off with "pi".
HEADWAY = 4  # A trial of more sweeps has improved its first policy, and is worth going on from.
FAR_OUT = 1e4  # A reference whose value is this many times the small ones has cost them too many digits.
SAMPLE = 64  # States looked at to tell what a small value is.
# Policy iteration stops at the optimality equation itself, so its bound need only show that rounding has not
# misled it. The bound is the worst case, and on a stiff model far above the error. It may be this many times
# what the other methods must prove.
LENIENCE = 1e3
REDUCTION_WORK = 1e8  # Multiplications for each policy, on a second attempt: a fraction of a second.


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


def solve_as(
    model: MDP,
    system: System,
    solver: Solver,
    name: str,
    reference: int | None,
    goal: str = "lets time pass",
    prove: bool = False,
) -> Solution:
    """Solve `system`, which has the states of `model`. With `prove`, no answer passes without a bound."""
    tolerance, monitor = solver.settings.tolerance, solver.settings.monitor
    if tolerance and not system.rate:  # The gain settles before the bias, which is wanted too.
        solver = solver.changed(tolerance=None)
    attempt = partial(_solve, model, system, reference=reference, goal=goal, tolerance=tolerance, prove=prove)
    try:
        answer, values, name = attempt(solver, name)
    except ConvergenceError as error:
        hopeless = isinstance(error, ToleranceError) or solver.settings.max_iterations
        if hopeless or solver.method is not policy_iteration:
            raise
        # A cycle of no duration that earns money may be to blame. That raises `ModelError` here, at once.
        with suppress(ConvergenceError, NotUnichain):
            collapse_instant_cycles(system, model.states, goal)
        # If not, the likely cause is a policy that all but never gets home (see `linear.direct`). Elimination
        # on cut states cannot step back from one, and GMRES can misjudge its values and show no residual.
        # State reduction has neither fault. If the best policy is itself of that kind, only more digits help.
        careful = solver.changed(may_cut=False, reduction_work=REDUCTION_WORK)
        for other in careful, solver._replace(method=extended_policy_iteration):
            with suppress(ConvergenceError):
                answer, values, name = attempt(other, "pi")
                break
        else:
            raise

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
    if monitor and monitor.report:
        monitor.report(monitor.progress(solution.error_bound))
    return solution


def _solve(
    model: MDP,
    system: System,
    solver: Solver,
    name: str,
    reference: int | None,
    goal: str,
    tolerance: float | None,
    prove: bool,
) -> tuple[Answer, np.ndarray, str]:
    """The answer, its values or bias, and the name of the method that found it."""
    if name == "auto":
        answer, name = _by_structure(system, solver, reference, model, goal)
    else:
        answer = solve_system(system, solver, reference, model.states, goal)
    monitor = solver.settings.monitor
    exact = EXACT.changed(monitor=monitor and monitor.clock())
    values = _values(system, answer, reference, model, exact)
    if (
        reference is None
        and not answer.bound <= (tolerance or 0)
        and solver.method is not extended_policy_iteration
    ):
        better = _better_reference(values, answer.relative)
        if better is not None:
            start = answer.relative_to(better, system.rate) if name == "pi" and not answer.pieces else None
            again = solver.changed(start=start)._replace(
                method=METHODS[name] if name != "pi" else solver.method
            )
            answer = solve_system(system, again, better, model.states, goal)
            values = _values(system, answer, reference, model, exact)
    if tolerance or prove or answer.unproven or name != "pi":
        try:
            answer = answer._replace(bound=_proven(system, answer, name, tolerance, exact))
        except OutOfTime:
            raise OutOfTime(system, answer) from None
    return answer, values, name


def _proven(system: System, answer: Answer, name: str, tolerance: float | None, exact: Solver) -> float:
    """The error bound. Raises `ConvergenceError` if it is too wide."""
    wanted = tolerance or trusted_error(system, answer) * (LENIENCE if name == "pi" else 1)
    if (bound := error_bound(system, answer, wanted, exact)) <= wanted:
        return bound
    if not tolerance:  # An answer of 0 has no size to measure its error by.
        costs = np.abs(system.cost[system.cost != 0])
        if len(costs) and bound * (1 if system.rate else system.time.max()) <= TRUSTED * costs.min():
            return bound
    advice = "try method='pi', or a larger tolerance"
    if name == "pi":
        advice = (
            "ask for a larger tolerance" if tolerance else "drop the rarest transitions, or discount more"
        )
    sound = bound <= LENIENCE * trusted_error(system, answer)
    raise (ToleranceError if tolerance and sound else ConvergenceError)(
        f"method {name!r} is sure of its answer only to {bound:.2g}, and {wanted:.2g} is needed; {advice}"
    )


def _by_structure(
    system: System, solver: Solver, reference: int | None, model: MDP, goal: str
) -> tuple[Answer, str]:
    """The answer by "mpi" if the model is large, has no order and mixes fast, and otherwise by "pi"."""
    n, order, settings = system.n_states, None, solver.settings
    if n > MAX_CUT and system.time.min() * TRIAL_SWEEPS > system.time.max():
        # Looking for an order costs a few sweeps, and a model with this many successors seldom has one.
        sparse = len(system.data) <= MAX_CUT * n
        order = find_order(system, reference, cut_stays=True) if sparse else no_order(n, reference or 0)
        # Only steps of very different lengths make more cut states worth their time.
        if order.n_cut > MAX_CUT:
            settings = settings._replace(may_cut=False)
            with suppress(ConvergenceError):
                trial = modified_policy_iteration(
                    system, reference, settings._replace(max_iterations=TRIAL_SWEEPS), True
                )
                if trial.bound < np.inf and trial.bound <= (
                    settings.tolerance or TRUSTED * _typical(system, trial)
                ):
                    return trial, "mpi"
                if settings.start is None and trial.iterations > HEADWAY:
                    settings = settings._replace(start=trial)
    with suppress(NotUnichain):
        return policy_iteration(system, reference, settings, order), "pi"
    return decompose(system, solver, reference, model.states, goal), "pi"


def _typical(system: System, answer: Answer) -> float:
    """The size of a middling value or gain. Sweeps are only as exact as the largest, perhaps a penalty."""
    if system.rate:
        return float(np.median(np.abs(answer.values(system.rate))))
    return float(abs(answer.gain) + np.median(np.abs(system.cost / system.time)[answer.policy]))


def _values(system: System, answer: Answer, reference: int | None, model: MDP, exact: Solver) -> np.ndarray:
    """The discounted values, or the bias."""
    if system.rate:
        if not math.isfinite(float(answer.gain) / system.rate):
            raise ConvergenceError(OVERFLOW)
        return answer.values(system.rate)
    if reference is not None and not isinstance(answer.gain, np.ndarray):
        return answer.relative
    if answer.bias is not None:
        return answer.bias
    chain = system.under(answer.policy)
    unit = np.abs(answer.relative).max() or 1.0  # With a bias as its cost, a chain's own bias could overflow.
    chain = chain._replace(cost=answer.relative / unit * chain.time)
    bias = answer.relative - unit * _by_structure(chain, exact, None, model, "lets time pass")[0].gain
    return bias if reference is None else bias - bias[reference]


def _better_reference(values: np.ndarray, relative: np.ndarray) -> int | None:
    """A state of small value, if the values were measured from one that dwarfs it, such as a penalty."""
    sample = np.arange(0, len(values), 1 + len(values) // SAMPLE)
    small = int(sample[np.argsort(np.abs(values[sample]))[len(sample) // 10]])
    return small if abs(relative[small]) / FAR_OUT > abs(values[small]) else None
