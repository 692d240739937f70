"""General models whose costs are known from elsewhere. Between them they use every key of the language."""

import math

import numpy as np
from scipy import integrate, optimize, stats

from mendp import Model, Unit, Weibull, solve

CASES = {}
NEW = {"age": 0}


def case(function):
    """Register a function that returns a model and its cost."""
    CASES[function.__name__] = function
    return function


def least(function, low, high):
    return optimize.minimize_scalar(
        function, bounds=(low, high), method="bounded", options={"xatol": 1e-10}
    ).fun


def area(function, low, high):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-11, limit=200)[0]


def minimal_repair(replace, **more):
    """Repairs cost age**2 up to each age, so a cycle of length T with a price p costs p / T + T."""
    events = {"failure": {"rate": "2 * age", "cost": 1}} | more.pop("events", {})
    state = {"age": "clock"} | more.pop("state", {})
    return Model(state, events, {"replace": {"set": NEW, **replace}} if replace else {}, **more)


@case
def block_replacement():
    period = math.sqrt(7)
    model = Model(
        lives={"unit": {"family": "gamma", "shape": 2, "scale": 1}},
        state={"age": "clock", "calendar": {"kind": "clock", "period": period}},
        events={
            "failure": {"rate": "unit(age)", "cost": 5, "set": NEW},
            "overhaul": {"at": {"calendar": period}, "cost": 1, "set": NEW},
        },
    )
    return model, (1 + 5 * (period / 2 - (1 - math.exp(-2 * period)) / 4)) / period


@case
def two_calendars_that_share_no_step():
    state = {"week": {"kind": "clock", "period": 1}, "moon": {"kind": "clock", "period": math.pi}}
    events = {"a": {"at": {"week": 0.3}, "cost": "2 + cos(2 * moon)"}, "b": {"at": {"moon": 0}, "cost": 3}}
    rate = 0.3
    weekly = sum(math.exp(-rate * t) * (2 + math.cos(2 * t)) for t in 0.3 + np.arange(200))
    return Model(state, events, discount_rate=rate), weekly + 3 / math.expm1(rate * math.pi)


@case
def events_that_are_due_together():
    state = {"t": {"kind": "clock", "period": 2}, "n": {"kind": "count", "max": 1}}
    events = {
        "first": {"at": {"t": 2}, "cost": 1, "set": {"n": 1}},
        "second": {"at": {"t": 0}, "cost": "10 * n + t", "set": {"n": 0}},
    }
    return Model(state, events, discount_rate=0.1), 11 / math.expm1(0.2)


@case
def acting_just_before_an_event():
    return minimal_repair({"cost": 4}, events={"audit": {"at": {"age": 1.3}, "cost": 50}}), 4 / 1.3 + 1.3


@case
def acting_just_before_a_price_rises():
    return minimal_repair({"cost": "4 if age < 1.7 else 5"}), 4 / 1.7 + 1.7


@case
def acting_as_soon_as_it_is_allowed():
    return minimal_repair({"cost": 4, "when": "age > 10 / 3"}), 1.2 + 10 / 3


@case
def a_narrow_window():
    return minimal_repair({"cost": 4, "when": "2.5 <= age <= 2.501"}), 4 / 2.5 + 2.5


@case
def a_jump_inside_a_python_function():
    return minimal_repair({"cost": lambda age: 4 if age < 1.7 else 5}), 4 / 1.7 + 1.7


@case
def a_python_function_of_single_numbers():
    model = Model(
        {"age": "clock"}, {}, {"replace": {"cost": 1, "set": NEW}}, operate=lambda age: math.exp(age)
    )
    return model, least(lambda age: math.exp(age) / age, 0.1, 5)


@case
def a_clock_that_stops():
    return minimal_repair({"cost": 4}, state={"age": {"kind": "clock", "max": 1.5}}), 3.0


@case
def a_used_start():
    model = minimal_repair(None, state={"age": {"kind": "clock", "start": 0.7}}, discount_rate=0.25)
    return model, 2 * 0.7 / 0.25 + 2 / 0.25**2


@case
def a_discounted_horizon_with_a_last_payment():
    model = minimal_repair(
        None, events={"end": {"at": {"time": 3}, "cost": "-age"}}, horizon=3, discount_rate=0.2
    )
    return model, area(lambda t: 2 * t * math.exp(-0.2 * t), 0, 3) - 3 * math.exp(-0.6)


@case
def downtime_that_uses_up_the_horizon():
    model = minimal_repair({"cost": 1.5, "duration": 0.37}, horizon=3)
    return model, min(1.5 * n + (3 - 0.37 * n) ** 2 / (n + 1) for n in range(8))


@case
def downtime_in_which_the_calendar_goes_on():
    state = {"season": {"kind": "clock", "period": 1}, "age": "clock"}
    events = {"stop": {"at": {"season": 0.5}, "duration": 0.2, "cost": "age", "set": NEW}}
    return Model(state, events, operate="season"), 0.8 + (0.5 - (0.7**2 - 0.5**2) / 2)


@case
def a_random_discounted_downtime():
    downtime = {
        "draw": {"d": {"family": "gamma", "shape": 2, "scale": 0.3}},
        "duration": "d",
        "cost": "3 + d",
    }
    model = Model({"age": "clock"}, {"stop": {"at": {"age": 1}, "set": NEW, **downtime}}, discount_rate=0.5)
    return model, 3.6 * math.exp(-0.5) / (1 - math.exp(-0.5) / 1.15**2)


@case
def counts_alone():
    state = {"down": {"kind": "count", "max": 3}}
    events = {
        "failure": {"rate": "0.5 * (3 - down)", "set": {"down": "down + 1"}},
        "repair": {"rate": "2 * min(down, 1)", "set": {"down": "down - 1"}},
    }
    weights = np.cumprod([1, 0.75, 0.5, 0.25])
    return Model(state, events, operate="down"), weights @ np.arange(4) / weights.sum()


@case
def a_level_that_moves_in_whole_steps():
    choices = {
        "survive": {"when": "wear + 0.7 < 3", "set": {"wear": "wear + 0.7"}},
        "fail": {"when": "wear + 0.7 >= 3", "cost": 10, "set": {"wear": 0}},
    }
    state, events = {"wear": {"kind": "level", "max": 3}}, {"shock": {"rate": 2, "choices": choices}}
    return Model(state, events, {"replace": {"cost": 1, "set": {"wear": 0}}}), 2 / 4


@case
def a_chance_that_depends_on_age():
    """Block, Borges and Savits (1985): a failure is fatal with a chance p(age)."""
    failure = {
        "rate": "2 * age",
        "draw": {"fatal": {"chance": "age / (1 + age)"}},
        "cost": "9 if fatal else 1",
        "set": {"age": "0 if fatal else age"},
    }
    model = Model({"age": "clock"}, {"failure": failure}, {"replace": {"cost": 2, "set": NEW}})
    exact = Unit("2 * age**2 / (1 + age)", 2, replace_failed=9, operate="2 * age / (1 + age)")
    return model, solve(exact).cost


@case
def two_quotes():
    draws = {"a": {"family": "normal", "mu": 5, "sigma": 1}, "b": {"family": "uniform", "low": 3, "high": 8}}
    event = {"rate": 2, "draw": draws, "choices": {"first": {"cost": "a"}, "second": {"cost": "b"}}}
    cheaper = area(lambda b: b - (b - 5) * stats.norm.cdf(b - 5) - stats.norm.pdf(b - 5), 3, 8) / 5
    return Model({"idle": {"kind": "count", "max": 0}}, {"failure": event}), 2 * cheaper


@case
def a_draw_that_depends_on_the_state():
    bill = {
        "rate": 1,
        "draw": {"x": {"family": "lognormal", "mu": "log(0.1 + age)", "sigma": 1.5}},
        "cost": "x",
    }
    model = Model({"age": "clock"}, {"bill": bill}, {"replace": {"cost": 3, "set": NEW}})
    return model, 0.1 * math.exp(1.125) + math.sqrt(6 * math.exp(1.125))


@case
def a_replacement_of_random_age():
    replace = {"cost": 4, "draw": {"x": {"family": "uniform", "low": 0, "high": 1}}, "set": {"age": "x"}}
    return minimal_repair(replace), least(lambda age: (4 + age**2 - 1 / 3) / (age - 0.5), 1, 9)


@case
def a_hazard_that_is_infinite_at_0():
    model = Model(
        {"age": "clock"},
        {"failure": {"rate": "unit(age)", "cost": 1}},
        {"replace": {"cost": 2, "set": NEW}},
        lives={"unit": Weibull(0.4, 1)},
        operate="age",
    )
    return model, least(lambda age: (2 + age**0.4) / age + age / 2, 0.1, 9)


@case
def a_rate_that_is_too_steep_only_where_the_clock_never_is():
    state, replace = {"age": {"kind": "clock", "start": 1}}, {"cost": 2, "set": {"age": 1}}
    model = Model(state, {"failure": {"rate": "1 / age + age", "cost": 1}}, {"replace": replace})
    return model, least(lambda age: (2 + math.log(age) + (age**2 - 1) / 2) / (age - 1), 1.1, 9)


@case
def a_life_that_ends():
    life = stats.uniform(0, 2)
    failure = {"rate": "unit(age)", "cost": 3, "set": NEW}
    model = Model(
        {"age": "clock"}, {"failure": failure}, {"replace": {"cost": 2, "set": NEW}}, lives={"unit": life}
    )
    return model, solve(Unit(life, 2, replace_failed=3)).cost


@case
def repair_for_ever():
    failure = {"rate": "1 + 5 * age * exp(-age / 3)", "cost": 1}
    return Model({"age": "clock"}, {"failure": failure}, {"replace": {"cost": 0.1, "set": NEW}}), 1.0


@case
def a_slow_limit():
    return Model({"age": "clock"}, operate="1 + 1 / sqrt(1 + age)"), 1.0


@case
def nothing_to_pay():
    return Model({"age": "clock"}, {}, {"replace": {"cost": 1, "set": NEW}}), 0.0


@case
def free_switches():
    state = {"season": {"kind": "clock", "period": 1}, "mode": {"kind": "count", "max": 1}}
    actions = {"on": {"set": {"mode": 1}}, "off": {"set": {"mode": 0}}}
    return Model(state, {}, actions, operate="2 + mode * sin(2 * pi * season + 1)"), 2 - 1 / math.pi


@case
def a_fate_that_is_drawn_once():
    state = {"age": {"kind": "clock", "runs": "fate == 0"}, "fate": {"kind": "count", "max": 2}}
    event = {
        "rate": "1 if fate == 0 else 0",
        "draw": {"bad": {"chance": "exp(-age**2)"}},
        "set": {"fate": "1 + bad"},
    }
    return Model(state, {"settle": event}, operate="fate"), 1 + area(lambda t: math.exp(-t - t * t), 0, 9)


@case
def a_fixed_repair_time_on_its_own_clock():
    state = {
        "age": {"kind": "clock", "runs": "not down"},
        "down": {"kind": "count", "max": 1},
        "waited": {"kind": "clock", "runs": "down"},
    }
    events = {
        "failure": {"rate": "2 * age * (1 - down)", "cost": 5, "set": {"down": 1, "age": 0}},
        "mended": {"at": {"waited": 0.013}, "set": {"down": 0, "waited": 0}},
    }
    model = Model(
        state, events, {"replace": {"when": "not down", "cost": 1, "set": NEW}}, operate="40 * down"
    )

    def cost(age):
        failed = -math.expm1(-(age**2))
        return (1 + (4 + 40 * 0.013) * failed) / (math.sqrt(math.pi) / 2 * math.erf(age) + 0.013 * failed)

    return model, least(cost, 0.1, 3)
