"""The picture of a sweep: threshold curves, and a map of which form is best where."""

import math
from collections.abc import Sequence
from itertools import cycle, pairwise
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mendp.display import figure, rounded_to
from mendp.explore.sweeps import Point, Sweep, Value
from mendp.explore.sweeps.labels import Labels
from mendp.kind import kind_of
from mendp.models.formulas.pieces import Array

from .figures import COLOURS, LIGHT, new_figure, plain

# Other forms take the colours of `LIGHT` in turn.
_FORMS = {
    "run-to-failure": "#DDDDDD",
    "age": "#77AADD",
    "periodic": "#EEDD88",
    "(t,T)": "#44BB99",
    "first-failure-after": "#99DDFF",
    "repair-forever": "#EE8866",
    "general": "#FFAABB",
    "failed": "#FFFFFF",
}
# For thresholds, in the order in which they appear.
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (9, 3)))
# The most curves for values of a second parameter, and the most letters of one such value.
_MAX_CURVES, _LETTERS = 5, 24


class _Axis:
    """Where the values of a parameter lie on an axis. Text is set out evenly."""

    def __init__(self, name: str, values: Sequence[Value], labels: Labels) -> None:
        self.labels = labels
        self.name, self.numeric = name, len(values) > 1 and all(isinstance(v, float) for v in values)
        self.values = sorted(values) if self.numeric else list(values)
        self.places: Array = np.array(self.values if self.numeric else range(len(values)), dtype=float)
        # The axis is logarithmic if the values span a wide range in steps of about equal ratio.
        ratios = np.diff(np.log(self.places)) if self.places[0] > 0 else np.zeros(1)
        self.log = len(ratios) > 1 and ratios.sum() > math.log(20) and ratios.max() < 1.5 * ratios.min()
        low, high = self.places[:-1], self.places[1:]
        middles, rim = np.sqrt(low * high) if self.log else (low + high) / 2, 0 if self.numeric else 0.5
        self.edges = np.concatenate([[self.places[0] - rim], middles, [self.places[-1] + rim]])

    def place(self, value: Value) -> float:
        return float(value) if self.numeric else self.values.index(value)

    def said(self, value: Value) -> str:
        """A value with its unit, short enough for a legend."""
        with rounded_to(4):
            return self.labels.value(self.name, value)[:_LETTERS]

    def label(self, axes: Axes, side: str) -> None:
        scale = "log" if self.log else "linear"
        heading = plain(self.labels.heading(self.name))
        axes.set(**{f"{side}label": heading, f"{side}scale": scale, f"{side}lim": self.edges[[0, -1]]})
        if not self.numeric:
            getattr(axes, f"set_{side}ticks")(
                self.places, [plain(figure(v, 4)[:_LETTERS]) for v in self.values]
            )


def plot_sweep(sweep: Sweep) -> Figure:
    """Draw the thresholds and the cost against the parameter with most values, over the best form.

    Parameters
    ----------
    sweep
        What `mendp.explore.sweep` returned.

    Returns
    -------
    matplotlib.figure.Figure
        With two parameters, a map of the forms comes first. Save it with its `savefig`.

    Examples
    --------
    >>> from mendp import Unit
    >>> from mendp.explore import sweep
    >>> len(plot_sweep(sweep(Unit("age", replace=6, breakdown=4), {"breakdown": [4, 8]})).axes)
    2
    """
    labels = Labels.of(sweep.unit)
    sides = [_Axis(name, values, labels) for name, values in sweep.parameters.items()]
    across, *others = sorted(sides, key=lambda side: -len(side.values))
    up = others[0] if others else None
    drawing = new_figure(7.5, 8.5 if up else 5.5)
    *maps, ages, costs = panels = drawing.subplots(
        2 + len(others), sharex=True, height_ratios=[3] * len(others) + [2, 1.3]
    )
    lines: dict[Value, list[Point]] = {value: [] for value in (up.values if up else [""])}
    for point in sorted(sweep.points, key=lambda point: across.place(point.at[across.name])):
        lines[point.at[up.name] if up else ""].append(point)
    named = [point.form or "failed" for point in sweep.points]
    named += [form for boundary in sweep.boundaries for form in (boundary.below, boundary.above)]
    colours = _FORMS | dict(zip(dict.fromkeys(form for form in named if form not in _FORMS), cycle(LIGHT)))
    forms = _draw_forms(maps or [ages, costs], sweep, lines, across, up, colours)
    _draw_curves(ages, costs, lines, across, up)
    across.label(costs, "x")
    costs.set(ylabel=plain(kind_of(sweep.unit).cost_heading(sweep.unit)))
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    shade = 1 if up else 0.5
    patches = [
        Patch(facecolor=(colours[f], shade), edgecolor="#999999", label=plain(fill(f, 60)))
        for f in colours
        if f in forms
    ]
    columns = 4 if forms <= _FORMS.keys() else 1
    drawing.legend(
        handles=patches, title="Best form", loc="outside upper center", ncols=columns, frameon=False
    )
    return drawing


def _draw_forms(
    panels: list[Axes],
    sweep: Sweep,
    lines: dict[Value, list[Point]],
    across: _Axis,
    up: _Axis | None,
    colours: dict[str, str],
) -> set[str]:
    """Colour each line of the grid by its forms, which change at the located boundaries."""
    boxes, forms = [], []
    for (value, line), (bottom, top) in zip(lines.items(), pairwise(up.edges if up else (0, 1)), strict=True):
        found = [
            b for b in sweep.boundaries if b.parameter == across.name and (not up or b.at[up.name] == value)
        ]
        starts = [(across.edges[0], line[0].form)]
        for place, (left, right) in enumerate(pairwise(line)):
            low, high = across.places[place : place + 2]
            inside = [b for b in found if across.numeric and left.form and right.form and low <= b.low < high]
            if left.form != right.form:
                starts += [(b.high, b.above) for b in inside] or [(across.edges[place + 1], right.form)]
        for (start, form), (end, _) in pairwise([*starts, (across.edges[-1], None)]):
            boxes.append([(start, bottom), (end, bottom), (end, top), (start, top)])
            forms.append(form or "failed")
    for axes in panels:
        style = {"antialiased": False} if up else {"alpha": 0.5, "transform": axes.get_xaxis_transform()}
        axes.add_collection(
            PolyCollection(boxes, facecolors=[colours[f] for f in forms], **style), autolim=False
        )
    if up:
        marks = [
            (across.place(b.at[across.name]), up.place(b.at[up.name]))
            for b in sweep.boundaries
            if (across if b.parameter == across.name else up).numeric
        ]
        panels[0].plot(*np.reshape(marks, (-1, 2)).T, ".", color=COLOURS["line"], markersize=4)
        up.label(panels[0], "y")
    return set(forms)


def _draw_curves(
    ages: Axes, costs: Axes, lines: dict[Value, list[Point]], across: _Axis, up: _Axis | None
) -> None:
    values = list(lines)
    chosen = [values[i] for i in np.unique(np.linspace(0, len(values) - 1, _MAX_CURVES).round().astype(int))]
    colours = colormaps["viridis"](np.linspace(0, 0.8, len(chosen))) if up else [COLOURS["line"]]
    names = dict.fromkeys(
        name for line in lines.values() for point in line for name in point.summary.thresholds
    )
    styles = dict(zip(sorted(names, reverse=True), _DASHES, strict=False))
    drawn: dict[str, list[float]] = {}
    for value, colour in zip(chosen, colours, strict=True):
        look: dict[str, Any] = {"color": colour, "marker": "." if len(across.values) <= 30 else ""}
        costs.plot(across.places, [math.nan if p.cost is None else p.cost for p in lines[value]], **look)
        for name, dashes in styles.items():
            curve = np.array([point.summary.thresholds.get(name, math.nan) for point in lines[value]])
            if (curve > 0).any():
                ages.plot(across.places, curve, linestyle=dashes, **look)
                drawn.setdefault(name, []).extend(curve[curve > 0])
    # An age on its way to never must not flatten the rest.
    if every := [age for curve in drawn.values() for age in curve]:
        ages.set_ylim(0, 1.05 * min(max(every), 4 * float(np.percentile(every, 75))))
    handles = [
        Line2D(
            [],
            [],
            color=COLOURS["line"],
            linestyle=styles[name],
            label=plain(fill(across.labels.heading(name), 26)),
        )
        for name in drawn
    ]
    if up:
        handles += [
            Line2D([], [], color=c, label=plain(f"{up.name} = {up.said(v)}"))
            for v, c in zip(chosen, colours, strict=True)
        ]
    if handles:
        ages.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    ages.set(ylabel="threshold (a gap is never)")
