from pathlib import Path
from typing import Annotated

import typer

from ..io import load
from ..io.files import write_text
from ..io.problem import read_problem
from ..models import InputError
from .options import ProblemFile, Seed

PageFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="Write the page to this file.")]


def report(file: ProblemFile, out: PageFile = Path("report.html"), seed: Seed = 0) -> None:
    """Write one self-contained HTML page: the recommendation, its evidence and its checks."""
    from ..report.page_html import page
    from ..report.text import say

    unit, problem = load(file), read_problem(file)
    inputs = [file, file.parent / problem.get("life", {}).get("records", file.name)]
    if out.is_file() and any(out.samefile(each) for each in inputs):
        raise InputError(f"--out would overwrite the input {out}: choose another name, such as report.html")
    made = page(unit, title=file.stem, inputs=problem, seed=seed)
    write_text(out, made.html)
    say(made.recommendation)
    if unit.life.fitted is not None:
        say(f"Fitted life: {unit.life}")
    for warning in made.warnings:
        say(f"Note: {warning}")
    say(f"Wrote {out}")
    if not made.passed:
        raise typer.Exit(1)
