"""The proof for models in which a policy can dawdle for nothing."""

import numpy as np
import pytest
from scipy import sparse

from mendp import mdp
from mendp.mdp.solvers.plateaus import shortfall
from mendp.mdp.solvers.settings import DEFAULTS


def lake(side, holes, seed):
    """A move goes as meant or to either side. Every step costs 1 until the far corner is reached."""
    n = side * side
    stuck = np.random.default_rng(seed).random(n) < holes
    stuck[[0, -1]] = False, True
    x, y = np.divmod(np.arange(n), side)
    moves = (0, 1), (1, 0), (0, -1), (-1, 0)
    to = [np.clip(x + i, 0, side - 1) * side + np.clip(y + j, 0, side - 1) for i, j in moves]
    to = np.where(stuck, np.arange(n), to).T
    targets = np.concatenate([np.roll(to, slip, axis=1).ravel() for slip in (-1, 0, 1)])
    matrix = sparse.coo_array((np.full(12 * n, 1 / 3), (np.tile(np.arange(4 * n), 3), targets)))
    state = np.arange(4 * n) // 4
    return mdp.MDP(state, 1.0 * (state < n - 1), matrix)


def test_the_chance_of_falling_through_a_large_lake():
    """The gain is the least chance of a hole. Value iteration from 1 comes down to it from above."""
    model = lake(40, 0.1, 2)
    solution = mdp.solve(model)
    chance, by_action = np.r_[np.ones(1599), 0], model.transition[np.arange(6400).reshape(-1, 4).T.ravel()]
    for _ in range(200):
        if np.abs(chance - solution.gain).max() < 1e-10:
            break
        for _ in range(100):
            chance = (by_action @ chance).reshape(4, -1).min(axis=0)
    assert (by_action @ chance).reshape(4, -1).min(axis=0) == pytest.approx(chance, abs=1e-11)
    assert solution.error_bound < 1e-11
    assert solution.gain == pytest.approx(chance, abs=1e-9)


@pytest.mark.parametrize("excess", [0, 1e-9, 0.25])
def test_values_that_are_too_high_are_found_out(excess):
    """Two states may swap for nothing, and one may stop at a cost of 0.3."""
    model = mdp.MDP([0, 1, 1], [0, 0, 0.3], [[0, 1], [1, 0], [0, 0]], [0, 0, 1], discount_rate=1)
    values = np.full(2, 0.3 + excess)
    assert values[0] - 0.3 <= shortfall(model._system, values, 1.0, DEFAULTS) < excess + 1e-13
    assert not excess or shortfall(model._system, values, excess / 2, DEFAULTS) == np.inf
