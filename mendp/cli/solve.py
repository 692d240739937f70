from .. import discretize
from ..io import load
from .options import Json, Method, MethodOption, Plot, ProblemFile, Tolerance, print_json


def solve(
    file: ProblemFile,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = 1e-9,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Find the best policy for a problem."""
    result = discretize.solve(load(file), method.value, tolerance=tolerance)
    if plot is not None:
        from ..report.figures import save
        from ..report.policy_plot import plot as draw

        save(draw(result), plot)
    if as_json:
        print_json(result.to_dict())
    else:
        from ..report.text import print_result

        print_result(result)
