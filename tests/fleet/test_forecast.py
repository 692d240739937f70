import math

import numpy as np
import pytest
from scipy import stats

import mendp
from mendp import Durations, Exponential, InputError, Mode, Policy, Unit, Warranty, Weibull
from mendp.fleet.forecasts import forecast

WEAR = Weibull(2.5, 4)
MODES = [Mode(Exponential(5), name="shock", repair=0.3), Mode(WEAR, name="wear", breakdown=6)]
BAND = Policy(good=[2.3, 5])
CASES = {
    "age": (Unit(WEAR, 1, breakdown=4), Policy(replace_at=2.3), 1.1),
    "overdue": (Unit(WEAR, 1, breakdown=4, resale="0.5 * exp(-age)"), BAND, 4),
    "past the band": (Unit(WEAR, 1, breakdown=4), BAND, 5.5),
    "very old": (Unit(WEAR, 1, breakdown=4), Policy(), 4000),
    "infant deaths": (Unit(Weibull(0.5, 2), 1, breakdown=1), Policy(), None),
    "nearly certain": (Unit(Weibull(60, 1.3), 1, breakdown=1), Policy(), 0.2),
    "repairs": (Unit(WEAR, 2, repair="1 + age / 4", operate="age"), Policy(failed=[0, 1, 3], good=[4.2]), 2),
    "repair for ever": (Unit(WEAR, 2, repair=1, discount_rate=0.1), Policy(failed=[]), 2),
    "warranty": (Unit(WEAR, 3, breakdown=1, warranty=Warranty(2, "pro-rata")), Policy(replace_at=3), None),
    "used": (Unit(WEAR, "3 / (1 + bought_age)", purchase_age=(0, 3)), Policy(buy_at=1, replace_at=3.4), 0.5),
    "downtime": (
        Unit(WEAR, 1, operate=1, durations=Durations(replace=0.3, replace_failed="0.2 + age / 3")),
        Policy(replace_at=2.5),
        2,
    ),
    "modes": (Unit(MODES, 2, breakdown=1), Policy(failed=[[2], [0]], good=[3.7]), 1),
    "bounded life": (Unit(stats.uniform(0, 3), 1, breakdown=2), Policy(), 2.5),
}


class Uniform(mendp.Life):
    """`stats.uniform(0, 3)` in closed form, which is far quicker to draw from."""

    end = 3.0

    def _hazard(self, age):
        return 1 / (3 - age)

    def _cumulative_hazard(self, age):
        return -np.log1p(-age / 3)

    def _age_at(self, level):
        return -3 * np.expm1(-level)


def simulate(unit, policy, age, periods, period, runs=20_000):
    """Spending, failures, replacements and planned ones by (stream, period, run), event by event."""
    rng, totals = np.random.default_rng(0), np.zeros((4, periods + 1, runs))
    run, now, ages = (
        np.arange(runs),
        np.zeros(runs),
        np.full(runs, policy.buy_at if age is None else age, float),
    )
    price, edges = float(unit.replace(policy.buy_at)), np.array([*policy.good, math.inf])
    while len(run):
        slot = (now / period + 1e-12).astype(int)
        fails = unit.life.age_at(unit.life.cumulative_hazard(ages) + rng.exponential(size=len(run)))
        due = np.where(policy.replaces_good(ages), ages, edges[np.searchsorted(edges, ages, side="right")])
        ends = ages + (slot + 1) * period - now
        later = np.minimum(np.minimum(fails, due), ends)
        planned, failed = later == due, (later == fails) & (later < due)
        totals[0, slot, run] += unit.operate((ages + later) / 2) * (later - ages)  # exact while it is linear
        now, ages = now + later - ages, later
        hazards = unit.hazards(ages)
        modes = (rng.random(len(run)) * hazards.sum(axis=0) > hazards.cumsum(axis=0)).sum(axis=0)
        cost, renewed = planned * (price - unit.resale(ages)), planned.copy()
        for mode, repair in enumerate(unit.repairs):
            hit, replaces = failed & (modes == mode), policy.replaces_failed(ages, mode)
            cost += (hit & replaces) * (price + unit.failure_surcharge(ages, mode))
            cost += (hit & ~replaces) * (0 if repair is None else repair(ages))
            renewed |= hit & replaces
        totals[:, np.minimum((now / period + 1e-12).astype(int), periods), run] += [
            cost,
            failed,
            renewed,
            planned,
        ]
        now += renewed * np.where(planned, unit.durations.replace(ages), unit.durations.replace_failed(ages))
        ages[renewed] = policy.buy_at
        run, now, ages = (each[now / period + 1e-12 < periods] for each in (run, now, ages))
    return totals[:, :periods]


def streams(found):
    return np.array([found.spending, found.failures, found.replacements, found.planned_replacements])


def agrees(found, simulated):
    runs = simulated.shape[-1]
    return np.all(
        np.abs(streams(found) - simulated.mean(-1)) <= 4.5 * simulated.std(-1) / runs**0.5 + 10 / runs
    )


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_simulation(name):
    unit, policy, age = CASES[name]
    twin = unit.changed(life=Uniform()) if name == "bounded life" else unit
    assert agrees(forecast(unit, policy, 8, 1.0, age), simulate(twin, policy, age, 8, 1.0))


def test_the_simulation_tells_a_wrong_age_or_policy():
    unit, policy, age = CASES["age"]
    simulated = simulate(unit, policy, age, 8, 1.0)
    assert not agrees(forecast(unit, policy, 8, 1.0, age + 0.1), simulated)
    assert not agrees(forecast(unit, Policy(replace_at=2.35), 8, 1.0, age), simulated)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_renewal_function_of_two_stages(scale):
    times = np.arange(11) / 2
    expected = np.diff(times / 2 - (1 - np.exp(-2 * times)) / 4)
    found = forecast(Unit(mendp.Gamma(2, scale), scale, breakdown=2 * scale), Policy(), 10, scale / 2)
    assert found.failures == pytest.approx(expected, abs=1e-5)
    assert found.spending / scale == pytest.approx(3 * expected, abs=3e-5)


def test_a_replacement_on_the_boundary_is_in_the_later_period():
    found = forecast(Unit(WEAR, 1, repair=1), Policy(repair_until=0.3, replace_at=0.3), 7, 0.1, age=0.3)
    assert found.planned_replacements == pytest.approx([1, 0, 0, 1, 0, 0, 1], abs=1e-9)


@pytest.mark.parametrize("name", ["age", "repairs", "warranty", "downtime", "modes"])
def test_late_periods_have_the_long_run_rates(name):
    unit, policy, age = CASES[name]
    found, rates = forecast(unit, policy, 3, 250.0, age), mendp.evaluate(unit, policy)
    expected = [rates.cost, rates.failure_rate, rates.replacement_rate]
    assert streams(found)[:3, -1] / 250 == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize(
    ("unit", "policy", "arguments", "words"),
    [
        (Unit(WEAR, 1, repair=1, durations=Durations(repair=1)), Policy(repair_until=2), (3, 1), "take time"),
        (Unit(stats.uniform(0, 3), 1), Policy(), (3, 1, 3.5), "outlives 3"),
        (Unit(WEAR, 1), Policy(replace_at=1e-9), (3, 1), "too often"),
        (Unit(WEAR, 1), Policy(), (0, 1), "periods must be"),
        (Unit(WEAR, 1), Policy(), (2.5, 1), "periods must be"),
        (Unit(WEAR, 1), Policy(), (3, 0), "period must be above 0"),
        (Unit(WEAR, 1), Policy(), (3, 1, -1), "age must be"),
    ],
)
def test_refusals(unit, policy, arguments, words):
    with pytest.raises(InputError, match=words):
        forecast(unit, policy, *arguments)
