import sys
from pathlib import Path
from typing import Annotated

import typer

from mendp.files import write_text
from mendp.models import InputError
from mendp.models.errors import shown

from .options import (
    Json,
    Method,
    MethodOption,
    Out,
    ProblemFile,
    Scheduler,
    Workers,
    output,
    print_json,
)
from .outputs import check_outputs, problem_files

Units = Annotated[
    Path,
    typer.Argument(
        metavar="UNITS", help="A table with an id, and optionally an age and parameters.", readable=False
    ),
]
Tolerance = Annotated[float, typer.Option("--tolerance", help="The relative error allowed in the cost.")]
Periods = Annotated[int | None, typer.Option("--periods", metavar="N", help="Forecast this many periods.")]
Period = Annotated[
    float | None, typer.Option("--period", metavar="LENGTH", help="A period's length, in the unit of age.")
]
Today = Annotated[
    str | None, typer.Option("--today", metavar="DATE", help="The day of the plan, for ages and due dates.")
]
Dates = Annotated[
    str | None,
    typer.Option("--dates", metavar="ORDER", help="day-first or month-first, if dates do not show it."),
]
PageFile = Annotated[Path | None, output("--report", "Write the plan as one HTML page, with a forecast.")]
ForecastFile = Annotated[Path | None, output("--forecast", "Write the forecast to this CSV file.")]


def fleet(
    file: ProblemFile,
    units: Units,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = 1e-9,
    out: Out = None,
    as_json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    periods: Periods = None,
    period: Period = None,
    forecast: ForecastFile = None,
    today: Today = None,
    dates: Dates = None,
    report: PageFile = None,
) -> None:
    """Plan a list of units in service, and forecast their spending.

    --out writes the plan as CSV. A bad row costs no other row, and makes the status 2.
    """
    from mendp.fleet.forecasts import usual_periods
    from mendp.fleet.plan import FEW, listing
    from mendp.fleet.planning import plan_fleet
    from mendp.fleet.register import read_fleet
    from mendp.parallel.executors import executor_for
    from mendp.report.fleet import write_forecast, write_plan
    from mendp.report.text import print_blocks, progress

    if (periods is None) != (period is None) or (forecast is not None and periods is None):
        raise InputError("a forecast needs --periods and --period, as in --periods 10 --period 1")
    outputs = {"--out": out, "--forecast": forecast}
    check_outputs(
        problem_files(file) | {"UNITS": units},
        outputs | {"--report": report},
        csv=(*outputs,),
        html=("--report",),
    )
    read = read_fleet(file, units, today=today, dates=dates)
    if read.ignored:
        names = ", ".join(map(shown, read.ignored))
        print(f"mendp: {units}: these columns are no parameters, and are not used: {names}", file=sys.stderr)
    if report is not None and period is None and read.assets:
        periods, period = usual_periods(read.assets[0].unit)
    with executor_for(workers, scheduler) as executor, progress("Planning") as bar:
        plan = plan_fleet(
            read,
            method.value,
            tolerance=tolerance,
            periods=periods,
            period=period,
            executor=executor,
            progress=bar,
        )
    for fault in plan.faults:
        print(f"mendp: {units}: {fault}", file=sys.stderr)
    if out is not None and plan.advice:
        write_plan(plan, out)
    if forecast is not None and plan.forecast is not None:
        write_forecast(plan.forecast, forecast)
    if report is not None and plan.advice:
        from mendp.report.html.fleet import fleet_page

        write_text(report, fleet_page(plan, units.stem))
    if as_json:
        print_json(plan.to_dict())
    else:
        print_blocks(listing(plan, None if out is None else FEW))
    if plan.faults:
        raise typer.Exit(2 if any(fault.bad_input for fault in plan.faults) else 1)
