"""Constrained optima against the plain occupation-measure LP."""

import numpy as np
import pytest
from scipy.optimize import linprog

from mendp import mdp
from tests.mdp.ages import age_model


def constrained_case(seed, n=6, actions=3):
    rng = np.random.default_rng(seed)
    state = rng.permutation(np.arange(n * actions) // actions)
    chance, duration = rng.dirichlet(np.full(n, 0.5), len(state)), rng.integers(1, 4, len(state))
    return mdp.MDP(state, rng.random(len(state)), chance, duration), rng.random((1 + seed % 3, len(state)))


@pytest.mark.parametrize("factor", [None, 0.9])
@pytest.mark.parametrize("seed", range(6))
def test_cost_and_prices_match_the_plain_lp(seed, factor):
    model, streams = constrained_case(seed)
    own, chance = np.eye(model.n_states)[model.state], model.transition.toarray()
    if factor:
        flow, supply = (own - (factor**model.duration)[:, None] * chance).T, np.eye(model.n_states)[0]
    else:
        flow, supply = np.vstack([(own - chance).T, model.duration]), np.eye(model.n_states + 1)[-1]
    frugal = linprog(streams.sum(axis=0), A_eq=flow, b_eq=supply).x
    bounds = streams @ (0.7 * frugal + 0.3 * linprog(model.cost, A_eq=flow, b_eq=supply).x)
    bounds += 1e-3 * np.arange(len(bounds))  # Off the polytope's edges, where prices are not unique.
    plain = linprog(model.cost, streams, bounds, flow, supply)

    solution = mdp.solve_constrained(model, list(zip(streams, bounds, strict=True)), factor)
    assert solution.cost == pytest.approx(plain.fun, rel=1e-10)
    assert solution.error_bound < 1e-9
    assert solution.usage == pytest.approx(streams @ plain.x, rel=1e-9)
    assert solution.shadow_prices == pytest.approx(-plain.ineqlin.marginals, abs=1e-8)
    assert solution.probabilities == pytest.approx(plain.x / (own @ (own.T @ plain.x)), abs=1e-7)


def test_a_badly_scaled_model_meets_its_limit_at_the_lagrangian_bound():
    model = age_model(13)
    failures = model.transition[:, [0]].toarray().ravel() * (model.duration > 0)
    free = mdp.solve_constrained(model, [(failures, 1e30)])
    assert (free.cost, free.shadow_prices[0]) == (pytest.approx(mdp.solve(model).values[0]), 0)
    bound = free.usage[0] * 0.9
    limited = mdp.solve_constrained(model, [(failures, bound)])
    price = limited.shadow_prices[0]
    priced = mdp.MDP(
        model.state,
        model.cost + price * failures,
        model.transition,
        model.duration,
        discount_rate=model.discount_rate,
    )
    assert limited.usage[0] == pytest.approx(bound, rel=1e-9)
    assert limited.cost == pytest.approx(mdp.solve(priced).values[0] - price * bound, rel=1e-9)


def test_what_cannot_be_done_is_refused():
    model = mdp.MDP([0, 0], [1, 3], [[1], [1]])
    assert "0.25" in repr(mdp.solve_constrained(model, [([1, 0], 0.25)]))
    with pytest.raises(mdp.ModelError, match="closest has 1 for limit 0"):
        mdp.solve_constrained(model, [([2, 1], 0.5)])
    with pytest.raises(mdp.ModelError, match="state 0, action 1"):
        mdp.solve_constrained(model, [([2, np.nan], 0.5)])
    stay_or_leave = mdp.MDP([0, 0, 1], [0, 0, 1], np.eye(2)[[0, 1, 1]])
    with pytest.raises(mdp.ModelError, match="no stationary policy"):
        mdp.solve_constrained(stay_or_leave, [([1, 0, 0], 0.5)])
