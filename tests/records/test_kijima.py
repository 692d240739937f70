"""A life that was fitted under Kijima repair is planned as a general model."""

import json
import math

import numpy as np
import pytest

import mendp
from mendp import InputError, Unit, Weibull
from mendp.explore import read_fleet
from mendp.records.kijima.chain import Chain
from mendp.records.kijima.model import KijimaModel, planned
from mendp.records.kijima.planner import KijimaPlanner
from tests.records.test_models import air_conditioner

UNIT = Unit(Weibull(3, 1), 6, breakdown=2, repair=4)


@pytest.mark.parametrize(("repairs", "cost"), [("kijima-1", 8.404251), ("kijima-2", 8.2517)])
def test_the_model_and_the_chain_give_the_known_cost(repairs, cost):
    assert mendp.solve(KijimaModel(UNIT, repairs, 0.6)).cost == pytest.approx(cost, rel=1e-4)
    assert Chain(UNIT, repairs, 0.6).cost == pytest.approx(cost, rel=5e-3)


def test_a_share_of_1_is_the_unit_with_all_its_costs():
    costs = {"repair": "1 + age", "resale": "1 / (1 + age)", "operate": "age", "discount_rate": 0.3}
    unit = UNIT.changed(**costs, durations=mendp.Durations(replace=0.1, replace_failed=0.2, repair=0.05))
    cost = mendp.solve(unit).cost
    assert mendp.solve(KijimaModel(unit, "kijima-1", 1)).cost == pytest.approx(cost, rel=1e-4)
    assert Chain(unit, "kijima-1", 1).cost == pytest.approx(cost, rel=5e-3)


@pytest.mark.parametrize("repairs", ["kijima-1", "kijima-2"])
def test_the_cost_of_believing_another_fit_is_that_of_a_simulation(repairs):
    unit = Unit(Weibull(3, 1), 6, breakdown=2, repair=3)
    truth, believed = Chain(unit, repairs, 0.9), Chain(unit.changed(life=Weibull(3, 1.1)), repairs, 0.7)
    policy = mendp.solve(KijimaModel(unit.changed(life=Weibull(3, 1.1)), repairs, 0.7), tolerance=1e-3).policy

    def state(base, since):
        if repairs == "kijima-1":
            return {"age_after_repair": base, "time_since": since}
        return {"virtual_age": base + since}

    def repaired(base, gap, share):
        return base + share * gap if repairs == "kijima-1" else share * (base + gap)

    nodes = np.linspace(0, 2, 101)
    delays = policy.next_action(state(nodes, 0 * nodes))[0]
    random, cost, time = np.random.default_rng(0), 0, 0
    true, thought = np.zeros((2, 1000))
    for step in range(200):
        if step == 60:  # by now the start is forgotten
            cost = time = 0
        gap, delay = (
            (true**3 + random.exponential(size=len(true))) ** (1 / 3) - true,
            np.interp(thought, nodes, delays),
        )
        fails = gap < delay
        goes_on = fails & (policy.choices(state(thought, np.minimum(gap, delay)), "failure") == 0)
        cost, time = (
            cost + np.where(goes_on, 3, np.where(fails, 8, 6)).sum(),
            time + np.minimum(gap, delay).sum(),
        )
        true, thought = repaired(true, gap, 0.9) * goes_on, repaired(thought, gap, 0.7) * goes_on
    assert truth.cost_of(believed) == pytest.approx(cost / time, rel=0.015)
    assert truth.cost_of(believed) > 1.03 * truth.cost
    assert truth.cost_of(truth) == pytest.approx(truth.cost, rel=1e-6)


def test_a_hazard_that_dies_away_is_repaired_for_ever():
    unit = UNIT.changed(life=Weibull(0.8, 1))
    assert (planned(unit, "kijima-1", 0.4), mendp.solve(unit).repair_until) == (unit, math.inf)
    assert isinstance(planned(unit, "kijima-2", 0.4), KijimaModel)


def test_records_lead_on_to_a_plan_and_its_regret(run, tmp_path, monkeypatch):
    # The intervals need only hold the estimate here, so they are sought roughly.
    monkeypatch.setattr(KijimaPlanner, "draws", 4)
    monkeypatch.setattr("mendp.records.fitting.peak._PARALLEL", 0.5)
    monkeypatch.setattr("mendp.records.kijima.chain._NODES", 30)
    monkeypatch.setattr("mendp.records.kijima.planner._OF_THE_ERROR", 1)
    monkeypatch.setattr("mendp.records.kijima.planner._LOOSEST", 0.1)
    (problem := tmp_path / "p.toml").write_text(
        air_conditioner("kijima-2", "replace=10\nbreakdown=1\nrepair=8")
    )
    found = json.loads(run("fit", problem, "--json").stdout)
    life, (low, high) = found["life"], found["intervals"]["cost"]
    by_hand = KijimaModel(
        Unit(Weibull(life["shape"], life["scale"]), 10, breakdown=1, repair=8), "kijima-2", life["share"]
    )
    assert low < found["cost"] == pytest.approx(mendp.solve(by_hand).cost, rel=1e-6)
    assert (found["cost"] < high, found["regret"] >= 0, found["candidates"][0]["excess"]) == (True, True, 0)
    assert json.loads(run("solve", problem, "--json").stdout)["life"] == life


def test_what_cannot_be_planned_under_kijima_repair(tmp_path):
    with pytest.raises(InputError, match="warranty"):
        mendp.loads(air_conditioner("kijima-1") + "\n[warranty]\nlength = 5")
    (tmp_path / "p.toml").write_text(air_conditioner("kijima-1"))
    (tmp_path / "u.csv").write_text("id,age\na,5")
    with pytest.raises(InputError, match="virtual age"):
        read_fleet(tmp_path / "p.toml", tmp_path / "u.csv")
    assert isinstance(mendp.loads(air_conditioner("kijima-1", "replace = 10")), Unit)
