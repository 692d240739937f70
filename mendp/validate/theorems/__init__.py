"""The theorems of the five papers, as objects that can be tested on any solution."""

from . import kaio_osaki, knopik, matsumoto, nakagawa, tahara_nishida
from .theorem import Assumption, Theorem

THEOREMS: dict[str, Theorem] = {
    theorem.name: theorem
    for paper in (tahara_nishida, kaio_osaki, knopik, nakagawa, matsumoto)
    for theorem in paper.THEOREMS
}

__all__ = ["THEOREMS", "Assumption", "Theorem"]
