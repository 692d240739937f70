"""Modified policy iteration: a Bellman sweep, then a few cheap sweeps of the policy it chose.

A row's Q-value has risen, since it was last read, by at least the least rise of any value. A Bellman sweep
skips each row that this shows to be no better than the policy's, so the later ones read almost nothing.
"""

from typing import NamedTuple

import numpy as np

from mendp.mdp.arrays import SINGLE_SUM_TOLERANCE
from mendp.mdp.compiled.kernels import kernel, prefetch
from mendp.mdp.compiled.threads import in_shares
from mendp.mdp.errors import OVERFLOW, ConvergenceError
from mendp.mdp.system import EPSILON, INDEX, Answer, System, offsets

from .settings import Settings
from .value_iteration import DAMPING, sweep_limit, value_iteration

MAX_POLICY_SWEEPS = 50  # Between two Bellman sweeps.
LEAST_PROGRESS = 0.5  # Policy sweeps go on until the residual is at most this share of what it was.
SLOW = 0.9  # A policy sweep that leaves this share of the residual shows that the model mixes slowly.
CLEAR_OF_ROUNDING = 10  # Times the rounding. A smaller residual says nothing of how fast the model mixes.
LARGEST = 1e300  # Values beyond this leave no room for the sums that they enter.
BLOCK = 2048  # Rows whose reading is planned together, so that memory can be asked for them early.
AHEAD = 12  # How many rows early.


class PolicyRows(NamedTuple):
    """A policy, its rows copied to lie side by side, and how far each would move its state's value."""

    policy: np.ndarray
    steps: np.ndarray
    cost: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    indices: np.ndarray
    data: np.ndarray


def modified_policy_iteration(
    system: System, reference: int | None, settings: Settings, trial: bool = False
) -> Answer:
    """Puterman and Shin's method on relative values, stopped by MacQueen's bounds. It counts all sweeps.

    On `trial`, it returns with no bound as soon as the model turns out to mix slowly.
    """
    n, time = system.n_states, float(system.time.min())
    if time == 0:  # The bounds divide by the shortest step.
        return value_iteration(system, reference, settings)
    given, system = system, _uniformised(system, time) if time < system.time.max() else system
    longest = np.empty(n, INDEX)
    _longest_rows(system, longest)
    starts = offsets(longest)
    room = np.empty(n), starts, np.empty(n, INDEX), np.empty(starts[-1], INDEX), np.empty(starts[-1])
    chain = PolicyRows(system.first[:-1].copy(), np.full(n, np.inf), *room)
    steps, floors, relative, checked = chain.steps, np.zeros(len(system.cost)), np.zeros(n), np.zeros(n)
    leak, damping, terms = system.rate * time, 1.0, int(longest.max()) + 3
    widest, limit = int(np.diff(system.first).max()), settings.max_iterations or sweep_limit(system)

    if settings.start is not None:
        relative += settings.start.relative

    sweeps, risen, previous = 0, 0.0, np.inf
    while sweeps < limit:
        all_zero = sweeps == 0 and settings.start is None
        arguments = system, relative, leak, risen, floors, chain, widest, all_zero
        changes = sum(in_shares(_bellman_sweep, n, len(system.data), *arguments))
        low, high, sweeps = float(steps.min()), float(steps.max()), sweeps + 1
        size = float(np.abs(chain.cost).max()) + 2 * float(np.abs(relative).max())
        if not high - low + size < LARGEST:
            raise ConvergenceError(OVERFLOW)
        settings.report(given, Answer(chain.policy, (low + high) / 2 / time, relative, sweeps))
        rounding, wanted = terms * EPSILON * size, max((settings.tolerance or 0.0) * leak, EPSILON * size)
        if high - low <= wanted or previous / 2 < high - low <= rounding:
            gain, error = (low + high) / 2 / time, ((high - low) / 2 + rounding) / time
            bound = (error + terms * EPSILON * abs(gain) / leak) / system.rate if leak else error
            return Answer(chain.policy, gain, relative, sweeps, bound).relative_to(reference, system.rate)

        # The fewer states changed their action, the more it pays to evaluate this policy closely.
        previous, checked[:] = high - low, relative
        goal = max(previous * min(LEAST_PROGRESS, changes / n), wanted)
        span = previous
        for count in range(MAX_POLICY_SWEEPS):
            steps -= steps[0]
            steps *= damping
            relative += steps
            in_shares(_policy_sweep, n, int(starts[-1]), chain, relative, system.factor, leak)
            sweeps += 1
            before, span = span, float(steps.max() - steps.min())
            if span <= goal:
                break
            if trial and count and span > max(SLOW * before, CLEAR_OF_ROUNDING * rounding):
                return Answer(chain.policy, (low + high) / 2 / time, relative, sweeps)
        else:
            damping = DAMPING  # Progress this slow may be a period, which damping removes.
        rise = np.subtract(relative, checked, out=checked)
        doubt = SINGLE_SUM_TOLERANCE * np.ptp(rise) + rounding + 4 * EPSILON * abs(risen)
        risen += float((1 - leak) * rise.min() - doubt)
    raise ConvergenceError(
        f"modified policy iteration had not settled after {limit:,} sweeps; try method='pi', which does not "
        "depend on how fast the model mixes, or raise max_iterations"
    )


def _uniformised(system: System, time: float) -> System:
    """The same equation with every row scaled to last `time`; it stays put for the rest (Schweitzer)."""
    share = time / system.time
    data = system.data * np.repeat(share, np.diff(system.indptr))
    return system._replace(cost=system.cost * share, time=np.full(len(share), time), data=data)


@kernel
def _longest_rows(system: System, longest: np.ndarray) -> None:
    first, indptr = system.first, system.indptr
    for state in range(len(longest)):
        longest[state] = 0
        for row in range(first[state], first[state + 1]):
            longest[state] = max(longest[state], indptr[row + 1] - indptr[row])


@kernel
def _bellman_sweep(
    system: System,
    relative: np.ndarray,
    leak: float,
    risen: float,
    floors: np.ndarray,
    chain: PolicyRows,
    widest: int,
    all_zero: bool,
    start: int,
    stop: int,
) -> int:
    """Let each row that might beat the policy's row try, and count the states that change.

    A row's Q-value is at least `floors[row] + risen`. The policy's own rows have infinity there.
    """
    first, cost, _, indptr, indices, data, factor, _ = system
    policy, steps, own_cost, starts, ends, own_indices, own_data = chain
    listed = np.zeros((BLOCK + widest + AHEAD, 2), INDEX)
    changes = 0
    while start < stop:
        count = 0
        while start < stop and count < BLOCK:
            to_beat = steps[start] + relative[start] - risen
            for row in range(first[start], first[start + 1]):
                listed[count, 0], listed[count, 1] = start, row
                count += floors[row] <= to_beat
            start += 1
        for place in range(count):
            state, row, change = listed[place, 0], listed[place, 1], 0.0
            if not all_zero:
                later = indptr[listed[place + AHEAD, 1]]
                prefetch(data, later), prefetch(data, later + 8), prefetch(indices, later)
                prefetch(cost, listed[place + AHEAD, 1])
                for entry in range(indptr[row], indptr[row + 1]):
                    change += data[entry] * (relative[indices[entry]] - relative[state])
            step = cost[row] + factor * change - leak * relative[state]
            floors[row] = step + relative[state] - risen
            if step < steps[state]:
                floors[policy[state]] = min(floors[policy[state]], steps[state] + relative[state] - risen)
                steps[state], policy[state] = step, row
        winners = 0
        for place in range(count):
            state, row = listed[place, 0], listed[place, 1]
            listed[winners, 0], listed[winners, 1] = state, row
            winners += row == policy[state]
        for place in range(winners):
            later = indptr[listed[place + AHEAD, 1]]
            prefetch(data, later), prefetch(data, later + 8), prefetch(indices, later)
            state, row = listed[place, 0], listed[place, 1]
            floors[row] = np.inf
            own_cost[state], end = cost[row], np.uint64(starts[state])
            for entry in range(indptr[row], indptr[row + 1]):
                own_indices[end], own_data[end] = indices[entry], data[entry]
                end += np.uint64(1)
            ends[state] = end
        changes += winners
    return changes


@kernel
def _policy_sweep(
    chain: PolicyRows, relative: np.ndarray, factor: float, leak: float, start: int, stop: int
) -> None:
    """A sweep of the policy alone."""
    _, steps, cost, starts, ends, indices, data = chain
    for state in range(start, stop):
        own, change = relative[state], 0.0
        for entry in range(starts[state], ends[state]):
            change += data[entry] * (relative[indices[entry]] - own)
        steps[state] = cost[state] + factor * change - leak * own
