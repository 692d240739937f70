"""Policy iteration: evaluate a policy exactly, improve it in every state, until that gains nothing."""

import math
from collections.abc import Callable

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.errors import OVERFLOW, ConvergenceError, NotUnichain
from mendp.mdp.linear.cut_states import MULTICHAIN, UNICHAIN, ZENO, Elimination
from mendp.mdp.structure.attractor import attract
from mendp.mdp.structure.order import MAX_CUT_OF_SMALL_MODEL, SMALL_MODEL, Order, find_order
from mendp.mdp.system import ACCUMULATED_ROUNDING, EPSILON, PLATEAU, Answer, System, advantages

TIE = 8 * EPSILON  # An action gives way only to one that is better by more than the rounding of both.
NOISY_STEPS = 4  # Real gains shrink quadratically, so after this many that may be noise the rest is rounding.

Evaluator = Callable[[System, np.ndarray, np.ndarray, np.ndarray], tuple[int, float, int]]


def policy_iteration(
    system: System,
    reference: int | None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    order: Order | None = None,
) -> Answer:
    """Howard's method, exact whatever the tolerance. An improvement sweeps back through the ordered states.

    A policy with several recurrent classes is led into its best one, so that each has a single gain.
    Raises `NotUnichain` if that cannot be done, or if an improvement closes a cycle that takes no time.
    """
    n = system.n_states
    order = order or find_order(system, reference, cut_stays=True)
    evaluate: Evaluator
    if order.n_cut <= MAX_CUT_OF_SMALL_MODEL:
        evaluate = Elimination(order)
    else:
        from mendp.mdp.linear.unordered import LinearSolver

        evaluate = LinearSolver(int(order.states[0]))
    limit = max_iterations or 1000 + 2 * n  # An improvement may travel only one state a step.
    policy, relative, size = system.first[:-1].copy(), np.zeros(n), np.zeros(n)
    _improve(system, *order, 0.0, relative, size, policy)
    gain, iterations, recurrent = _iterate(system, order, evaluate, policy, relative, size, limit)
    if n > SMALL_MODEL and recurrent == order.states[0] and system.time.min() == system.time.max():
        return Answer(policy, gain, relative, iterations)

    while isinstance(evaluate, Elimination) and system.has_long_steps():
        trial, lower = (policy.copy(), np.zeros(n), np.zeros(n)), gain - PLATEAU * abs(gain)
        _improve(system, *order, lower, trial[1], trial[2], trial[0])
        kind, found, _ = evaluate(system, *trial)
        if kind != UNICHAIN or not found < lower:
            break
        policy, relative, size = trial
        gain, steps, _ = _iterate(system, order, evaluate, policy, relative, size, limit)
        iterations += steps

    # Large values can drown what matters beside them: the saving of a brief cycle, or a value near the
    # reference's when the process settles far from it. So go on with what is left over as the cost, which
    # has no large values. Other rows than the policy's bear their own rounding, so that ties stay ties.
    residual, rounding = advantages(system, gain, relative)
    rounding[policy] = 0
    rounding *= TIE
    residual += rounding
    more = np.zeros(n)
    more_gain, steps, _ = _iterate(system._replace(cost=residual), order, evaluate, policy, more, size, limit)
    more += relative
    return Answer(policy, gain + more_gain, more, iterations + steps - 1)


def _iterate(
    system: System,
    order: Order,
    evaluate: Evaluator,
    policy: np.ndarray,
    relative: np.ndarray,
    size: np.ndarray,
    limit: int,
) -> tuple[float, int, int]:
    """Improve `policy` in place until it is best. Returns its gain, the steps, and a recurrent state."""
    states, n_cut = order
    noisy_steps = 0
    for iteration in range(1, limit + 1):
        kind, gain, recurrent = evaluate(system, policy, relative, size)
        if kind == ZENO and iteration == 1 and _let_time_pass(system, policy):
            kind, gain, recurrent = evaluate(system, policy, relative, size)
        if kind == MULTICHAIN and attract(system, policy, np.arange(len(policy)) == recurrent):
            kind, gain, recurrent = evaluate(system, policy, relative, size)
        if kind != UNICHAIN:
            raise NotUnichain
        changes, improvement = _improve(system, states, n_cut, gain, relative, size, policy)
        if math.isnan(improvement):
            raise ConvergenceError(OVERFLOW)
        noisy_steps += improvement < ACCUMULATED_ROUNDING
        if changes == 0 or improvement <= EPSILON or noisy_steps > NOISY_STEPS:
            return gain, iteration, recurrent
    raise ConvergenceError(f"policy iteration had not settled after {limit} steps; raise max_iterations")


def _let_time_pass(system: System, policy: np.ndarray) -> bool:
    """Make a policy that cannot cycle in no time, if there is one."""
    timed = system.least(np.where(system.time > 0, system.cost, np.inf))
    reached = system.time[timed] > 0
    policy[reached] = timed[reached]
    return attract(system, policy, reached)


@kernel
def _improve(
    system: System,
    states: np.ndarray,
    n_cut: int,
    gain: float,
    relative: np.ndarray,
    size: np.ndarray,
    policy: np.ndarray,
) -> tuple[int, float]:
    """Give each state its best row, last state first, and each uncut state the value of that row.

    `size` is the sum of the terms behind a value without their signs, which is what rounding scales with.
    Returns the number of changes, and the most that a cut state gains as a share of its size.
    """
    first, cost, time, indptr, indices, data, factor, rate = system
    changes, improvement = 0, 0.0
    for place in range(len(states) - 1, -1, -1):
        state = states[place]
        held = best_row = policy[state]
        best = best_size = held_value = held_size = np.inf
        for row in range(first[state], first[state + 1]):
            value, terms = cost[row] - gain * time[row], abs(cost[row]) + abs(gain) * time[row]
            leaving = rate * time[row]
            for entry in range(indptr[row], indptr[row + 1]):
                target, chance = indices[entry], factor * data[entry]
                if target != state:
                    value += chance * relative[target]
                    terms += chance * size[target]
                    leaving += chance
            if place < n_cut:
                value, terms = value - leaving * relative[state], terms + leaving * size[state]
            else:
                visits = 1 / leaving
                value, terms = value * visits, terms * visits
            if value < best:
                best, best_size, best_row = value, terms, row
            if row == held:
                held_value, held_size = value, terms
        if not abs(best) < np.inf:
            return changes, np.nan
        if not held_value - best <= TIE * (best_size + held_size) < np.inf:
            policy[state] = best_row
            changes += 1
        if place >= n_cut:
            relative[state], size[state] = best, best_size
        elif best < 0:
            improvement = max(improvement, -best / best_size)
    return changes, improvement
