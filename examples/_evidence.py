"""What the model templates share: a simulated long-run cost, tests of structure, and their reports."""

import argparse
from itertools import islice
from typing import NamedTuple

import numpy as np

STANDARD_ERRORS = 4  # A correct model is further than this from its simulation once in 16,000 seeds.


class Estimate(NamedTuple):
    cost: float
    standard_error: float

    def agrees_with(self, cost):
        return abs(cost - self.cost) <= STANDARD_ERRORS * self.standard_error


def long_run(events, count):
    """Cost per unit time, from an iterator of (cost, time) arrays with an entry for each independent copy.

    All copies start new, so `count // 4` events are passed over before `count` are added up.
    """
    cost, time = sum(np.array(event) for event in islice(events, count // 4, count // 4 + count))
    rate = cost.sum() / time.sum()
    return Estimate(rate, np.std(cost - rate * time, ddof=1) / time.mean() / np.sqrt(len(time)))


def never_falls(table, axis=-1):
    """On a table of whether to replace, this says that the policy has a control limit along the axis."""
    return bool(np.all(np.diff(np.asarray(table, dtype=float), axis=axis) >= 0))


def options(description, cells):
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--cells", type=_cells, default=cells, help=f"of the grid (default {cells})")
    parser.add_argument("--picture", metavar="FILE.png", help="draw the policy")
    return parser.parse_args()


def _cells(text):
    if not text.isdecimal() or int(text) < 4:
        raise argparse.ArgumentTypeError("give a whole number, 4 or more")
    return int(text)


def report(name, cost, claims, simulated):
    """Print a policy's cost and its checks, and return whether all passed."""
    cost_found, error = simulated
    claims = {**claims, f"simulation gives {cost_found:.5f} +- {error:.5f}": simulated.agrees_with(cost)}
    print(f"{name}: {cost:.5f} per unit time")
    for claim, holds in claims.items():
        print(f"  {'ok    ' if holds else 'FAILED'} {claim}")
    return all(claims.values())


def report_limit(name, known, costs):
    """Print how far the cost on each number of cells is from a known one."""
    errors = ", ".join(f"{abs(cost / known - 1):.1e} on {cells}" for cells, cost in costs.items())
    print(f"{name}: {known:.6f}; relative error {errors} cells")


def new_axes(panels):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(6, 4 * panels), 3.8), dpi=90, layout="constrained")
    return figure, figure.subplots(1, panels)


def paint(axes, x, y, regions):
    """Colour each region, given as {label: mask[x, y]}; a later one covers an earlier one."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    colours = ["#009E73", "#E69F00", "#56B4E9", "#0072B2"][: len(regions)]
    for colour, mask in zip(colours, regions.values(), strict=True):
        axes.pcolormesh(x, y, np.where(mask, 1, np.nan).T, cmap=ListedColormap([colour]))
    return [Patch(color=colour, label=label) for colour, label in zip(colours, regions, strict=True)]


def save(figure, legend, path):
    figure.legend(handles=legend, loc="outside lower center", ncols=len(legend), frameon=False)
    figure.savefig(path)
