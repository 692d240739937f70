"""From records to a life, and to the other lives that the records allow.

`Records` go in, and a life with its `Evidence` comes out. Read:

1. `likelihood`: how probable the records are under one life.
2. `maximum` and `search`: how its maximum is found.
3. `enough` and `estimate`: each family at its maximum, and the choice among them.
4. `misfit` and `repairs`: whether the family fits, and what histories say of a trend and of repair.
5. `peak` and `region`: the confidence region about the maximum, and a weighted sample of lives.
6. `empirical`: what the records say with no family at all, to draw the fit against.
"""

from .estimate import fit, life_from_table
from .region import confidence_edge, parameter_intervals, plausible_lives

__all__ = ["confidence_edge", "fit", "life_from_table", "parameter_intervals", "plausible_lives"]
