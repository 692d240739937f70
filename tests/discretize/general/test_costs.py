"""The cost, and that its stated error holds."""

import math
import re
import tomllib
from importlib.resources import files

import pytest

import mendp
from tests import cases, catalogue, soak_general
from tests.closed_forms import CASES
from tests.restated import can_restate, restated

ONE_VARIABLE = ["brown-proschan", "covariate", "failure-count", "kijima-2", "minimal-repair", "opportunities"]
ONE_VARIABLE += ["repair-limit", "shocks"]
UNITS = {name: tomllib.loads(cases.path(name).read_text()) for name in cases.NAMES}


def assert_holds(result, cost, tolerance, known_to=1e-11):
    assert abs(result.cost - cost) <= result.error + known_to * abs(cost)
    assert result.error <= tolerance * abs(result.cost) * (1 + 1e-9)


@pytest.mark.parametrize("name", catalogue.NAMES)
def test_the_catalogue(name):
    result, expected = catalogue.solved(name), catalogue.expected(name)
    assert_holds(result, expected["cost"], 1e-4, expected["known_to"])
    for each in expected["choices"]:
        assert result.policy.choice(each["state"], each["event"]) == each["choice"], each
    for statement in expected["structure"]:
        assert statement in result.to_dict()["structure"]
    assert not result.notes


@pytest.mark.parametrize("name", ONE_VARIABLE)
def test_one_continuous_variable_reaches_1e_7(name):
    assert_holds(
        mendp.solve(catalogue.load(name), tolerance=1e-7), catalogue.expected(name)["cost"], 1e-7, 1e-9
    )


@pytest.mark.parametrize("name", [name for name, tables in UNITS.items() if can_restate(tables)])
def test_a_unit_restated(name):
    result, expected = mendp.solve(mendp.Model(**restated(UNITS[name])), tolerance=1e-7), cases.expected(name)
    assert_holds(result, expected["cost"], 1e-7, 1e-10)
    if age := expected.get("replace_at"):
        assert result.policy.next_action(result.problem.start)[0] + expected.get(
            "buy_at", 0
        ) == pytest.approx(age, 1e-4)


@pytest.mark.parametrize("name", CASES)
def test_a_closed_form(name):
    model, cost = CASES[name]()
    smooth = sum(variable.kind != "count" for variable in model.variables.values())
    tolerance = 1e-6 if smooth <= 1 else 1e-3
    assert_holds(mendp.solve(model, tolerance=tolerance), cost, tolerance, 1e-9)


@pytest.mark.parametrize("method", ["vi", "lp"])
@pytest.mark.parametrize("name", ["kijima-2", "covariate"])
def test_the_other_methods(name, method):
    result = mendp.solve(catalogue.load(name), method)
    assert_holds(result, catalogue.expected(name)["cost"], 1e-4)
    assert result.method == method


@pytest.mark.parametrize("method", ["vi", "lp"])
def test_the_other_methods_up_to_a_horizon(method):
    events = {"failure": {"rate": "1 - down", "set": {"down": 1}}}
    model = mendp.Model(
        {"down": {"kind": "count", "max": 1}},
        events,
        {"fix": {"cost": 1, "set": {"down": 0}}},
        operate="2 * down",
        horizon=3,
    )
    assert_holds(mendp.solve(model, method), 3 - math.log(2) + 2 * math.log(2) - 1, 1e-4)


@pytest.mark.parametrize(("time", "money"), [(8.76e8, 1e6), (1e-5, 1e-7)])
def test_other_units_of_time_and_money(time, money):
    text = catalogue.path("shutdowns").read_text()
    text = re.sub(r"(scale|period|calendar) = (\d+)", lambda m: f"{m[1]} = {int(m[2]) * time}", text)
    text = re.sub(r"cost = (\d+)", lambda m: f"cost = {int(m[1]) * money}", text)
    result = mendp.solve(mendp.loads(text))
    assert_holds(result, catalogue.expected("shutdowns")["cost"] * money / time, 1e-4, 1e-6)
    assert result.structure == catalogue.solved("shutdowns").structure


def test_progress_is_shown():
    lines = []
    result = mendp.solve(catalogue.load("kijima-2"), progress=lines.append)
    assert len(lines) > 1
    assert lines[-1].startswith(f"{result.states:,} states: cost 8.251")


@pytest.mark.parametrize(
    "seed", [0, 2, 139, 75, 360, 627, 1083, 939174, 969459, 969522, 999207, 6300153, 9303093, 12300141]
)
def test_a_slice_of_the_soak(seed):
    assert soak_general.judge(seed).verdict == "holds"


def test_the_soak_sees_an_error_that_is_understated(monkeypatch):
    monkeypatch.setattr("mendp.discretize.general.accuracy.error.SAFETY", 0.01)
    monkeypatch.setattr("mendp.discretize.general.accuracy.timing.SAFETY", 0.01)
    monkeypatch.setattr("mendp.discretize.general.solver._INTEGRALS", 1e-4)
    assert soak_general.soak(range(0, 9, 3)) == 1


def test_a_model_whose_mesh_cannot_grow_is_solved_and_a_limit_says_where_it_applies():
    tables = tomllib.loads((files("mendp") / "examples" / "spare.toml").read_text())
    assert "always, where allowed" in repr(mendp.solve(mendp.Model(**tables), tolerance=1e-2))
    del tables["actions"]["replace"]  # So the unit ends up down for ever, at 20.
    assert mendp.solve(mendp.Model(**tables)).cost == pytest.approx(20, rel=1e-5)


def test_the_policy_takes_a_chance_to_act_that_lies_between_two_nodes():
    # A price that dips once a period. Looking only at nodes, the policy cost 0.9% more than it said.
    assert soak_general.judge(6000008, simulating=True).verdict == "holds"
