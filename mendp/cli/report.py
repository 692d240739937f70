from pathlib import Path
from typing import Annotated

import typer

from mendp.files import write_text
from mendp.io.problem import build, read_problem
from mendp.models.errors import inside

from .options import Json, Method, MethodOption, ProblemFile, Seed, Tolerance, output, print_json
from .outputs import check_outputs, problem_files

PageFile = Annotated[Path, output("--out", "Write the page to this file.")]


def report(
    file: ProblemFile,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = None,
    seed: Seed = 0,
    as_json: Json = False,
    out: PageFile = Path("report.html"),
) -> None:
    """Write one self-contained HTML page: the recommendation, its evidence and its checks.

    For the page of a fleet, run mendp fleet with --report.
    """
    from mendp.report.html import page
    from mendp.report.text import print_blocks

    check_outputs(problem_files(file), {"--out": out}, html=("--out",))
    problem = read_problem(file)
    with inside(f"{file}: "):
        unit = build(problem, file.parent)
    made = page(unit, method.value, tolerance=tolerance, title=file.stem, inputs=problem, seed=seed)
    write_text(out, made.html)
    if as_json:
        print_json(made.to_dict() | {"page": str(out)})
    else:
        print_blocks([*made.blocks(), f"Wrote {out}"])
    if not made.passed:
        raise typer.Exit(1)
