from dataclasses import replace

import inspection
import numpy as np
import pytest
from inspection import Machine
from scipy.integrate import quad
from scipy.stats import gamma

MACHINE = Machine(intervals=tuple(n / 20 for n in range(1, 11)))


@pytest.fixture(scope="module")
def plan():
    return inspection.solve(MACHINE, 60)


def test_one_interval_meets_the_renewal_formula_at_second_order():
    machine = Machine(intervals=(0.2,))
    known = inspection.periodic(machine, 0.2)
    for cells in 10, 40, 160:
        assert inspection.solve(machine, cells).cost == pytest.approx(known, rel=1 / cells**2)


def test_no_inspection_within_a_life_is_running_to_failure():
    mean_life = quad(lambda time: gamma.cdf(10, 10 * time), 0, 10)[0]
    assert inspection.solve(Machine(intervals=(10,)), 10).cost == pytest.approx(25 / mean_life, rel=1e-8)


def test_choosing_the_interval_beats_every_fixed_one(plan):
    fixed = [inspection.solve(Machine(intervals=(wait,)), 60).cost for wait in MACHINE.intervals]
    assert plan.cost < 0.96 * min(fixed)


def test_simulation_agrees_and_sees_a_wrong_policy(plan):
    assert inspection.simulate(MACHINE, plan, copies=1000).agrees_with(plan.cost)
    late = plan._replace(wait=1.5 * plan.wait)
    assert not inspection.simulate(MACHINE, late, copies=1000).agrees_with(plan.cost)


def test_simulated_failures_come_at_the_right_time():
    never = inspection.Plan(0, np.full(2, 10.0))
    simulated = inspection.simulate(MACHINE, never, copies=50)
    assert simulated.agrees_with(25 / 1.05)  # The mean life is (rate + 1/2) / shape, to 8 digits.


def test_each_check_of_structure_can_fail(plan):
    def passed(wait, machine=MACHINE):
        return list(inspection.structure(machine, plan._replace(wait=wait)).values())

    assert passed(plan.wait) == [True, True, True]
    early, longer = plan.wait.copy(), plan.wait.copy()
    early[10], longer[30] = 0, plan.wait[0]
    assert passed(early) == [False, True, True]
    assert passed(longer) == [True, False, True]
    short = replace(MACHINE, intervals=(0.1, 0.2))
    assert passed(inspection.solve(short, 20).wait, short) == [True, True, False]


def test_script(run_script, monkeypatch):
    monkeypatch.setattr(inspection, "Machine", lambda: Machine(intervals=(0.15, 0.35, 0.6)))
    status, text = run_script(inspection, cells=40)
    assert status == 0
    assert "Best fixed interval, 0.15: 9.135" in text
