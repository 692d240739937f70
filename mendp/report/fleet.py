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
    """One row for each unit. Only a plan with the one-cycle criterion has a mean and a variance."""
    one_cycle = any(advice.mean is not None for advice in plan.advice)
    header = [name for name in COLUMNS if one_cycle or name not in ("mean", "variance")]
    rows = (advice.to_dict() for advice in plan.advice)
    write_csv(path, header, ([row[name] for name in header] for row in rows))


def write_forecast(forecast: Forecast, path: str | os.PathLike[str]) -> None:
    """One row for each period."""
    rows = forecast.to_rows()
    write_csv(path, list(rows[0]), (list(row.values()) for row in rows))


def print_plan(plan: Plan, whole: bool) -> None:
    """The summary, the units from the soonest replacement on, and the forecast."""
    say(str(plan))
    for life in plan.fitted_lives:
        say(f"Fitted life: {life}")
    listed = sorted(plan.advice, key=lambda advice: advice.replace_in)[: None if whole else _SOONEST]
    rows = [
        (a.asset.id, a.age, a.action, figure(a.replace_in, 4), a.on_failure, a.policy.form, a.cost)
        for a in listed
    ]
    if rows:
        say()
        title = f"The {len(rows)} that are due first:" if len(rows) < len(plan.advice) else ""
        print_table(("id", "age", "now", "replace in", "on failure", "form", "cost"), rows, title)
    noted: dict[str, list[str]] = {}
    for advice in plan.advice:
        for note in advice.notes:
            noted.setdefault(note, []).append(advice.asset.id)
    for note, ids in list(noted.items())[: None if whole else _SOONEST]:
        say(f"\nNote on {ids[0]}{f' and {len(ids) - 1:,} more' if len(ids) > 1 else ''}: {note}")
    if plan.forecast is not None:
        title = "Expected in each period" + (", without the units that have a fault" if plan.faults else "")
        say()
        print_table(*plan.forecast.table(), f"{title}:")
