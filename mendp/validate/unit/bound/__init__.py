"""A lower bound on the cost of every policy, in continuous time. In goes a `Result`, and out a `Bound`.

Read `search` for the greatest cost that passes, `inequality` for what it must pass, and `sweep` for the
function that shows it. `ages` and `collocation` give the cells and their polynomials. `regret` uses the same
values to judge the action at every age.
"""

from .search import Bound, lower_bound

__all__ = ["Bound", "lower_bound"]
