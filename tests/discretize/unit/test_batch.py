import math
from collections import Counter

import numpy as np
import pytest

import mendp
from mendp import Exponential, Gamma, Gompertz, LogLogistic, Lognormal, Unit, Weibull
from mendp.discretize.unit.batch.cells import plain_grid
from mendp.discretize.unit.batch.solver import is_plain, solve_batch
from mendp.discretize.unit.grid import LEVELS, first_grid
from tests import cases


def random_unit(rng):
    def between(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    scale, price, wide = between(1e-4, 1e6), between(1e-3, 1e6), rng.random() < 0.3
    lives = [
        Weibull(between(0.2, 100), scale),
        Weibull(between(1, 6), scale),
        Exponential(scale) if wide else Weibull(1 + between(1e-4, 0.3), scale),
        Gamma(between(0.3, 300) if wide else between(1, 10), scale),
        Lognormal(math.log(scale), between(0.01, 3) if wide else between(0.2, 1)),
        LogLogistic(between(0.5, 60) if wide else between(2, 8), scale),
        Gompertz(between(1e-8, 30), 1 / scale),
    ]
    life = lives[rng.integers(len(lives))]
    failure = price * (between(1e-3, 1e7) if rng.random() < 0.3 else between(0.2, 20))
    optional = {
        "repair": failure + price * rng.uniform(0, 1.1) if rng.random() < 0.6 else price * between(0.01, 10),
        "operate": price / scale * between(0.01, 100),
        "resale": price * rng.random(),
        "discount_rate": between(1e-4, 20) / life.scale_of_age,
    }
    terms = {name: value for name, value in optional.items() if rng.random() < 0.4}
    terms["breakdown" if rng.random() < 0.7 else "replace_failed"] = failure
    return Unit(life, price, **terms)


def assert_agrees(unit, found):
    result = mendp.solve(unit)
    assert found.cost == pytest.approx(result.cost, rel=1e-9, abs=0), unit
    assert found.policy.form == result.form, unit
    assert found.policy.good == pytest.approx(result.policy.good, rel=1e-6, abs=0), unit
    assert found.policy.failed[0] == pytest.approx(result.policy.failed[0], rel=1e-6, abs=0), unit


def test_agrees_with_solve_over_wide_ranges():
    rng = np.random.default_rng(0)
    units = [random_unit(rng) for _ in range(300)]
    seen = Counter()
    for unit, found in zip(units, solve_batch(units), strict=True):
        if found is not None:
            assert_agrees(unit, found)
            seen[found.policy.form, len(found.policy.good)] += 1
    assert seen.total() > 220
    assert seen.keys() >= {("age", 1), ("age", 2), ("run-to-failure", 0), ("(t,T)", 1), ("periodic", 1)}
    assert ("first-failure-after", 0) in seen


def test_the_compiled_grid_is_that_of_solve():
    """Or else one of them would report a far switch that the other does not reach."""
    rng = np.random.default_rng(1)
    for unit in (random_unit(rng) for _ in range(100)):
        nodes, _ = plain_grid(unit.life.age_at(LEVELS[0]), unit.life.scale_of_age, unit.discount_rate)
        assert nodes[-20:] == pytest.approx(first_grid(unit)[-20:], rel=1e-12, abs=0), unit


def test_reference_cases():
    units = {name: mendp.load(cases.path(name)) for name in cases.NAMES}
    solved = {name: found for name, found in zip(units, solve_batch([*units.values()]), strict=True) if found}
    assert solved
    for name, found in solved.items():
        expected = cases.expected(name)
        assert found.cost == pytest.approx(expected["cost"], rel=1e-11)
        for key in expected.keys() & {"replace_at", "repair_until", "good_switches", "failed_switches"}:
            wanted = math.inf if expected[key] is None else expected[key]
            assert getattr(found.policy, key) == pytest.approx(wanted, rel=1e-8), name


def test_periodic_replacement_in_closed_form():
    (found,) = solve_batch([Unit(Weibull(3, 10), 4, breakdown=9, repair=2)])
    assert (found.policy.replace_at, found.cost) == pytest.approx((10, 0.6), rel=1e-8)


@pytest.mark.parametrize("life", [Lognormal(0, 0.7), LogLogistic(4, 1)])
def test_a_band_narrower_than_a_cell_is_found(life):
    """Just above the breakdown cost at which planned replacement starts to pay."""
    low, high = 0.01, 100.0
    while high > low * (1 + 1e-6):
        middle = math.sqrt(low * high)
        pays = mendp.solve(Unit(life, 1, breakdown=middle)).form == "age"
        low, high = (low, middle) if pays else (middle, high)
    units = [Unit(life, 1, breakdown=high * factor) for factor in (0.9999, 1.0001, 1.01)]
    found = solve_batch(units)
    assert [len(each.policy.good) for each in found] == [0, 2, 2]
    for unit, each in zip(units, found, strict=True):
        assert_agrees(unit, each)


def test_an_everyday_fleet_never_falls_back():
    rows = np.random.default_rng(2).uniform([1.3, 10, 1.5, 0], [6, 100, 30, 0.1], (300, 4)).tolist()
    assert all(
        solve_batch([Unit(Weibull(k, s), 1, replace_failed=f, discount_rate=r) for k, s, f, r in rows])
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"life": "age"},
        {"breakdown": "1 + age"},
        {"wasted_life": 0.1},
        {"warranty": 1.0},
        {"purchase_age": 0.5},
        {"durations": mendp.Durations(replace=0.1)},
        {"one_cycle": mendp.OneCycle()},
        {"within": "run-to-failure"},
    ],
)
def test_other_features_are_left_to_solve(changes):
    unit = Unit(Weibull(2, 1), 1, breakdown=4)
    assert is_plain(unit)
    assert solve_batch([unit.changed(**changes)]) == [None]


@pytest.mark.parametrize(
    "unit",
    [
        Unit(Weibull(2, 1), 1, breakdown=4, repair=4),  # repairing and replacing tie past the planned age
        Unit(Weibull(2, 1), 0, breakdown=4),  # replaced without pause
        Unit(Weibull(0.8, 1), 1, breakdown=4, repair=6),  # repaired for ever
        Unit(Lognormal(0, 0.001), 1, breakdown=4, repair=6),  # so is this, but only a far age shows it
        Unit(LogLogistic(1.2, 1), 1, breakdown=4),  # much of its mean life lies beyond the grid
        Unit(LogLogistic(1.7, 1), 1, breakdown=2e4),  # its second switch depends on ages beyond the grid
        Unit(Weibull(2, 1), 1, breakdown=4, discount_rate=1e6),  # its cost is lost beside its price
    ],
)
def test_doubt_is_left_to_solve(unit):
    assert is_plain(unit)
    assert solve_batch([unit]) == [None]
