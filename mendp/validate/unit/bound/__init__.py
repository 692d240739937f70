"""A lower bound on the cost of every policy, in continuous time."""

from .search import Bound, lower_bound

__all__ = ["Bound", "lower_bound"]
