from mendp.io import load

from .options import Json, Method, MethodOption, Out, ProblemFile, Tolerance, print_json
from .outputs import check_outputs, problem_files


def compare(
    file: ProblemFile,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = 1e-9,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Price the simpler rules against the best policy.

    --out writes a CSV table.
    """
    from mendp.explore import comparison
    from mendp.io.export import write_csv
    from mendp.report.text import print_tabular

    check_outputs(problem_files(file), {"--out": out}, csv=("--out",))
    result = comparison.compare(load(file), method.value, tolerance=tolerance)
    if out is not None:
        rules = [rule.to_dict() for rule in result.rules]
        write_csv(out, comparison.COLUMNS, ([rule.get(key) for key in comparison.COLUMNS] for rule in rules))
    return print_json(result.to_dict()) if as_json else print_tabular(result)
