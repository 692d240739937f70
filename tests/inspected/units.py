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
