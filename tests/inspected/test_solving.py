import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import minimize_scalar
from scipy.special import exp1, gammainc

import mendp
from mendp import GammaWear, Grades, InputError, InspectedUnit, Unit, solve
from mendp.discretize.inspected.exact import first_grid
from mendp.discretize.inspected.forward import Forward
from mendp.validate.inspected import simulate
from mendp.validate.inspected.formulas import priced
from tests.inspected.units import REFERENCE, doubtful, solved, unit

BLIND = ((1 / 3,) * 3,) * 3


@pytest.mark.parametrize("name", sorted(path.stem for path in REFERENCE.glob("*.json")))
def test_the_reference_cases(name):
    result, known = solved(name), json.loads((REFERENCE / f"{name}.json").read_text())
    assert abs(result.cost - known["cost"]) <= result.error + known["known_to"] * known["cost"]
    assert result.error <= 1e-4 * result.cost and not result.notes


def test_the_wear_of_the_lasers():
    lasers = InspectedUnit(GammaWear(0.02878358, 0.07080102, 10), inspect=0.02, replace=1, replace_failed=10)
    assert solve(lasers).cost == pytest.approx(0.0002324295, rel=2e-5)


@pytest.mark.parametrize("method", ["vi", "lp"])
@pytest.mark.parametrize("name", ["wear-fixed", "grades-free", "grades-ageing", "grades-noisy"])
def test_the_methods_agree(name, method):
    result = solve(unit(name), method)
    assert result.method == method
    assert result.cost == pytest.approx(solved(name).cost, abs=result.error)


@settings(max_examples=5)
@given(
    st.floats(-0.3, 2.5),
    st.floats(0.12, 0.8),
    st.sampled_from(["evident", "hidden"]),
    st.sampled_from([0, 0.7]),
)
def test_the_error_holds_against_the_renewal_formula(digits, every, failure, discount_rate):
    wear = GammaWear(10**digits, 10**-digits, 1)
    problem = unit("wear-hidden", condition=wear, every=every, failure=failure, discount_rate=discount_rate)
    result = solve(problem)
    formula = priced(problem, result.policy)
    assert abs(result.cost - formula.best) <= result.error + formula.error * result.cost
    assert formula.policy - formula.best <= 1e-4 * result.cost


@pytest.mark.parametrize("failure, discount_rate", [("hidden", 0), ("hidden", 0.2), ("evident", 0.2)])
def test_free_waits_for_grades_against_matrix_exponentials(failure, discount_rate):
    result = solved("grades-free", failure=failure, discount_rate=discount_rate, downtime=40)
    formula = priced(result.problem, result.policy)
    assert [formula.policy, formula.best] == pytest.approx([result.cost] * 2, abs=result.error)


@pytest.mark.parametrize("time, money", [(1e7, 1e-6), (1e-6, 1e9)])
def test_other_units_change_nothing(time, money):
    costs = {"inspect": money, "replace": 10 * money, "replace_failed": 60 * money}
    grades = Grades(np.diag([0.3, 0.5], 1) / time, np.array([0.01, 0.1, 1]) / time)
    for name, every in ("grades-free", None), ("grades-noisy", time):
        result = solve(unit(name, condition=grades, every=every, **costs))
        assert result.cost * time / money == pytest.approx(solved(name).cost, rel=1e-5)


@pytest.mark.parametrize("discount_rate", [0, 0.3])
def test_inspection_that_is_too_dear_gives_age_replacement(discount_rate):
    # The chance of each grade, over that of the first, gives the hazard of a unit whose grade is never seen.
    worn = "(0.3 / 0.29 * (1 - exp(-0.29 * age)))"
    bad = "(0.15 * ((1 - exp(-0.69 * age)) / 0.69 - (exp(-0.29 * age) - exp(-0.69 * age)) / 0.4) / 0.29)"
    hazard = f"(0.01 + 0.1 * {worn} + {bad}) / (1 + {worn} + {bad})"
    plain = solve(Unit(hazard, 10, replace_failed=60, discount_rate=discount_rate), tolerance=1e-7)
    result = solved("grades-free", inspect=1e4, discount_rate=discount_rate)
    assert result.first == (pytest.approx(plain.replace_at, rel=1e-3), True)
    assert result.cost == pytest.approx(plain.cost, abs=result.error + 1e-7 * plain.cost)
    assert result.rule.words.startswith("never inspect, and replace at age")


def test_dear_inspection_of_wear_gives_age_replacement():
    class FirstPassage(mendp.Life):
        def _cumulative_hazard(self, age):
            return -np.log(gammainc(10 * age, 10))

        def _hazard(self, age):
            return (self._cumulative_hazard(age + 1e-5) - self._cumulative_hazard(abs(age - 1e-5))) / 2e-5

    plain = solve(Unit(FirstPassage(), 5, replace_failed=25), tolerance=1e-6)
    result = solve(unit("wear-free", inspect=100), tolerance=1e-3)
    assert (result.cost, result.first.wait) == pytest.approx((plain.cost, plain.replace_at), rel=1e-3)
    assert result.cost == pytest.approx(plain.cost, rel=1e-6)


def test_grades_that_share_a_hazard_are_not_worth_inspecting():
    life = mendp.Weibull(40, 5)
    result = solve(unit("grades-free", condition=Grades([[0, 1], [0, 0]], [life, life])))
    assert result.cost == pytest.approx(solve(Unit(life, 10, replace_failed=60)).cost, abs=result.error)


def test_free_inspection_of_grades_replaces_on_leaving_the_first():
    result = solved("grades-free", inspect=0)
    assert result.cost == pytest.approx(0.3 * 10 + 0.01 * 60, abs=result.error)
    assert result.error < 1e-5 and "watched all the time" in result.notes[0]


def test_free_inspection_of_wear_replaces_on_passing_the_best_limit():
    # In units of the scale and of 1 / shape, the time spent below a wear has all but the density 1, and
    # half a unit more near 0. Gains beyond a gap come at the rate exp1(gap), and only they cause failure.
    def cost(gap):
        fails = np.exp(-gap) - gap * exp1(gap)
        return 0.02 * (5000 + 55000 * fails) / (8 / 0.15 - gap + 0.5)

    best = minimize_scalar(cost, bounds=(1, 20))
    result = solve(InspectedUnit(GammaWear(0.02, 0.15, 8), inspect=0, replace=5000, replace_failed=60000))
    assert abs(result.cost - best.fun) <= result.error <= 1e-4 * result.cost
    assert result.replace_from["wear"] == pytest.approx(8 - 0.15 * best.x, abs=0.01)
    assert result.solution.grid.size < 400


def test_readings_that_say_nothing_give_age_replacement():
    result = solve(unit("grades-free", readings=BLIND), tolerance=1e-3)
    blind = solved("grades-free", inspect=1e4, discount_rate=0)
    assert blind.cost - 1e-6 <= result.cost <= blind.cost + result.error
    assert result.first.action == "replace later" and result.error <= 1e-3 * result.cost


@pytest.mark.parametrize("name", ["grades-free", "grades-ageing"])
def test_readings_under_other_names_cost_what_exact_ones_do(name):
    changes = {"failure": "hidden", "downtime": 60, "discount_rate": 0.1}
    result = solve(unit(name, readings=((0, 0, 1), (1, 0, 0), (0, 1, 0)), **changes))
    exact = solve(unit(name, **changes))
    assert exact.cost - exact.error <= result.cost <= exact.cost + result.error
    assert result.error <= 1e-4 * result.cost


@pytest.mark.parametrize("discount_rate, cost", [(0, 2), (0.5, 2 / 0.5 * 1 / 1.5)])
def test_a_hidden_failure_that_costs_little_is_left(discount_rate, cost):
    problem = unit("grades-free", condition=Grades([[0]], [1]), failure="hidden", downtime=2)
    result = solve(problem.changed(discount_rate=discount_rate))
    assert (result.cost, result.first.wait) == (pytest.approx(cost), math.inf)
    assert "check `downtime`" in result.notes[0] and result.rule.words == "never inspect or replace"


def test_a_unit_that_may_never_fail_needs_discounting():
    problem = unit("grades-free", condition=Grades([[0, 1], [0, 0]], [1, 0]))
    with pytest.raises(InputError, match="may never fail"):
        solve(problem)
    assert solve(problem.changed(discount_rate=1)).cost == pytest.approx(30)


@pytest.mark.parametrize("apart", [2e-16, 1e-14, 1e-12])
def test_nodes_that_all_but_coincide_change_no_chance(apart):
    grid, new, wait = first_grid(unit("wear-free")), np.zeros(1, int), np.array([0.4])
    twins = grid.with_nodes(grid.nodes[1:-1] * (1 + apart))
    wear = [each.passage(new, wait).working @ each.nodes for each in (grid, twins)]
    assert wear == pytest.approx([0.4 * gammainc(5, 10)] * 2, rel=1e-10)


def test_a_doubtful_reading_is_repeated_at_once():
    result = doubtful()
    assert result.rule.words == (
        "inspect every 0.75, but again at once after a reading of 2; replace after 2 readings in a row of 2"
    )
    generator, alarm = np.array([[-0.31, 0.3, 0], [0, -0.6, 0.5], [0, 0, -1]]), np.array([0.3, 0.6, 0.9])
    works = expm(0.75 * generator)
    visits = np.linalg.inv(np.eye(3) - works * (1 - alarm**2))[0]
    cost = works @ (0.5 * (1 + alarm) + 10 * alarm**2) + 60 * (1 - works.sum(axis=1))
    time = np.linalg.solve(generator, works.sum(axis=1) - 1)
    assert result.rule.cost == pytest.approx(visits @ cost / (visits @ time))
    # A solve to 1e-4 gives 6.9586. With no wait shorter than 0.07, the best plan costs 7.13.
    assert result.cost - result.error <= 6.9586 <= result.cost < 6.99 and "at once" in result.notes[0]
    assert simulate(result.problem, result.policy, cycles=20_000).cost.covers(result.cost)
    assert str(result.at(2)).endswith("inspect again at once")


def test_a_replacement_that_is_all_but_free_is_made_all_the_time():
    result = solve(unit("grades-free", replace=1e-30))
    assert abs(result.cost - 0.01 * 60) <= result.error < 1e-5


def test_an_interval_that_is_lost_in_rounding_is_refused():
    with pytest.raises(InputError, match="at least 1e-08 years"):
        solve(unit("wear-fixed", every=1e-12, units=mendp.Units("years")))


def test_a_hazard_that_grows_huge_in_one_grade_while_another_lives_on():
    forward = Forward(Grades([[0, 0.05], [0, 0]], [0.01, mendp.Weibull(4, 5)]), 0)
    for age in (3.3, 50.0):
        worn, _ = quad(
            lambda since, age=age: 0.05 * np.exp(-0.06 * since + (since / 5) ** 4 - (age / 5) ** 4),
            0 if age < 10 else age - 0.05,
            age,
        )
        assert forward(np.zeros(1, int), np.zeros(1), np.array([age]))[0, 1] == pytest.approx(worn, abs=1e-10)
    assert forward.accuracy < 1e-6


def test_a_cost_of_nothing():
    assert solve(unit("grades-free", replace_failed=0, inspect=0)).cost == 0


def test_an_interval_longer_than_any_life_runs_to_failure():
    for name, cost in ("wear-fixed", 25 / 1.05), ("grades-ageing", 14.2748):
        assert solve(unit(name, every=1e4)).cost == pytest.approx(cost, rel=1e-5)


def test_a_tolerance_that_is_out_of_reach_is_noted():
    result = solve(unit("grades-ageing"), tolerance=1e-13)
    assert "not reached" in result.notes[0] and result.error > 1e-13 * result.cost


@pytest.mark.parametrize(
    "hazard, cumulative",
    [
        ("0.5 / sqrt(age)", np.sqrt),
        ("0 if age < 2 else 50", lambda age: 50 * np.maximum(age - 2, 0)),
        ("12 * age**11", lambda age: age**12),
    ],
)
def test_the_forward_equation_with_awkward_hazards_and_a_fast_rate(hazard, cumulative):
    forward = Forward(Grades([[0, 1e6], [1e6, 0]], [hazard, hazard]), 0.1)
    ages, waits = np.array([0, 0, 0.3, 0.9]), np.array([1e-4, 1.01, 0.5, 1.15])
    working = forward(np.zeros(4, int), ages, waits)[:, :2].sum(axis=1)
    assert working == pytest.approx(
        np.exp(cumulative(ages) - cumulative(ages + waits) - 0.1 * waits), abs=1e-9
    )


def test_free_inspection_is_a_general_model_that_watches_all_the_time():
    model = mendp.loads("""
        state = { age = { kind = "clock" }, grade = { kind = "count", max = 2 } }
        actions.replace = { cost = 5, set = { age = 0, grade = 0 } }
        events.worsen = { rate = "0.8 * (grade < 2)", set = { grade = "grade + 1" } }
        events.failure = { rate = "2 * age / 9 * exp(0.9 * grade)", cost = 25, set = { age = 0, grade = 0 } }
    """)
    watched, result = solve(model), solve(unit("grades-ageing", inspect=0, every=None), tolerance=1e-2)
    assert abs(result.cost - watched.cost) <= result.error + watched.error
    costs = [solve(unit("grades-ageing", inspect=0, every=every)).cost for every in (0.02, 0.01)]
    assert 2 * costs[1] - costs[0] == pytest.approx(watched.cost, rel=2e-4)
