"""The choices along one variable, in a row for each value of the counts."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mendp.models.formulas.pieces import Array
from mendp.report.figures import COLOURS, plain

from .panels import NOWHERE, Extents, Panel

# The policy is read at so many points, and each change of choice is then bisected so many times.
_POINTS, _HALVINGS = 600, 12
# As shares of the axis: the least width at which a band can be seen, and that of a letter.
_THINNEST, _LETTER = 0.012, 0.014
_HEIGHT = 0.8
_TEXT: dict[str, Any] = {"va": "center", "color": COLOURS["line"], "fontsize": "small"}


def draw_bands(axes: Axes, panel: Panel, extents: Extents, colour: Callable[[str], str]) -> None:
    """Each band bears its choice's name, and the value at which it begins."""
    (name,) = panel.axes
    whole = panel.result.problem.is_whole(name)
    low, high = np.add(extents[name], [-0.5 * whole, 0.5 * whole])
    for row, place in enumerate(panel.places):
        found = list(_bands(panel, place, extents[name]))
        numbers = [NOWHERE, *(number for _, _, number in found), None]
        for (start, end, number), before, after in zip(found, numbers, numbers[2:], strict=False):
            choice, share = panel.names[number], (end - start) / (high - low)
            style: dict[str, Any] = {"color": colour(choice), "edgecolor": "white", "linewidth": 0.6}
            if number == NOWHERE:
                continue
            width = max(share, _THINNEST) * (high - low)
            axes.barh(row, width, _HEIGHT, max(end - width, low), zorder=2 - share, **style)
            limit = panel.result.problem.units.number(start, 3) if before != NOWHERE and not whole else ""
            if limit and share > _LETTER * (len(limit) + 1):
                axes.annotate(limit, (start, row), (3, 0), textcoords="offset points", **_TEXT)
            if share > _LETTER * (len(choice) + 2 * len(limit) + 1):
                axes.text((start + end) / 2, row, plain(choice), ha="center", **_TEXT)
            elif after == NOWHERE and len(found) == 2:  # The variable has one value here.
                axes.annotate(
                    plain(choice), (start + width, row), (3, 0), textcoords="offset points", **_TEXT
                )
    labels = [plain(panel.said(place)) for place in panel.places]
    axes.set_yticks(range(len(labels)), labels, fontsize="small")
    axes.set(xlim=(low, high), ylim=(len(labels) - 0.5, -0.5))
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    if whole:
        axes.locator_params(axis="x", integer=True)


def _bands(
    panel: Panel, place: Mapping[str, float], extent: tuple[float, float]
) -> Iterator[tuple[float, float, int]]:
    """Each band's start, end and choice. The grid's nodes are tried too, as a band may be an instant."""
    (name,), (low, high) = panel.axes, extent

    def chosen(line: Array) -> Array:
        return panel.chosen({key: np.full(len(line), value) for key, value in place.items()} | {name: line})

    if panel.result.problem.is_whole(name):
        line, rim = np.arange(low, high + 1), 0.5
    else:
        line, rim = (
            np.union1d(np.linspace(low, high, _POINTS, endpoint=False), panel.result.nodes.get(name, [])),
            0.0,
        )
        line = line[line < high]
    numbers = chosen(line)
    changes = np.flatnonzero(np.diff(numbers))
    left, right = line[changes], line[changes + 1]
    for _ in range(_HALVINGS if len(changes) and not rim else 0):
        same = chosen(middle := (left + right) / 2) == numbers[changes]
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    edges = [low - rim, *((left + right) / 2).tolist(), high + rim]
    for (start, end), number in zip(pairwise(edges), numbers[[0, *changes + 1]].tolist(), strict=True):
        yield start, end, number
