"""Random models, and their true answers by trying every policy in exact fractions."""

from fractions import Fraction
from itertools import product

import numpy as np

from mendp import mdp


def random_model(seed, durations=(1,), most_states=5):
    """Few successors and small whole costs, so that ties, periods and several classes are common."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, most_states + 1)
    state = np.repeat(np.arange(n), rng.integers(1, 4 if n < 5 else 3, n))
    rng.shuffle(state)
    transition = np.zeros((len(state), n))
    for row in transition:
        chances = [[1], [1], [0.5, 0.5], [0.125, 0.875], [0.25, 0.25, 0.5]][rng.integers(5)]
        np.add.at(row, rng.integers(n, size=len(chances)), chances)
    cost = rng.integers(-2, 4, len(state)) if seed % 2 else rng.normal(1, 2, len(state))
    return mdp.MDP(state, cost, transition, rng.choice(durations, len(state)))


def solve_exactly(matrix, right):
    """Some solution of a consistent system, by Gauss-Jordan elimination. None if it is not consistent."""
    rows = [[*row, b] for row, b in zip(matrix, right, strict=True)]
    pivots = []
    for column in range(len(matrix[0])):
        top = len(pivots)
        found = next((i for i in range(top, len(rows)) if rows[i][column]), None)
        if found is None:
            continue
        rows[top], rows[found] = rows[found], rows[top]
        rows[top] = [Fraction(x) / rows[top][column] if x else 0 for x in rows[top]]
        for i, row in enumerate(rows):
            if i != top and row[column]:
                rows[i] = [x - row[column] * y if y else x for x, y in zip(row, rows[top], strict=True)]
        pivots.append(column)
    if any(row[-1] for row in rows[len(pivots) :]):
        return None
    x = [Fraction(0)] * len(matrix[0])
    for row, column in zip(rows, pivots, strict=False):
        x[column] = row[-1]
    return x


def lets_time_pass(model, rows):
    reach = np.linalg.matrix_power(np.eye(len(rows)) + model.transition.toarray()[rows], len(rows))
    return bool(np.all(reach @ model.duration[rows] > 0))


def true_cost(model, policy, factor=None, bias=False):
    """A policy's discounted values, or its gain or bias; None if it can cycle in no time."""
    n = model.n_states
    rows = [model.rows(state)[action] for state, action in zip(model.states, policy, strict=True)]
    if not lets_time_pass(model, rows):
        return None
    chance = model.transition.toarray()[rows]
    cost, time = ([Fraction(x) for x in column[rows]] for column in (model.cost, model.duration))
    kept = [1 if factor is None else Fraction(factor) ** int(t) for t in time]
    balance = [[(i == j) - kept[i] * Fraction(chance[i, j]) for j in range(n)] for i in range(n)]
    if factor is not None:
        return solve_exactly(balance, cost)
    # (I - P) g = 0 and time * g + (I - P) h = cost fix g; time * h + (I - P) u = 0 then fixes h.
    blocks, zero = 2 + bias, [0] * n
    clock = [[time[i] * (i == j) for j in range(n)] for i in range(n)]
    matrix = [
        [
            x
            for k in range(blocks)
            for x in (balance[i] if k == block else clock[i] if k == block - 1 else zero)
        ]
        for block in range(blocks)
        for i in range(n)
    ]
    x = solve_exactly(matrix, (zero + cost + zero)[: blocks * n])
    return x[n : 2 * n] if bias else x[:n]


def policies(model):
    return product(*(range(len(model.rows(state))) for state in model.states))


def true_optimum(model, factor=None):
    costs = [cost for policy in policies(model) if (cost := true_cost(model, policy, factor))]
    return [min(column) for column in zip(*costs, strict=True)]


def distance(numbers, truth):
    return float(max(abs(Fraction(x) - y) for x, y in zip(numbers, truth, strict=True)))
