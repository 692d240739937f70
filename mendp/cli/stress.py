import itertools
from pathlib import Path
from typing import Annotated

import typer

from mendp.files import write_text
from mendp.models import InputError

from .options import Json, Method, MethodOption, Out, Scheduler, Seed, Workers, print_json, show
from .outputs import check_outputs

Name = Annotated[str | None, typer.Argument(metavar="THEOREM", help="Leave it out to list them.")]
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
    method: MethodOption = Method.pi,
    cases: Cases = 200,
    seed: Seed = 0,
    drop: Drop = None,
    time_limit: TimeLimit = 60,
    as_json: Json = False,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Test a theorem on drawn problems. Survival is evidence, not proof.

    The best counterexample is saved as a problem file: to --out or, unless --json is given, to a new
    file in this folder. The status is 1 if the theorem fails, or cannot be tested, with all its assumptions.
    """
    from mendp.explore.counterexamples import stress as test
    from mendp.parallel.executors import executor_for
    from mendp.report.stress import Catalogue
    from mendp.report.text import progress, say

    if theorem is None:
        if drop or out:
            raise InputError("name the theorem to test. `mendp stress` alone lists them")
        return show(Catalogue(), as_json)
    check_outputs({}, {"--out": out})
    with executor_for(workers, scheduler) as executor, progress("Testing") as advance:
        result = test(
            theorem,
            method.value,
            cases=cases,
            seed=seed,
            drop=drop or (),
            time_limit=time_limit,
            executor=executor,
            progress=advance,
        )
    if not as_json:
        say(repr(result))
    try:
        if result.counterexamples and (out or not as_json):
            text = result.counterexamples[0].text
            out = out or _new_name("-without-".join([result.theorem.name, *result.dropped]), text)
            write_text(out, text)
            if not as_json:
                say(f"\nSaved as {out}")
        elif out:
            typer.echo(f"mendp: there is no confirmed counterexample, so {out} was not written", err=True)
    finally:
        if as_json:
            print_json(result.to_dict())
    if not drop and (result.errors or not result.survived):
        raise typer.Exit(1)


def _new_name(stem: str, text: str) -> Path:
    """A name that costs nobody a file."""
    paths = (Path(f"{stem}{f'-{count}' * (count > 1)}.toml") for count in itertools.count(1))
    return next(
        path for path in paths if not path.exists() or (path.is_file() and path.read_bytes() == text.encode())
    )
