import itertools
import re
from pathlib import Path
from typing import Annotated

import typer

from mendp.files import write_text
from mendp.models import InputError

from .options import Json, Method, MethodOption, Out, Scheduler, Seed, Tolerance, Workers, print_json, show
from .outputs import check_outputs, problem_files

_LONGEST_NAME = 120

Name = Annotated[
    str | None,
    typer.Argument(
        metavar="THEOREM|FILE", help="A theorem, or a general model. Leave it out to list the theorems."
    ),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="NAME=LOW:HIGH",
        help="Draw this parameter of FILE from a range. Add :log or :whole. May be repeated.",
    ),
]
Cases = Annotated[int, typer.Option("--cases", help="How many problems to draw.")]
Drop = Annotated[
    list[str] | None,
    typer.Option(
        "--drop", metavar="ASSUMPTION", help="Search for a counterexample without it. May be repeated."
    ),
]
TimeLimit = Annotated[
    float,
    typer.Option("--time-limit", metavar="SECONDS", help="Stop a case after this long. inf is no limit."),
]


def stress(
    theorem: Name = None,
    vary: Vary = None,
    method: MethodOption = Method.pi,
    tolerance: Tolerance = None,
    cases: Cases = 200,
    seed: Seed = 0,
    drop: Drop = None,
    time_limit: TimeLimit = 60,
    as_json: Json = False,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Test a theorem on drawn problems, or find a model's own. Survival is evidence, not proof.

    The best counterexample is saved as a problem file to --out. With neither that nor --json,
    counterexamples go to new files in this folder. The status is 1 if a theorem fails, or cannot be
    tested, with all its assumptions, or if no draw of a model could be solved.
    """
    from mendp.explore.counterexamples import read_ranges
    from mendp.explore.counterexamples import stress as test
    from mendp.io import load
    from mendp.parallel.executors import executor_for
    from mendp.report.stress import Catalogue
    from mendp.report.text import print_blocks, progress, say

    if theorem is None:
        if drop or out or vary:
            raise InputError("name the theorem or the file to test. `mendp stress` alone lists the theorems")
        return show(Catalogue(), as_json)
    file = Path(theorem) if vary or theorem.lower().endswith(".toml") else None
    check_outputs(problem_files(file) if file else {}, {"--out": out})
    with executor_for(workers, scheduler) as executor, progress("Testing") as advance:
        result = test(
            load(file) if file else theorem,
            method.value,
            vary=read_ranges(vary) if vary else None,
            tolerance=tolerance,
            cases=cases,
            seed=seed,
            drop=drop or (),
            time_limit=time_limit,
            executor=executor,
            progress=advance,
        )
    if not as_json:
        print_blocks(result.blocks())
    try:
        files = list(result.files().items())
        if out and not files:
            typer.echo(f"mendp: there is no confirmed counterexample, so {out} was not written", err=True)
        for number, (name, text) in enumerate(files[:1] if out else [] if as_json else files):
            path = out or _new_name(f"{file.stem}-{name}" if file else name, text)
            write_text(path, text)
            if not as_json:
                say("\n" * (not number) + f"Saved as {path}")
    finally:
        if as_json:
            print_json(result.to_dict())
    if not result.passed:
        raise typer.Exit(1)


def _new_name(stem: str, text: str) -> Path:
    """A name that costs nobody a file, and that leads to no other folder."""
    stem = re.sub(r"[^\w-]+", "-", stem)[:_LONGEST_NAME]
    paths = (Path(f"{stem}{f'-{count}' * (count > 1)}.toml") for count in itertools.count(1))
    return next(
        path for path in paths if not path.exists() or (path.is_file() and path.read_bytes() == text.encode())
    )
