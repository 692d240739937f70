"""Value iteration: Bellman sweeps, with the gain corrected between them. No policy is ever evaluated.

A sweep goes back through the ordered states, so that each uses the new values of those it leads to. That is
why a step may take no time: nothing is divided by a duration. Beside each value it carries the time behind
it, which is how fast the value falls as the gain rises.
"""

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.errors import OVERFLOW, ConvergenceError
from mendp.mdp.structure.order import Order, regenerative_order
from mendp.mdp.system import ACCUMULATED_ROUNDING, EPSILON, PLATEAU, Answer, System, advantages

from .settings import Settings

VALUE, TIME, SIZE = range(3)
DAMPING = 0.75  # A cut state moves only this far towards its new value, so that periodic chains settle.
CONTRACTS = 1e-3  # Where a step loses this share to discounting, that alone brings the values in.
TRUST = 10  # The first policies may take next to no time, so each sweep may move the gain only so much more.
STALL, STALL_SWEEPS = 1.1, 3  # Only rounding is left once a tenth more sweeps, and three, gain nothing.
TINY = float(np.finfo(float).tiny)
MIN_SWEEPS, MAX_SWEEPS = 10_000, 2_000_000
MAX_WORK = 10**10  # Between those, the probabilities read before giving up: about a minute.


def value_iteration(system: System, reference: int | None, settings: Settings) -> Answer:
    """Relative value iteration, in Gauss-Seidel order where the model has one."""
    order = regenerative_order(system, reference)
    enough = (settings.tolerance or 0.0) * system.rate * system.time.min() / 2
    answer = _iterate(system, order, enough, settings)
    settings = settings._replace(start=None)
    if order.n_cut == 1:
        while system.has_long_steps():
            lower = float(answer.gain) - PLATEAU * abs(float(answer.gain))
            if not _beatable(system, order, lower):
                break
            if not (again := _iterate(system, order, enough, settings, lower)).gain < lower:
                break
            answer = again._replace(iterations=answer.iterations + again.iterations)
        # A state that lasts very long, as one that only discounting ends may, magnifies the
        # rounding of the gain. Iterating once more, on what is left over, recovers those digits.
        residual = system._replace(cost=advantages(system, answer.gain, answer.relative)[0])
        quietly = Settings(max_iterations=settings.max_iterations)
        policy, gain, relative, sweeps, *_ = _iterate(residual, order, enough, quietly)
        answer = Answer(policy, answer.gain + gain, answer.relative + relative, answer.iterations + sweeps)
    return answer.relative_to(reference, system.rate)


def sweep_limit(system: System) -> int:
    return min(MAX_SWEEPS, MIN_SWEEPS + MAX_WORK // (len(system.data) + len(system.cost)))


def times_to_cut(system: System, order: Order) -> np.ndarray:
    """The longest that any policy takes, on average, from each state to the next cut state."""
    table, steps = np.zeros((system.n_states, 3)), np.empty((order.n_cut, 3))
    _sweep(system._replace(cost=-system.time), order.states, 0.0, table, steps, system.first[:-1].copy())
    table[order.cut] = steps
    return table[:, TIME]


def _beatable(system: System, order: Order, gain: float) -> bool:
    """Whether some cycle through the one cut state costs less than `gain` per unit time."""
    table, steps = np.zeros((system.n_states, 3)), np.empty((1, 3))
    _sweep(system, order.states, gain, table, steps, system.first[:-1].copy())
    return bool(steps[0, VALUE] < 0)


def _iterate(
    system: System, order: Order, enough: float, settings: Settings, gain: float | None = None
) -> Answer:
    """From the start in `settings`, from no gain at all, or from a `gain` that is known to be too high."""
    table, steps = np.zeros((system.n_states, 3)), np.empty((order.n_cut, 3))
    policy = system.first[:-1].copy()
    gain, correction, least_time = gain or 0.0, 0.0, float(system.time.max()) if gain is None else TINY
    limit = settings.max_iterations or sweep_limit(system)
    if settings.start is not None:
        start = settings.start.relative_to(int(order.states[0]), system.rate)
        gain, table[:, VALUE], table[:, SIZE] = float(start.gain), start.relative, np.abs(start.relative)
    least_share, least_residual, last_progress = np.inf, np.inf, 0
    plain_rate = system.rate if order.n_cut > 1 and system.rate * least_time >= CONTRACTS else 0.0
    for sweep in range(1, limit + 1):
        _sweep(system, order.states, gain, table, steps, policy)
        residual, largest, share, drift, time = _measure(steps)
        if not residual < np.inf:
            raise ConvergenceError(OVERFLOW)
        settings.report(system, Answer(policy, gain, table[:, VALUE], sweep))
        if share < least_share or residual < least_residual:
            least_share, least_residual = min(share, least_share), min(residual, least_residual)
            last_progress = sweep
        stalled = residual <= ACCUMULATED_ROUNDING * largest and sweep > STALL * last_progress + STALL_SWEEPS
        # With one cut state the gain falls to its root and never past it, unless by rounding.
        crossed = order.n_cut == 1 and drift > 0 and 0 < -correction <= TRUST * abs(gain)
        if share <= EPSILON or stalled or crossed or residual <= enough:
            return Answer(policy, gain, table[:, VALUE].copy(), sweep)
        correction = drift / max(time, least_time)
        if drift:
            least_time = max(least_time / TRUST, TINY)
        gain += _advance(order.states, steps, correction, plain_rate, table)
    raise ConvergenceError(
        f"value iteration had not settled after {limit:,} sweeps; try method='pi', which does not depend on "
        "how fast the model mixes, or raise max_iterations"
    )


@kernel
def _sweep(
    system: System, states: np.ndarray, gain: float, table: np.ndarray, steps: np.ndarray, policy: np.ndarray
) -> None:
    """Update the uncut states in `table`, and put in `steps` how far each cut state would move."""
    first, cost, time, indptr, indices, data, factor, rate = system
    for place in range(len(states) - 1, -1, -1):
        state = states[place]
        best = best_time = best_size = np.inf
        for row in range(first[state], first[state + 1]):
            value, elapsed = cost[row] - gain * time[row], time[row]
            size, leaving = abs(cost[row]) + abs(gain) * time[row], rate * time[row]
            for entry in range(indptr[row], indptr[row + 1]):
                target, chance = indices[entry], factor * data[entry]
                if target != state:
                    value += chance * table[target, VALUE]
                    elapsed += chance * table[target, TIME]
                    size += chance * table[target, SIZE]
                    leaving += chance
            if place < len(steps):
                value -= leaving * table[state, VALUE]
                elapsed -= leaving * table[state, TIME]
                size += leaving * table[state, SIZE]
            else:
                value, elapsed, size = value / leaving, elapsed / leaving, size / leaving
            if value < best:
                best, best_time, best_size, policy[state] = value, elapsed, size, row
        if place < len(steps):
            steps[place, VALUE], steps[place, TIME], steps[place, SIZE] = best, best_time, best_size
        else:
            table[state, VALUE], table[state, TIME], table[state, SIZE] = best, best_time, best_size


@kernel
def _measure(steps: np.ndarray) -> tuple[float, float, float, float, float]:
    """The largest step, size, and step as a share of its size; the drift common to all; the longest time."""
    low, high, time, largest = np.inf, -np.inf, 0.0, 0.0
    for place in range(len(steps)):
        low, high = min(low, steps[place, VALUE]), max(high, steps[place, VALUE])
        time, largest = max(time, steps[place, TIME]), max(largest, steps[place, SIZE])
    share, floor = 0.0, steps[0, SIZE] + EPSILON * largest
    for place in range(len(steps)):
        if steps[place, VALUE] != 0:
            share = max(share, abs(steps[place, VALUE]) / (steps[place, SIZE] + floor))
    return max(high, -low), largest, share, max(low, 0.0) + min(high, 0.0), time


@kernel
def _advance(
    states: np.ndarray, steps: np.ndarray, correction: float, rate: float, table: np.ndarray
) -> float:
    """Move the cut states, keeping the first at 0, and return the change of gain.

    With a `rate` this is plain value iteration after a common shift. Without, only the correction moves the
    gain, and each value allows for that by the time behind it, which is iterated alongside.
    """
    own_step = steps[0, VALUE] - correction * steps[0, TIME]
    for place in range(1, len(steps)):
        state = states[place]
        if rate:
            move = DAMPING * (steps[place, VALUE] - correction * steps[place, TIME] - own_step)
        else:
            table[state, TIME] += DAMPING * (steps[place, TIME] - steps[0, TIME])
            move = DAMPING * (steps[place, VALUE] - steps[0, VALUE]) - correction * table[state, TIME]
        table[state, VALUE] += move
        table[state, SIZE] = abs(table[state, VALUE])
    return correction + rate * DAMPING * own_step
