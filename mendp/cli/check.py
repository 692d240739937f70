import typer

from mendp import discretize
from mendp.io import load

from .options import Json, Method, MethodOption, Plot, ProblemFile, Seed, Tolerance, print_json
from .outputs import check_outputs, problem_files


def check(
    file: ProblemFile,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = 1e-9,
    seed: Seed = 0,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Solve a problem, and check the answer by theory, simulation and a lower bound."""
    from mendp.validate import checks

    check_outputs(problem_files(file), {"--plot": plot})
    result = discretize.solve(load(file), method.value, tolerance=tolerance)
    if plot is not None:
        from mendp.report import figures
        from mendp.report.unit import plot as policy_plot

        figures.save(policy_plot.plot(result), plot)
    report = checks.check(result, seed=seed, tolerance=tolerance)
    if as_json:
        print_json(report.to_dict())
    else:
        from mendp.report.checks import print_report

        print_report(report)
    if not report.passed:
        raise typer.Exit(1)
