"""Tahara and Nishida, "Optimal replacement policy for minimal repair model", 1974."""

import math
from collections.abc import Iterator
from typing import Any

from mendp.models import Unit
from mendp.models.formulas.curve import CurveLike
from mendp.validate.analytic.roots import root

from .rows import Paper, Row, Run


def tahara_nishida(q: Any, *, R: CurveLike, D: CurveLike, C: CurveLike, alpha: float = 0.0) -> Unit:
    """State Tahara and Nishida's model of minimal repair.

    Parameters
    ----------
    q : life
        The failure rate, or any life that `Unit` takes.
    R, D, C : cost
        A replacement, what a breakdown adds to it, and a minimal repair.
    alpha : float, default 0
        The discount rate.

    Returns
    -------
    Unit

    Raises
    ------
    InputError
        If these do not make a valid `Unit`.

    References
    ----------
    Tahara and Nishida (1974), "Optimal replacement policy for minimal repair model".

    Examples
    --------
    >>> round(mendp.solve(tahara_nishida("age", R=6, D=4, C=5)).repair_until, 3)
    1.032
    """
    return Unit(q, R, breakdown=D, repair=C, discount_rate=alpha)


def example(D: float = 4, C: float = 5, alpha: float = 0.0) -> Unit:
    return tahara_nishida("age", R=6, D=D, C=C, alpha=alpha)


LAST_T = math.sqrt(10 / 3)


def T_of(t: float) -> float:
    """Eq. 38 for the example."""
    return 5 * (t**2 + 2) / (8 * t)


def b(t: float) -> float:
    """Eq. 37 for the example, for t up to `LAST_T`."""
    T = T_of(t)
    delta = math.exp(t**2 / 2) * math.sqrt(math.pi / 2) * (math.erfc(t / 2**0.5) - math.erfc(T / 2**0.5))
    return T * delta + math.exp((t**2 - T**2) / 2) - 5 / 4


PAPER = Paper("Tahara and Nishida 1974")


@PAPER.part("The example: q(x) = x, R = 6, D = 4, C = 5")
def _example(run: Run) -> Iterator[Row]:
    unit, t = example(), root(b, 0.01, LAST_T)
    result = run.solve(unit)
    yield run.age("t, the zero of b(t) (eq. 37)", t, result.repair_until, "1.032")
    yield run.age("T (eq. 38)", T_of(t), result.replace_at, "1.856")
    yield run.cost("A = D q(T) (eq. 39)", 4 * T_of(t), result.cost, "7.425")
    misprint = "eq. 33 divides its bracket by D. It must be D t, as in eq. 38"
    yield run.age("T by eq. 33", T_of(t), result.replace_at, f"{t * T_of(t):.3f}", misprint)
    yield from run.compare("eq. 23", unit, "form", "cost")
    for name in ("", "-values", "-extremes", "-equations"):
        yield run.theorem("", f"tahara-nishida{name}", unit)


@PAPER.part("The same, discounted at 0.05")
def _discounted(run: Run) -> Iterator[Row]:
    unit = example(alpha=0.05)
    yield from run.compare("", unit, "form", "repair_until", "replace_at", "cost")
    for name in ("", "-values"):
        yield run.theorem("", f"tahara-nishida{name}", unit)


@PAPER.part("The three extremes")
def _extremes(run: Run) -> Iterator[Row]:
    for case, unit in {"C = R + D": example(C=10), "C = D": example(C=4), "D = 0": example(D=0, C=2)}.items():
        yield from run.compare(case, unit, "repair_until", "replace_at", "cost")
        yield run.theorem(case, "tahara-nishida-extremes", unit)
