from mendp.io import load

from .options import Json, Method, MethodOption, Out, ProblemFile, Tolerance, show
from .outputs import check_outputs, problem_files


def compare(
    file: ProblemFile,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Price the simpler rules against the best policy.

    --out writes a CSV table.
    """
    from mendp.explore import comparison
    from mendp.io.export import write_csv

    check_outputs(problem_files(file), {"--out": out}, csv=("--out",))
    result = comparison.compare(load(file), method.value, tolerance=tolerance)
    if out is not None:
        write_csv(out, *result.table(whole=True))
    show(result, as_json)
