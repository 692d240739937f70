"""The papers' figures. A line comes from theory, and a dot from the MDP."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mendp.discretize import solve
from mendp.discretize.one_cycle.curves import frontier
from mendp.models import InputError, Policy, Unit
from mendp.models.formulas.pieces import Array
from mendp.validate.analytic.one_cycle import Formulas
from mendp.validate.analytic.renewal import Cycle
from mendp.validate.analytic.warranty import breakpoints
from mendp.validate.papers import kaio_osaki_1979 as kaio
from mendp.validate.papers import knopik_2006 as knopik
from mendp.validate.papers import matsumoto_2015 as matsumoto
from mendp.validate.papers import nakagawa_1979 as nakagawa
from mendp.validate.papers import tahara_nishida_1974 as tahara

from .figures import COLOURS, new_figure, save


@np.errstate(over="ignore", divide="ignore", invalid="ignore")  # a curve may run off its picture
def draw_papers(names: Iterable[str], folder: Path) -> list[Path]:
    """Write each figure of these papers into `folder`, which is made if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot draw into {folder}: {error.strerror}. Name a folder that can be made"
        ) from None
    paths = []
    for name in names:
        for subject, draw in _FIGURES[name].items():
            paths.append(folder / f"{name}-{subject}.png")
            save(draw(), paths[-1])
    return paths


def _panels(title: str, *labels: tuple[str, str]) -> tuple[Figure, list[Axes]]:
    figure = new_figure(3.5 + 3.5 * len(labels))
    figure.suptitle(title)
    axes = list(figure.subplots(1, len(labels), squeeze=False)[0])
    for each, (across, up) in zip(axes, labels, strict=True):
        each.set(xlabel=across, ylabel=up)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _dots(axes: Axes, points: Iterable[tuple[float, float | None]], label: str = "MDP") -> None:
    axes.plot(*zip(*points, strict=True), "o", color=COLOURS["mark"], markersize=5, label=label)
    axes.legend(frameon=False)


def _cost_curve(axes: Axes, unit: Unit, ages: Array, label: str) -> tuple[float, float]:
    cycle, result = Cycle(unit), solve(unit)
    axes.plot(ages, [cycle.cost(Policy(replace_at=age)) for age in ages], label=label)
    return result.replace_at, result.cost


def _b() -> Figure:
    figure, (axes,) = _panels("Tahara and Nishida, figure 1", ("t", "b(t)"))
    ages = np.linspace(0.3, tahara.LAST_T, 200)
    axes.axhline(0, color="grey", linewidth=0.6)
    axes.plot(ages, [tahara.b(t) for t in ages], color=COLOURS["line"], label="eq. 37")
    _dots(axes, [(solve(tahara.example()).repair_until, 0)], "the MDP's t")
    return figure


def _two_modes() -> Figure:
    figure, (axes,) = _panels("Kaio and Osaki, eq. 3", ("age of exchange", "discounted cost"))
    cases = {"mixture": kaio.example(), "competing risks": kaio.example(None)}
    _dots(axes, [_cost_curve(axes, unit, np.linspace(1, 14, 80), case) for case, unit in cases.items()])
    return figure


def _downtimes() -> Figure:
    figure, panels = _panels("Knopik, figure 1", ("t", "g(t)"), ("t", "g(t)"))
    ages = np.linspace(1.5, 12, 64)
    for axes, printed in zip(panels, (True, False), strict=True):
        axes.set(title="eq. 8 as printed" if printed else "eq. 8 with exact probabilities", ylim=(0.9, 3.3))
        _dots(axes, [_cost_curve(axes, knopik.example(p, printed), ages, f"p = {p}") for p in knopik.SHAPES])
    return figure


def _breakpoints() -> Figure:
    figure, (axes,) = _panels("The three regimes of a free warranty", ("length of the warranty", "best age"))
    lengths = np.linspace(1.5, 3.5, 41)
    for name, w in zip(("w1", "w2"), breakpoints(knopik.wearing(0).life, 2, 8), strict=True):
        axes.axvline(
            w, color=COLOURS["line"], linewidth=0.8, linestyle="--" if name == "w1" else ":", label=name
        )
    _dots(axes, [(w, solve(knopik.wearing(w)).replace_at) for w in lengths])
    return figure


def _used() -> Figure:
    figure, (axes,) = _panels("Nakagawa, table 1", ("age bought, x", "period, T"))
    ages, periods = np.linspace(0, 170, 100), np.linspace(17, 230, 100)
    axes.plot(ages, [nakagawa.best_T(x) for x in ages], label="best T for x (eq. 14)")
    axes.plot(
        [nakagawa.best_x(T) for T in periods], periods, color=COLOURS["keep"], label="best x for T (eq. 15)"
    )
    axes.plot(
        [*nakagawa.TABLE_1_X.values()], [*nakagawa.TABLE_1_X], "x", color=COLOURS["line"], label="printed"
    )
    results = [
        *map(solve, map(nakagawa.example, nakagawa.TABLE_1_T)),
        solve(nakagawa.example(nakagawa.OFFER)),
    ]
    _dots(axes, [(result.buy_at, result.replace_at - result.buy_at) for result in results])
    return figure


def _moments() -> Figure:
    title = "Matsumoto and Szidarovszky, figures 1 to 3"
    figure, (first, second, third) = _panels(title, ("T", "mean"), ("T", "variance"), ("T", "Q(T)"))
    ages = np.geomspace(0.05, 12, 400)
    mean, variance = Formulas(matsumoto.example()).at(ages)
    first.plot(ages[ages > 1], mean[ages > 1], color=COLOURS["line"])
    second.plot(ages, variance, color=COLOURS["line"])
    results = {alpha: solve(matsumoto.example(alpha)) for alpha in matsumoto.TABLE_1}
    for alpha in results:
        third.loglog(ages, mean + alpha * variance, label=f"{alpha:g}")
    _dots(first, [(results[0].replace_at, results[0].cost)])
    _dots(third, [(result.replace_at, result.cost) for result in results.values()])
    third.legend(title="alpha", frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _frontier() -> Figure:
    figure, (axes,) = _panels("The mean-variance frontier of one cycle", ("mean", "variance"))
    found = frontier(matsumoto.example())
    shown = found.mean < 400
    axes.plot(found.mean[shown], found.variance[shown], color="grey", linewidth=0.8, label="every age")
    efficient = shown & found.efficient
    axes.plot(found.mean[efficient], found.variance[efficient], color=COLOURS["replace"], label="efficient")
    results = {alpha: solve(matsumoto.example(alpha)) for alpha in matsumoto.TABLE_1 if alpha != 0.001}
    for alpha, result in results.items():
        place = (result.mean or 0, result.variance or 0)
        axes.annotate(f"{alpha:g}", place, xytext=(-6, -3), textcoords="offset points", ha="right", va="top")
    _dots(axes, [(result.mean or 0, result.variance) for result in results.values()], "best for this weight")
    axes.set(xlim=(0, None), ylim=(0, None))
    return figure


_FIGURES: dict[str, dict[str, Callable[[], Figure]]] = {
    "tahara-nishida": {"b": _b},
    "kaio-osaki": {"cost": _two_modes},
    "knopik": {"cost": _downtimes, "breakpoints": _breakpoints},
    "nakagawa": {"table-1": _used},
    "matsumoto-szidarovszky": {"moments": _moments, "frontier": _frontier},
}
