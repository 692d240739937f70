from dataclasses import replace

import kijima
import numpy as np
import pytest
from kijima import Machine
from scipy.integrate import quad
from scipy.optimize import minimize, minimize_scalar

import mendp

CELLS = 60


@pytest.fixture(scope="module")
def plan():
    return kijima.solve(Machine(), CELLS)


def survival(age, start=0):
    return np.exp(start**3 - age**3)


def repair_then_replace(ages):
    """The cost of minimal repair until t, and replacement at the next failure or at T."""
    t, T = ages
    return (4 * t**3 + 6 + 2 * (1 - survival(T, t))) / (t + quad(survival, t, T, args=(t,))[0])


@pytest.mark.parametrize("kind", [1, 2])
def test_minimal_repair_meets_the_closed_form_at_second_order(kind):
    known = minimize(repair_then_replace, [0.5, 1.2]).fun
    for cells in 10, 20, 80:
        assert kijima.solve(Machine(kind, share=1), cells).cost == pytest.approx(known, rel=0.3 / cells**2)


@pytest.mark.parametrize("kind", [1, 2])
def test_perfect_repair_is_age_replacement(kind):
    # A failure is put right for 7, which is less than 6 + 2, and planned replacement costs 6.
    known = minimize_scalar(lambda T: (7 - survival(T)) / quad(survival, 0, T)[0], bounds=(0, 2)).fun
    assert kijima.solve(Machine(kind, share=0, repair=7), 80).cost == pytest.approx(known, rel=1e-5)


def test_type_two_takes_off_more_age_and_costs_less(plan):
    assert kijima.solve(Machine(kind=2), CELLS).cost < 0.99 * plan.cost


def test_simulation_tells_the_types_apart(plan):
    assert kijima.simulate(Machine(kind=1), plan, copies=2000).agrees_with(plan.cost)
    assert not kijima.simulate(Machine(kind=2), plan, copies=2000).agrees_with(plan.cost)


def test_simulation_of_another_life():
    machine = Machine(kind=2, life=mendp.Gamma(4, 0.25), breakdown=12, repair=9, oldest=3)
    plan = kijima.solve(machine, 150)
    assert kijima.simulate(machine, plan, copies=500).agrees_with(plan.cost)


def test_each_check_of_structure_can_fail(plan):
    def passed(**tables):
        return list(kijima.structure(plan._replace(**tables)).values())

    assert passed() == [True, True, True]
    gap, later = plan.failed.copy(), plan.failed.copy()
    gap[0, -5] = False
    later[5, :-5] = False
    assert passed(failed=gap) == [False, True, True]
    assert passed(failed=later) == [True, True, False]
    short = kijima.solve(replace(Machine(), oldest=0.8), 20)
    assert list(kijima.structure(short).values()) == [True, False, True]


@pytest.mark.parametrize("given", [{"kind": 3}, {"share": 1.5}])
def test_an_unknown_repair_is_refused(given):
    with pytest.raises(ValueError, match="kind must be"):
        Machine(**given)


def test_script(run_script):
    status, text = run_script(kijima, cells=40)
    assert status == 0
    assert "8.742503" in text


def test_a_failed_check_fails_the_script(run_script, monkeypatch):
    monkeypatch.setattr(kijima, "structure", lambda plan: {"a false claim": False})
    status, text = run_script(kijima, cells=20, picture=False)
    assert status == 1
    assert "FAILED a false claim" in text
