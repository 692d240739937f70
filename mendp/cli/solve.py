from typing import Annotated

import typer

from mendp import discretize
from mendp.io import load
from mendp.models import InputError

from .options import Json, Method, MethodOption, Plot, ProblemFile, Tolerance, print_json
from .outputs import check_outputs, problem_files


def solve(
    file: ProblemFile,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = 1e-9,
    max_failure_rate: Annotated[
        float | None, typer.Option(help="At most so many failures per unit time.")
    ] = None,
    min_availability: Annotated[
        float | None, typer.Option(help="In service at least this share of the time.")
    ] = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Find the best policy for a problem."""
    from mendp.report import text

    check_outputs(problem_files(file), {"--plot": plot})
    unit, limits = load(file), {"max_failure_rate": max_failure_rate, "min_availability": min_availability}
    if any(limit is not None for limit in limits.values()):
        if plot is not None:
            raise InputError("--plot draws the best policy with no limits: leave out one or the other")
        plan = discretize.solve_constrained(unit, method.value, tolerance=tolerance, **limits)
        return print_json(plan.to_dict()) if as_json else text.say(str(plan))
    result = discretize.solve(unit, method.value, tolerance=tolerance)
    if plot is not None:
        from mendp.report import figures
        from mendp.report.unit import plot as policy_plot

        figures.save(policy_plot.plot(result), plot)
    return print_json(result.to_dict()) if as_json else text.print_result(result)
