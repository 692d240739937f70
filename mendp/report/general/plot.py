"""The picture of a general model's policy."""

import math
from itertools import cycle

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mendp.discretize.general.result import GeneralResult
from mendp.models.general import WAIT, Model
from mendp.report.figures import COLOURS, LIGHT, new_figure, plain

from .bands import draw_bands
from .extent import extents
from .panels import UNREACHED, Extents, Panel, panels
from .regions import draw_regions

_USUAL = {UNREACHED: "#FFFFFF", WAIT: "#DDDDDD", "keep": "#44BB99", "repair": "#EEDD88", "replace": "#77AADD"}
# In inches: the figure's width, one row of bands, what surrounds a panel, and the panel of values.
_WIDTH, _ROW, _RIM, _VALUES = 7.5, 0.3, 0.95, 2.4
# For one, two and three columns: the height of a row of regions.
_REGIONS = (4.2, 3.5, 2.7)
# The points along each axis of a panel of regions, if there are few such panels and if there are many.
_FINE, _COARSE = 300, 150
_MOST_CURVES = 8
_PAD = 0.08


def plot_model(result: GeneralResult) -> Figure:
    """Regions first, then bands, and the values if the state has one continuous variable."""
    model, shown = result.problem, extents(result)
    found = list(panels(result, shown))
    regions, bands = ([each for each in found if len(each.axes) == size] for size in (2, 1))
    columns = 2 if len(regions) == 4 else min(max(len(regions), 1), len(_REGIONS))
    rows = math.ceil(len(regions) / columns)
    smooth = [name for name in model.variables if not model.is_whole(name)]
    valued = len(smooth) == 1 or not found
    heights = (
        [_REGIONS[columns - 1]] * rows
        + [_RIM + _ROW * len(each.places) for each in bands]
        + [_VALUES] * valued
    )
    figure = new_figure(_WIDTH, sum(heights) + _RIM)
    figure.set_layout_engine("constrained", w_pad=_PAD, h_pad=_PAD)
    grid = figure.add_gridspec(
        len(heights), columns, height_ratios=[height - _RIM * 0.9 for height in heights]
    )

    names = dict.fromkeys(
        [WAIT, *(choice.name for choice in model.choices() if choice.label in model.decisions), UNREACHED]
    )
    spare = cycle([each for each in LIGHT if each not in {_USUAL.get(name) for name in names}])
    colours, used = {name: _USUAL.get(name) or next(spare) for name in names}, set()

    def colour(name: str) -> str:
        used.add(name)
        return colours[name]

    for number, panel in enumerate(regions):
        axes = figure.add_subplot(grid[divmod(number, columns)])
        draw_regions(
            axes, panel, shown, colour, _FINE if len(regions) <= len(_REGIONS) else _COARSE, 1 / columns
        )
        _label(axes, model, "\n".join(filter(None, [panel.title, panel.said(panel.places[0])])), *panel.axes)
    for number, panel in enumerate(bands, rows):
        axes = figure.add_subplot(grid[number, :])
        draw_bands(axes, panel, shown, colour)
        _label(axes, model, panel.title, *panel.axes)
    if valued:
        _draw_values(figure.add_subplot(grid[-1, :]), result, [*smooth, *model.variables][0], shown, found)
    cost = model.units.cost(result.cost, model.criterion, 3)
    total = " in all" * (model.criterion != "average")
    figure.suptitle(plain(f"The best policy costs {cost}{total}"), fontsize="medium")
    if handles := [
        Patch(facecolor=each, edgecolor="#999999", label=plain(name))
        for name, each in colours.items()
        if name in used
    ]:
        figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 5), frameon=False)
    return figure


def _label(axes: Axes, model: Model, title: str, *names: str) -> None:
    axes.set_title(plain(title), loc="left", fontsize="medium")
    for side, name in zip(("xlabel", "ylabel"), names, strict=False):
        timed = name in model.variables and model.variables[name].kind == "clock"
        axes.set(**{side: plain(model.units.axis(name) if timed else name)})


def _draw_values(axes: Axes, result: GeneralResult, name: str, shown: Extents, found: list[Panel]) -> None:
    """A curve for each row of the first panel that is along this variable."""
    model = result.problem
    panel = next(
        (each for each in found if each.axes == (name,) and set(each.named) <= set(model.variables)), None
    )
    places = panel.places[:: math.ceil(len(panel.places) / _MOST_CURVES)] if panel else (model.start,)
    low, high = shown[name]
    line = np.arange(low, high + 1) if model.is_whole(name) else np.linspace(low, high, _FINE, endpoint=False)
    colours = (
        colormaps["viridis"](np.linspace(0, 0.85, len(places))) if len(places) > 1 else [COLOURS["line"]]
    )
    for place, colour in zip(places, colours, strict=True):
        state = {key: np.full(len(line), place[key]) for key in model.variables} | {name: line}
        values = np.where(result.policy.covers(state), result.policy.value(state), np.nan)
        axes.plot(line, values, color=colour, label=plain(panel.said(place)) if panel else "")
    if len(places) > 1:
        axes.legend(frameon=False, fontsize="x-small", ncols=1 + (len(places) > 4))
    _label(
        axes, model, "Cost to come" + ", beyond that from the start" * (model.criterion == "average"), name
    )
    axes.set(xlim=(low, high), ylabel=plain(model.units.heading("cost", rate=False)))
    axes.spines[["top", "right"]].set_visible(False)
