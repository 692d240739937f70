from ..io import load
from .options import Json, ProblemFile, print_json


def compare(file: ProblemFile, as_json: Json = False) -> None:
    """Price the simpler rules against the best policy."""
    from ..explore import comparison

    result = comparison.compare(load(file))
    if as_json:
        print_json(result.to_dict())
    else:
        from ..report.comparison import print_tabular

        print_tabular(result)
