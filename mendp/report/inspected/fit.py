"""A fitted wear process, in words and over the measured paths."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import gammaincinv

from mendp.discretize.inspected.result import InspectionResult
from mendp.display import Block, Shown, Table, figure, noted
from mendp.models.inspected import GammaWear, WearFit
from mendp.models.labels import Units
from mendp.models.lives.records import counted
from mendp.report.figures import COLOURS, new_figure, plain

_MAX_PATHS = 200
# Below this p-value, the assets are said to differ.
_UNLIKE = 0.01


@dataclass(frozen=True, repr=False)
class FitReport(Shown):
    """What ``mendp fit`` says of measured `wear`, and the `result` that follows from it."""

    wear: GammaWear
    fit: WearFit
    result: InspectionResult

    def table(self) -> Table:
        """Each parameter with its interval."""
        per_time = self.result.problem.units.per_time
        names = {"shape": f"shape ({per_time})", "rate": f"rate (mean wear {per_time})"}
        rows = [
            (names.get(name, name), *(figure(each, 4) for each in (getattr(self.wear, name), *ends)))
            for name, ends in self.fit.intervals.items()
        ]
        return ("parameter", "estimate", "95% from", "to"), rows

    def basis(self) -> str:
        """What the fit rests on."""
        fit = self.fit
        said = (
            f"A gamma process was fitted to {counted(fit.gains, 'gain')} of wear between readings, on"
            f" {counted(len(fit.paths), 'asset')}. It takes wear to grow in proportion to time, and the"
            f" readings grow as time to the power {fit.power:.2f}."
        )
        if fit.falls:
            said += f" The wear fell at {counted(fit.falls, 'reading')}."
        if fit.alike < _UNLIKE:
            said += (
                f" The assets wear at different rates (p = {fit.alike:.1g}), which the process does not know:"
                " look sooner at one that has worn fast."
            )
        return said

    def plot(self) -> Figure:
        """The fit over the measured paths."""
        picture = new_figure()
        draw_fit(picture.subplots(), self.wear, self.result.problem.units)
        return picture

    def blocks(self) -> list[Block]:
        return [self.basis(), self.table(), str(self.result), *noted(self.result.notes)]

    def _json(self) -> dict[str, Any]:
        return self.result.to_dict()


def draw_fit(axes: Axes, wear: GammaWear, units: Units) -> None:
    """What each asset gained since its first reading, over the mean and the 90% band of the process."""
    assert wear.fit is not None
    paths = [(times - times[0], readings - readings[0]) for times, readings in wear.fit.paths.values()]
    time = np.linspace(0, max(times[-1] for times, _ in paths), 200)[1:]
    low, high = (wear.scale * gammaincinv(wear.shape * time, share) for share in (0.05, 0.95))
    axes.fill_between(time, low, high, color=COLOURS["replace"], alpha=0.2, lw=0, label="90% of fitted paths")
    for place, (times, gained) in enumerate(paths[:_MAX_PATHS]):
        fell = np.flatnonzero(np.diff(gained) < 0) + 1
        axes.plot(times, gained, ".-", color="#666666", lw=0.6, ms=2, label=None if place else "measured")
        axes.plot(times[fell], gained[fell], "v", color=COLOURS["mark"], ms=5)
    if wear.fit.falls:
        axes.plot([], [], "v", color=COLOURS["mark"], label="a reading that fell")
    axes.plot(time, wear.rate * time, color=COLOURS["replace"], lw=2, label="fitted mean")
    axes.axhline(wear.fails_at, color=COLOURS["mark"], ls="--", lw=1, label="a new unit fails")
    axes.set(xlabel=plain(units.axis("time since the first reading")), ylabel="wear gained", xlim=0)
    axes.legend(framealpha=1, edgecolor="none", loc="upper left", fontsize=9)
