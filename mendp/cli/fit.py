from pathlib import Path
from typing import Annotated

import typer

from mendp.files import read_text
from mendp.io.problem import MAX_BYTES, read_problem
from mendp.kind import kind_in
from mendp.models import InputError
from mendp.models.errors import inside

from .options import Json, Method, MethodOption, Plot, Seed, Tolerance, show
from .outputs import check_outputs, problem_files

File = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="A problem file with records, or the records alone.", readable=False),
]
Family = Annotated[
    str | None, typer.Option("--family", metavar="NAME", help="Fit this family. Default: choose by AIC.")
]


def fit(
    file: File,
    family: Family = None,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = None,
    as_json: Json = False,
    plot: Plot = None,
    seed: Seed = 0,
) -> None:
    """Fit a life to failure records, or wear to measurements, and show how sure the decision is."""
    from mendp.records import fitting
    from mendp.report.fit import LifeFit

    whole = _is_problem(file)
    check_outputs(problem_files(file) if whole else {"FILE": file}, {"--plot": plot})
    if whole:
        tables = read_problem(file)
        kind = kind_in(tables)
        settings = kind.settings(method.value, tolerance)
        with inside(f"{file}: "):
            found = kind.fit(tables, file.parent, settings, family, seed)
    else:
        found = LifeFit.of(fitting.fit(file, family))
    if plot is not None:
        from mendp.report.figures import save

        save(found.plot(), plot)
    show(found, as_json)


def _is_problem(file: Path) -> bool:
    """By the file's suffix or, if that does not tell, by its text."""
    if file.suffix.lower() in (".toml", ".csv", ".tsv", ".xlsx"):
        return file.suffix.lower() == ".toml"
    try:
        text = read_text(file, MAX_BYTES).lower() if file.is_file() else ""
    except InputError:
        return False
    return "[life]" in text or "[condition]" in text
