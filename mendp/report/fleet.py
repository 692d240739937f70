"""A fleet's plan in a terminal and in CSV files."""

import os

from mendp.display import figure
from mendp.fleet.forecasts import Forecast
from mendp.fleet.plan import COLUMNS, Plan
from mendp.io.export import write_csv

from .text import print_table, say

# With the whole plan in a file, the terminal shows only the units that are due first.
_SOONEST = 10


def write_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """One row for each unit, without the columns that would say nothing."""
    header = [name for name in COLUMNS if name not in _idle(plan)]
    rows = (advice.to_dict() for advice in plan.advice)
    write_csv(path, header, ([row[name] for name in header] for row in rows))


def write_forecast(forecast: Forecast, path: str | os.PathLike[str]) -> None:
    """One row for each period."""
    rows = forecast.to_rows()
    write_csv(path, list(rows[0]), (list(row.values()) for row in rows))


def print_plan(plan: Plan, whole: bool) -> None:
    """The summary, the units from the soonest replacement on, and the forecast."""
    say(str(plan))
    lives = plan.fitted_lives
    for life in lives[:_SOONEST]:
        say(f"Fitted life: {life}")
    for line in dict.fromkeys([*((life.fitted or {}).get("reading") for life in lives[:1]), *plan.notes]):
        if line:
            say(line)
    listed = sorted(plan.advice, key=lambda advice: advice.replace_in)[: None if whole else _SOONEST]
    if listed:
        units, idle = listed[0].asset.unit.units, _idle(plan)
        time = f" ({units.time})" if units.time else ""
        columns = {
            "id": [a.asset.id for a in listed],
            "quantity": [a.asset.quantity for a in listed],
            f"age{time}": [a.age for a in listed],
            "now": [a.action for a in listed],
            f"replace in{time}": [figure(a.replace_in, 4) for a in listed],
            "due": [a.due for a in listed],
            "on failure": [a.on_failure for a in listed],
            "form": [a.policy.form for a in listed],
            f"cost{_cost_unit(plan)}": [a.cost for a in listed],
        }
        columns = {name: cells for name, cells in columns.items() if name not in idle}
        say()
        title = f"The {len(listed)} that are due first:" if len(listed) < len(plan.advice) else ""
        print_table(list(columns), zip(*columns.values(), strict=True), title)
    noted: dict[str, list[str]] = {}
    for advice in plan.advice:
        for note in advice.notes:
            noted.setdefault(note, []).append(advice.asset.id)
    for note, ids in list(noted.items())[: None if whole else _SOONEST]:
        say(f"\nNote on {ids[0]}{f' and {len(ids) - 1:,} more' if len(ids) > 1 else ''}: {note}")
    if plan.forecast is not None:
        units = plan.advice[0].asset.unit.units
        title = "Expected in each period" + f" of {units.span(plan.forecast.period)}" * bool(units.time)
        title += f", with spending in {units.money}" * bool(units.money)
        title += ", without the units that have a fault" * bool(plan.faults)
        say()
        print_table(*plan.forecast.table(), f"{title}:")


def _idle(plan: Plan) -> list[str]:
    """The columns that would say nothing about this plan."""
    idle = ["mean", "variance"] * all(advice.mean is None for advice in plan.advice)
    idle += ["quantity"] * all(advice.asset.quantity == 1 for advice in plan.advice)
    return idle + ["due"] * all(not (a.asset.today and a.asset.unit.units.days) for a in plan.advice)


def _cost_unit(plan: Plan) -> str:
    units, discounted = (
        plan.advice[0].asset.unit.units,
        {bool(a.asset.unit.discount_rate) for a in plan.advice},
    )
    words = f"{units.money or ''} {units.per_time * (discounted == {False})}".strip()
    return f" ({words})" if units and words and len(discounted) == 1 else ""
