import math
import pickle
import random
import re
import tomllib
from contextlib import suppress

import numpy as np
import pytest
from scipy import stats

import mendp
from mendp import InputError, Model

KIJIMA = """
[parameters]
share = "2 * half"
half = 0.3
[lives]
unit = { family = "weibull", shape = "10 * half", scale = 1 }
worn = { hazard = "half * age**2 + 1e-3" }
[state]
age = { kind = "clock" }
repairs = { kind = "count", max = "10 * half" }
[events.failure]
rate = "unit(age)"
choices.repair = { cost = 4, set = { age = "share * age", repairs = "repairs + 1" } }
choices.replace = { cost = 8, set = { age = 0 } }
[actions]
replace = { cost = 6, set = { age = 0 } }
"""


def test_any_number_may_be_a_formula_in_the_parameters():
    model = mendp.loads(KIJIMA)
    assert model.parameters == {"share": 0.6, "half": 0.3}
    assert (model.lives["unit"], model.variables["repairs"].max) == (mendp.Weibull(3, 1), 3)
    assert model.lives["worn"].hazard(2.0) == pytest.approx(1.201)
    assert model.with_parameters(half=0.4).parameters["share"] == 0.8


def test_a_choice_reads_the_state_as_it_was_and_is_held_in_range():
    state = {"a": {"kind": "level", "max": 2}, "b": {"kind": "level", "max": 2}}
    model = Model(state, actions={"swap": {"set": {"a": "b + 1", "b": "a"}}})
    outcome = model.outcome(model.actions[0], {"a": np.array([0.5, 1]), "b": np.array([0.25, 1.5])})
    assert (outcome.state["a"].tolist(), outcome.state["b"].tolist()) == ([1.25, 2], [0.5, 1])
    assert outcome.held["a"].tolist() == [False, True]


def test_only_the_calendar_goes_on_in_a_downtime():
    state = {"age": "clock", "season": {"kind": "clock", "period": 1}}
    model = Model(state, actions={"rest": {"duration": 0.5}}, horizon=2)
    after = model.outcome(
        model.actions[0], {"age": np.ones(1), "season": np.array([0.75]), "time": np.array([1.75])}
    )
    assert {name: value[0] for name, value in after.state.items()} == {"age": 1, "season": 0.25, "time": 2}


def test_a_model_without_a_choice_leaves_the_first_as_it_was():
    model = mendp.loads(KIJIMA)
    assert model.without("failure.repair").decisions == ["replace"]
    assert model.without("replace").decisions == ["failure.repair", "failure.replace"]
    assert pickle.loads(pickle.dumps(model)).decisions == model.decisions == ["replace", *model.decisions[1:]]
    with pytest.raises(InputError, match=r"Did you mean 'failure\.repair'"):
        model.without("failure.repar")


@pytest.mark.parametrize(
    "function",
    [
        lambda age, n, k: k * age if n == 1 else max(age, 2) + n,
        lambda age, n, k: np.where(n == 1, k * age, np.maximum(age, 2) + n),
        lambda age, n, k: [max(age, 2), k * math.fabs(age), max(age, 2) + 2][n],
        lambda age, n, k: k * age if n == 1 else np.max([age, 2]) + n,
    ],
)
def test_a_function_gives_what_its_formula_does(function):
    state, formula = (
        {"age": "clock", "n": {"kind": "count", "max": 2}},
        "k * age if n == 1 else max(age, 2) + n",
    )
    values = {"age": np.linspace(0, 4, 30), "n": np.arange(30.0) % 3}
    ours, wanted = (
        Model(state, operate=each, parameters={"k": 3}).operate(values) for each in (function, formula)
    )
    assert ours.tolist() == wanted.tolist()


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (lambda a, b: (a == 3) + (b == 0), "(a == 3) + (b == 0)"),
        (lambda a, b: (a > 3) - (b > 1), "(a > 3) - (b > 1)"),
        (lambda a, b: np.where(~(a > 3), b, 7), "b if a <= 3 else 7"),
        (lambda a, b: (a > b).astype(float), "a > b"),
    ],
)
@pytest.mark.parametrize("points", [1, 40])
def test_a_comparison_is_1_or_0_in_a_function_too(function, formula, points):
    values = {"a": 39.0 - np.arange(40)[-points:] + 4 * (points == 1), "b": np.arange(points) % 3.0}
    ours, wanted = (Model({"a": "clock", "b": "clock"}, operate=each).operate for each in (function, formula))
    assert ours(values).tolist() == wanted(values).tolist()


@pytest.mark.parametrize("rate", ["unit(age - 1)", lambda unit, age: unit(age - 1)])
@pytest.mark.parametrize("shape", [1, 2.5, 3])
def test_a_life_has_no_hazard_before_it_begins(rate, shape):
    shifted = Model({"age": "clock"}, operate=rate, lives={"unit": mendp.Weibull(shape, 1)}).operate
    ages = {"age": np.array([0, 0.5, 2])}
    assert shifted(ages).tolist() == [0, 0, shape]
    assert shifted.branch(ages)[0] == shifted.branch(ages)[1] != shifted.branch(ages)[2]


@pytest.mark.parametrize(
    ("rate", "scale"),
    [("unit(age / 3)", 3), (lambda unit, age: unit(age / 3), 3), (lambda unit, age: unit(math.fabs(age)), 1)],
)
def test_a_narrow_hump_in_a_life_is_seen_through_its_argument(rate, scale):
    lives = {"unit": f"2 * {scale} * age + 3000 * exp(-((age - 0.2) / 1e-4)**2)"}
    renew = {"renew": {"cost": 4, "set": {"age": 0}}}
    result = mendp.solve(Model({"age": "clock"}, {"e": {"rate": rate, "cost": 1}}, renew, lives=lives))
    assert result.cost == pytest.approx(2 * math.sqrt(4 + 0.3 * scale * math.sqrt(math.pi)), abs=result.error)


def test_a_gamma_process_gains_nothing_in_no_time():
    wear = {"family": "gamma", "shape": "age", "scale": 1}
    (draw,) = Model({"age": "clock"}, {"e": {"rate": 1, "draw": {"x": wear}}}).events["e"].draws
    assert draw.at(np.zeros(2), {"age": np.arange(2.0)}) == pytest.approx([0, math.log(2)])


def test_a_draw_is_not_whole_because_another_event_has_a_chance_of_that_name():
    draws = {"e": {"chance": 0.5}, "f": {"family": "exponential", "scale": 1}}
    events = {name: {"rate": 1, "draw": {"x": draw}} for name, draw in draws.items()}
    assert not Model({"age": "clock"}, events).is_whole("x")
    assert Model({"age": "clock"}, {"e": events["e"]}).is_whole("x")


def test_a_parameter_is_used_by_way_of_another_or_by_a_function():
    parameters = {"a": 1, "b": "a", "c": 2, "d": "f", "f": 3}
    model = Model({"age": "clock"}, {"e": {"rate": "b"}}, operate=lambda c: c, parameters=parameters)
    assert model.unused_parameters == ["d", "f"]


@pytest.mark.parametrize(
    ("given", "distribution"),
    [
        ({"family": "exponential", "scale": 2}, stats.expon(scale=2)),
        ({"family": "weibull", "shape": 1.5, "scale": 2}, stats.weibull_min(1.5, scale=2)),
        ({"family": "gamma", "shape": 0.7, "scale": 2}, stats.gamma(0.7, scale=2)),
        ({"family": "lognormal", "mu": 1, "sigma": 0.5}, stats.lognorm(0.5, scale=math.e)),
        ({"family": "loglogistic", "shape": 3, "scale": 2}, stats.fisk(3, scale=2)),
        ({"family": "gompertz", "shape": 0.3, "rate": 2}, stats.gompertz(0.3, scale=0.5)),
        ({"family": "normal", "mean": -1, "sd": 2}, stats.norm(-1, 2)),
        ({"family": "uniform", "low": 1, "high": 4}, stats.uniform(1, 3)),
        ({"hazard": "2 * age"}, stats.weibull_min(2)),
        (stats.gamma(2), stats.gamma(2)),
    ],
)
def test_a_draw_has_its_distribution(given, distribution):
    (draw,) = Model({"age": "clock"}, {"e": {"rate": 1, "draw": {"x": given}}}).events["e"].draws
    scores = np.linspace(-4, 4, 9)
    assert draw.at(scores, {"age": np.zeros(9)}) == pytest.approx(
        distribution.ppf(stats.norm.cdf(scores)), 1e-8
    )


def test_a_life_may_come_from_records(tmp_path):
    (tmp_path / "lives.csv").write_text("time\n" + "\n".join(map(str, range(3, 15))))
    text = KIJIMA.replace(
        'family = "weibull", shape = "10 * half", scale = 1', 'family = "weibull", records = "lives.csv"'
    )
    (tmp_path / "model.toml").write_text(text)
    fitted = mendp.load(tmp_path / "model.toml").lives["unit"].fitted
    assert fitted["shape"] == pytest.approx(stats.weibull_min.fit(range(3, 15), floc=0)[0], 1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"share * age"', '"shar * age"', "events.failure.choices.repair.set.age: cannot use the formula"),
        ('"share * age"', '"shar * age"', "Did you mean 'share'"),
        ('"unit(age)"', '"unti(age)"', "Did you mean 'unit'"),
        ('"unit(age)"', '"unit"', "'unit' is a life: write unit(age)"),
        ('"unit(age)"', "-1", "events.failure.rate is -1, but must be 0 or more"),
        ('rate = "unit(age)"', "", "events.failure needs either a rate or a time"),
        ('rate = "unit(age)"', "at = { repairs = 1 }", "repairs is a count, and only a clock"),
        ('rate = "unit(age)"', "rate = 1\ncost = 2", "events.failure has choices, so move its cost"),
        ('"repairs + 1"', "0.5", "events.failure.choices.repair.set.repairs is 0.5, but must be a whole"),
        ("cost = 6, set = { age", "cost = 6, set = { aeg", "actions.replace.set: 'aeg' is not in [state]"),
        ("cost = 6", "price = 6", "actions.replace: unknown key 'price'"),
        ("cost = 6", "cost = [6]", "actions.replace.cost must be a number"),
        ("cost = 6", "duration = -1", "actions.replace.duration is -1"),
        ("cost = 6", 'when = "x", draw.x = { chance = 0.5 }', "drawn only after the choice is taken"),
        ("cost = 6", "draw.x = { chance = 1.5 }", "actions.replace.draw.x.chance is 1.5"),
        ("cost = 6", 'draw.x = { family = "normal", mu = 1 }', "this family takes mu and sigma"),
        ("replace = { cost = 6", "wait = { cost = 6", "'wait' is the name for taking no action"),
        ('kind = "clock"', 'kind = "level"', "state.age: a level needs a max"),
        ('kind = "clock"', 'kind = "clock", runs = "age < 1"', "may read only counts"),
        ('kind = "clock"', 'kind = "clock", max = 1, period = 2', "Remove one"),
        ('kind = "clock"', 'kind = "clock", max = 1, start = 2', "state.age.start is 2"),
        ("half = 0.3", 'half = "share"', "Give one a number"),
        ("half = 0.3", "half = 0.3\nlambda = 1", "formulas reserve the word 'lambda'"),
        ("half = 0.3", "half = 0.3\nage = 1", "the name 'age' is in use already"),
        ("half = 0.3", "half = 0.3\ndiscount_rate = 0.1", "parameters.discount_rate has no effect there"),
        ("[state]", 'operate = "2 * age"\n[state]', "lives.operate has no effect there. Move it"),
        ('"share * age"', '"share(age)"', "To multiply, write share * (...)"),
        ('"share * age"', '"time"', "Give a horizon"),
        ("cost = 6", "cost" + ".a" * 6 + " = 6", "is a table, but must be a number or a formula"),
        pytest.param("half = 0.3", "h" * 101 + " = 0.3", "over 100 characters", id="long"),
        ("[actions]", "horizon = 3\n[actions]", "Move it to the top of the file"),
        ("[actions]", "[action]", "Did you mean 'actions'"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    assert old in KIJIMA
    with pytest.raises(InputError, match=re.escape(message)):
        mendp.loads(KIJIMA.replace(old, new))


def test_a_function_may_read_only_known_names():
    with pytest.raises(InputError, match=r"operate: the function's argument 'aeg' is unknown.*'age'"):
        Model({"age": "clock"}, operate=lambda aeg: aeg)


def many(count, value):
    return {f"x{k}": value for k in range(count)}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"actions": many(201, {})}, "the limit is 200"),
        ({"lives": many(21, "age")}, "the limit is 20"),
        ({"actions": {"a": {"draw": many(21, {"chance": 0.5})}}}, "the limit is 20"),
        ({"events": many(200, {"rate": 1, "choices": many(200, {})})}, "10,000 entries"),
        ({"actions": many(200, {"cost": "age" + " " * 1000})}, "100,000 characters"),
    ],
)
def test_a_model_beyond_the_limits_is_refused(parts, message):
    with pytest.raises(InputError, match=message):
        Model({"age": "clock"}, **parts)


def test_a_damaged_statement_is_a_model_or_a_clear_error():
    rng, made = random.Random(0), 0
    keys = [
        "rate",
        "at",
        "when",
        "set",
        "draw",
        "choices",
        "max",
        "period",
        "runs",
        "age",
        "family",
        "chance",
    ]
    junk = [0, -1, 0.5, 1e308, 10**400, math.nan, True, "", "age", "1/0", "count", [{}], {}, {"age": {}}]
    for _ in range(200):
        table = statement = tomllib.loads(KIJIMA.replace("worn =", "#"))
        while isinstance(inner := table[key := rng.choice(list(table))], dict) and rng.random() < 0.9:
            table = inner
        table[key if table is statement else rng.choice([key, *keys])] = rng.choice([*junk, table.pop(key)])
        with suppress(InputError):
            made += bool(Model(**statement))
    assert 0 < made < 200
