"""Policy iteration: evaluate a policy exactly, improve it in every state, until that gains nothing."""

import math

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.errors import OVERFLOW, ConvergenceError, NotUnichain
from mendp.mdp.linear.cut_states import MULTICHAIN, TIME, UNICHAIN, ZENO, Elimination
from mendp.mdp.structure.attractor import attract
from mendp.mdp.structure.order import MAX_CUT_OF_SMALL_MODEL, SMALL_MODEL, Order, find_order
from mendp.mdp.structure.unichain import let_time_pass
from mendp.mdp.system import (
    ACCUMULATED_ROUNDING,
    EPSILON,
    NOISY_STEPS,
    PLATEAU,
    TIE,
    Answer,
    System,
    advantages,
)

from .settings import DEFAULTS, Settings


def policy_iteration(
    system: System, reference: int | None, settings: Settings = DEFAULTS, order: Order | None = None
) -> Answer:
    """Howard's method on the cut states if a few will do, and otherwise its inexact form.

    A policy with several recurrent classes is led into its best one, so that each has a single gain.
    Raises `NotUnichain` if that cannot be done, or if an improvement closes a cycle that takes no time.
    """
    if settings.may_cut:
        order = order or find_order(system, reference, cut_stays=True)
        if order.n_cut <= MAX_CUT_OF_SMALL_MODEL:
            return _on_cut_states(system, order, settings)
    from .inexact_policy_iteration import inexact_policy_iteration  # A `Unit` never needs it.

    return inexact_policy_iteration(system, reference, settings)


def _on_cut_states(system: System, order: Order, settings: Settings) -> Answer:
    """Exact whatever the tolerance. An improvement sweeps back through the ordered states."""
    n, start, evaluate = system.n_states, settings.start, Elimination(order)
    policy, relative, size = system.first[:-1].copy(), np.zeros(n), np.zeros(n)
    equal_steps = n > SMALL_MODEL and system.time.min() == system.time.max()
    if start is None and equal_steps and order.n_cut == 1:
        policy = system.least(system.cost)
    elif start is None:
        _improve(system, *order, 0.0, relative, size, policy)
    elif len(start.policy):
        policy[:] = start.policy
    else:
        _improve(system, *order, float(start.gain), start.relative.copy(), size, policy)
    gain, iterations, recurrent = _iterate(
        system, order, evaluate, policy, relative, size, settings, equal_steps
    )
    if equal_steps and recurrent == order.states[0]:
        return Answer(policy, gain, relative, iterations, unproven=evaluate.is_metastable(system))

    while system.has_long_steps():
        trial, lower = (policy.copy(), np.zeros(n), np.zeros(n)), gain - PLATEAU * abs(gain)
        _improve(system, *order, lower, trial[1], trial[2], trial[0])
        kind, found, _ = evaluate(system, *trial)
        if kind != UNICHAIN or not found < lower:
            break
        policy, relative, size = trial
        gain, steps, _ = _iterate(system, order, evaluate, policy, relative, size, settings)
        iterations += steps

    metastable = evaluate.is_metastable(system)
    # Large values can drown what matters beside them: the saving of a brief cycle, or a value near the
    # reference's when the process settles far from it. So go on with the residuals as the cost, which
    # has no large values. Other rows than the policy's bear their own rounding, so that ties stay ties.
    residual, rounding = advantages(system, gain, relative)
    rounding[policy] = 0
    rounding *= TIE
    residual += rounding
    more, quietly = np.zeros(n), Settings(max_iterations=settings.max_iterations)
    more_gain, steps, _ = _iterate(
        system._replace(cost=residual), order, evaluate, policy, more, size, quietly
    )
    refined = Answer(policy, gain + more_gain, more + relative, iterations + steps - 1, unproven=metastable)
    if not metastable:
        return refined
    # The residuals' own rounding is added up over all the steps of a long stay, and may do harm.
    kind, gain, _ = evaluate(system, policy, relative, size)
    if kind != UNICHAIN:
        raise NotUnichain
    _improve(system, *order, gain, relative, size, policy.copy())
    if abs(refined.gain - gain) <= ACCUMULATED_ROUNDING * evaluate.gain_size():
        return refined
    return refined._replace(gain=gain, relative=relative)


def _iterate(
    system: System,
    order: Order,
    evaluate: Elimination,
    policy: np.ndarray,
    relative: np.ndarray,
    size: np.ndarray,
    settings: Settings,
    newton: bool = False,
) -> tuple[float, int, int]:
    """Improve `policy` in place until it is best. Returns its gain, the steps, and a recurrent state.

    Over a long cycle, evaluating forwards and improving backwards round differently, which leaves a residual
    at the cut state. With `newton` the last sweep's residual corrects the gain, so that the two agree.
    """
    states, n_cut = order
    limit = settings.max_iterations or 1000 + 2 * len(policy)  # An improvement may travel one state a step.
    noisy_steps, last_gain, residual = 0, 0.0, np.inf
    for iteration in range(1, limit + 1):
        kind, gain, recurrent = evaluate(system, policy, relative, size)
        if kind == ZENO and iteration == 1 and let_time_pass(system, policy):
            kind, gain, recurrent = evaluate(system, policy, relative, size)
        if kind == MULTICHAIN and attract(system, policy, np.arange(len(policy)) == recurrent):
            kind, gain, recurrent = evaluate(system, policy, relative, size)
        if kind != UNICHAIN:
            raise NotUnichain
        if newton and n_cut == 1:
            corrected = last_gain + residual / float(evaluate.totals[TIME, 0])
            gain = corrected if abs(corrected - gain) <= len(policy) * EPSILON * abs(gain) else gain
        changes, improvement, residual = _improve(system, states, n_cut, gain, relative, size, policy)
        last_gain = gain
        if math.isnan(improvement):
            raise ConvergenceError(OVERFLOW)
        settings.report(system, Answer(policy, gain, relative, iteration))
        noisy_steps += improvement < ACCUMULATED_ROUNDING
        if changes == 0 or improvement <= EPSILON or noisy_steps > NOISY_STEPS:
            return gain, iteration, recurrent
    raise ConvergenceError(f"policy iteration had not settled after {limit} steps; raise max_iterations")


@kernel
def _improve(
    system: System,
    states: np.ndarray,
    n_cut: int,
    gain: float,
    relative: np.ndarray,
    size: np.ndarray,
    policy: np.ndarray,
) -> tuple[int, float, float]:
    """Give each state its best row, last state first, and each uncut state the value of that row.

    `size` is the sum of the terms behind a value without their signs, which is what rounding scales with.
    Returns the number of changes, the most that a cut state gains as a share of its size, and the
    advantage of the reference's best row.
    """
    first, cost, time, indptr, indices, data, factor, rate = system
    changes, improvement, best = 0, 0.0, 0.0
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
            return changes, np.nan, np.nan
        if not held_value - best <= TIE * (best_size + held_size) < np.inf:
            policy[state] = best_row
            changes += 1
        if place >= n_cut:
            relative[state], size[state] = best, best_size
        elif best < 0:
            improvement = max(improvement, -best / best_size)
    return changes, improvement, best
