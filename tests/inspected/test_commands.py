import contextlib
import json
import random
import re

import pytest
from scipy.linalg import expm

import mendp
from mendp import InputError, Units
from mendp.explore import compare, sweep
from mendp.report import plot
from mendp.report.html.content import page
from tests.inspected.units import REFERENCE, solved, unit


def path(name):
    return REFERENCE / f"{name}.toml"


def test_the_rules_in_words():
    assert str(solved("wear-fixed")).startswith(
        "inspect every 0.18; at wear below 0.6 keep it; from 0.6 replace"
    )
    assert solved("grades-noisy").rule.words == (
        "inspect every 1; replace at a reading of bad, or after 2 readings in a row of worn"
    )
    free = solved("wear-free")
    assert free.rule.words.startswith("at wear below 0.1") and free.rule.words.count(";") < 9
    assert free.cost < free.rule.cost < 1.01 * free.cost


def test_a_rule_says_what_to_do_past_its_age_of_replacement():
    grades = mendp.Grades([[0, 0.002], [0, 0]], ["3e-9 * age**2", "0.004 + 1e-5 * age"])
    problem = mendp.InspectedUnit(
        grades, inspect=50, replace=1000, replace_failed=1500, failure="hidden", downtime=40
    )
    rule = mendp.solve(problem, tolerance=1e-2).rule
    assert rule.words.endswith("without inspecting (at once if older)")
    assert rule.policy.schedules[1].at(500).action == "replace"


def test_the_words_carry_the_units():
    text = str(solved("grades-free", units=Units("years", "EUR")))
    assert "inspect again in 0.9 years" in text and text.endswith("EUR a year")


def test_json_holds_the_whole_policy(run):
    answer = json.loads(run("solve", path("grades-ageing"), "--json").stdout, parse_constant=pytest.fail)
    assert answer["replace_from"] == pytest.approx({"low": 1.75, "raised": 0.75, "high": 0.25})
    assert answer["error"] < 1e-7 and answer["schedules"]["low"]["action"][0] == "inspect"
    assert solved("grades-noisy").to_dict()["plan"]["next"].keys() == {"good", "worn", "bad"}


@pytest.mark.parametrize(
    "name, state, words",
    [
        ("wear-fixed", "0.3", "at wear 0.3: inspect again in 0.18"),
        ("wear-fixed", "wear=0.2, 0.4, 0.7", "at wear 0.7: replace"),
        ("wear-fixed", "1.2", "it has failed: replace"),
        ("wear-fixed", "0.3,failed", "it has failed: replace"),
        ("grades-noisy", "good,Failed", "it has failed: replace"),
        ("grades-free", "Good", "in grade good: inspect again in 0.90"),
        ("grades-ageing", "low,raised", "at age 0.5: inspect again"),
        ("grades-ageing", "grade=raised,age=0.75", "at age 0.75: replace"),
        ("grades-noisy", "good,worn", "at age 2: inspect again in 1"),
        ("grades-noisy", "readings=good 2 worn", "at age 3: replace"),
    ],
)
def test_at(run, name, state, words):
    assert words in run("solve", path(name), "--at", state).stdout


def test_the_chances_follow_bayes_rule():
    step = expm([[-0.31, 0.3, 0], [0, -0.6, 0.5], [0, 0, -1]])
    chances = (step[0] * [0.8, 0.1, 0]) @ step * [0.2, 0.8, 0.2]
    assert [*solved("grades-noisy").at("good", "worn").chances.values()] == pytest.approx(
        chances / sum(chances)
    )


@pytest.mark.parametrize(
    "name, state, message",
    [
        ("wear-fixed", "0,3", "decimal point"),
        ("wear-fixed", "wear=-1", "0 or more"),
        ("wear-fixed", "depth=1", "wear=0.3"),
        ("grades-noisy", "good,wron", "Did you mean 'worn'"),
        ("grades-noisy", "good,age=3", "every reading"),
        ("grades-ageing", "low,age=900", "unit of time"),
    ],
)
def test_a_bad_state_is_refused(run, name, state, message):
    done = run("solve", path(name), "--at", state)
    assert done.exit_code == 2 and message in " ".join(done.stderr.split())


def test_compare_shows_what_inspecting_is_worth():
    comparison = compare(unit("grades-free"))
    costs = {rule.name: rule.cost for rule in comparison.rules}
    assert [*costs] == ["optimum", "as worded", "fixed interval", "age", "run-to-failure"]
    assert costs["age"] == pytest.approx(solved("grades-free", inspect=1e4, discount_rate=0).cost)
    assert costs["run-to-failure"] == pytest.approx(60 * 0.31 / (1 + 0.3 / 0.6 * 1.5))
    best = comparison["fixed interval"]
    assert all(solved("grades-free", every=best.interval * by).cost > best.cost for by in (0.97, 1.03))


def test_compare_prices_exact_readings_without_alarm():
    comparison = compare(unit("grades-noisy", readings=((0.9, 0.1, 0), (0, 1, 0), (0, 0, 1))), tolerance=1e-2)
    assert comparison["exact readings"].cost == pytest.approx(5.474190) and not comparison.notes
    assert comparison["free waits"].cost < comparison.best.cost


def test_sweep():
    vary = {"replace_failed": [60, 11], "rates.worn.bad": [0.5, 0.1]}
    points = sweep(unit("grades-noisy", readings=None), vary).points
    assert points[0].cost == pytest.approx(5.474190) and points[0].form == "inspection, replace in worn, bad"
    assert points[2].form == "inspection" and points[3].cost < points[2].cost
    with pytest.raises(InputError, match="Did you mean 'every'"):
        sweep(unit("wear-fixed"), {"evry": [1]})


@pytest.mark.parametrize(
    "name, label",
    [
        ("wear-free", "wear that was read"),
        ("grades-free", "wait"),
        ("grades-ageing", "age at the reading"),
        ("grades-noisy", "age"),
    ],
)
def test_plot(name, label):
    axes = plot(solved(name)).axes[-1]
    assert axes.get_xlabel() == label and axes.has_data()


@pytest.mark.parametrize(
    "name, old, new, message",
    [
        ("wear-fixed", "every", "interval", "called 'every'"),
        ("wear-fixed", "every = 0.18", "every = 0", "every must be above 0"),
        ("wear-fixed", "fails_at = 1", "", "fails_at is missing"),
        ("wear-fixed", "fails_at = 1", "fails_at = 1e9", "same unit of wear"),
        ("wear-fixed", "every = 0.18", "readings = [[1]]", "readings are for grades"),
        ("wear-fixed", "shape", 'records = "w.csv"\nshape', "shape does not go with records"),
        ("wear-fixed", '"gamma"', '"wiener"', "gamma, markov"),
        ("wear-hidden", '"hidden"', '"hiden"', "Did you mean 'hidden'"),
        ("grades-free", "[0, 0.3, 0]", "[0.7, 0.3, 0]", "not the chances of one step"),
        ("grades-free", "[0, 0.3, 0]", "[0, 0.3]", "as long as each other"),
        ("grades-free", "[0.01, 0.1, 1]", "[0.01, 0.1]", "hazard must be a list of 3"),
        ("grades-free", "[0.01, 0.1, 1]", '[0.01, "t", 1]', "grade 'worn'"),
        ("grades-free", '"bad"', '"Worn"', "same name"),
        ("grades-noisy", "[0.1, 0.8, 0.1]", "[0.1, 0.8, 0.2]", "'worn' must sum to 1"),
    ],
)
def test_a_bad_file_is_refused(name, old, new, message):
    with pytest.raises(InputError, match=message):
        mendp.loads(path(name).read_text().replace(old, new))


def test_a_damaged_file_gives_a_unit_or_a_clear_error():
    chance = random.Random(0)
    odd = ["[]", "[[]]", "{}", "[" * 40 + "]" * 40, '""', '"age"', "true", "1979-05-27"]
    odd += ["-1", "0", "1e400", "nan", "9" * 400]
    for source in sorted(REFERENCE.glob("*.toml")) * 25:
        text = re.sub("#.*", "", source.read_text())
        values = re.finditer(chance.choice([r'[\d.]+|"[^"]*"', r"(?<== ).*", r"\[[^][]*\]"]), text)
        start, stop = chance.choice([*values]).span()
        with contextlib.suppress(InputError):
            assert isinstance(
                mendp.loads(text[:start] + chance.choice(odd) + text[stop:]), mendp.InspectedUnit
            )


@pytest.mark.parametrize("rate, saving", [(0, "per unit time ("), (0.1, "%) better than")])
def test_the_report_says_what_inspecting_saves(rate, saving, monkeypatch):
    monkeypatch.setattr("mendp.validate.inspected.simulation._CYCLES", 4000)
    made = page(unit("grades-free", discount_rate=rate), tolerance=1e-2)
    assert made.passed and saving in made.html


def test_grades_that_are_numbers_are_not_also_counted_from_one():
    text = path("grades-free").read_text().replace('["good", "worn", "bad"]', "[0, 1, 2]")
    result = mendp.solve(mendp.loads(text))
    assert result.at(0).decision == result.first and result.at(2).decision.action == "replace"
    with pytest.raises(InputError, match="no reading '3'"):
        result.at(3)


def test_inputs_that_may_be_slips_are_noted():
    transposed = mendp.Grades([[0, 0, 0], [0.3, 0, 0], [0, 0.5, 0]], [0.01, 0.1, 1])
    assert "reaches grade 2 or 3" in mendp.solve(unit("grades-free", condition=transposed)).notes[0]
    assert mendp.Grades([[0, 0, 1], [0, 0, 0], [0, 1, 0]], [1, 1, 1]).unreached == []
    assert "costs nothing while" in solved("grades-free", failure="hidden", every=1).notes[0]


def test_a_generator_is_as_good_as_rates():
    text = path("grades-free").read_text().replace("[0, 0.3, 0]", "[-0.3, 0.3, 0]")
    assert mendp.loads(text).condition.rates == unit("grades-free").condition.rates
