"""Run the papers."""

import re
from collections.abc import Callable

from mendp.mdp import ConvergenceError
from mendp.models import InputError
from mendp.models.errors import choice, shown, suggestion
from mendp.validate.theorems.claims import SLACK

from . import kaio_osaki_1979, knopik_2006, matsumoto_2015, nakagawa_1979, tahara_nishida_1974
from .rows import Reproduction, Row, Run

PAPERS = {
    "tahara-nishida": tahara_nishida_1974.PAPER,
    "kaio-osaki": kaio_osaki_1979.PAPER,
    "knopik": knopik_2006.PAPER,
    "nakagawa": nakagawa_1979.PAPER,
    "matsumoto-szidarovszky": matsumoto_2015.PAPER,
}


def reproduce(
    name: str | None = None, method: str = "pi", *, progress: Callable[[int, int], None] | None = None
) -> list[Reproduction]:
    """Recover every table, example and theorem of a paper, both by renewal theory and by the MDP.

    Parameters
    ----------
    name : str, optional
        Any of a paper's authors, or its year. By default all five papers are run.
    method : {"pi", "vi", "lp"}, default "pi"
        As in `solve`.
    progress : callable, optional
        It is called with the number of parts that are done, and their total.

    Returns
    -------
    list of Reproduction
        One for each paper.

    Raises
    ------
    InputError
        If `name` fits no paper or several, or `method` is unknown.

    Examples
    --------
    >>> [paper.passed for paper in reproduce("Tahara")]
    [True]
    """
    names, method = [*PAPERS] if name is None else [paper_named(name)], choice("method", method, SLACK)
    done, total, found = 0, sum(len(PAPERS[each].parts) for each in names), []
    for each in names:
        run, parts = Run(method), {}
        for title, part in PAPERS[each].parts.items():
            if progress is not None:
                progress(done, total)
            rows: list[Row] = []
            try:
                rows.extend(part(run))
            except (ConvergenceError, InputError) as error:
                rows.append(Row("the rest of this part", "solved", str(error)))
            parts[title], done = tuple(rows), done + 1
        found.append(Reproduction(each, PAPERS[each].title, method, parts, PAPERS[each].remark))
    if progress is not None:
        progress(done, total)
    return found


def paper_named(name: str) -> str:
    """The one paper that has each word of `name` among its authors and year."""
    words = _words(str(name))
    found = [key for key, paper in PAPERS.items() if words and words <= _words(paper.title)]
    if len(found) != 1:
        raise InputError(f"no one paper is called {shown(name)}. {suggestion(str(name), PAPERS)}")
    return found[0]


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|\d+", text.lower()))
