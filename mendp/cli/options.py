"""The flags that commands share, so that each means the same everywhere."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from mendp.discretize import solve
from mendp.display import Shown, strict
from mendp.report.text import print_blocks, status


class Method(StrEnum):
    pi = "pi"
    vi = "vi"
    lp = "lp"


def output(flag: str, words: str) -> Any:
    """A flag that names a file to write. Whether it can be written is for `check_outputs` to say."""
    return typer.Option(flag, metavar="FILE", help=words, readable=False)


ProblemFile = Annotated[Path, typer.Argument(metavar="FILE", help="A problem file.", readable=False)]
MethodOption = Annotated[
    Method,
    typer.Option("--method", case_sensitive=False, help="Policy iteration, value iteration or the LP."),
]
Tolerance = Annotated[
    float | None,
    typer.Option(
        "--tolerance", help="The relative error allowed in the cost. Default: 1e-9 for a unit, else 1e-4."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print strict JSON, with null for never.")]
Plot = Annotated[Path | None, output("--plot", "Draw to a .png, .svg or .pdf.")]
Out = Annotated[Path | None, output("--out", "Write the result to this file.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Seed of the random numbers.")]
Workers = Annotated[
    int | None, typer.Option("--workers", min=1, help="Local processes to use. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead.")
]


def print_json(value: Any) -> None:
    """Print strict JSON, with null for never."""
    print(json.dumps(strict(value), indent=2, allow_nan=False))


def show(result: Shown, as_json: bool) -> None:
    """Print any result, as text or as JSON."""
    if as_json:
        print_json(result.to_dict())
    else:
        print_blocks(result.blocks())


def solved(problem: Any, method: Method, tolerance: float | None, plot: Path | None) -> Any:
    """Solve with progress shown, and draw the result if that was asked for."""
    with status() as progress:
        result = solve(problem, method.value, tolerance=tolerance, progress=progress)
    if plot is not None:
        from mendp.report import figures

        figures.save(figures.plot(result), plot)
    return result
