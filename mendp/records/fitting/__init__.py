"""From records to a life, and to the other lives that the records allow."""

from .estimate import fit, life_from_table
from .region import confidence_edge, parameter_intervals, plausible_lives

__all__ = ["confidence_edge", "fit", "life_from_table", "parameter_intervals", "plausible_lives"]
