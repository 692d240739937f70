from typing import Annotated

import typer

from mendp import discretize
from mendp.io import load
from mendp.kind import kind_of, settings_for
from mendp.models import InputError

from .options import Json, Method, MethodOption, Plot, ProblemFile, Tolerance, show, solved
from .outputs import check_outputs, problem_files


def solve(
    file: ProblemFile,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = None,
    max_failure_rate: Annotated[
        float | None, typer.Option(help="At most so many failures per unit time.")
    ] = None,
    min_availability: Annotated[
        float | None, typer.Option(help="In service at least this share of the time.")
    ] = None,
    as_json: Json = False,
    plot: Plot = None,
    at: Annotated[
        str | None, typer.Option(metavar="STATE", help="Say what to do here, as in age=1.2,repairs=3.")
    ] = None,
) -> None:
    """Find the best policy for a problem."""
    check_outputs(problem_files(file), {"--plot": plot})
    problem, limits = load(file), {"max_failure_rate": max_failure_rate, "min_availability": min_availability}
    if all(limit is None for limit in limits.values()):
        result = solved(problem, method, tolerance, plot)
        return show(result if at is None else kind_of(problem).advice(result, at), as_json)
    if plot is not None or at is not None:
        flag = "--plot draws" if at is None else "--at follows"
        raise InputError(f"{flag} the best policy with no limits: leave out one or the other")
    settings = settings_for(problem, method.value, tolerance)
    return show(
        discretize.solve_constrained(problem, settings.method, tolerance=settings.tolerance, **limits),
        as_json,
    )
