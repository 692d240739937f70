"""Mistakes that show only once the states are known, and problems that are out of reach."""

import re

import pytest

import mendp
from mendp import ConvergenceError, InputError, Model, solve
from mendp.discretize.general.solver import solve_model
from mendp.kind import Settings
from tests.catalogue import load

NEW = {"cost": 4, "set": {"age": 0}}
STATE = {"age": "clock", "n": {"kind": "count", "max": 3}}


def model(failure, **actions):
    return Model(STATE, {"failure": {"rate": "age", **failure}}, {"replace": NEW, **actions})


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (model({"rate": "2 - age"}), r"events\.failure\.rate is -.* at age = 2.*must be 0 or more"),
        (
            model({"choices": {"fix": {"when": "age < 1"}}}),
            "event 'failure' has no allowed choice at age = 1",
        ),
        (model({"set": {"n": "n + 0.5"}}), r"events\.failure\.set\.n is 0\.5 at n = 0, but must be a whole"),
        (model({"rate": "1 / age"}), r"events\.failure\.rate has no finite integral near age = 0"),
        (model({"cost": "log(1 - age)"}), r"events\.failure\.cost is .* but must be a finite number"),
        (model({"draw": {"x": {"chance": "age"}}}), r"events\.failure\.draw\.x\.chance is 1.*from 0 to 1"),
        (
            model({"draw": {"x": {"family": "exponential", "scale": 1}}, "when": "x < 3"}),
            "event 'failure' has no allowed choice at x = 3",
        ),
        (
            model({"draw": {"x": {"family": "uniform", "low": "age", "high": 1}}, "cost": "x"}),
            r"events\.failure\.draw\.x: low is above high",
        ),
        (model({}, rest={"duration": "1 - age"}), r"actions\.rest\.duration is -"),
        (model({}, sell={"cost": -1}), "loop of actions through 'sell' earns money in no time"),
        (
            model({}, buy={"cost": 1, "set": {"n": 1}}, sell={"when": "n", "cost": -2, "set": {"n": 0}}),
            "loop of actions through 'sell' earns money in no time",
        ),
    ],
)
def test_a_mistake_names_its_event_or_choice(wrong, message):
    with pytest.raises(InputError, match=message):
        solve(wrong)


def test_a_loop_that_earns_is_refused_under_a_horizon_too():
    with pytest.raises(InputError, match="'sell' earns money in no time"):
        solve(Model({"n": {"kind": "count", "max": 1}}, {}, {"sell": {"cost": -1}}, horizon=1))


def test_a_model_need_not_make_sense_where_it_cannot_go():
    events = {"failure": {"rate": "2 - age", "cost": 1}, "overhaul": {"at": {"age": 1}, **NEW}}
    result = solve(Model({"age": "clock"}, events))
    assert abs(result.cost - 5.5) <= result.error
    with pytest.raises(InputError, match="cannot be reached"):
        result.policy.choice({"age": 1.5})


@pytest.mark.parametrize("rate", ["age", "exp(age)"])
def test_a_cost_without_limit_is_refused(rate):
    with pytest.raises(ConvergenceError, match=r"may have no limit\. Give `age` a max"):
        solve(Model({"age": "clock"}, {"failure": {"rate": rate, "cost": 1}}))


def test_a_draw_with_no_mean_is_refused():
    bill = {"rate": 1, "draw": {"x": {"family": "loglogistic", "shape": 0.9, "scale": 1}}, "cost": "x"}
    with pytest.raises(ConvergenceError, match="draw"):
        solve(Model({"n": {"kind": "count", "max": 0}}, {"bill": bill}))


def test_a_tolerance_out_of_reach_says_which_to_ask_for():
    with pytest.raises(ConvergenceError, match=r"The cost is 15\.08\d* per unit time, to within") as refusal:
        solve_model(load("two-units"), Settings("pi", 1e-7), max_states=10_000)
    tolerance = float(re.search(r"tolerance=(\S+)", str(refusal.value))[1])
    assert solve_model(load("two-units"), Settings("pi", tolerance), max_states=10_000).states <= 10_000


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"n": {"kind": "count", "max": 1e12}}, "even a coarse grid of this model has 1e\\+12 states"),
        ({f"a{k}": "clock" for k in range(10)}, "even a coarse grid"),
        ({f"a{k}": "clock" for k in range(13)}, "the limit is 12"),
    ],
)
def test_a_model_past_the_limits_is_refused_at_once(state, message):
    with pytest.raises(InputError, match=message):
        mendp.solve(Model(state))
