import numpy as np
import opportunistic
import pytest
from opportunistic import Plant
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

PAIR = Plant().lives[:2]


@pytest.fixture(scope="module")
def plan():
    return opportunistic.solve(Plant(), 16)


def age_replacement(lives, planned, breakdown=10):
    """The least cost of renewing these Weibull units together, at an age or at the first failure."""

    def survival(age):
        return np.exp(-sum((age / life.scale) ** life.shape for life in lives))

    def cost(age):
        return (planned + breakdown * (1 - survival(age))) / quad(survival, 0, age)[0]

    return minimize_scalar(cost, bounds=(0, 2))


def test_with_no_setup_each_unit_has_its_own_age_replacement():
    known = sum(age_replacement([life], 2).fun for life in PAIR)
    assert opportunistic.separately(Plant(PAIR, setup=0)) == pytest.approx(known, rel=1e-8)
    for cells in 10, 20, 60:
        cost = opportunistic.solve(Plant(PAIR, setup=0), cells).cost
        assert cost == pytest.approx(known, rel=2 / cells**2)


def test_with_only_a_setup_all_units_are_replaced_as_one():
    known = age_replacement(PAIR, 1.5)
    for cells in 10, 20, 60:
        # The cost is near a / T + b * T**2, so missing T by d adds (d / T)**2, and d is up to half a cell.
        missed = Plant().oldest / cells / 2
        cost = opportunistic.solve(Plant(PAIR, replace=0), cells).cost
        assert cost == pytest.approx(known.fun, rel=(missed / known.x) ** 2)


def test_sharing_visits_beats_planning_each_unit(plan):
    assert plan.cost < 0.85 * opportunistic.separately(Plant())


def test_simulation_agrees_and_sees_a_wrong_policy(plan):
    assert opportunistic.simulate(Plant(), plan, copies=400).agrees_with(plan.cost)
    swapped = plan._replace(replaces=plan.replaces.transpose(2, 1, 0, 3)[..., ::-1])
    assert not opportunistic.simulate(Plant(), swapped, copies=400).agrees_with(plan.cost)


def test_each_check_of_structure_can_fail(plan):
    def passed(replaces):
        return list(opportunistic.structure(plan._replace(replaces=replaces)).values())

    assert passed(plan.replaces) == [True, True, True]
    early, spared = plan.replaces.copy(), plan.replaces.copy()
    early[1, 0, 0, 0] = True
    spared[12, 12, :12, 2] = False
    assert passed(early) == [False, True, True]
    assert passed(spared) == [True, False, True]
    assert not passed(opportunistic.solve(Plant(oldest=0.4), 6).replaces)[2]


def test_a_unit_waits_for_a_visit_that_serves_another_too(plan):
    limits = plan.replaces[:-2, :-2, 0, 1].argmax(axis=1)  # Of unit 2, by the age of unit 1.
    assert limits[-1] < limits[0] < limits.max()


def test_script(run_script):
    status, text = run_script(opportunistic, cells=12)
    assert status == 0
    assert "11.948509" in text
