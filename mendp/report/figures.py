"""Make and save figures without pyplot, so that no window opens and no global state changes."""

import io
import os
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mendp.display import printable
from mendp.files import writing
from mendp.kind import kind_behind
from mendp.models import InputError

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = {"keep": "#009E73", "repair": "#E69F00", "replace": "#0072B2", "line": "#222222", "mark": "#D55E00"}
# Paul Tol's light colours, which do so too, and let curves and words show on them.
LIGHT = ("#77AADD", "#EEDD88", "#44BB99", "#EE8866", "#99DDFF", "#FFAABB", "#BBCC33", "#AAAA00", "#DDDDDD")
_FORMATS = (".png", ".svg", ".pdf")


class _NotebookFigure(Figure):
    """Shows itself in a notebook, which otherwise draws figures only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def plot(result: Any) -> Figure:
    """Draw a result: for a `Unit`, the action, the value and the cost by age.

    For a `Model`, it is the best choice in each state: bands along one variable, and regions over two.
    For an `InspectedUnit`, it is the decision after each reading.

    Parameters
    ----------
    result
        What `mendp.solve` returned.

    Returns
    -------
    matplotlib.figure.Figure
        It shows itself in a notebook. Save it with its `savefig`.

    Raises
    ------
    InputError
        If `result` is no result.

    Examples
    --------
    >>> from mendp import Unit, solve
    >>> plot(solve(Unit("age", replace=6, breakdown=4))).axes[2].get_xlabel()
    'age'
    """
    return kind_behind(result).plot(result)


def new_figure(width: float = 7.5, height: float = 4.5) -> Figure:
    """An empty figure, whose size is in inches."""
    return _NotebookFigure(figsize=(width, height), dpi=110, layout="constrained")


def plain(text: str) -> str:
    """A user's words as a label, with no dollar sign taken for mathematics."""
    return printable(text).replace("$", r"\$")


def format_of(path: str | os.PathLike[str]) -> str:
    """The format that the path's suffix names. Raises `InputError` if we cannot draw in it."""
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"cannot draw to {path}: end its name with one of {', '.join(_FORMATS)}")
    return suffix[1:]


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure whole or not at all."""
    with writing(path) as scratch:
        figure.savefig(scratch, format=format_of(path))
