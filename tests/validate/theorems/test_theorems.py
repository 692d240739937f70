import dataclasses
import math

import numpy as np
import pytest

import mendp
from mendp import Exponential, Gamma, Lognormal, Policy, Unit, Weibull
from mendp.io.unit.reading import to_unit
from mendp.validate.papers import kaio_osaki, knopik, matsumoto, nakagawa, tahara_nishida
from mendp.validate.theorems import THEOREMS, Assumption, Theorem


def tahara(D=4, C=5, **more):
    return tahara_nishida("age", R=6, D=D, C=C, **more)


def two_modes(first, second):
    return kaio_osaki(first, second, a1=0.3, c0=1, c1=10, c2=12, k=0.1, alpha=0.05)


def warranty(w):
    return knopik(Weibull(3, 5), cp=2, cd=8, w=w)


def used(**costs):
    return nakagawa(Weibull(2, 100), **{"c0": 2, "x": 40} | costs)


def one_cycle(**criterion):
    return matsumoto(eta=5, beta=3, cp=100, cf=200, **criterion)


def moved(buy_at=1, repair_until=1, replace_at=1):
    """The right policy, with its ages multiplied."""
    return lambda right: {
        "policy": Policy(
            buy_at=right.buy_at * buy_at,
            repair_until=right.repair_until * repair_until,
            replace_at=right.replace_at * replace_at,
        )
    }


def policy(**ages):
    return lambda right: {"policy": Policy(buy_at=right.buy_at, **ages)}


def dearer(right):
    return {"cost": right.cost * (1 + 1e-5)}


OFF = 1 + 1e-4
WRONG = [
    ("tahara-nishida", tahara(), [policy(repair_until=2, replace_at=1), policy(failed=[], replace_at=2)]),
    ("tahara-nishida", tahara(alpha=0.1), [policy(failed=[1], good=[2, 9]), policy(failed=[1, 5], good=[2])]),
    ("tahara-nishida-values", tahara(), [lambda right: {"values": right.values * (right.ages < 1)}]),
    ("tahara-nishida-extremes", tahara(C=10), [policy(repair_until=0.1, replace_at=2), policy()]),
    ("tahara-nishida-extremes", tahara(C=4), [moved(repair_until=0.999)]),
    ("tahara-nishida-extremes", tahara(D=0, C=2), [policy(repair_until=1.6, replace_at=9)]),
    ("tahara-nishida-extremes", tahara(), [moved(repair_until=0), policy(repair_until=2, replace_at=2)]),
    ("tahara-nishida-equations", tahara(), [moved(repair_until=OFF), moved(replace_at=OFF), dearer]),
    ("kaio-osaki", two_modes(Gamma(2, 4), Gamma(3, 4)), [moved(replace_at=OFF), policy(), dearer]),
    ("kaio-osaki", two_modes(Exponential(2), Exponential(8)), [policy(replace_at=30), dearer]),
    ("knopik", warranty(1), [policy(replace_at=1), moved(replace_at=OFF), policy()]),
    ("knopik", warranty(2.5), [moved(replace_at=1 + 1e-12), moved(replace_at=1 - 1e-12)]),
    ("knopik", warranty(4), [policy(replace_at=4), moved(replace_at=OFF)]),
    (
        "nakagawa-age",
        used(c1=8),
        [moved(replace_at=OFF), policy(), lambda r: policy(good=[r.replace_at, 500])(r)],
    ),
    ("nakagawa-age", nakagawa(Gamma(2, 1), c0=0.7, c1=1, x=0.5), [policy(replace_at=20), dearer]),
    ("nakagawa-age", nakagawa(mendp.LogLogistic(0.93, 2), c0=1, c1=1), [policy(replace_at=20)]),
    ("nakagawa-periodic", used(c2=1), [moved(replace_at=OFF), policy(failed=[]), dearer]),
    ("nakagawa-purchase", used(c0="5 * exp(-bought_age / 50)", c2=1, x=(0, 400)), [moved(1.01), moved(0)]),
    ("nakagawa-muth", used(c1=1, c2=1), [moved(repair_until=OFF), policy(failed=[]), policy()]),
    ("nakagawa-muth", used(c1=1, c2=4), [policy(repair_until=41)]),
    ("matsumoto-mean", one_cycle(), [moved(replace_at=OFF), policy()]),
    ("matsumoto-weighting", one_cycle(alpha=0.001), [policy()]),
    ("matsumoto-cap", one_cycle(epsilon=50), [moved(replace_at=1 / OFF), policy(replace_at=9), policy()]),
]


@pytest.mark.parametrize(("name", "unit", "faults"), WRONG, ids=[row[0] for row in WRONG])
def test_a_claim_holds_for_the_solution_and_fails_for_wrong_ones(name, unit, faults):
    theorem, right = THEOREMS[name], mendp.solve(unit)
    assert theorem.unmet(unit) == []
    assert theorem.claim(right) is None
    for fault in faults:
        assert theorem.claim(dataclasses.replace(right, **fault(right)))


def test_a_violation_is_said_in_the_problems_units():
    right = mendp.solve(tahara().changed(units=mendp.Units("years", "EUR")))
    wrong = dataclasses.replace(right, policy=Policy(failed=[1], good=[2, 9]))
    assert (
        THEOREMS["tahara-nishida"].claim(wrong)
        == "a working unit is replaced at 2 years, but kept at 9 years"
    )


def test_every_theorem_is_shown_to_fail():
    assert {row[0] for row in WRONG} == set(THEOREMS)


def test_nothing_is_claimed_beyond_the_resolved_ages():
    result = dataclasses.replace(mendp.solve(tahara()), policy=Policy(failed=[1], good=[2, 9]))
    assert THEOREMS["tahara-nishida"].claim(dataclasses.replace(result, resolved_until=8.0)) is None
    far = mendp.solve(Unit(Weibull(1.001, 1), 6, breakdown=0.01, repair=6))
    assert far.replace_at == math.inf
    assert THEOREMS["tahara-nishida-extremes"].claim(far) is None


@pytest.mark.parametrize(
    ("change", "unmet"),
    [
        ({"life": Lognormal(0, 0.5)}, "rising-hazard"),
        ({"repair": 11}, "ordered-costs"),
        ({"repair": None}, "ordered-costs"),
        ({"repair": "5 + age"}, "constant-costs"),
        ({"warranty": 0.5}, "no-warranty"),
        ({"resale": 1}, "no-extras"),
        ({"life": [mendp.Mode("age"), mendp.Mode("age")]}, "one-mode"),
        ({"purchase_age": 1}, "new-units"),
        ({"within": "periodic"}, "any-policy"),
    ],
)
def test_assumptions_fail_one_at_a_time(change, unmet):
    assert THEOREMS["tahara-nishida"].unmet(tahara().changed(**change)) == [unmet]


@pytest.mark.parametrize("name", THEOREMS)
def test_drawn_problems_bear_the_theorem_out(name):
    theorem, rng = THEOREMS[name], np.random.default_rng(1)
    units = [to_unit(theorem.draw(rng)) for _ in range(16)]
    fitting = [unit for unit in units if not theorem.unmet(unit)]
    assert 6 <= len(fitting) < len(units)
    assert [theorem.claim(mendp.solve(unit)) for unit in fitting[:6]] == [None] * 6


def test_a_theorem_of_ones_own():
    cheap = Assumption("cheap-repair", lambda unit: unit.repair(0) < unit.breakdown(0), "C < D")
    theorem = Theorem("always-repair", "me", [cheap], lambda r: None if r.form == "periodic" else r.form)
    assert (theorem.unmet(tahara(C=3)), theorem.claim(mendp.solve(tahara(C=3)))) == ([], None)
    assert (theorem.unmet(tahara()), theorem.claim(mendp.solve(tahara()))) == (["cheap-repair"], "(t,T)")
    assert "assumes cheap-repair: C < D" in repr(theorem)
    for assumptions, claim in (([cheap, cheap], print), ([print], print), (cheap, print), ([], "holds")):
        with pytest.raises(mendp.InputError, match="theorem mine"):
            Theorem("mine", "me", assumptions, claim)
