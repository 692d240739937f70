import dataclasses
import math

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import mendp
from mendp import Durations, Exponential, Gamma, InputError, Mode, OneCycle, Unit, Weibull, mdp, solve
from mendp.discretize.one_cycle.curves import frontier
from mendp.validate.analytic import optimum


def cycle(shape=3, failed=200, **criterion):
    return Unit(Weibull(shape, 5), replace=100, replace_failed=failed, one_cycle=OneCycle(**criterion))


@pytest.mark.parametrize(("shape", "failed"), [(3, 200), (1.1, 200), (30, 1e9), (3, 100.5)])
def test_the_least_mean(shape, failed):
    best = 5 * (100 / (shape * (failed - 100))) ** (1 / shape)
    assert solve(cycle(shape, failed)).replace_at == approx(best, rel=1e-7)


@pytest.mark.parametrize(("weight", "age"), [(0.001, 3.432647394), (0.1, 1.322173521), (2, 0.2987725227)])
def test_weighting(weight, age):
    assert solve(cycle(risk_weight=weight)).replace_at == approx(age, rel=1e-7)


def test_moments_that_barely_exist():
    result = solve(cycle(2.05, failed=100))
    mean = 20 * math.gamma(1 - 1 / 2.05)
    assert (result.form, result.mean) == ("run-to-failure", approx(mean, rel=1e-9))
    assert result.variance == approx(400 * math.gamma(1 - 2 / 2.05) - mean**2, rel=1e-9)


def test_an_infinite_moment_is_said_so():
    with pytest.raises(InputError, match="mean is infinite"):
        solve(cycle(1))
    with pytest.raises(InputError, match="variance is infinite"):
        solve(cycle(2, risk_weight=0.1))
    with pytest.raises(InputError, match="mean is infinite"):
        solve(cycle().changed(purchase_age=1))
    assert solve(cycle(1.5)).variance == math.inf
    assert "variance is infinite" in solve(cycle(1.5)).notes[0]


def test_downtime_makes_the_moments_finite():
    unit = Unit(Exponential(1), replace=1, durations=Durations(1), purchase_age=2, one_cycle=OneCycle())
    assert solve(unit).mean == approx(0.596347362323194, rel=1e-9)  # the Euler-Gompertz constant


def test_a_cap_at_and_below_the_least_mean():
    least = solve(cycle())
    assert solve(cycle(max_mean=least.mean)).replace_at == approx(least.replace_at, rel=1e-5)
    with pytest.raises(InputError, match="infeasible"):
        solve(cycle(max_mean=least.mean * 0.999))


@pytest.mark.parametrize("criterion", [{"risk_weight": 0.02}, {"risk_weight": 0.3}, {"max_mean": 60}])
def test_no_point_of_the_frontier_is_better_with_several_minima(criterion):
    unit = cycle(**criterion).changed(life=[Mode(Weibull(12, 2), 0.2), Mode(Weibull(6, 9), 0.8)])
    result, curve = solve(unit), frontier(unit)
    if "max_mean" in criterion:
        rivals = curve.variance[curve.mean <= 60]
    else:
        rivals = curve.mean + criterion["risk_weight"] * curve.variance
    assert result.cost <= rivals.min() * (1 + 1e-9)
    assert np.all(np.diff(curve.variance[curve.efficient][np.argsort(curve.mean[curve.efficient])]) <= 1e-9)


def test_what_one_cycle_cannot_hold_is_refused():
    with pytest.raises(InputError, match="repair"):
        solve(cycle().changed(repair=1))


def test_a_variance_that_is_all_but_zero():
    result = solve(Unit(Weibull(30, 10), replace=0.2, breakdown=3, one_cycle=OneCycle(max_mean=0.5)))
    assert result.replace_at == approx(0.4, rel=1e-9)


def test_a_mixture_of_two_moments_that_barely_exist():
    shapes = (2.1, 2.2)
    result = solve(cycle(failed=100).changed(life=[Mode(Weibull(shape, 5), 0.5) for shape in shapes]))
    first, second = (sum(20**k * math.gamma(1 - k / shape) for shape in shapes) / 2 for k in (1, 2))
    assert (result.mean, result.variance) == approx((first, second - first**2), rel=1e-9)


@pytest.mark.parametrize(
    ("life", "density", "bought", "downtime"),
    [
        (Weibull(2, 1), lambda t: 2 * t * mp.exp(-(t**2)), 0.1, 1e-6),
        (Weibull(2, 1), lambda t: 2 * t * mp.exp(-(t**2)), 1.5, 1e-13),
        (Gamma(3, 1), lambda t: t**2 * mp.exp(-t), 20, 1e-30),
        (Gamma(0.5, 1), lambda t: mp.exp(-t) / mp.sqrt(t), 0, 1e-12),
        (Exponential(1), lambda t: mp.exp(-t), 0, 1e-30),
    ],
)
def test_a_short_downtime_by_both_routes(life, density, bought, downtime):
    unit = Unit(life, 1, breakdown=4, operate=1e3, purchase_age=bought, durations=Durations(0, downtime))
    unit = unit.changed(one_cycle=OneCycle(), within="run-to-failure")

    def integral(power):
        def term(u):
            served = mp.exp(u)
            return ((5 + 1e3 * served) / (served + downtime)) ** power * density(bought + served) * served

        edges = [math.log(downtime) - 70, *mp.linspace(math.log(downtime) - 8, 0, 12), 2, 5]
        return mp.quad(term, edges, method="gauss-legendre")

    with mp.workdps(20):
        mass, first, second = map(integral, range(3))
        expected = float(first / mass), float(second / mass - (first / mass) ** 2)
    for found in solve(unit), optimum(unit):
        assert (found.mean, found.variance) == approx(expected, rel=1e-10)


def test_the_analytic_route_sums_each_modes_earliest_failures():
    shapes = (2.008, 2.05)
    unit = cycle(failed=100).changed(life=[Mode(Weibull(shape, 5), 0.5) for shape in shapes])
    first, second = (sum(20**k * math.gamma(1 - k / shape) for shape in shapes) / 2 for k in (1, 2))
    for found in solve(unit), optimum(unit):
        assert (found.mean, found.variance) == approx((first, second - first**2), rel=1e-9)


@pytest.mark.parametrize(("life", "bought"), [("1 - exp(-age)", 0), ("max(0, age - 1)", 1)])
def test_a_hazard_that_rounds_to_zero_hides_no_infinite_variance(life, bought):
    with pytest.raises(InputError, match="variance is infinite"):
        solve(cycle(risk_weight=1).changed(life=life, purchase_age=bought))


def test_a_best_age_within_a_downtime_of_installation():
    unit = Unit(Exponential(1), 1, breakdown=1, durations=Durations(0, 1e-14), one_cycle=OneCycle(100))
    result, best = solve(unit), optimum(unit)
    assert result.replace_at < 1e-13
    assert (result.replace_at, result.cost) == approx((best.policy.replace_at, best.cost), rel=1e-7, abs=0)
    with pytest.raises(InputError, match="ever sooner"):  # no age is that near to this one
        solve(unit.changed(purchase_age=1000))


@pytest.mark.parametrize("method", ["pi", "vi", "lp"])
def test_the_mdp_may_stop_at_every_node_and_chooses_the_age(method):
    result = solve(cycle(risk_weight=0.05), method)
    assert len(result.mdp.cost) == 1 + 2 * len(result.ages)
    assert result.ages[result.solution.policy[1:].argmax()] == approx(result.replace_at, rel=1e-6)
    assert (result.to_dict()["route"], result.notes) == ("mdp", ())


def test_an_age_that_the_mdp_did_not_choose_is_labelled(monkeypatch):
    assert solve(cycle(max_mean=1e3).changed(life=Weibull(2.1, 5), durations=Durations(0, 5))).route == "mdp"
    capped = solve(cycle(max_mean=50), "lp")
    assert (capped.to_dict()["route"], capped.method) == ("forward pass", "lp")
    assert "cap on the mean binds" in capped.notes[0]

    def never_stops(model, engine=mdp.solve, **options):
        solution = engine(model, **options)
        return dataclasses.replace(solution, policy=0 * solution.policy)

    monkeypatch.setattr(mdp, "solve", never_stops)
    missed = solve(cycle())
    assert (missed.route, missed.replace_at) == ("forward pass", approx(3.466806372))


@pytest.mark.parametrize("life", [mendp.LogLogistic(0.5, 1), "0.5 / (1 + age)"])
@pytest.mark.parametrize("weight", [0, 0.01])
def test_a_best_age_is_found_where_running_to_failure_has_no_finite_mean(life, weight):
    terms = {"durations": mendp.Durations(0.1), "one_cycle": mendp.OneCycle(weight)}
    result = mendp.solve(mendp.Unit(life, 2, breakdown="1 + age**2", **terms))
    assert result.cost < min(quadrature_objective(result.unit, result.replace_at * x) for x in (0.9, 1.1))
    assert result.cost == pytest.approx(quadrature_objective(result.unit, result.replace_at), rel=1e-7)
    with pytest.raises(mendp.InputError, match="finite cost"):
        mendp.solve(result.unit.changed(within="run-to-failure"))


def quadrature_objective(unit, age):
    def moment(power):
        def density(root):  # in the root of age, which takes the pole at 0 away
            t = root**2
            return 2 * root * unit.life.hazard(t) * unit.life.survival(t) * ((3 + t**2) / (t + 0.1)) ** power

        return quad(density, 0, age**0.5)[0] + unit.life.survival(age) * (2 / (age + 0.1)) ** power

    return moment(1) + unit.one_cycle.risk_weight * (moment(2) - moment(1) ** 2)


def test_ages_that_tie_at_no_variance_under_a_slack_cap_are_the_mdps_choice():
    result = mendp.solve(
        mendp.Unit("0 if age < 2 else 1", 1, breakdown=4, one_cycle=mendp.OneCycle(max_mean=100))
    )
    assert (result.replace_at, result.variance, result.route, result.notes) == (
        pytest.approx(2),
        0,
        "mdp",
        (),
    )
