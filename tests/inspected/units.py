"""The units that the tests share. Each is solved once."""

from functools import cache
from pathlib import Path

import mendp

REFERENCE = Path(__file__).parents[1] / "reference" / "inspected"


def unit(name, **changes):
    return mendp.load(REFERENCE / f"{name}.toml").changed(**changes)


@cache
def solved(name, **changes):
    return mendp.solve(unit(name, **changes))


@cache
def doubtful():
    """Free waits, and readings so poor that it pays to repeat them."""
    problem = unit("grades-free", inspect=0.5, readings=((0.7, 0.3), (0.4, 0.6), (0.1, 0.9)))
    return mendp.solve(problem, tolerance=3e-3)
