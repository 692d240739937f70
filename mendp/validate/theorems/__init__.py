"""The theorems of the five papers, as objects that can be tested on any solution.

In goes a unit, for the assumptions, or a result, for the claim. Out comes what is unmet or violated.

Read `theorem` first, then `assumptions` and `claims` for what the papers share, and then any paper's file,
which ends in its statements. `draws` and `any_problem` make random problems for stress tests.
"""

from . import kaio_osaki, knopik, matsumoto, nakagawa, tahara_nishida
from .theorem import Assumption, Theorem

_PAPERS = tahara_nishida, kaio_osaki, knopik, nakagawa, matsumoto
THEOREMS: dict[str, Theorem] = {theorem.name: theorem for paper in _PAPERS for theorem in paper.THEOREMS}
"""The theorems of the five papers, each a `Theorem` under its name."""

__all__ = ["THEOREMS", "Assumption", "Theorem"]
