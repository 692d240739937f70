import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import mendp
from mendp import InputError, OneCycle, Unit, Weibull
from mendp.models.labels import Units
from mendp.models.lives.records import Records
from mendp.records.decision import uncertainty
from mendp.records.fitting import fit, parameter_intervals, plausible_lives, region

BEARINGS = Path(__file__).parents[2] / "examples" / "bearings.csv"


def typical(shape, size):
    """The lives at evenly spaced quantiles, which have no sampling luck."""
    return Records(stats.weibull_min(shape, scale=10).ppf((np.arange(size) + 0.5) / size))


@pytest.fixture
def quickly(few_draws, monkeypatch):
    monkeypatch.setattr(region, "_RAYS", 4)


def test_the_shape_interval_is_that_of_the_profile_likelihood():
    life = fit(BEARINGS, "weibull")
    time = life.evidence.records.time

    def profile(shape):
        return stats.weibull_min(shape, scale=np.mean(time**shape) ** (1 / shape)).logpdf(time).sum()

    floor = profile(life.shape) - 23 / 2 * math.log1p(stats.t(22).ppf(0.975) ** 2 / 22)
    expected = [optimize.brentq(lambda k: profile(k) - floor, life.shape, end) for end in (0.5, 9)]
    assert parameter_intervals(life.evidence)["shape"] == pytest.approx(expected, rel=2e-3)


def test_the_weighted_lives_have_the_exact_posterior_of_an_exponential():
    lives = plausible_lives(fit(Records([1, 2, 3, 4, 10]), "exponential").evidence, seed=0)
    assert sum(weight / life.scale for life, weight in lives) == pytest.approx(5 / 20, rel=2e-3)


def test_many_records_give_the_intervals_and_regret_of_the_delta_method(monkeypatch):
    monkeypatch.setattr(region, "_DRAWS", 32)
    monkeypatch.setattr(region, "_RAYS", 16)
    size = 2000
    life = fit(typical(3, size), "weibull")
    unit = Unit(life, 1, replace_failed=5)
    doubt = uncertainty(unit)

    def best_age(logs):
        return mendp.solve(unit.changed(life=Weibull(*np.exp(logs)))).replace_at

    # The inverse of Fisher's information, for the logarithms of shape and scale.
    c, k = 1 - np.euler_gamma, life.shape
    covariance = 6 / math.pi**2 / size * np.array([[1, c / k], [c / k, (math.pi**2 / 6 + c**2) / k**2]])
    here = np.log([life.shape, life.scale])
    slope = np.array([best_age(here + step) - best_age(here - step) for step in 1e-3 * np.eye(2)]) / 2e-3
    error, age = math.sqrt(slope @ covariance @ slope), doubt.result.replace_at
    assert np.subtract(doubt.intervals["replace_at"], age) == pytest.approx(
        [-1.96 * error, 1.96 * error], rel=0.04
    )
    off = [mendp.evaluate(unit, mendp.Policy(replace_at=age + side * error)).cost for side in (-1, 1)]
    assert doubt.regret == pytest.approx(np.mean(off) - doubt.result.cost, rel=0.06)
    assert doubt.pays is True


@pytest.mark.parametrize(("shape", "size", "pays"), [(1.15, 15, None), (0.5, 60, False)])
def test_whether_planned_replacement_pays(quickly, shape, size, pays):
    doubt = uncertainty(Unit(fit(typical(shape, size), "weibull"), 1, replace_failed=5))
    assert doubt.pays is pays
    assert ("cannot tell" in repr(doubt)) == (pays is None)
    assert json.loads(json.dumps(doubt.to_dict(), allow_nan=False))["intervals"]["replace_at"][1] is None


def test_choosing_the_exponential_does_not_rule_out_wear(quickly):
    doubt = uncertainty(Unit(fit(typical(1.1, 15)), 1, replace_failed=10))
    assert (doubt.result.life["family"], doubt.pays) == ("exponential", None)
    assert doubt.regret > 0
    assert doubt.decisions[0].excess == 0 < max(d.excess for d in doubt.decisions)


def test_an_age_beyond_the_records_is_said_once(quickly):
    time = typical(3, 200).time
    life = fit(Records(np.minimum(time, 5), time < 5), "weibull")
    notes = uncertainty(Unit(life, 1, replace_failed=2, repair=1.5)).notes
    assert sum("beyond all observed lives" in note for note in notes) == 1


def test_lives_with_no_answer_are_reported(quickly):
    # One cycle has a variance only above shape 2, and the bearings allow less.
    doubt = uncertainty(Unit(fit(BEARINGS, "weibull"), 1, replace_failed=5, one_cycle=OneCycle(0.05)))
    assert "has no answer for" in doubt.notes[-2]
    assert "regret leaves out" in doubt.notes[-1]


def test_the_table_has_the_units_of_the_problem(quickly):
    unit = Unit(fit(BEARINGS, "weibull"), 1e5, replace_failed=5e5, units=Units("hours", "EUR"))
    rows = uncertainty(unit).table()[1]
    assert [row[:2] for row in rows] == [("replace at age (hours)", "41.14"), ("cost (EUR an hour)", "4,811")]


def test_refusals():
    with pytest.raises(InputError, match="fitted to records"):
        uncertainty(Unit(Weibull(2, 1), 1))
    with pytest.raises(InputError, match="level"):
        uncertainty(Unit(fit(BEARINGS, "weibull"), 1, breakdown=4), level=95)
