"""Policy iteration for a model whose cycles no few states can cut.

A policy that is about to change need not be evaluated closely, so each is evaluated only as far as the last
improvement makes worthwhile (Gargiani and others, 2022). An improvement is a Gauss-Seidel sweep: each state
sees the improvements of those that it leads to, and a whole life is planned anew at once.
"""

import zlib
from typing import NamedTuple

import numpy as np

from mendp.mdp.arrays import SINGLE_SUM_TOLERANCE
from mendp.mdp.compiled.kernels import kernel, prefetch
from mendp.mdp.errors import OVERFLOW, ConvergenceError, NotUnichain
from mendp.mdp.linear.chain import AHEAD
from mendp.mdp.linear.evaluation import TIGHTEST, Evaluator
from mendp.mdp.structure.attractor import attract, head_for
from mendp.mdp.structure.sweep_order import model_order
from mendp.mdp.system import ACCUMULATED_ROUNDING, EPSILON, INDEX, NOISY_STEPS, TIE, Answer, System

from .residuals import residual_bound
from .settings import Settings

LOOSEST = 0.03  # The largest share of its residual that an evaluation may leave.
SKIP_FROM = 24  # Probabilities for each state. With fewer, skipping rows saves less than it costs.
IMPROVING = 2  # The work of an improvement, in multiplications for each probability.
MANY = 1 / 64  # A sweep that changes the rows of this share of the states may be followed by another.
MAX_SWEEPS = 31  # Further improvements of one policy.
SAMPLE = 256  # States looked at to tell the size of a typical value.


class Sweep(NamedTuple):
    """What an improvement found. Shares are of the size of the terms in an advantage."""

    changes: int
    fall: float  # Of the value that fell most.
    residual: float  # The largest advantage of a chosen row, without its sign.
    share: float  # The largest such advantage as a share, or 0 if all are rounding.
    saving: float  # The largest share that a change of row saved.


def inexact_policy_iteration(system: System, reference: int | None, settings: Settings) -> Answer:
    """Stops early only for the tolerance of a discounted cost. Raises `NotUnichain` as Howard's method does."""
    n, rate, n_rows = system.n_states, system.rate, len(system.cost)
    order, policy, gain, relative = _begin(system, settings.start)
    backwards = order[::-1].copy()
    skips = len(system.data) > SKIP_FROM * n
    floors, risen, dearer = np.full(n_rows * skips, -np.inf), 0.0, 0.0
    evaluate = Evaluator(system, order, int(order[-1]) if reference is None else reference)
    shortest = float(system.time.min())
    enough = settings.residual or (settings.tolerance or 0.0) * rate * shortest
    limit, seen = settings.max_iterations or 1000 + 2 * n, set()
    wanted, noisy_steps, bound = LOOSEST, 0, np.inf

    for iteration in range(1, limit + 1):
        last_gain, rise = gain, relative.copy()
        gain = _centre(rate, evaluate(policy, gain, relative, wanted), relative)
        # Since it was last read, a row's Q-value has risen by `risen - dearer * time` at least.
        np.subtract(relative, rise, out=rise)
        low, high = float(rise.min()), float(rise.max())
        low -= SINGLE_SUM_TOLERANCE * (high - low) + ACCUMULATED_ROUNDING * abs(risen)
        risen, dearer = risen + low, dearer + (gain - last_gain + rate * low)
        typical, changes = 0.0 if evaluate.direct else _typical(system, policy, relative), 0
        # Where evaluating costs far more than improving, sweep again, from the other side.
        orders = order, evaluate.sweep_order if evaluate.sweep_order is not order else backwards
        for count in range(1 + min(int(evaluate.work / (IMPROVING * len(system.data) + 1)), MAX_SWEEPS)):
            arguments = gain, relative, policy, typical, floors, risen, dearer
            found = Sweep(*_improve(system, orders[count % 2], *arguments))
            risen, changes = risen + found.fall, changes + found.changes
            if count == 0:
                sweep = found
            if found.changes <= MANY * n:
                break
        answer = Answer(policy, gain, relative, iteration)
        settings.report(system, answer)

        if sweep.residual < enough:
            bound = np.inf if settings.residual else residual_bound(system, answer)
            if settings.residual or bound <= (settings.tolerance or 0.0):
                break
            bound = np.inf
            if changes == 0 and evaluate.exact:  # Only a sharper bound can help.
                break
        if evaluate.exact:
            # A policy can come back only if rounding decided. The error bound then judges the answer.
            noisy_steps += sweep.saving < ACCUMULATED_ROUNDING
            code = zlib.crc32(policy.tobytes())
            if (changes == 0 and evaluate.final) or (changes and code in seen) or noisy_steps > NOISY_STEPS:
                break
            seen.add(code)
        elif not evaluate.direct:
            noisy_steps += sweep.share < ACCUMULATED_ROUNDING
            if changes == sweep.share == 0 or noisy_steps > NOISY_STEPS:
                break
        needed = max(EPSILON / (sweep.share or 1.0), enough / (sweep.residual or 1.0)) / 10
        settled = sweep.saving < ACCUMULATED_ROUNDING
        wanted = min(max(0.0 if settled else changes / n, needed, TIGHTEST), LOOSEST)
    else:
        raise ConvergenceError(f"policy iteration had not settled after {limit} steps; raise max_iterations")

    if not evaluate.exact and shortest == 0:
        _refuse_zeno(system, policy)
    answer = answer._replace(bound=bound, unproven=True).relative_to(reference, rate)
    if evaluate.exact and changes == 0 and answer.bound == np.inf:
        return answer._replace(remainder=evaluate.remainder(float(answer.gain), answer.relative))
    return answer


def _begin(system: System, start: Answer | None) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """The order of the sweeps, and the first policy, gain and values.

    With no start, the policy takes the cheapest rows or, if the model has an end, heads for it.
    """
    n = system.n_states
    policy, ends = np.empty(n, INDEX), np.zeros(n, np.bool_)
    _cheapest(system, policy, ends)
    steps = head_for(system, policy, ends) if ends.any() else None
    order = np.argsort(steps, kind="stable").astype(INDEX) if steps is not None else model_order(system)
    if start is None:
        return order, policy, 0.0, np.zeros(n)
    gain, relative = float(start.gain), start.relative.copy()
    if len(start.policy):
        return order, start.policy.copy(), gain, relative
    _improve(system, order, gain, relative, policy, 0.0, np.empty(0), 0.0, 0.0)
    return order, policy, gain, relative


def _centre(rate: float, gain: float, relative: np.ndarray) -> float:
    """Measure the values from the smallest, so that a penalty elsewhere costs it no digits."""
    if not abs(gain) / (rate or 1.0) + np.abs(relative).max() < np.inf:
        raise ConvergenceError(OVERFLOW)
    shift = float(relative[np.argmin(np.abs(relative + gain / rate) if rate else relative)])
    relative -= shift
    return gain + rate * shift


def _typical(system: System, policy: np.ndarray, relative: np.ndarray) -> float:
    """A middling value or cost. A value far below it is known only to the rounding of those around it."""
    step = 1 + len(policy) // SAMPLE
    costs = system.cost[policy[::step]]
    sampled = relative[::step], costs if costs.any() else system.cost[policy]
    sizes = (np.sort(np.abs(each[each != 0])) for each in sampled)
    return max((float(each[len(each) // 2]) for each in sizes if len(each)), default=0.0)


def _refuse_zeno(system: System, policy: np.ndarray) -> None:
    """A free cycle of no duration satisfies the equations, so GMRES does not notice it."""
    if not attract(system.under(policy), np.arange(len(policy), dtype=policy.dtype), system.time[policy] > 0):
        raise NotUnichain


@kernel
def _cheapest(system: System, policy: np.ndarray, ends: np.ndarray) -> None:
    """Each state's row of least cost per unit time or, if none takes time, of least cost.

    Marks where that row stays put for ever, if no row costs less or only such rows take time.
    """
    first, cost, time, indptr, indices, data, _, _ = system
    cheapest, moving = np.inf, False
    for state in range(len(policy)):
        best = first[state]
        for row in range(first[state] + 1, first[state + 1]):
            if time[row] > 0 and time[best] > 0:
                best = row if cost[row] * time[best] < cost[best] * time[row] else best
            elif time[row] > 0 or (time[best] == 0 and cost[row] < cost[best]):
                best = row
        policy[state], ends[state] = best, time[best] > 0
        for entry in range(indptr[best], indptr[best + 1]):
            if indices[entry] != state and data[entry] > 0:
                ends[state] = False
                break
        if time[best] > 0:
            cheapest, moving = min(cheapest, cost[best] / time[best]), moving or not ends[state]
    for state in range(len(policy)):
        if ends[state] and moving:
            ends[state] = cost[policy[state]] / time[policy[state]] <= cheapest


@kernel
def _improve(
    system: System,
    states: np.ndarray,
    gain: float,
    relative: np.ndarray,
    policy: np.ndarray,
    typical: float,
    floors: np.ndarray,
    risen: float,
    dearer: float,
) -> tuple[int, float, float, float, float]:
    """Give each state its best row, and that row's value. Returns the fields of a `Sweep`.

    A row is not read if its Q-value, which is at least `floors[row] + risen - dearer * time[row]`, cannot win.
    """
    first, cost, time, indptr, indices, data, factor, rate = system

    def weigh(state: int, row: int) -> tuple[float, float, float]:
        own, change, spread, moving = relative[state], 0.0, 0.0, 0.0
        for entry in range(indptr[row], indptr[row + 1]):
            term = data[entry] * (relative[indices[entry]] - own)
            change, spread = change + term, spread + abs(term)
            moving += data[entry] if indices[entry] != state else 0.0
        leaving = factor * moving + rate * time[row]
        size = abs(cost[row]) + time[row] * abs(gain) + leaving * abs(own) + spread
        return cost[row] - time[row] * (gain + rate * own) + factor * change, leaving, size

    changes, fall, residual, share, saving = 0, 0.0, 0.0, 0.0, 0.0
    for i, state in enumerate(states):
        if i + 2 * AHEAD < len(states):
            far, near = first[states[i + 2 * AHEAD]], indptr[policy[states[i + AHEAD]]]
            prefetch(indptr, far), prefetch(cost, far), prefetch(time, far)
            prefetch(indices, near), prefetch(data, near), prefetch(data, near + 8), prefetch(data, near - 8)
        own, held = relative[state], policy[state]
        advantage, leaving, size = weigh(state, held)
        best, best_row = advantage, held
        for row in range(first[state], first[state + 1]):
            base = risen - dearer * time[row] - own
            if row != held and not (len(floors) and floors[row] + base + fall > best):
                change = 0.0
                for entry in range(indptr[row], indptr[row + 1]):
                    change += data[entry] * (relative[indices[entry]] - own)
                found = cost[row] - time[row] * (gain + rate * own) + factor * change
                if len(floors):
                    floors[row] = found - base - ACCUMULATED_ROUNDING * (abs(found) + abs(base) + abs(own))
                # A row of no duration must lower the value, or it might only put off what is to come.
                if found < best and (time[row] > 0 or found < 0):
                    best, best_row = found, row
        if best_row != held:
            best, best_leaving, best_size = weigh(state, best_row)
            if advantage - best > TIE * (size + best_size):
                saving = max(saving, (advantage - best) / (size + best_size))
                advantage, leaving, size = best, best_leaving, best_size
                policy[state], changes = best_row, changes + 1
        if abs(advantage) > 2 * EPSILON * size:
            residual = max(residual, abs(advantage))
            if abs(advantage) > share * (size + leaving * typical):
                share = abs(advantage) / (size + leaving * typical)
            if leaving > 0:
                relative[state], fall = own + advantage / leaving, min(fall, advantage / leaving)
    return changes, fall, residual, share, saving
