"""Further textbook models, of other shapes than those the engine's speed targets name."""

import numpy as np
from scipy import sparse

from .engine_textbook import from_actions


def garnet(size, actions=5, branching=2, seed=0):
    """Each action leads to a few states drawn at random (Archibald, McKinnon and Thomas, 1995)."""
    rng = np.random.default_rng(seed)

    def outcomes():
        chances = rng.dirichlet(np.ones(branching), size).T
        return list(zip(chances, rng.integers(size, size=(branching, size)), strict=True))

    return from_actions(size, [(rng.random(size), outcomes()) for _ in range(actions)])


def dense(size, actions=10, seed=0):
    """Every action may lead anywhere."""
    rng = np.random.default_rng(seed)
    chances = sparse.csr_matrix(rng.dirichlet(np.ones(size), size * actions))
    return np.repeat(np.arange(size), actions), rng.random(size * actions), chances


def gridworld(side, slip=0.6, seed=0):
    """A very slippery torus with a random cost in each cell, and no end."""
    cell = np.arange(side * side)
    i, j = divmod(cell, side)
    aims = [(i + a) % side * side + (j + b) % side for a, b in ((-1, 0), (0, 1), (1, 0), (0, -1))]
    cost = np.random.default_rng(seed).random(len(cell))
    moves = [[(slip / 4 + (1 - slip) * (a == b), aims[b]) for b in range(4)] for a in range(4)]
    return from_actions(len(cell), [(cost, outcomes) for outcomes in moves])


def population(size, catastrophe=1e-3):
    """Logistic births and deaths with three levels of culling, and now and then a halving."""
    x = np.arange(size)
    births, up, down = 0.02 + 0.4 * (1 - x / size), np.minimum(x + 1, size - 1), np.maximum(x - 1, 0)
    return from_actions(size, [
        (
            (x / size - 0.3) ** 2 + deaths / 10,
            [(births, up), (deaths, down), (catastrophe, x // 2), (1 - births - deaths - catastrophe, x)],
        )
        for deaths in (0.1, 0.3, 0.5)
    ])  # fmt: skip


def clusters(size, count=20, leak=1e-6, seed=0):
    """Stiff: clusters that mix fast within, and are left with the chance `leak` a step."""
    rng, width = np.random.default_rng(seed), size // count
    home = np.arange(size) // width * width

    def action():
        within = [((1 - leak) / 3, home + rng.integers(width, size=size)) for _ in range(3)]
        return rng.random(size) + home / size, [*within, (leak, rng.integers(size, size=size))]

    return from_actions(size, [action() for _ in range(3)])


def clocks(cells, share=0.6):
    """Two ageing units on a grid. A failure leads to a decision of no duration: repair or replace.

    Repair and overhaul multiply the age by `share`, and land between nodes. Returns the durations too.
    """
    node, step, n = np.arange(cells * cells), 2 / cells, cells * cells
    ages, strides = np.array(divmod(node, cells)), np.array([cells, 1])
    hazards = 3 * ((ages + 0.5) * step) ** 2 * np.array([[1], [0.6]])
    fails = -np.expm1(-step * hazards.sum(axis=0))
    older = strides @ np.minimum(ages + 1, cells - 1)

    def younger(unit, kept):
        lower, rest = np.divmod(ages[unit] * kept, 1)
        target = node + (lower.astype(int) - ages[unit]) * strides[unit]
        return [(1 - rest, target), (rest, np.minimum(target + strides[unit], n - 1))]

    events = [(fails * hazards[unit] / hazards.sum(axis=0), (1 + unit) * n + older) for unit in (0, 1)]
    rows = [(0, 0, step, [(1 - fails, older), *events]), (0, 3.5, 0, [(1, 0 * node)])]
    for unit in 0, 1:
        rows += [(0, 1.2, 0, younger(unit, share))]
        rows += [(1 + unit, 4, 0, younger(unit, share)), (1 + unit, 8, 0, younger(unit, 0))]
    blocks = [from_actions(n, [(cost, outcomes)], 3 * n) for _, cost, _, outcomes in rows]
    state = np.concatenate([node + layer * n for layer, *_ in rows])
    order = np.argsort(state, kind="stable")
    cost, duration = (np.repeat([row[k] for row in rows], n)[order] for k in (1, 2))
    return state[order], cost, sparse.vstack([block[2] for block in blocks], format="csr")[order], duration


def shuffled(arrays, seed=0):
    """The same model with its states numbered at random, and each old state's new number."""
    state, cost, transition, *duration = arrays
    numbers = np.random.default_rng(seed).permutation(transition.shape[1])
    rows = np.argsort(numbers[state], kind="stable")
    matrix = transition[rows][:, np.argsort(numbers)]
    return (numbers[state][rows], cost[rows], matrix, *(each[rows] for each in duration)), numbers
