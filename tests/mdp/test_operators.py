"""Evaluation, Q-values, occupation and finite horizons."""

from itertools import product

import numpy as np
import pytest

from mendp import mdp
from tests.mdp.oracle import distance, policies, random_model, true_cost


@pytest.mark.parametrize("factor", [None, 0.75])
def test_evaluation_and_occupation_of_any_policy(factor):
    for seed in range(50):
        model = random_model(seed, (1, 2, 5))
        policy = list(policies(model))[-1]
        truth, found = true_cost(model, policy, factor), mdp.evaluate(model, policy, factor)
        assert tuple(found.policy) == policy
        assert distance(found.values if factor else found.gain, truth) <= found.error_bound < 1e-10

        rows = [model.rows(state)[action] for state, action in enumerate(policy)]
        time = (1 - factor ** model.duration[rows]) if factor else model.duration[rows]
        shares = mdp.occupation(model, policy, factor)
        assert shares @ (model.cost[rows] / time) == pytest.approx(float(truth[0]), abs=1e-12)


def test_a_solution_is_a_fixed_point():
    model = random_model(4, (1, 2))
    discounted, average = mdp.solve(model, 0.9), mdp.solve(model, reference=0)
    values, policy = mdp.bellman(model, discounted.values, 0.9)
    assert values == pytest.approx(discounted.values)
    assert policy.tolist() == discounted.policy.tolist()
    q = mdp.q_values(model, average.bias, gain=average.gain)
    assert [q[model.rows(state)].min() for state in model.states] == pytest.approx(average.bias)


def test_bad_policies_are_refused():
    model = mdp.MDP([0, 0], [1, 1], [[1], [1]], [1, 0])
    with pytest.raises(mdp.ModelError, match="state 0 has no action number 2"):
        mdp.evaluate(model, [2])
    for operator in mdp.evaluate, mdp.occupation:
        with pytest.raises(mdp.ModelError, match="lets time pass"):
            operator(model, [1])


@pytest.mark.parametrize("factor", [None, 1, 0.5])
def test_a_finite_horizon_against_all_plans(factor):
    for seed in range(10):
        model = random_model(seed, most_states=2)
        terminal, chance = np.arange(model.n_states) * 3.0, model.transition.toarray()

        def cost_of(plan, model=model, values=terminal, chance=chance):
            for policy in plan[::-1]:
                rows = [model.rows(state)[action] for state, action in enumerate(policy)]
                values = model.cost[rows] + (factor or 1) * chance[rows] @ values
            return values

        best = np.min([cost_of(plan) for plan in product(policies(model), repeat=3)], axis=0)
        solution = mdp.solve_finite(model, 3, factor, terminal_cost=terminal)
        assert np.abs(solution.values[0] - best).max() <= solution.error_bound < 1e-12
        assert cost_of(solution.policy) == pytest.approx(best)
    with pytest.raises(mdp.ModelError, match="horizon"):
        mdp.solve_finite(model, 10**12)


def test_a_huge_penalty_costs_the_other_values_no_digits():
    """State 0 must be left in time, for 5 or for 3."""
    model = mdp.MDP([0, 0, 1, 2], [5, 3, 0, 0], [[0, 1, 0], [0, 0.3, 0.7], [0, 1, 0], [0, 0, 1]])
    values = [1e20, 1, 2]
    assert mdp.q_values(model, values) == pytest.approx([6, 4.7, 1, 2])
    assert mdp.bellman(model, values, 0.9)[0] == pytest.approx([4.53, 0.9, 1.8])
    last = mdp.solve_finite(model, 1, terminal_cost=values)
    assert (last.policy[0, 0], last.values[0, 0]) == (1, pytest.approx(4.7))


def test_what_a_row_lacks_is_a_chance_of_staying_put():
    model = mdp.MDP([0, 1], [0, 0], [[0, 1 - 2.0**-30], [0, 1]])
    assert mdp.q_values(model, [2.0**30, 0]).tolist() == [1, 0]
