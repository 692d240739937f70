"""Lives and draws that are bounded, and meshes or tables that are easily too coarse."""

import math

import pytest
from scipy import stats

from mendp import ConvergenceError, InputError, Model, Weibull, solve
from mendp.discretize.general.nodes.survey import survey
from mendp.validate.general.checks import simulated
from tests.closed_forms import NEW, area, least

FLAG = {"kind": "count", "max": 1}


def assert_holds(result, cost):
    assert abs(result.cost - cost) <= result.error + 1e-10 * abs(cost)


def renewed(rate, **more):
    return Model({"age": "clock"}, {"failure": {"rate": rate, "cost": 3, "set": NEW}}, **more)


@pytest.mark.parametrize(
    "rate",
    ["1 / (50 - age)", "max(0, 1 / (50 - age))", lambda age: math.pow(50 - age, -1) if age < 50 else 0],
)
def test_no_unit_outlives_a_pole_of_its_hazard(rate):
    result = solve(renewed(rate, actions={"replace": {"cost": 1, "set": NEW}}), tolerance=1e-7)
    assert_holds(result, (3 + math.sqrt(5)) / 50)


def test_no_simulated_path_passes_a_weak_pole():
    result = solve(renewed("0.2 / (50 - age)", actions={"replace": {"cost": 1, "set": NEW}}))

    def cost(age):
        left = 1 - age / 50
        return (3 - 2 * left**0.2) * 1.2 / (50 * (1 - left**1.2))

    assert_holds(result, least(cost, 1, 50))
    low, high = simulated(result, paths=100).cost.interval()
    assert (
        0.99 * result.cost
        < low - 2 * result.error
        < result.cost
        < high + 2 * result.error
        < 1.01 * result.cost
    )


def test_a_life_may_end_at_an_age_that_depends_on_a_count():
    failure = {"rate": "1.3**k * unit(age * 1.3**k)", "cost": 3, "set": {"age": 0, "k": "1 - k"}}
    model = Model({"age": "clock", "k": FLAG}, {"failure": failure}, lives={"unit": stats.uniform(0, 50)})
    assert_holds(solve(model), 6 / (25 + 25 / 1.3))


@pytest.mark.parametrize("rate", ["max(0, 1 / (25 + x - age))", "9 / (25 + x - age)"])
def test_a_pole_that_moves_with_a_level_is_refused(rate):
    failure = {"rate": rate, "cost": 3, "set": {"age": 0, "x": "(x + 7) / 2"}}
    with pytest.raises(InputError, match=r"events\.failure\.rate grows without limit.*moves with the state"):
        solve(Model({"age": "clock", "x": {"kind": "level", "max": 25}}, {"failure": failure}))


def test_minimal_repair_for_ever_at_a_pole_is_refused():
    with pytest.raises(InputError, match="event 'failure' happens without end at age = 50"):
        solve(Model({"age": "clock"}, {"failure": {"rate": "max(0, 1 / (50 - age))", "cost": 3}}))


def test_a_bounded_draw_is_cut_at_the_kink_that_it_causes():
    choices = {
        "survive": {"when": "x + d < 1.5", "set": {"x": "x + d"}},
        "fail": {"when": "x + d >= 1.5", "cost": 8, "set": {"x": 0}},
    }
    shock = {"rate": 1, "draw": {"d": {"family": "uniform", "low": 0, "high": 1}}, "choices": choices}
    model = Model(
        {"x": {"kind": "level", "max": 1.5}}, {"shock": shock}, {"replace": {"cost": 1, "set": {"x": 0}}}
    )
    result = solve(model)
    assert_holds(result, least(lambda z: (1 + 7 * math.exp(0.5)) * math.exp(-z) + 7 * (z - 1.5), 0.5, 1))
    assert survey(model).spans["x"].breaks == pytest.approx((0.5, 1.5))


def test_a_choice_that_turns_on_two_draws_is_said_to():
    draws = {"a": {"family": "uniform", "low": 0, "high": 1}, "b": {"family": "exponential", "scale": "a"}}
    bill = {"rate": 1, "draw": draws, "choices": {"repair": {"cost": "a + b"}, "replace": {"cost": 1.5}}}
    structure = solve(Model({"k": FLAG}, {"bill": bill})).structure
    found = {(way, name) for choice, way, name in structure if choice == "bill.replace"}
    assert found == {("above", "a"), ("above", "b")}


@pytest.mark.parametrize(("lead", "shape", "downtime"), [(40, 4, 10), (2, 3, 200)])
def test_an_order_with_a_lead_time(lead, shape, downtime):
    state = {"age": {"kind": "clock", "runs": "not down"}, "ordered": FLAG, "down": FLAG}
    state["waited"] = {"kind": "clock", "runs": "ordered"}
    events = {
        "failure": {"rate": "unit(age) * (1 - down)", "set": {"down": 1, "ordered": 1}},
        "delivery": {"at": {"waited": lead}, "cost": 100, "set": dict.fromkeys(state, 0)},
    }
    order = {"when": "not ordered", "set": {"ordered": 1}}
    model = Model(
        state, events, {"order": order}, operate=f"{downtime} * down", lives={"unit": Weibull(shape, 100)}
    )

    def cost(age):
        before, working = (area(lambda t: math.exp(-((t / 100) ** shape)), 0, x) for x in (age, age + lead))
        return (100 + downtime * (before + lead - working)) / (before + lead)

    assert_holds(solve(model), least(cost, 1, 100))


def test_no_tolerance_is_advised_for_a_cost_that_is_infinite():
    overhaul = {"when": "k < 3", "cost": 1, "set": {"age": 0, "k": "k + 1"}}
    state = {"age": "clock", "k": {"kind": "count", "max": 3}}
    with pytest.raises(ConvergenceError, match="may have no limit"):
        solve(
            Model(state, {"failure": {"rate": "2 * age * 1.3**k", "cost": 2}}, {"overhaul": overhaul}),
            tolerance=1e-2,
        )


def billed(draw, **outcome):
    return Model({"k": FLAG}, {"bill": {"rate": 1, "draw": {"x": draw}, **outcome}})


@pytest.mark.parametrize("when", ["0.31 < x < 0.33", "(x - 0.32)**2 < 1e-4"])
def test_a_narrow_window_in_a_draw_is_seen(when):
    choices = {"pay": {"cost": 1}, "win": {"when": when, "cost": -9}}
    result = solve(billed({"family": "normal", "mu": 0, "sigma": 1}, choices=choices))
    assert_holds(result, 1 - 10 * (stats.norm.cdf(0.33) - stats.norm.cdf(0.31)))


@pytest.mark.parametrize(
    ("draw", "cost", "mean"),
    [
        ({"family": "gamma", "shape": 1.2, "scale": 1}, "1 / x", 5),
        ({"family": "uniform", "low": 1, "high": 2}, "-log(x - 1) - log(2 - x)", 2),
    ],
)
def test_a_cost_that_is_infinite_at_an_end_of_its_draw(draw, cost, mean):
    assert_holds(solve(billed(draw, cost=cost)), mean)


def test_a_normal_draw_is_followed_down_its_lower_tail():
    result = solve(billed({"family": "normal", "mu": 0, "sigma": 1}, cost="exp(-4 * x)"), tolerance=1e-6)
    assert_holds(result, math.exp(8))


def test_a_normal_downtime_may_be_negative_far_down_its_tail():
    draw = {"d": {"family": "normal", "mu": 0.8, "sigma": 0.1}}
    replace = {"cost": 1, "set": NEW, "draw": draw, "duration": "d"}
    result = solve(Model({"age": "clock"}, {}, {"replace": replace}, operate="2 * age - 9"), tolerance=1e-6)
    assert_holds(result, least(lambda age: (1 + age**2 - 9 * age) / (age + 0.8), 0.1, 9))


def test_a_lower_tail_with_no_mean_is_refused():
    with pytest.raises(ConvergenceError, match="may be infinite"):
        solve(billed({"family": "exponential", "scale": 1}, cost="1 / x"))


@pytest.mark.parametrize("when", ["age >= 2", "age == 2", lambda age: age >= 2, lambda age: age == 2])
def test_an_action_is_taken_at_the_moment_that_it_is_allowed(when):
    actions = {"dear": {"cost": 5, "set": NEW}, "cheap": {"when": when, "cost": 1, "set": NEW}}
    result = solve(Model({"age": "clock"}, {}, actions, operate="2 * age"))
    assert_holds(result, 2.5)
    delay, action = result.policy.next_action({"age": 0})
    assert (delay[0], action[0]) == (pytest.approx(2, 1e-9), 1)


@pytest.mark.parametrize("when", ["0.7 <= c <= 0.701", "c == 0.7"])
def test_a_window_in_the_calendar_is_not_missed_by_rounding(when):
    actions = {"dear": {"cost": 5, "set": NEW}, "cheap": {"when": when, "cost": 2, "set": NEW}}
    state = {"age": "clock", "c": {"kind": "clock", "period": 1.3}}
    result = solve(Model(state, {}, actions, operate="2 * age"), tolerance=1e-3)
    assert_holds(result, 2 / 1.3 + 1.3)
    _, action = result.policy.next_action({"age": [0, 0.3, 1, 1.2], "c": [0.7, 1, 0.4, 0.6]})
    assert action.tolist() == [1] * 4
    if "==" in when:  # The simulator must hit that one value.
        assert simulated(result, paths=100).cost.interval()[1] == pytest.approx(2 / 1.3 + 1.3, 1e-2)


def test_events_that_change_nothing_may_come_very_often():
    replace = {"replace": {"cost": 400, "set": NEW}}
    result = solve(
        Model({"age": "clock"}, {"fault": {"rate": "2 * age", "cost": 1e-3}}, replace), tolerance=1e-7
    )
    assert_holds(result, 2 * math.sqrt(0.4))
    assert result.states < 2000
    assert 200 < result.policy.typical_time < 2000


def test_a_replacement_of_uniform_age_needs_no_vast_grid():
    draw = {"u": {"family": "uniform", "low": 0, "high": 1}}
    service = {"cost": 1, "draw": draw, "set": {"age": "u * age"}}
    result = solve(Model({"age": "clock"}, {}, {"service": service}, operate="2 * age"), tolerance=1e-6)
    assert_holds(result, 4 * math.sqrt(2 / 3))
    assert result.states < 3000


@pytest.mark.parametrize("audited", ["a", "b"])
def test_an_action_may_come_between_events_that_are_due_together(audited):
    state = {name: {"kind": "clock", "period": 1} for name in {"a", audited}} | {"k": FLAG}
    choices = {"hold": {"cost": 3}, "bend": {"set": {"k": 1, "a": "0 if k else a"}}}
    events = {"load": {"at": {"a": 0.5}, "choices": choices}}
    events["audit"] = {"at": {audited: 0.5}, "cost": "10 * k", "set": {"k": 0}}
    there = dict.fromkeys(state, 0.5) | {"k": 0}
    for price, cost, choice, action in (1, 1, "bend", 0), (20, 3, "hold", -1):
        fix = {"when": "k", "cost": price, "set": {"k": 0}}
        result = solve(Model(state, events, {"fix": fix}), tolerance=1e-2)
        assert_holds(result, cost)
        assert result.policy.choice(there, "load") == choice
        assert result.policy.action_before(there | {"k": 1}, "audit")[0] == action


def test_an_event_that_is_due_happens_though_its_clock_has_just_stopped():
    events = {
        "order": {"rate": "1 - ordered", "set": {"waited": 0, "ordered": 1}},
        "delivery": {"at": {"waited": 1}, "set": {"ordered": 0}},
        "bill": {"at": {"waited": 1}, "cost": 6},
    }
    assert_holds(solve(Model({"waited": {"kind": "clock", "runs": "ordered"}, "ordered": FLAG}, events)), 3)


def shifted(shape, outcome):
    failure = {"rate": f"{shape} * (age - 2)**({shape} - 1) if age > 2 else 0", "cost": 1, **outcome}
    return Model({"age": "clock", "k": FLAG}, {"failure": failure, "end": {"at": {"age": 3}, "set": NEW}})


@pytest.mark.parametrize("outcome", [{}, {"set": {"k": "1 - k"}}, {"set": NEW}])
def test_a_hazard_may_be_infinite_after_a_jump(outcome):
    renewing = (1 - 1 / math.e) / (2 + area(lambda t: math.exp(-(t**0.4)), 0, 1))
    result = solve(shifted(0.4, outcome))
    assert_holds(result, renewing if outcome.get("set") is NEW else 1 / 3)


def test_a_hazard_that_is_too_steep_after_a_jump_is_refused():
    with pytest.raises(InputError, match="rate rises too steeply at age = 2"):
        solve(shifted(0.1, {}))


@pytest.mark.parametrize("power", [0.5, 1])
def test_the_best_moment_to_act_may_lie_in_the_first_cell(power):
    replace = {"cost": 1e-3, "duration": 10, "set": NEW}
    events = {"failure": {"rate": f"(age / 200)**{power} / 200", "cost": 40**power * 30, "set": NEW}}
    result = solve(Model({"age": "clock"}, events, {"replace": replace}, operate=-0.007))

    def cost(age):
        def survival(t):
            return math.exp(-((t / 200) ** (1 + power)) / (1 + power))

        working, planned = area(survival, 0, age), survival(age)
        return (1e-3 * planned + 40**power * 30 * (1 - planned) - 0.007 * working) / (working + 10 * planned)

    assert_holds(result, least(cost, 1e-3, 1))
