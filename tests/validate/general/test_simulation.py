"""The simulator against closed forms, for every key of the language, under policies that are written here."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from mendp import InputError, Model
from mendp.validate.general.simulation import Guess, IllegalChoiceError, Strategy, simulate
from mendp.validate.general.simulation.motion import ACCURACY, Motion

RENEW = {"cost": 1, "set": {"age": 0}}


def first_choice(values, event):
    return np.zeros(len(values["age"]), int)


NEVER = Strategy(lambda state, within: (within + np.inf, np.full(len(within), -1)), first_choice)


def at_age(age, choices=first_choice):
    return Strategy(
        lambda state, within: (np.maximum(age - state["age"], 0), np.zeros(len(within), int)), choices
    )


def age_replacement(shape, age, rate=0.0, downtime=0.0):
    """A failure costs 5, and a planned replacement 1 and the downtime."""
    model = Model(
        {"age": "clock"},
        {"failure": {"rate": "unit(age)", "cost": 5, "set": {"age": 0}}},
        {"replace": RENEW | {"duration": downtime}},
        lives={"unit": {"family": "weibull", "shape": shape, "scale": 1}},
        discount_rate=rate,
    )
    kept = math.exp(-(age**shape) - rate * age)
    time = quad(lambda x: math.exp(-(x**shape) - rate * x), 0, age)[0]
    failed = 1 - kept - rate * time
    time += kept * (-math.expm1(-rate * downtime) / rate if rate else downtime)
    return model, at_age(age), (5 * failed + kept) / time / (rate or 1)


def seasonal(**more):
    """It never comes back to its start. A failure costs 2 on average, and they come at the rate 1."""
    failure = {"rate": 1, "cost": "2 + cos(2 * pi * season)", "set": {"age": 0}}
    return Model({"age": "clock", "season": {"kind": "clock", "period": 1}}, {"failure": failure}, **more)


CASES = {
    "age replacement": age_replacement(3, 0.7),
    "infinite hazard at 0": age_replacement(0.4, 1.5),
    "discounted downtime": age_replacement(2, 0.5, rate=0.3, downtime=0.4),
    "downtime": age_replacement(2, 0.5, downtime=0.4),
    "a rate that jumps": (
        Model({"age": "clock"}, {"failure": RENEW | {"rate": "0 if age < 0.7 else 2"}}),
        NEVER,
        1 / 1.2,
    ),
    "thousands of repairs in a cycle": (
        Model({"age": "clock"}, {"failure": {"rate": "1e4 * age", "cost": 1e-4}}, {"replace": RENEW}),
        at_age(1),
        1.5,
    ),
    "no cycles": (seasonal(), NEVER, 2),
    "no cycles, discounted": (seasonal(discount_rate=0.004), NEVER, 2 / 0.004),
    "a clock that stops, and a horizon": (
        Model({"age": {"kind": "clock", "max": 1}}, operate="age", horizon=3),
        NEVER,
        2.5,
    ),
    "a downtime past the horizon": (
        Model({"age": "clock"}, {}, {"replace": RENEW | {"duration": 1}}, operate=1, horizon=4.5),
        at_age(1.5),
        3 + 2,
    ),
    "a clock that runs only while down": (
        Model(
            {"age": {"kind": "clock", "runs": "down == 1"}, "down": {"kind": "count", "max": 1}},
            {
                "failure": {"rate": "2 * (1 - down)", "set": {"down": 1}},
                "mended": {"at": {"age": 0.25}, "set": {"age": 0, "down": 0}},
            },
            operate="3 * down",
        ),
        NEVER,
        1,
    ),
    "a timed event that a downtime passes": (
        Model(
            {"age": {"kind": "clock", "period": 2}},
            {
                "stop": {"at": {"age": 1}, "cost": 1, "duration": 0.5},
                "missed": {"at": {"age": 1.2}, "cost": 9},
            },
            operate=2,
        ),
        NEVER,
        2,
    ),
    "events that are due together": (
        Model(
            {"age": "clock"},
            {
                name: {"at": {"age": 2}} | each
                for name, each in (("a", {"cost": 3}), ("b", RENEW), ("c", RENEW))
            },
        ),
        NEVER,
        2,
    ),
    "an action between events that are due together": (
        Model(
            {"age": {"kind": "clock", "period": 1}, "broken": {"kind": "count", "max": 1}},
            {
                "breaks": {"at": {"age": 1}, "set": {"broken": 1}},
                "audit": {"at": {"age": 1}, "cost": "2 + 10 * broken", "set": {"broken": 0}},
            },
            {"fix": {"when": "broken", "cost": "age", "set": {"broken": 0}}},
        ),
        Strategy(NEVER.next_action, first_choice, lambda state, event: state["broken"].astype(int) - 1),
        3,
    ),
    "events that are due together, of which the first stops the clocks": (
        Model(
            {name: {"kind": "clock", "runs": "up"} for name in ("age", "use")}
            | {"up": {"kind": "count", "max": 1, "start": 1}},
            {
                "stop": {"at": {"age": 1}, "set": {"up": 0}},
                "bill": {"at": {"age": 1}, "cost": 6},
                "put off": {"at": {"use": 1}, "cost": 9},
                "restart": {"rate": "1 - up", "set": {"age": 0, "use": 0, "up": 1}},
            },
        ),
        NEVER,
        3,
    ),
    "a draw that is seen": (
        Model(
            {"age": "clock"},
            {
                "failure": {
                    "rate": 1,
                    "draw": {"quote": {"family": "exponential", "scale": 1}},
                    "choices": {"repair": {"cost": "quote", "set": {"age": 0}}, "replace": RENEW},
                }
            },
        ),
        Strategy(NEVER.next_action, lambda values, event: (values["quote"] > 1).astype(int)),
        1 - math.exp(-1),
    ),
    "draws that are not seen": (
        Model(
            {"age": "clock"},
            {},
            {
                "replace": {
                    "draw": {
                        "luck": {"chance": 0.25},
                        "delay": {"family": "uniform", "low": 0, "high": "2 - luck"},
                    },
                    "cost": "4 * luck",
                    "duration": "delay",
                    "set": {"age": 0},
                }
            },
        ),
        at_age(1),
        1 / 1.875,
    ),
    "a level and no clock": (
        Model(
            {"age": {"kind": "level", "max": 3}},
            {
                "shock": {
                    "rate": 2,
                    "draw": {"hit": {"family": "exponential", "scale": 1}},
                    "choices": {
                        "survive": {"when": "age + hit < 3", "set": {"age": "age + hit"}},
                        "fail": RENEW | {"when": "age + hit >= 3"},
                    },
                }
            },
        ),
        NEVER,
        2 / 4,
    ),
    "actions in a row": (
        Model(
            {"age": "clock", "spare": {"kind": "count", "max": 1}},
            {},
            {"order": {"cost": 2, "set": {"spare": 1}}, "fit": {"cost": 1, "set": {"age": 0, "spare": 0}}},
        ),
        Strategy(lambda state, within: (2 - state["age"], state["spare"].astype(int)), first_choice),
        1.5,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_interval_holds_the_exact_cost_although_the_guess_is_wrong(name):
    model, strategy, exact = CASES[name]
    guess = Guess(
        0.7, lambda state: 0.3 * np.sin(3 * state["age"]), gain=0.3 * (model.criterion == "average")
    )
    cost = simulate(model, strategy, guess, paths=100 if "no cycles" in name else 400).cost
    assert cost.covers(exact)
    assert cost.margin() < 0.12 * exact


def test_the_interval_is_as_wide_as_the_estimates_spread():
    model, strategy, exact = CASES["age replacement"]
    costs = [simulate(model, strategy, Guess(1), paths=100, seed=seed).cost for seed in range(12)]
    assert 0.5 < np.std([(cost.value - exact) / cost.error for cost in costs]) < 1.5


def test_a_cost_that_never_settles_is_not_vouched_for():
    model = Model({"age": "clock"}, {"failure": {"rate": 1, "cost": "age"}})
    assert "not settled" in simulate(model, NEVER, Guess(1), paths=100).cost.doubt


def test_a_policy_under_which_no_time_passes_is_not_vouched_for():
    assert (
        "no time passes"
        in simulate(CASES["downtime"][0].changed(actions={"a": RENEW}), at_age(0), Guess(1)).cost.doubt
    )


def test_a_choice_that_is_not_allowed_is_refused():
    model = Model({"age": "clock"}, {}, {"replace": RENEW | {"when": "age >= 0.3"}})
    assert simulate(model, at_age(0.3), Guess(0.07)).cost.covers(1 / 0.3)
    with pytest.raises(IllegalChoiceError, match=r"takes replace at age = 0\.2"):
        simulate(model, at_age(0.2), Guess(1))


def test_an_event_comes_when_the_integral_of_its_rate_says():
    motion, exposure = Motion(Model({"age": "clock"}, {"e": {"rate": "5 * age**4"}})), np.logspace(-5, 2, 50)
    times = motion.until_event({"age": np.zeros(50)}, exposure, np.full(50, 20.0), np.array([True]))
    assert times**5 == pytest.approx(exposure, abs=ACCURACY)


def test_a_doubt_is_said_in_the_units_of_the_model():
    model = Model({"age": "clock"}, operate="age", units={"time": "years"})
    assert simulate(model, NEVER, Guess(1), paths=100).cost.doubt.endswith("in a time of 128 years")


def test_too_few_paths_are_refused():
    with pytest.raises(InputError, match="paths must be"):
        simulate(*CASES["downtime"][:2], Guess(1), paths=5)
