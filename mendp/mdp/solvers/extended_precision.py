"""Policy iteration with as many digits as the model can need: the last resort, for small models.

If even the best policy all but never gets home, the differences that decide between actions are lost in the
rounding of the values. No policy takes more steps than the inverse of the product of each state's least
probability, so that many further digits are enough. Average cost is discounted at a rate too small to show.
"""

import decimal
import heapq
from decimal import Decimal

import numpy as np

from mendp.mdp.errors import OVERFLOW, ConvergenceError, NotUnichain
from mendp.mdp.structure.unichain import let_time_pass
from mendp.mdp.system import EPSILON, Answer, System

from .settings import Settings

SPARE = 30  # Digits beyond those that the conditioning takes.
MAX_WORK = 2e12  # Multiplications times the square of their digits: about ten seconds.
FEWEST_DIGITS = 500  # With fewer, a multiplication takes as long, since Python's own work is most of it.
FORESEEN = 30  # Multiplications for each state and probability, at the least, in all the iterations.
TOO_LARGE = "the model is too large for extended precision"

Row = tuple[Decimal, Decimal, dict[int, Decimal]]  # The cost, the chance of stopping, and those of moving.


def extended_policy_iteration(system: System, reference: int | None, settings: Settings) -> Answer:
    """For a system with one gain, in which every cycle of no duration costs something."""
    n, lost = system.n_states, _digits_at_risk(system)
    digits = (lost if system.rate else 2 * lost + SPARE) + 2 * SPARE
    allowed = MAX_WORK / max(digits, FEWEST_DIGITS) ** 2
    if FORESEEN * n + len(system.data) > allowed:
        raise ConvergenceError(TOO_LARGE)
    policy = system.least(system.cost)
    if not let_time_pass(system, policy):
        raise NotUnichain
    with decimal.localcontext(decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)):
        rate = Decimal(system.rate) or Decimal(1).scaleb(-lost - SPARE)
        rows, order, iterations = _rows(system, rate), _narrow_order(system), 0
        while True:
            values, sizes, work = _evaluate([rows[row] for row in policy], order, allowed, settings)
            allowed, iterations = allowed - work - len(system.data), iterations + 1
            tie, changed = max(sizes).scaleb(SPARE - digits), False
            for state, own in enumerate(values):
                best = -tie
                for row in range(system.first[state], system.first[state + 1]):
                    cost, stop, moves = rows[row]
                    found = cost - stop * own + sum(p * (values[to] - own) for to, p in moves.items())
                    if found < best:
                        best, policy[state], changed = found, row, True
            base = values[min(range(n), key=lambda s: abs(values[s])) if reference is None else reference]
            relative = np.array([float(value - base) for value in values])
            answer = Answer(policy, float(base * rate), relative, iterations)
            settings.report(system, answer)
            if not changed:
                break
        size = float(max(sizes) if system.rate else max(sizes) * rate)
    if not size + np.abs(relative).max() < np.inf:
        raise ConvergenceError(OVERFLOW)
    # Rounding the probabilities, as discounting them does, moves the answer by this much at most.
    return answer._replace(bound=8 * (n + 1) * EPSILON * size)


def _digits_at_risk(system: System) -> int:
    """The logarithm of the most steps that a policy can take to get somewhere, and of the data's ranges."""
    least = np.ones(system.n_states)
    live = system.data > 0
    np.minimum.at(least, system.owners()[system.entry_rows()[live]], system.data[live])
    digits = np.log10(system.n_states) - np.log10(least).sum()
    for numbers in system.cost, system.time, np.array([system.rate, system.factor]):
        digits += 2 * np.abs(np.log10(np.abs(numbers[numbers != 0]))).max(initial=0.0)
    return int(digits) + 1


def _rows(system: System, rate: Decimal) -> list[Row]:
    rows, factor = [], Decimal(system.factor)
    for row, state in enumerate(system.owners().tolist()):
        entries, moves = slice(system.indptr[row], system.indptr[row + 1]), dict[int, Decimal]()
        for target, chance in zip(system.indices[entries].tolist(), system.data[entries], strict=True):
            if target != state and chance > 0:
                moves[target] = moves.get(target, 0) + factor * Decimal(chance)
        rows.append((Decimal(system.cost[row]), rate * Decimal(system.time[row]), moves))
    return rows


def _narrow_order(system: System) -> list[int]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    ends = system.owners()[system.entry_rows()], system.indices
    return reverse_cuthill_mckee(csr_array((system.data, ends), shape=(system.n_states,) * 2)).tolist()


def _evaluate(
    chain: list[Row], order: list[int], allowed: float, settings: Settings
) -> tuple[list[Decimal], list[Decimal], int]:
    """By state reduction: the values, those if no cost were negative, and the multiplications taken."""
    place, work = {state: i for i, state in enumerate(order)}, 0
    reduced: list[tuple[Decimal, Decimal, Decimal, dict[int, Decimal]]] = []
    for i, state in enumerate(order):
        settings.keep_time()
        cost, stop, given = chain[state]
        size, moves = abs(cost), {place[to]: p for to, p in given.items()}
        earlier = sorted(j for j in moves if j < i)
        while earlier:
            weight = moves.pop(k := heapq.heappop(earlier))
            its_cost, its_size, its_stop, its_moves = reduced[k]
            cost, size, stop = cost + weight * its_cost, size + weight * its_size, stop + weight * its_stop
            for j, p in its_moves.items():
                if j < i and j not in moves:
                    heapq.heappush(earlier, j)
                moves[j] = moves.get(j, 0) + weight * p
            work += len(its_moves) + 3
        moves.pop(i, None)
        if (work := work + 3 * len(moves) + 5) > allowed:
            raise ConvergenceError(TOO_LARGE)
        if not (leaving := stop + sum(moves.values())):
            raise NotUnichain
        visits = 1 / leaving
        reduced.append(
            (cost * visits, size * visits, stop * visits, {j: p * visits for j, p in moves.items()})
        )
    values, sizes = [Decimal(0)] * len(order), [Decimal(0)] * len(order)
    for state, (cost, size, _, moves) in zip(order[::-1], reduced[::-1], strict=True):
        values[state] = cost + sum(p * values[order[j]] for j, p in moves.items())
        sizes[state] = size + sum(p * sizes[order[j]] for j, p in moves.items())
    return values, sizes, work
