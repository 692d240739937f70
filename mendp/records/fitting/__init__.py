"""From records to a life, and to the other lives that the records allow.

`Records` go in, and a life with its `Evidence` comes out. Read:

1. `likelihood`: how probable the records are under one life.
2. `maximum`: the search for its maximum.
3. `estimate`: each family at its maximum, and the choice among them.
4. `region`: the confidence region about the maximum, and a weighted sample of lives.
"""

from .estimate import fit, life_from_table
from .region import confidence_edge, parameter_intervals, plausible_lives

__all__ = ["confidence_edge", "fit", "life_from_table", "parameter_intervals", "plausible_lives"]
