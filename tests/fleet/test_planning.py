import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy import stats

import mendp
from mendp import Durations, Exponential, InputError, Lognormal, Mode, Unit, Weibull
from mendp.fleet import planning as fleet
from mendp.fleet.assets import Asset
from mendp.fleet.forecasts import forecast
from mendp.fleet.planning import plan_fleet
from tests import cases

PUMP = Unit(Weibull(2.5, 4), 1, breakdown=4)


def test_every_reference_case_gets_the_answer_of_solve():
    assets = [Asset(name, mendp.load(cases.path(name))) for name in cases.NAMES]
    with ThreadPoolExecutor(2) as executor:
        plan = plan_fleet(assets, executor=executor)
    assert not plan.faults
    for asset, row in zip(assets, plan.to_dict()["units"], strict=True):
        expected = mendp.solve(asset.unit).to_dict()
        assert (row["id"], row["age"]) == (asset.id, expected["buy_at"])
        for key in (row.keys() & expected.keys()) - {"policy"}:
            exact = key in ("form", "criterion", "notes") or expected[key] is None
            assert row[key] == (expected[key] if exact else pytest.approx(expected[key], rel=1e-7)), asset.id


def test_a_unit_past_an_unreachable_switch_is_kept():
    unit = Unit(Lognormal(1, 0.4), 1, breakdown=4)
    start, end = mendp.solve(unit).good_switches
    ages = {"young": start / 2, "due": 1.01 * start, "late": 0.99 * end, "survivor": 1.01 * end}
    plan = plan_fleet(Asset(name, unit, age) for name, age in ages.items())
    assert [advice.action for advice in plan.advice] == ["keep", "replace", "replace", "keep"]
    assert [advice.replace_in for advice in plan.advice] == pytest.approx([start / 2, 0, 0, math.inf])


def test_what_to_do_at_a_failure():
    mended = PUMP.changed(breakdown=0.4, repair=0.8)
    modes = PUMP.changed(life=[Mode(Exponential(5), name="seal", repair=0.1), Mode(PUMP.life, name="shaft")])
    plan = plan_fleet([Asset("a", mended, 1), Asset("b", mended, 3), Asset("c", modes, 1)])
    assert [advice.on_failure for advice in plan.advice] == [
        "repair",
        "replace",
        "seal: repair; shaft: replace",
    ]


def test_equal_units_are_solved_once_by_the_method_asked_for(monkeypatch):
    calls = []
    monkeypatch.setattr(
        fleet, "solve", lambda unit, method, tolerance: calls.append((method, tolerance)) or mendp.solve(unit)
    )
    assets = [Asset(i, PUMP.changed(breakdown=4 + i % 2), i) for i in range(6)]
    assert len(plan_fleet(assets, "vi", workers=1).advice) == 6
    assert calls == [("vi", 1e-9)] * 2
    plan_fleet(assets[:1])
    plan_fleet(assets[:1], tolerance=1e-11)  # finer than a batch
    assert calls[2:] == [("pi", 1e-11)]


def test_the_forecast_sums_the_units_and_names_those_left_out():
    slow = PUMP.changed(repair=0.5, durations=Durations(repair=0.1))
    assets = [
        Asset("a", PUMP, 1),
        Asset("b", PUMP, 1),
        Asset("c", PUMP, 3),
        Asset("d", PUMP.changed(replace=2)),
    ]
    plan = plan_fleet([*assets, Asset("e", slow), Asset("f", slow, 1)], periods=5, period=1, workers=1)
    each = [forecast(a.asset.unit, a.policy, 5, 1, a.age).spending for a in plan.advice[:4]]
    assert plan.forecast.spending == pytest.approx(sum(each), rel=1e-3)
    assert len(plan.advice) == 6
    assert [fault.id for fault in plan.faults if "left out of the forecast" in fault.message] == ["e", "f"]


def test_an_impossible_age_is_a_fault_and_an_unresolved_one_has_a_note():
    plan = plan_fleet([Asset("a", PUMP.changed(life=stats.uniform(0, 3)), 4), Asset("b", PUMP, 1e9)])
    assert str(plan.faults[0]).startswith("unit 'a': age is 4, but no unit")
    assert "resolved up to" in plan.advice[0].notes[0]


def test_a_missing_age_among_others_has_a_note():
    assert plan_fleet([Asset("a", PUMP)]).advice[0].notes == ()
    assert "just installed" in plan_fleet([Asset("a", PUMP), Asset("b", PUMP, 1)]).advice[0].notes[0]


def test_a_solver_that_fails_costs_no_other_unit(monkeypatch):
    def fail(unit, method, tolerance):
        raise mendp.ConvergenceError("stuck")

    monkeypatch.setattr(fleet, "solve", fail)
    plan = plan_fleet([Asset("a", PUMP.changed(life="age")), Asset("b", PUMP)], workers=1)
    assert [(fault.message, fault.bad_input) for fault in plan.faults] == [("stuck", False)]
    assert [advice.asset.id for advice in plan.advice] == ["b"]


def test_a_plan_prints_and_keeps_ids_as_text():
    plan = plan_fleet([Asset("<b>", PUMP, 9)])
    assert repr(plan).startswith("1 unit planned: replace 1 now, keep 0\n")
    assert "&lt;b&gt;" in plan._repr_html_()
    forecast = plan_fleet([Asset("a", PUMP)], periods=2, period=1).forecast
    assert forecast._repr_html_().count("<tr>") == 3


def test_bad_arguments():
    with pytest.raises(InputError, match="list of Asset"):
        plan_fleet([PUMP])
    with pytest.raises(InputError, match="both periods"):
        plan_fleet([], periods=3)
    with pytest.raises(InputError, match="age must be"):
        Asset("a", PUMP, -1)
