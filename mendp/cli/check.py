import typer

from mendp.io import load

from .options import Json, Method, MethodOption, Plot, ProblemFile, Seed, Tolerance, show, solved
from .outputs import check_outputs, problem_files


def check(
    file: ProblemFile,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = None,
    seed: Seed = 0,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Solve a problem, and check the answer by theory, simulation and a lower bound."""
    from mendp.validate import checks

    check_outputs(problem_files(file), {"--plot": plot})
    report = checks.check(solved(load(file), method, tolerance, plot), seed=seed, tolerance=tolerance)
    show(report, as_json)
    if not report.passed:
        raise typer.Exit(1)
