"""The policy, its structure and its words."""

import contextlib
import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

import mendp
from mendp import InputError, Model
from mendp.discretize.general.advice import advice
from tests import cases, catalogue
from tests.closed_forms import CASES
from tests.restated import restated


def stated(result):
    return {" ".join(each) for each in result.structure}


def test_thresholds_are_those_of_the_exact_policy():
    limits = {each.choice: each.bands for each in catalogue.solved("minimal-repair").thresholds}
    exact = cases.expected("tT-average")
    assert limits["replace"] == ((pytest.approx(exact["replace_at"], 2e-4), math.inf),)
    assert limits["failure.repair"] == ((0, pytest.approx(exact["repair_until"], 2e-4)),)


def test_only_true_statements_are_made():
    assert stated(catalogue.solved("kijima-2")) == {
        "replace above age",
        "failure.repair below age",
        "failure.replace above age",
    }
    assert stated(catalogue.solved("seasons")) == stated(catalogue.solved("horizon")) == {"replace above age"}
    assert not {"pump above b", "pump below b", "motor below a"} & stated(catalogue.solved("two-units"))


def test_two_windows_for_repair_are_no_control_limit():
    life = {"hazard": "0.05 * age + 2 * exp(-(age - 2)**2 / 0.18)"}
    result = mendp.solve(
        Model(**restated({"life": life, "costs": {"replace": 3, "breakdown": 4, "repair": 5}}))
    )
    assert stated(result) == {"replace above age"}
    assert "repair when age is below 0.96" in result.sentences[1]
    assert " or from 1.77" in result.sentences[1]


def test_a_band_of_ages_is_no_control_limit():
    life = {"family": "lognormal", "mu": 1, "sigma": 0.5}
    result = mendp.solve(
        Model(**restated({"life": life, "costs": {"replace": 1, "breakdown": 4}})), tolerance=1e-7
    )
    assert result.structure == []


def test_a_rare_disaster_blurs_no_limit():
    new = {"set": {"age": 0}}
    disaster = {"rate": "1e-9 * age", "cost": 1e10, **new}
    result = mendp.solve(Model({"age": "clock"}, {"disaster": disaster}, {"replace": {"cost": 5, **new}}))
    assert result.thresholds[0].bands == ((pytest.approx(1, 1e-3), math.inf),)
    assert stated(result) == {"replace above age"}


def test_both_ends_of_a_band_are_placed():
    buy = {"when": "not have", "cost": "5 + 40 * exp(-0.3 * time)", "set": {"have": 1}}
    state = {"have": {"kind": "count", "max": 1}}
    model = Model(state, {}, {"buy": buy}, operate="2 * (1 - have)", discount_rate=0.1, horizon=30)
    first = math.log(16 / 1.5) / 0.3
    last = brentq(lambda t: -20 * math.expm1(0.1 * (t - 30)) - 5 - 40 * math.exp(-0.3 * t), 20, 30)
    assert mendp.solve(model).thresholds[0].bands == (pytest.approx((first, last), 2e-4),)


def test_a_limit_that_is_only_where_an_action_is_allowed():
    state = {"stock": {"kind": "count", "max": 3}, "ordered": {"kind": "count", "max": 3}}
    events = {
        "demand": {"rate": 1, "cost": "9 * (stock == 0)", "set": {"stock": "max(0, stock - 1)"}},
        "delivery": {"rate": "ordered", "set": {"stock": "stock + 1", "ordered": "ordered - 1"}},
    }
    order = {"when": "stock + ordered < 3", "cost": 1, "set": {"ordered": "ordered + 1"}}
    result = mendp.solve(Model(state, events, {"order": order}))
    assert result.sentences == ["order whenever it is allowed"]
    assert [(each.at["stock"], each.bands) for each in result.thresholds] == [
        (stock, ((0, 2 - stock),)) for stock in range(3)
    ]


def test_times_and_costs_have_their_units():
    text = catalogue.path("failure-count").read_text() + '[units]\ntime = "years"\nmoney = "EUR"'
    lines = []
    result = mendp.solve(mendp.loads(text), tolerance=1e-2, progress=lines.append)
    assert "EUR a year, to within" in lines[-1]
    assert "With age = 1.2 years, repairs = 3" in repr(advice(result, "age=1.2,repairs=3"))
    assert " years, repairs = " in next(filter(None, result.findings.values())).words


def test_the_words():
    assert catalogue.solved("failure-count").sentences == [
        "replace when age exceeds a limit, which falls with repairs",
        "at failure, replace when age exceeds a limit, which falls with repairs, and else repair",
    ]
    assert mendp.solve(catalogue.load("two-units"), tolerance=1e-2).sentences[0].endswith("depends on b")
    assert catalogue.solved("shutdowns").sentences[0].endswith("which rises with calendar")
    assert "repairs = 2   age is above 2.089" in repr(catalogue.solved("failure-count"))


def test_a_result_is_strict_json_and_can_be_pickled():
    result = catalogue.solved("repair-limit")
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["error"] == result.error
    assert pickle.loads(pickle.dumps(result)).policy.choice({"age": 4, "quote": 5.9}, "failure") == "replace"


def test_a_value_that_is_held_at_the_edge_gets_a_note():
    text = catalogue.path("failure-count").read_text().replace('when = "repairs < 6", ', "")
    (note,) = mendp.solve(mendp.loads(text.replace("max = 6", "max = 1"))).notes
    assert "failure.repair sets repairs beyond its range at repairs = 1" in note


def test_an_action_that_does_nothing_is_never_taken():
    actions = {"look": {}, "replace": {"cost": 4, "set": {"age": 0}}}
    result = mendp.solve(Model({"age": "clock"}, {}, actions, operate="2 * age"), tolerance=1e-6)
    assert result.sentences == ["never look", "replace when age is above 2"]
    assert result.policy.choice({"age": 2.001}) == "replace"


def test_free_actions_form_no_loop():
    policy = mendp.solve(CASES["free_switches"]()[0]).policy
    season = np.linspace(0, 1, 2000, endpoint=False)
    off, on = (policy.choices({"season": season, "mode": mode}) >= 0 for mode in (0, 1))
    assert not (off & on).any()
    assert np.mean(off != (np.sin(2 * math.pi * season + 1) < 0)) < 0.01


def test_an_action_may_come_an_instant_before_an_event():
    policy = mendp.solve(CASES["acting_just_before_an_event"]()[0]).policy
    assert policy.choice({"age": 1.2999}) == "wait"
    (delay,), (action,) = policy.next_action({"age": 0.3})
    assert (1 - 1e-9 < delay < 1, action) == (True, 0)
    assert policy.next_action({"age": 0.3}, within=0.9)[0] == math.inf


def test_the_value_is_the_cost_to_come():
    policy = mendp.solve(CASES["a_used_start"]()[0]).policy
    assert policy.value({"age": [0.7, 2]}) == pytest.approx([8 * 0.7 + 32, 8 * 2 + 32], 1e-4)


@pytest.mark.parametrize(
    ("state", "event", "message"),
    [
        ({"age": 1}, None, "needs a value for repairs"),
        ({"age": 1, "repair": 0}, None, "Did you mean 'repairs'"),
        ({"age": -1, "repairs": 0}, None, "age must be 0 or more"),
        ({"age": 1, "repairs": 0.5}, None, "repairs must be a whole number from 0 to 6"),
        ({"age": 1, "repairs": 0}, "fail", "Did you mean 'failure'"),
        ([1, 0], None, "a state maps each variable"),
    ],
)
def test_a_wrong_state_is_refused(state, event, message):
    with pytest.raises(InputError, match=message):
        catalogue.solved("failure-count").policy.choice(state, event)


def test_advice_says_what_to_do_now_and_at_each_event():
    at = advice(catalogue.solved("failure-count"), "age=1.2, repairs=3").to_dict()["at"]
    assert (at["now"], at["events"]) == ("wait", {"failure": "replace"})
    assert at["then"] == {"choice": "replace", "after": pytest.approx(1.741 - 1.2, abs=2e-3)}
    quoted = catalogue.solved("repair-limit")
    assert advice(quoted, "age=4").events["failure"].startswith("repair if quote is below 5.59")
    assert advice(quoted, "age=4,quote=6").events["failure"] == "replace"
    with pytest.raises(InputError, match="--at cannot read"):
        advice(quoted, "age=1,5")


def test_any_text_after_at_gets_advice_or_a_message():
    result, random = catalogue.solved("failure-count"), np.random.default_rng(0)
    values = [
        "0",
        "3",
        "6",
        "-0",
        "1e308",
        "1e-320",
        "1e999",
        "nan",
        "",
        " 2 ",
        "1=2",
        "\u0663",
        "9" * 5000,
        "\0",
    ]
    answered = 0
    for _ in range(60):
        age, repairs = (values[k] for k in random.integers(len(values), size=2))
        with contextlib.suppress(InputError):
            answered += bool(repr(advice(result, f"age={age},repairs={repairs}")))
    assert 5 < answered < 55
