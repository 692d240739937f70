"""Error bounds that can be checked row by row, and so hold however the answer was found.

If every row's advantage is at least `-e` times its duration, no policy beats the gain by more than `e`; if
the policy's own rows have at most `e` times theirs, it costs no more than `e` above the gain. These are the
bounds of MacQueen (1966) and Odoni (1969). Each advantage is widened by the most that rounding can have done.
"""

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.compiled.threads import in_shares
from mendp.mdp.system import EPSILON, Answer, System, advantages

MAX_PASSES = 12  # Over the rows of no duration. It takes one for each such row that can follow another.
UNIT = EPSILON / 2 * (1 + 2**-20)  # The most that one operation rounds, with room for the products of such.


def residual_bound(system: System, answer: Answer, wanted: float = np.inf) -> float:
    """The bound on the values or, for average cost, the gain. It may be infinite.

    If `wanted` leaves room, it also covers reading the rows' sums as they stand, rounding and all.
    """
    if isinstance(answer.gain, np.ndarray):
        return np.inf
    answer = answer._replace(relative=np.ascontiguousarray(answer.relative))
    arguments = system, float(answer.gain), answer.relative, answer.policy
    error, shortest = np.array(in_shares(_worst_rate, system.n_states, len(system.data), *arguments)).T
    error, shortest = float(error.max()), float(shortest.min())
    largest = abs(float(answer.gain)) / (system.rate or 1.0)
    if system.rate:
        largest += float(max(answer.relative.max(), -answer.relative.min()))
    if shortest == 0:
        error = max(_one_side(system, answer, side) for side in widened(system, answer))
    elif system.rate:
        # Discounting steps of different lengths has rounded their probabilities and durations too.
        error *= (2 if system.factor == 1 else 1) / system.rate
        sums = 2 * EPSILON * largest / (shortest * system.rate)
        error += sums if error + sums + 4 * EPSILON * largest <= wanted else 4 * EPSILON * largest
    error = error * (1 + 4 * EPSILON) + 2 * EPSILON * largest
    return error if error < np.inf else np.inf


def widened(system: System, answer: Answer) -> tuple[System, System]:
    """Two systems whose optima are at most how far the optimum is above the answer, and the policy below it.

    The first has the least that each advantage can be as its cost. The second is the policy's chain, with
    the most that each can be, negated.
    """
    advantage, size = advantages(system, answer.gain, answer.relative)
    with np.errstate(over="ignore", invalid="ignore"):  # A bound that overflows is infinite.
        size *= system.rounding()
        own = 0.0 - advantage[answer.policy] - size[answer.policy]
        advantage -= size
    return system._replace(cost=advantage), system.under(answer.policy)._replace(cost=own)


def proven_floor(system: System, gain: float, relative: np.ndarray) -> float:
    """The least that the optimum's gain, or any of its values, can be. `relative` is a guess at the proof."""
    relative = relative.copy()
    rate = gain + _least_rate(system, gain, relative, bool(system.time.all()))
    floor = rate / system.rate + float(relative.min()) if system.rate else rate
    return floor if floor > -np.inf else -np.inf


def _one_side(system: System, answer: Answer, side: System) -> float:
    """Where rows take no time, the values must give way to make their advantages good."""
    floor = proven_floor(side, 0.0, np.zeros(system.n_states))
    if floor == -np.inf and system.rate:
        # If each such row costs something, the values less a small share of themselves will do.
        cost = system.cost if len(side.cost) == len(system.cost) else system.cost[answer.policy]
        short = (side.time == 0) & (side.cost < 0)
        if short.any() and cost[short].min() > 0:
            share = 2 * float((side.cost[short] / cost[short]).min())
            floor = proven_floor(side, 0.0, share * answer.values(system.rate))
    return max(-floor, 0.0)


@kernel
def _worst_rate(
    system: System, gain: float, relative: np.ndarray, policy: np.ndarray, start: int, stop: int
) -> tuple[float, float]:
    """The bound on the gain if every row takes time, and the shortest time."""
    first, cost, time, indptr, indices, data, factor, rate = system
    worst, shortest = 0.0, np.inf
    for state in range(start, stop):
        own = relative[state]
        for row in range(first[state], first[state + 1]):
            change = spread = 0.0
            for entry in range(indptr[row], indptr[row + 1]):
                term = data[entry] * (relative[indices[entry]] - own)
                change += term
                spread += abs(term)
            advantage = cost[row] - time[row] * (gain + rate * own) + factor * change
            size = 5 * (abs(cost[row]) + time[row] * (abs(gain) + rate * abs(own)))
            size += (indptr[row + 1] - indptr[row] + 5) * spread
            excess = (abs(advantage) if row == policy[state] else -advantage) + UNIT * size
            shortest = min(shortest, time[row])
            if not excess <= worst * time[row]:
                if time[row] == 0:
                    return np.inf, 0.0
                worst = excess / time[row] if excess < np.inf else np.inf
    return worst, shortest


@kernel
def _least_rate(system: System, gain: float, relative: np.ndarray, timed: bool) -> float:
    """Lower `relative` until no row of no duration can have a negative advantage, if a few passes do it.

    Returns the least advantage per unit time of the other rows, or minus infinity. `timed` says that
    every row takes time.
    """
    first, cost, time, indptr, indices, data, factor, rate = system
    least = np.inf
    for _ in range(MAX_PASSES):
        lowered = False
        for state in range(len(relative)):
            for row in range(first[state], first[state + 1]):
                if (time[row] > 0) != timed:
                    continue
                own, change, spread, leaving = relative[state], 0.0, 0.0, 0.0
                for entry in range(indptr[row], indptr[row + 1]):
                    term = data[entry] * (relative[indices[entry]] - own)
                    change, spread = change + term, spread + abs(term)
                    leaving += data[entry] * (indices[entry] != state)
                size = abs(cost[row]) + time[row] * (abs(gain) + rate * abs(own)) + spread
                low = cost[row] - time[row] * (gain + rate * own) + factor * change
                low -= UNIT * (indptr[row + 1] - indptr[row] + 5) * size
                if not low > -np.inf:
                    return -np.inf
                if timed:
                    least = min(least, low / time[row])
                elif low < 0:
                    relative[state], lowered = own + 2 * low / leaving - 2 * EPSILON * abs(own), True
        if timed:
            return least - EPSILON * abs(least)
        timed = not lowered
    return -np.inf
