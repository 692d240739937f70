"""Stress tests: a theorem in, counterexamples out. Read `search`, `trial`, `shrink` and `outcome`."""

from .outcome import Stress
from .search import stress

__all__ = ["Stress", "stress"]
