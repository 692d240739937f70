"""The checks pass a right solution, and each fails on the fault that it is for."""

import dataclasses
import json
from importlib.resources import files

import pytest

import mendp
from mendp.validate import check
from mendp.validate.general.checks import simulated


def example(name):
    return mendp.load(files("mendp") / "examples" / f"{name}.toml")


def statuses(result, cycles=None):
    return {each.name: each.status for each in check(result, cycles=cycles).checks}


def solved_wrongly(model, wrong):
    """The solution of a model that is slightly `wrong`, passed off as that of `model`."""
    return dataclasses.replace(mendp.solve(wrong), problem=model)


@pytest.fixture
def no_rival(monkeypatch):
    """Saves the time of a check that the test does not look at."""
    monkeypatch.setattr(mendp.Model, "decisions", [])


def test_the_command_passes_a_right_solution(run):
    outcome = run("check", files("mendp") / "examples" / "shutdowns.toml", "--json")
    report = json.loads(outcome.stdout)
    assert [each["status"] for each in report["checks"]] == ["passed", "passed"]
    low, high = report["simulation"]["cost"]["interval"]
    assert high - low < 6e-4 * report["cost"]


def test_a_discretisation_that_lands_in_the_wrong_place_is_caught(no_rival):
    model = example("kijima-2")
    result = solved_wrongly(model, model.with_parameters(share=0.5975))
    assert abs(result.cost / mendp.solve(model).cost - 1) < 1.2e-3
    assert statuses(result)["simulation"] == "failed"


def test_a_range_that_is_too_short_is_caught(no_rival):
    model = example("opportunities")
    short = model.changed(state={"age": {"kind": "clock", "max": 9}})
    assert statuses(solved_wrongly(model, short))["simulation"] == "failed"


def test_a_policy_that_acts_too_late_is_caught_although_its_cost_is_right():
    model = mendp.Model(
        {"age": "clock"},
        {"failure": {"rate": "2 * age", "cost": 3.5, "set": {"age": 0}}},
        {"replace": {"cost": 1, "set": {"age": 0}}},
    )
    late = model.changed(actions={"replace": model.statement["actions"]["replace"] | {"when": "age > 0.78"}})
    assert statuses(solved_wrongly(model, late), cycles=2000) == {
        "simulation": "passed",
        "rival policy": "failed",
    }


def test_a_late_policy_is_caught_where_failures_are_rare_and_dear():
    failure = {"rate": "1e-9 * age", "cost": 1e10, "set": {"age": 0}}
    renew = {"cost": 5, "set": {"age": 0}}
    model = mendp.Model({"age": "clock"}, {"failure": failure}, {"renew": renew}, units={"money": "EUR"})
    late = model.changed(actions={"renew": renew | {"when": "age > 1.1"}})
    rival = check(solved_wrongly(model, late), cycles=2000).checks[1]
    assert (rival.status, rival.detail.endswith("EUR per unit time")) == ("failed", True)


def test_the_solver_and_the_simulator_both_act_between_events_that_are_due_together():
    model = mendp.Model(
        {"day": {"kind": "clock", "period": 1}, "broken": {"kind": "count", "max": 1}},
        {
            "breaks": {"at": {"day": 1}, "set": {"broken": 1}},
            "audit": {"at": {"day": 1}, "cost": "10 * broken", "set": {"broken": 0}},
        },
        {"fix": {"when": "broken", "cost": 1, "set": {"broken": 0}}},
    )
    assert simulated(mendp.solve(model), paths=100).cost.covers(1)


def test_a_model_of_counts_alone_passes():
    wear = {"rate": "3 - worn", "set": {"worn": "worn + 1"}}
    state, renew = {"worn": {"kind": "count", "max": 3}}, {"cost": 2, "set": {"worn": 0}}
    result = mendp.solve(mendp.Model(state, {"wear": wear}, {"renew": renew}, operate="worn**2"))
    assert statuses(result, cycles=2000) == {"simulation": "passed", "rival policy": "passed"}


def test_a_wrong_choice_at_an_event_is_caught_although_its_cost_is_right():
    model = example("opportunities")
    events = json.loads(json.dumps(model.statement["events"]))
    events["stop"]["choices"]["keep"]["when"] = "age < 2"
    early = model.changed(events=events)
    assert statuses(solved_wrongly(model, early), cycles=2000) == {
        "simulation": "passed",
        "rival policy": "failed",
    }
