"""The choices over two continuous variables."""

from collections.abc import Callable
from itertools import permutations

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import distance_transform_edt, gaussian_filter

from mendp.models.formulas.pieces import Array
from mendp.report.figures import COLOURS, plain

from .panels import Extents, Panel

# Outlines are smoothed over this many points, which takes the steps out of them.
_SMOOTHING = 1.5
# A region bears its name if it has this much room around its middle, as a share of the page, for each letter.
_LETTER = 0.007
# A cell of the grid is an instant if it is narrower than this share of the space between two points.
_INSTANT, _MOST_INSTANTS = 1e-4, 40


def draw_regions(
    axes: Axes, panel: Panel, extents: Extents, colour: Callable[[str], str], points: int, width: float
) -> None:
    """The policy is read at so many `points` along each axis. `width` is the panel's share of the page."""
    lines = [np.linspace(*extents[name], points) for name in panel.axes]
    # The far end of a periodic clock is its start again, and nothing is chosen at the horizon.
    inside = [np.append(line[:-1], (line[-2] + line[-1]) / 2) for line in lines]
    values = {name: np.full(points**2, value) for name, value in panel.places[0].items()}
    values |= {name: table.ravel() for name, table in zip(panel.axes, np.meshgrid(*inside), strict=True)}
    numbers = panel.chosen(values).reshape(points, points)
    present = np.unique(numbers).tolist()
    shares = np.array([gaussian_filter((numbers == number) * 1.0, _SMOOTHING) for number in present])
    for place, number in enumerate(present):
        lead = shares[place] - np.delete(shares, place, axis=0).max(axis=0, initial=0)
        name = panel.names[number]
        axes.contourf(*lines, lead, [0, 2], colors=[colour(name)])
        if lead.min() < 0 < lead.max():
            axes.contour(*lines, lead, [0], colors=[COLOURS["line"]], linewidths=0.7)
        room = distance_transform_edt(np.pad(numbers == number, 1))[1:-1, 1:-1]
        if room.max() > _LETTER * (len(name) + 1) * points / width:
            row, column = np.unravel_index(np.argmax(gaussian_filter(room, 3 * _SMOOTHING)), room.shape)
            where = lines[0][column], lines[1][row]
            axes.text(*where, plain(name), ha="center", va="center", color=COLOURS["line"], fontsize="small")
    _draw_instants(axes, panel, inside, colour)
    axes.set(xlim=extents[panel.axes[0]], ylim=extents[panel.axes[1]])


def _draw_instants(axes: Axes, panel: Panel, lines: list[Array], colour: Callable[[str], str]) -> None:
    """A choice that is taken only an instant before something changes has no area, and is drawn as a line."""
    for (name, other), (own, across) in zip(permutations(panel.axes), permutations(lines), strict=True):
        nodes, step = panel.result.nodes.get(name, np.zeros(1)), own[1] - own[0]
        ends = np.append(nodes[1:], panel.result.problem.variables[name].max if len(nodes) > 1 else np.inf)
        instants = nodes[(ends - nodes < _INSTANT * step) & (nodes > step) & (nodes < own[-1] + step)]
        values = {key: np.full(len(across), value) for key, value in panel.places[0].items()} | {
            other: across
        }
        for instant in instants[:_MOST_INSTANTS]:
            before, here = (
                panel.chosen(values | {name: np.full(len(across), x)}) for x in (instant - step, instant)
            )
            for number in np.unique(here[(here != before) & (here >= 0) & (before == -1)]).tolist():
                line = {name: np.where((here == number) & (before == -1), instant, np.nan), other: across}
                x, y = (line[key] for key in panel.axes)
                axes.plot(x, y, color=colour(panel.names[number]), linewidth=3, clip_on=False, zorder=3)
