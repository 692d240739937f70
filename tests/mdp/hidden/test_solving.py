import itertools
import json
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from mendp import mdp
from mendp.mdp.hidden import search
from mendp.mdp.hidden.blocks import find_blocks
from tests.mdp.hidden import models


def assert_brackets(best, optimum, known_to=1e-12, gap=1e-6):
    assert best.lower - known_to <= optimum <= best.upper + known_to
    assert best.converged and 0 <= best.gap <= gap * max(abs(optimum), 1)


@pytest.mark.parametrize("seed", [2, 4, 5])
def test_two_states_agree_with_exhaustive_iteration(seed):
    duration = np.random.default_rng(seed).uniform(1, 2, (2, 3)) if seed % 2 else None
    model = models.random_model(seed, 2, 3, duration=duration, discount_factor=0.5)
    best = mdp.solve_hidden(model, tolerance=1e-8, time_limit=None)
    assert_brackets(best, models.two_state_optimum(model, 35), known_to=3e-9, gap=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_more_states_agree_with_the_whole_tree(seed):
    model = models.random_model(seed, 3 + seed, density=0.6, discount_factor=0.15)
    best = mdp.solve_hidden(model, tolerance=1e-7, time_limit=None)
    assert_brackets(best, models.tree_optimum(model, 9), known_to=0.15**9 * np.abs(model.cost).max() / 0.85)


@pytest.mark.parametrize("rate", [0, 0.1])
@pytest.mark.parametrize("method", ["auto", "pi", "vi", "lp"])
def test_an_ageing_unit_agrees_with_the_tree_of_its_readings(rate, method):
    best = mdp.solve_hidden(models.ageing_unit(rate), time_limit=None, method=method)
    assert_brackets(best, models.ageing_unit_optimum(rate))


def test_what_is_known_of_the_state_is_found():
    assert sorted(find_blocks(models.ageing_unit(0)).sizes) == [1, 1] + [3] * models.AGES


@pytest.mark.parametrize("factor", [None, 0, 0.95])
def test_states_that_are_seen_give_the_mdp(factor):
    model = replace(
        models.random_model(3, 6, 3, 6, discount_factor=factor), observation=np.eye(6), start=np.eye(6)[2]
    )
    transition = np.stack([matrix.toarray() for matrix in model.transition], axis=1).reshape(18, 6)
    seen = mdp.solve(mdp.MDP(np.repeat(range(6), 3), model.cost.ravel(), transition), factor)
    assert_brackets(mdp.solve_hidden(model), seen.gain[2] if factor is None else seen.values[2])


@pytest.mark.parametrize("wear", [0.1, 0.003])
def test_with_nothing_seen_the_plan_is_the_best_age_replacement(wear):
    run, new = [[1 - wear, wear], [0, 1]], [[1, 0], [1, 0]]
    best = mdp.solve_hidden(mdp.POMDP([run, new], [[1], [1]], [[0, 5], [1, 5]], [1, 0]), time_limit=None)
    ages = np.arange(1, 2000)
    rates = (ages - (1 - (1 - wear) ** ages) / wear + 5) / (ages + 1)
    assert_brackets(best, rates.min())
    assert best.plan.actions.tolist() == [0] * ages[rates.argmin()] + [1]


def test_a_type_that_never_changes_is_learnt_or_guessed():
    model = mdp.POMDP(
        [np.eye(2)] * 3, [np.eye(2), [[1, 0]] * 2, [[1, 0]] * 2], [[9, 1, 4], [9, 6, 2]], [0.3, 0.7]
    )
    assert_brackets(mdp.solve_hidden(model), 0.3 * 1 + 0.7 * 2)
    assert_brackets(mdp.solve_hidden(replace(model, observation=[[1, 0]] * 2)), 0.3 * 4 + 0.7 * 2)


@given(
    st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([None, 0.5, 0.99]), st.sampled_from([0.2, 1])
)
def test_no_small_plan_beats_the_lower_bound_and_the_upper_is_the_plans_cost(seed, n, factor, density):
    model = models.random_model(seed, n, density=density, duration=[0.5, 2], discount_factor=factor)
    best = mdp.solve_hidden(model, relative_tolerance=0.01, time_limit=0.3)
    rounding = 1e-10 * (1 + abs(best.upper))
    if len(best.plan.actions) < 40:
        cost = models.dense_plan_cost(model, best.plan.actions, best.plan.successors)
        assert cost == pytest.approx(best.upper, abs=100 * rounding)
    for actions, links in itertools.product([(0, 1), (1, 0)], itertools.product(range(2), repeat=4)):
        assert best.lower <= models.dense_plan_cost(model, actions, np.reshape(links, (2, 2))) + rounding
    assert best.lower <= best.upper


def test_chances_that_all_but_vanish_do_not_stop_the_search():
    sharp = np.array([[1 - 1e-7, 1e-7, 1e-30], [0.3, 0.7, 1e-16], [1e-21, 0.4, 0.6]])
    model = models.machine(discount_factor=0.9)
    assert mdp.solve_hidden(replace(model, observation=sharp), time_limit=None).converged


def test_a_huge_penalty_changes_nothing_if_it_is_avoided():
    model = models.ageing_unit(0.1)
    cost, transition = np.column_stack([model.cost, np.full(model.n_states, 1e12)]), model.transition
    dear = mdp.POMDP(
        [*transition, transition[-1]],
        [*model.observation, model.observation[-1]],
        cost,
        model.start,
        model.duration[:, [0, 1, 2, 2]],
        discount_rate=0.1,
    )
    assert_brackets(mdp.solve_hidden(dear, time_limit=None), models.ageing_unit_optimum(0.1))


@pytest.mark.parametrize("factor", [None, 0.9])
def test_a_free_step_of_no_duration_is_never_repeated_for_ever(factor):
    model = models.machine(discount_factor=factor)
    idle = mdp.POMDP(
        [np.eye(3), *model.transition], [model.observation[0], *model.observation],
        np.column_stack([np.zeros(3), model.cost]), model.start, [0, 1, 1, 1], discount_factor=factor,
    )  # fmt: skip
    plain = mdp.solve_hidden(model, time_limit=None)
    assert_brackets(mdp.solve_hidden(idle, time_limit=None), plain.upper, known_to=plain.gap)


def test_the_search_stops_at_each_limit_with_bounds_that_hold(monkeypatch):
    model = models.machine(discount_factor=0.95)
    exact = mdp.solve_hidden(model, tolerance=1e-9, time_limit=None)
    monkeypatch.setattr(search, "PATIENCE", 3)
    found = {"time limit": mdp.solve_hidden(model, time_limit=0), "stalled": mdp.solve_hidden(model, 0, None)}
    monkeypatch.setattr(search, "MAX_SHARES", 100)
    found["size limit"] = mdp.solve_hidden(model, time_limit=None)
    for status, best in found.items():
        assert (best.status, best.converged) == (status, False)
        assert best.lower <= exact.upper and exact.lower <= best.upper
        assert "short of its tolerance" in str(best)


def test_a_hard_model_ends_when_the_clock_says(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    best = mdp.solve_hidden(models.random_model(0, 12, 4, 4, discount_factor=0.99), time_limit=30)
    assert best.status == "time limit" and best.iterations > 1 and best.seconds < 36


def test_a_solution_gives_actions_prints_and_exports():
    best = mdp.solve_hidden(models.machine())
    assert [best.action(belief) for belief in np.eye(3)[[0, 2]]] == ["run", "replace"]
    assert "long-run cost per unit time" in str(best) and "<table" in best._repr_html_()
    saved = json.loads(json.dumps(best.to_dict()))
    assert mdp.Plan(models.machine(), **saved["plan"]).cost == pytest.approx(saved["upper"])
    unit = mdp.solve_hidden(models.ageing_unit(0))
    with pytest.raises(mdp.ModelError, match="cannot follow from the model's start"):
        unit.action(np.full(22, 1 / 22))


def test_clocks_that_stay_confused_are_refused_unless_discounted():
    """Mean cost over mean duration is 1/11, which is no lower bound on the true (1/10 + 0) / 2."""
    model = mdp.POMDP([np.eye(2)], [[1], [1]], [[1], [0]], duration=[[10], [1]])
    assert mdp.Plan(model, [0], [[0]]).cost == pytest.approx(0.05)
    with pytest.raises(mdp.ModelError, match="0 may stay confused for ever"):
        mdp.solve_hidden(model)
    assert_brackets(mdp.solve_hidden(replace(model, discount_factor=0.5)), 0.5 / (1 - 0.5**10))
    assert_brackets(mdp.solve_hidden(replace(model, transition=[[[0.9, 0.1], [0.1, 0.9]]])), 1 / 11)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"tolerance": -1}, "tolerance must be"),
        ({}, {"time_limit": float("nan")}, "time_limit must be"),
        ({}, {"method": "sarsop"}, "method must be"),
        (
            {"cost": [[0, 1, 12], [2, 3, 12], [np.inf, 8, 12]]},
            {},
            "'run' is forbidden in only one of the states",
        ),
        ({"duration": [0, 0, 0]}, {}, "takes any time"),
        (
            {"duration": [1, 1, 0], "cost": [[0, 0, -1]] * 3, "states": "abc"},
            {},
            "state 'a' a policy that never",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(changes, options, message):
    with pytest.raises(mdp.ModelError, match=message):
        mdp.solve_hidden(replace(models.machine(), **changes), **options)


def test_too_many_confused_states_are_refused():
    with pytest.raises(mdp.ModelError, match="6,000 states can be confused"):
        mdp.solve_hidden(mdp.POMDP([sparse.eye_array(6000)], np.ones((6000, 1)), np.ones((6000, 1))))
