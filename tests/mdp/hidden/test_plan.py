from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from mendp import mdp
from tests.mdp.hidden import models

RULE = [1, 1, 2], [[0, 1, 2], [0, 2, 2], [0, -1, -1]]  # Replace at one high reading, or two middle ones.


@pytest.mark.parametrize("factor", [None, 0.9])
def test_a_rule_costs_what_dense_algebra_and_simulation_say(factor):
    model = models.machine(duration=[1, 1.5, 0.25], discount_factor=factor)
    plan = mdp.Plan(model, *RULE)
    assert plan.cost == pytest.approx(models.dense_plan_cost(model, *RULE), rel=1e-11)
    mean, error = plan.simulate(runs=200 if factor is None else 4000)
    assert abs(mean - plan.cost) < 4 * error
    assert abs(mean - mdp.solve_hidden(model).upper) > 4 * error


@pytest.mark.parametrize("rate", [0, 0.1])
def test_the_plan_that_is_found_can_be_simulated(rate):
    best = mdp.solve_hidden(models.ageing_unit(rate))
    mean, error = best.plan.simulate(runs=300)
    assert abs(mean - best.upper) < 4 * error < 0.1 * best.upper


def test_a_plan_is_followed_by_labels():
    plan = mdp.Plan(models.machine(), *RULE)
    assert [plan.action(seen) for seen in ([], ["middle"], ["middle", "middle"])] == [
        "inspect",
        "inspect",
        "replace",
    ]
    assert "low: 0, middle: 1, high: 2" in str(plan)
    with pytest.raises(mdp.ModelError, match="'high' cannot occur in step 2"):
        plan.action(["high", "high"])
    with pytest.raises(mdp.ModelError, match="no observation 'loud'"):
        plan.node(["loud"])


@pytest.mark.parametrize(
    ("model", "actions", "successors", "message"),
    [
        (models.machine(), [0], [[0]], "3 columns"),
        (models.machine(), [3], [[0, 0, 0]], "from 0 to 2"),
        (models.machine(), [0], [[0, 0.5, 0]], "whole numbers"),
        (models.machine(), [1], [[0, 0, -1]], "may observe 'high'"),
        (models.machine(duration=[1, 1, 0]), [2], [[0, 0, 0]], "never lets time pass"),
        (models.ageing_unit(0), [0], [[0, 0, 0, 0]], "where it is forbidden"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(model, actions, successors, message):
    with pytest.raises(mdp.ModelError, match=message):
        mdp.Plan(model, actions, successors).simulate()


def test_bayes_rule():
    model, after = models.machine(), models.WEAR[0] * models.READINGS[:, 2]
    assert model.update(model.start, "inspect", "high") == pytest.approx(after / after.sum())
    with pytest.raises(mdp.ModelError, match="cannot follow action 'run'"):
        model.update(model.start, "run", "high")


def test_sparse_matrices_give_the_same_model_and_are_left_alone():
    wear = sparse.csr_matrix(models.WEAR * (1 + 1e-9))
    model = replace(models.machine(), transition=[wear, sparse.coo_array(models.WEAR), [[1, 0, 0]] * 3])
    assert mdp.Plan(model, *RULE).cost == pytest.approx(mdp.Plan(models.machine(), *RULE).cost, rel=1e-13)
    assert (wear.toarray() == models.WEAR * (1 + 1e-9)).all()


def test_an_action_that_is_allowed_again_keeps_its_duration():
    model = models.machine(duration=[1, 1.5, 0.25])
    forbidden = replace(model, cost=model.cost + np.array([0, np.inf, 0]))
    again = replace(forbidden, cost=model.cost, transition=model.transition, observation=model.observation)
    assert mdp.Plan(again, *RULE).cost == pytest.approx(models.dense_plan_cost(model, *RULE))


def test_single_precision_is_allowed_its_rounding():
    model = models.machine()
    single = replace(model, observation=[matrix.astype(np.float32) for matrix in model.observation])
    assert mdp.Plan(single, *RULE).cost == pytest.approx(mdp.Plan(model, *RULE).cost)
    assert replace(model, start=np.float32([0.1, 0.2, 0.7])).start.sum() == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transition": [models.WEAR] * 2}, "2 matrices, but cost has columns for 3"),
        ({"transition": models.WEAR.T}, "action 'run' from state 0: the chances sum to 0.85"),
        ({"transition": [[1, 0], [1]]}, "rows of equal length"),
        ({"observation": [[1.5, -0.5, 0]] * 3}, "a chance is -0.5"),
        ({"observation": np.full((3, 3), np.nan)}, "a chance is nan"),
        ({"observation": np.eye(2)}, r"shape \(3, 2\)"),
        ({"cost": [1, 2, 3]}, "a row for each state"),
        ({"cost": np.full((3, 3), np.nan)}, "state 0, action 'run': the cost is nan"),
        ({"cost": np.full((3, 3), np.inf)}, "state 0 allows no action"),
        ({"duration": [1, -1, 1]}, "action 'inspect': the duration is -1"),
        ({"duration": [1, 1]}, "duration must have shape"),
        ({"start": [0.5, 0.4, 0]}, "start must hold chances"),
        ({"discount_factor": 1}, "leave it out for average cost"),
        ({"discount_factor": 0.9, "discount_rate": 0.1}, "not both"),
        ({"discount_rate": 0.1}, r"not 1 - discount_rate \* duration = 0.9"),
        ({"states": "aab"}, "3 different labels"),
    ],
)
def test_a_bad_model_is_refused(changes, message):
    with pytest.raises(mdp.ModelError, match=message):
        replace(models.machine(), **changes)
