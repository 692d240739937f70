"""A fleet's plan in CSV files."""

import os

from mendp.fleet.forecasts import Forecast
from mendp.fleet.plan import COLUMNS, Plan, idle_columns
from mendp.io.export import write_csv


def write_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """One row for each unit, without the columns that would say nothing."""
    header = [name for name in COLUMNS if name not in idle_columns(plan)]
    rows = (advice.to_dict() for advice in plan.advice)
    write_csv(path, header, ([row[name] for name in header] for row in rows))


def write_forecast(forecast: Forecast, path: str | os.PathLike[str]) -> None:
    """One row for each period."""
    rows = forecast.to_rows()
    write_csv(path, list(rows[0]), (list(row.values()) for row in rows))
