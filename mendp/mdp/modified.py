"""Modified policy iteration: a Bellman sweep, then a few cheap sweeps of the policy it chose.

A Bellman sweep skips each row that was worse than the best by more than the values have moved since
(Hastings' test), so the later ones read little more than the policy's own rows.
"""

import numpy as np

from mendp.mdp.compiled import kernel
from mendp.mdp.errors import ConvergenceError
from mendp.mdp.system import EPSILON, INDEX, NOISE, Answer, System, offsets
from mendp.mdp.threads import in_shares
from mendp.mdp.value_iteration import DAMPING, sweep_limit, value_iteration

MAX_POLICY_SWEEPS = 50  # Between two Bellman sweeps.
LEAST_PROGRESS = 0.2  # Policy sweeps go on until the residual is at most this share of what it was.


def modified_policy_iteration(
    system: System, reference: int | None, tolerance: float | None, max_iterations: int | None
) -> Answer:
    """Puterman and Shin's method on relative values, stopped by MacQueen's bounds. It counts all sweeps."""
    n, step = system.n_states, float(system.time.min())
    if step == 0:  # The bounds divide by the shortest step.
        return value_iteration(system, reference, tolerance, max_iterations)
    if step < system.time.max():
        system = _uniformised(system, step)
    longest = np.maximum.reduceat(np.diff(system.indptr), system.first[:-1].astype(np.intp))
    slots, ends = offsets(longest), np.empty(n, INDEX)  # The policy's rows, copied to lie side by side.
    chain = np.empty(n), slots, ends, np.empty(slots[-1], INDEX), np.empty(slots[-1])
    policy, gaps = np.full(n, len(system.cost), INDEX), np.empty(len(system.cost))
    relative, updated, checked = np.zeros(n), np.empty(n), np.zeros(n)
    leak, damping = system.rate * step, 1.0
    terms, limit = int(longest.max()) + 3, max_iterations or sweep_limit(system)

    most_actions = int(np.diff(system.first).max())
    sweeps, moved, previous = 0, 0.0, np.inf
    while sweeps < limit:
        moved += float(np.ptp(np.subtract(relative, checked, out=checked))) * (1 + NOISE)
        checked[:] = relative
        arguments: tuple = system, most_actions, relative, leak, damping, moved, gaps, policy, chain, updated
        lows, highs, changes, sizes = zip(*in_shares(_improve, n, len(system.data), *arguments), strict=True)
        sweeps += 1
        low, high, size = min(lows), max(highs), max(sizes)
        if not abs(high - low) < np.inf:
            raise ConvergenceError("the values overflow; use larger units")
        rounding = terms * EPSILON * size
        wanted = max((tolerance or 0.0) * leak, EPSILON * size)
        if high - low <= wanted or previous / 2 < high - low <= rounding:
            gain, error = (low + high) / 2 / step, ((high - low) / 2 + rounding) / step
            bound = (error + terms * EPSILON * abs(gain) / leak) / system.rate if leak else error
            return Answer(policy, gain, relative, sweeps, bound).relative_to(reference, system.rate)

        # The fewer states changed their action, the more it pays to evaluate this policy closely.
        previous = high - low
        goal = max(previous * min(LEAST_PROGRESS, (sum(changes) / n) ** 2), wanted / 2)
        for _ in range(MAX_POLICY_SWEEPS):
            np.subtract(updated, updated[0], out=relative)
            if high - low <= goal:
                break
            arguments = chain, relative, system.factor, leak, damping, updated
            lows, highs = zip(*in_shares(_follow, n, int(slots[-1]), *arguments), strict=True)
            low, high, sweeps = min(lows), max(highs), sweeps + 1
        else:
            damping = DAMPING  # Progress this slow may be a period, which damping removes.
    raise ConvergenceError(
        f"modified policy iteration had not settled after {limit:,} sweeps; try method='pi', which does not "
        "depend on how fast the model mixes, or raise max_iterations"
    )


def _uniformised(system: System, step: float) -> System:
    """The same equation with every row scaled to last `step`; it stays put for the rest (Schweitzer)."""
    share = step / system.time
    data = system.data * np.repeat(share, np.diff(system.indptr))
    return system._replace(cost=system.cost * share, time=np.full(len(share), step), data=data)


@kernel
def _improve(
    system: System,
    most_actions: int,
    relative: np.ndarray,
    leak: float,
    damping: float,
    moved: float,
    gaps: np.ndarray,
    policy: np.ndarray,
    chain: tuple[np.ndarray, ...],
    updated: np.ndarray,
    start: int,
    stop: int,
) -> tuple[float, float, int, float]:
    """A Bellman sweep. Returns the least and greatest step, the changes of action, and the largest term.

    `gaps` holds how far `moved`, the total movement of the values, must get before a row can be best.
    """
    first, cost, _, indptr, indices, data, factor, _ = system
    own_cost, slots, ends, own_indices, own_data = chain
    low, high, changes, size = np.inf, -np.inf, 0, 0.0
    read = np.empty(most_actions, INDEX)
    for state in range(start, stop):
        own, best, best_row, n_read = relative[state], np.inf, first[state], 0
        for row in range(first[state], first[state + 1]):
            read[n_read] = row
            n_read += (moved == 0) | (gaps[row] <= moved)
        for place in range(n_read):
            row, change = read[place], 0.0
            if moved > 0:  # Otherwise all values are still 0.
                for entry in range(indptr[row], indptr[row + 1]):
                    change += data[entry] * (relative[indices[entry]] - own)
            gaps[row] = cost[row] + factor * change
            if gaps[row] < best:
                best, best_row = gaps[row], row
        for place in range(n_read):
            gaps[read[place]] = moved + (gaps[read[place]] - best)
        if best_row != policy[state]:
            policy[state], own_cost[state], end = best_row, cost[best_row], slots[state]
            for entry in range(indptr[best_row], indptr[best_row + 1]):
                own_indices[end], own_data[end] = indices[entry], data[entry]
                end += INDEX(1)
            ends[state] = end
            changes += 1
        step = best - leak * own
        updated[state] = own + damping * step
        low, high, size = min(low, step), max(high, step), max(size, abs(own_cost[state]) + 2 * abs(own))
    return low, high, changes, size


@kernel
def _follow(
    chain: tuple[np.ndarray, ...],
    relative: np.ndarray,
    factor: float,
    leak: float,
    damping: float,
    updated: np.ndarray,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """A sweep of the policy alone. Returns the least and greatest step."""
    cost, slots, ends, indices, data = chain
    low, high = np.inf, -np.inf
    for state in range(start, stop):
        own, change = relative[state], 0.0
        for entry in range(slots[state], ends[state]):
            change += data[entry] * (relative[indices[entry]] - own)
        step = cost[state] + factor * change - leak * own
        updated[state] = own + damping * step
        low, high = min(low, step), max(high, step)
    return low, high
