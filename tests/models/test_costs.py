"""Costs are stated once, and a route refuses a feature that it does not declare."""

import dataclasses
import pickle
from functools import cached_property

import pytest

from mendp import Durations, InputError, Mode, OneCycle, Policy, Unit, Warranty, Weibull, evaluate, solve
from mendp.discretize.unit.batch.solver import solve_batch
from mendp.explore.unit.block_cost import evaluate_block
from mendp.fleet.forecasts import forecast
from mendp.models.formulas.curve import Curve
from mendp.models.unit.costs import Costs, Event
from mendp.models.unit.features import FEATURES, Support
from mendp.validate import THEOREMS, analytic, check, lower_bound, simulate
from mendp.validate.unit.bound.regret import unjudged
from mendp.validate.unit.structure import unpredicted

LIFE, POLICY = Weibull(3, 5), Policy(replace_at=3)
PLAIN = Unit(LIFE, 2, breakdown=8)


@dataclasses.dataclass(frozen=True, init=False)
class Taxed(Unit):
    """A unit with a field that no route has heard of."""

    tax: float

    def __init__(self, *args, tax=0.0, **kwargs):
        vars(self).update(tax=tax)
        super().__init__(*args, **kwargs)


class WithFee(Unit):
    """A unit with a new cost, which is written into the statement and nowhere else."""

    @cached_property
    def costs(self):
        costs = Costs.of(self)
        return costs._replace(planned=Event(Curve("fee", 0.5), costs.planned.downtime))


def as_solved(unit):
    return dataclasses.replace(solve(PLAIN.changed(resale=-0.5)), unit=unit)


ROUTES = {
    "solve": lambda unit: solve(unit).cost,
    "evaluate": lambda unit: evaluate(unit, POLICY).cost,
    "one cycle": lambda unit: solve(unit.changed(one_cycle=OneCycle())).cost,
    "analytic cost": lambda unit: analytic.cost(unit, POLICY),
    "lower bound": lambda unit: lower_bound(as_solved(unit)).cost,
    "simulation": lambda unit: simulate(unit, POLICY, cycles=1000).cost.value,
    "simulated cycle": lambda unit: (
        simulate(unit.changed(one_cycle=OneCycle()), POLICY, cycles=1000).cost.value
    ),
    "forecast": lambda unit: forecast(unit, POLICY, 2, 2.0).spending.sum(),
    "block": lambda unit: evaluate_block(unit, 3.0).cost,
}
# These answer None where they do not apply.
OPTIONAL_ROUTES = {
    "batch": lambda unit: solve_batch([unit])[0],
    "analytic optimum": analytic.optimum,
    "analytic cycle": lambda unit: analytic.optimum(unit.changed(one_cycle=OneCycle())),
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_refuses_an_unknown_feature(route):
    assert ROUTES[route](Taxed(LIFE, 2, breakdown=8)) == ROUTES[route](PLAIN)
    with pytest.raises(InputError, match="cannot be combined with tax"):
        ROUTES[route](Taxed(LIFE, 2, breakdown=8, tax=0.2))


@pytest.mark.parametrize("route", OPTIONAL_ROUTES)
def test_a_formula_does_not_apply_to_an_unknown_feature(route):
    assert OPTIONAL_ROUTES[route](Taxed(LIFE, 2, breakdown=8)) is not None
    assert OPTIONAL_ROUTES[route](Taxed(LIFE, 2, breakdown=8, tax=0.2)) is None


def test_no_theorem_speaks_of_an_unknown_feature():
    taxed = Taxed(LIFE, 2, breakdown=8, tax=0.2)
    assert unpredicted(PLAIN) is None and "tax" in unpredicted(taxed)
    assert unjudged(as_solved(PLAIN)) is None and "tax" in unjudged(as_solved(taxed))
    for theorem in THEOREMS.values():
        assert set(theorem.unmet(taxed)) - set(theorem.unmet(PLAIN)) == {"no-extras"}


def test_a_new_field_of_a_term_is_a_feature_too():
    @dataclasses.dataclass(frozen=True)
    class WithExcess(Warranty):
        excess: float = 0.0

    assert PLAIN.changed(warranty=WithExcess(1, excess=3)).features == {"warranty", "warranty.excess"}


@pytest.mark.parametrize("route", [*ROUTES, *OPTIONAL_ROUTES])
def test_a_cost_in_the_statement_reaches_every_route(route):
    cost = ROUTES.get(route) or (lambda unit: OPTIONAL_ROUTES[route](unit).cost)
    with_fee = cost(WithFee(LIFE, 2, breakdown=8))
    assert with_fee == pytest.approx(cost(PLAIN.changed(resale=-0.5)), rel=1e-12)
    assert with_fee > 1.01 * cost(PLAIN)


def test_the_statement_and_the_features_of_a_full_unit():
    modes = [Mode(LIFE, breakdown=1, repair="age"), Mode(LIFE)]
    terms = {"operate": "age", "resale": "2 / (1 + age)", "wasted_life": 0.1, "warranty": 2, "within": "age"}
    unit = Unit(modes, 6, replace_failed=10, durations=Durations(1, 2, 3), discount_rate=0.1, **terms)
    assert FEATURES.keys() - unit.features == {"one_cycle", "used", "purchase_range"}
    costs = pickle.loads(pickle.dumps(unit)).costs
    assert costs.failure.cost([1, 3]).tolist() == [[-5, 1], [-2, 4]]
    assert costs.repair.cost([1, 3]).tolist() == [[1, 3], [0, 0]]
    assert costs.planned.cost([1, 3]).tolist() == [-1, -0.5]
    assert [event.downtime(0) for event in (costs.planned, costs.failure, costs.repair)] == [1, 2, 3]
    assert not PLAIN.features


def test_a_misspelt_declaration_is_refused():
    with pytest.raises(ValueError, match="waranty"):
        Support("a route", "repair waranty")


def test_no_check_passes_a_result_with_an_unknown_feature():
    report = check(as_solved(Taxed(LIFE, 2, breakdown=8, tax=0.2)))
    assert {each.status for each in report.checks} == {"not applicable", "undecided"}
