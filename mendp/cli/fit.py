import math
from pathlib import Path
from typing import Annotated

import typer

from mendp.display import FORMAT
from mendp.files import read_text
from mendp.io.problem import MAX_BYTES, read_problem
from mendp.io.unit.reading import to_unit
from mendp.kind import Settings, kind_in
from mendp.models import InputError, Unit
from mendp.models.errors import inside

from .options import Json, Method, MethodOption, Plot, Seed, UnitTolerance, print_json, show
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
    tolerance: UnitTolerance = 1e-9,
    as_json: Json = False,
    plot: Plot = None,
    seed: Seed = 0,
) -> None:
    """Fit a life to failure records, and show how sure the decision is."""
    from mendp.models.lives.fitted import cautions_of, evidence_of
    from mendp.records import fitting
    from mendp.records.decision import uncertainty
    from mendp.report.fit import print_fit

    whole = _is_problem(file)
    check_outputs(problem_files(file) if whole else {"FILE": file}, {"--plot": plot})
    if whole and _fitted_by_kind(file, family, method.value, tolerance, plot, as_json):
        return
    unit = _unit(file, family) if whole else None
    evidence = evidence_of(fitting.fit(file, family) if unit is None else unit.life)
    assert evidence is not None
    doubt = None if unit is None else uncertainty(unit, method.value, tolerance=tolerance, seed=seed)
    if plot is not None:
        from mendp.report.figures import save
        from mendp.report.fit_plot import plot_fit

        save(plot_fit(evidence, doubt.estimates["replace_at"] if doubt else math.inf), plot)
    if not as_json:
        print_fit(evidence, doubt)
        return
    fitted = {
        "format": FORMAT,
        "life": evidence.life.fitted,
        "parameter_intervals": fitting.parameter_intervals(evidence),
        "candidates": [candidate.to_dict() for candidate in evidence.candidates],
        "unfit": evidence.unfit,
        "notes": cautions_of(evidence),
    }
    if evidence.records.repairs:
        fitted["repairs"] = [{"repairs": kind} | each.to_dict() for kind, each in evidence.repairs.items()]
    print_json(fitted if doubt is None else fitted | doubt.result.to_dict() | doubt.to_dict())


def _fitted_by_kind(
    file: Path, family: str | None, method: str, tolerance: float, plot: Path | None, as_json: bool
) -> bool:
    """Show the fit, if the file's kind of problem has one of its own."""
    tables = read_problem(file)
    kind = kind_in(tables)
    with inside(f"{file}: "):
        found = kind.fit(tables, file.parent, Settings(method, max(tolerance, kind.tolerance)))
    if found is None:
        return False
    if family is not None:
        raise InputError("--family chooses a life, and this file fits none: leave it out")
    if plot is not None:
        from mendp.report.figures import save

        save(found.plot(), plot)
    show(found, as_json)
    return True


def _is_problem(file: Path) -> bool:
    if file.suffix.lower() in (".toml", ".csv", ".tsv", ".xlsx"):
        return file.suffix.lower() == ".toml"
    try:
        return file.is_file() and "[life]" in read_text(file, MAX_BYTES).lower()
    except InputError:
        return False


def _unit(file: Path, family: str | None) -> Unit:
    problem = read_problem(file)
    with inside(f"{file}: "):
        if "records" not in problem.get("life", {}):
            raise InputError('there is nothing to fit: write records = "failures.csv" under [life]')
        if family is not None:
            problem["life"]["family"] = family
        return to_unit(problem, file.parent)
