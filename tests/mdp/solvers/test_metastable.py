"""Controlled walks that can settle at either end, and all but never cross from one to the other."""

import numpy as np
import pytest
from scipy import sparse

from mendp import mdp

from .test_textbook import assert_optimal


def walk(cost, up, down):
    """Each argument is by state and action. A move past an end stays put."""
    cost, up, down = (each.ravel() for each in np.broadcast_arrays(cost, up, down))
    n, rows = len(cost) // 3, np.arange(len(cost))
    state = rows // 3
    targets = np.clip(np.r_[state + 1, state - 1, state], 0, n - 1)
    chances = np.r_[up, down, np.maximum(1 - up - down, 0)]
    return mdp.MDP(state, cost, sparse.coo_array((chances, (np.tile(rows, 3), targets))))


def test_a_long_queue_is_led_away_from_its_full_end():
    """The slowest service fills the queue, at a gain of 1.05. Keeping it short is only a little cheaper."""
    n, speed = 100_000, np.array([0.1, 0.5, 1])
    model = walk(np.arange(n)[:, None] / n + 5 * speed**2, 0.3, 0.7 * speed)
    solution = mdp.solve(model, max_iterations=40)
    assert_optimal(model, solution)
    length, gains = np.arange(500), []
    for threshold in range(1, 20):  # Detailed balance gives the gain of speeding up at each length.
        chosen = np.where(length < threshold, 0.1, 0.5)
        weights = np.cumprod(0.3 / (0.7 * chosen))
        gains.append(np.average(length / n + 5 * chosen**2, weights=weights))
    assert abs(solution.gain[0] - min(gains)) <= solution.error_bound < 1e-8


def test_a_bias_beyond_double_precision_is_refused_soon():
    right, push = np.arange(3000)[:, None] >= 1500, np.array([0, 0.02, -0.02])
    up = np.where(right, 0.7, 0.3) + push
    with pytest.raises(mdp.ConvergenceError, match="beyond double precision"):
        mdp.solve(walk(right + 0.01 * (push != 0), up, 1 - up), max_iterations=200)
