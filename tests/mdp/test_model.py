"""What a model accepts and refuses, from arrays and from the builder."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from mendp import mdp

STATE, COST, TO = [0, 0, 1], [-5, -10, 1], np.array([[0.5, 0.5], [0, 1], [0, 1]])


def read_only(array):
    array = np.array(array)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "transition",
    [
        TO.tolist(),
        tuple(map(tuple, TO)),
        np.asfortranarray(TO, np.float32),
        sparse.csc_matrix(TO),
        sparse.coo_array(TO),
        ([0.25, 0.5, 0.25, 0, 1, 1], [1, 0, 1, 0, 1, 1], [0, 3, 5, 6]),
        (read_only([0.5, 0.5, 1, 1]), read_only(np.int32([0, 1, 1, 1])), read_only([0, 2, 3, 4])),
    ],
)
def test_every_form_of_transition(transition):
    model = mdp.MDP(np.array(STATE, float), read_only(COST), transition)
    assert mdp.solve(model, 0.95).values == pytest.approx([60 / 7, 20])


def test_rows_keep_the_order_they_were_given_in():
    model = mdp.MDP([0, 1, 0], [-10, 1, -5], TO[[1, 2, 0]])
    solution = mdp.solve(model, 0.95)
    assert solution.policy.tolist() == [1, 0]
    assert model.rows(0).tolist() == [0, 2]
    assert np.array_equal(model.transition.toarray(), TO[[1, 2, 0]])
    assert mdp.q_values(model, solution.values, 0.95) == pytest.approx([9, 20, 60 / 7])


def test_labels_from_a_sorted_table_go_by_position():
    pandas = pytest.importorskip("pandas")
    model = mdp.MDP(STATE, COST, TO, actions=pandas.Series(["wait", "go", "rest"], index=[2, 0, 1]))
    assert model.actions(0) == ["wait", "go"]


def test_a_model_with_its_own_discounting():
    rate, length = 1e-12, 2.0
    time = -np.expm1(-rate * length) / rate
    model = mdp.MDP([0, 1], [3, 0], [[0, 1], [np.exp(-rate * length), 0]], [0, time], discount_rate=rate)
    solution = mdp.solve(model, reference=0)
    assert solution.gain[0] == pytest.approx(3 / time, rel=1e-15)
    assert solution.bias == pytest.approx([0, -3], rel=1e-15)
    with pytest.raises(mdp.ModelError, match="own discount_rate"):
        mdp.solve(model, 0.9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transition": [[0.5, 0.5], [0.1, 1], [0, 1]]}, "state 0, action 1: the probabilities sum to 1.1,"),
        ({"transition": [[0.5, 0.5], [0, 1], [np.nan, 1]]}, "state 1, action 0: a probability is nan"),
        ({"transition": [[-0.5, 1.5], [0, 1], [0, 1]]}, "state 0, action 0: a probability is -0.5"),
        ({"transition": ([1, 1, 1], [0, -1, 1], [0, 1, 2, 3])}, "state 0, action 1: it leads outside"),
        ({"transition": ([1, 1, 1], [0, 1, 2**32], [0, 1, 2, 3])}, "state 1, action 0: it leads outside"),
        ({"transition": ([1, 1, 1], [0, 1, 1], [0, 9, 2, 3])}, "indptr"),
        ({"transition": TO[:2]}, "a row for each of the 3"),
        ({"transition": [[1], [0, 1], [0, 1]]}, "same length"),
        ({"cost": [0, np.inf, 0]}, "state 0, action 1: the cost is inf"),
        ({"cost": [1, 2]}, r"cost must have shape \(3,\)"),
        ({"cost": ["a", "b", "c"]}, "cost must be an array of real numbers"),
        ({"duration": [1, 1, -1]}, "state 1, action 0: the duration is -1"),
        ({"state": [0, 0, 0]}, "state 1 has no action"),
        ({"state": [1, 1, 1]}, "state 0 has no action"),
        ({"state": [0, 1, 2]}, "row 2 belongs to state 2"),
        ({"state": [-1, 0, 1]}, "states count from 0"),
        ({"state": [0, 0.5, 1]}, "whole numbers"),
        ({"state": []}, "at least one state"),
        ({"discount_rate": 0.1}, "not 1 - discount_rate"),
        ({"discount_rate": -1}, "discount_rate"),
        ({"discount_rate": 10**400}, "discount_rate"),
        ({"cost": [0, 0, 10**400]}, "cost must be an array of real numbers"),
        ({"states": ["one"]}, "2 labels"),
        ({"states": {"one", "two"}}, "a list of labels, not a set"),
    ],
)
def test_faults_are_named(change, message):
    with pytest.raises(mdp.ModelError, match=message):
        mdp.MDP(**{"state": STATE, "cost": COST, "transition": TO} | change)


def test_the_builder_finds_what_can_be_reached():
    def actions(state):
        yield "rest", mdp.Action(1, [(state, 0.5), ("never", 0), (state, 0.5)])
        if state == "start":
            yield "go", mdp.Action(2, {("end", 1): 1, "never": 0}, duration=4)

    model = mdp.build("start", actions)
    assert model.states == ["start", ("end", 1)]
    assert (model.actions("start"), model.index(("end", 1))) == (["rest", "go"], 1)
    solution = mdp.solve(model, 0.5)
    assert (solution.action("start"), solution.value("start")) == ("rest", 2)
    with pytest.raises(mdp.ModelError, match="no state 'never'"):
        solution.action("never")


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        (lambda n: {"up": mdp.Action(1, {n + 1: 1})}, "more than 50 states"),
        (lambda n: {"up": mdp.Action(1, {1: 1})} if n == 0 else {}, "state 1 has no action"),
        (lambda n: {"up": mdp.Action(1, {0: 0.9})}, "state 0, action 'up': the probabilities sum to 0.9"),
        (lambda n: {"up": mdp.Action(1, [(0, -1), (0, 2)])}, "a probability is -1"),
        (lambda n: {"up": mdp.Action(1, [([0], 1)])}, "hashable"),
        (lambda n: {"up": 3}, "state 0: expected a label and Action"),
        (lambda n: None, "state 0: actions must give"),
    ],
)
def test_the_builder_names_faults(actions, message):
    with pytest.raises(mdp.ModelError, match=message):
        mdp.build(0, actions, max_states=50)


@pytest.mark.parametrize("method", ["pi", "vi", "mpi", "lp"])
def test_howards_automobile(method):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "automobile.py"))
    best = mdp.solve(mdp.build(40, example["actions"]), method=method)
    assert best.gain == pytest.approx(150.9458, abs=5e-5)
    for age in range(1, 41):
        assert best.action(age) == ("keep" if 3 <= age <= 25 else "buy at 12")
