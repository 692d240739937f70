"""Stress tests: a theorem or a model in, counterexamples out. Read `search` and `cases` first.

A theorem is tested in `trial`, and gives an `outcome`. A model's parameters are drawn from `ranges`, and its
`statements` of structure are counted as `conjectures`. Both `shrink` what fails.
"""

from .conjectures import Conjectures
from .outcome import Stress
from .ranges import read_ranges
from .search import stress

__all__ = ["Conjectures", "Stress", "read_ranges", "stress"]
