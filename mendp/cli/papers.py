from pathlib import Path
from typing import Annotated

import typer

from mendp.display import FORMAT
from mendp.report.text import print_blocks, progress

from .options import Json, Method, MethodOption, print_json

_NAMES = "tahara-nishida, kaio-osaki, knopik, nakagawa or matsumoto-szidarovszky. Default: all five."


def papers(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help=_NAMES)] = None,
    method: MethodOption = Method.pi,
    as_json: Json = False,
    plot: Annotated[
        Path | None,
        typer.Option("--plot", metavar="FOLDER", help="Draw the papers' figures into this folder."),
    ] = None,
) -> None:
    """Recover the five papers: what was printed, what theory gives and what mendp finds, and how."""
    from mendp.validate.papers import reproduce
    from mendp.validate.papers.running import PAPERS, paper_named

    names, drawn = [*PAPERS] if name is None else [paper_named(name)], []
    if plot is not None:
        from mendp.report.papers_plot import draw_papers

        drawn = draw_papers(names, plot)
    with progress("papers") as advance:
        found = reproduce(name, method.value, progress=advance)
    passed = all(paper.passed for paper in found)
    if as_json:
        summary = {"format": FORMAT, "method": method.value, "passed": passed, "figures": [*map(str, drawn)]}
        print_json(summary | {"papers": [paper.to_dict() for paper in found]})
    else:
        ending = "\n".join([*map(str, found), *(f"Drew {path}" for path in drawn)])
        print_blocks([*(block for paper in found for block in paper.blocks()), ending])
    if not passed:
        raise typer.Exit(1)
