"""Kaio and Osaki, "Optimum age replacement policy with two failure modes", 1979. It prints no numbers."""

import math
from collections.abc import Iterator
from typing import Any

from mendp.models import Gamma, InputError, Mode, Unit, Weibull
from mendp.models.errors import number
from mendp.validate.analytic import optimum
from mendp.validate.analytic.roots import root
from mendp.validate.theorems import THEOREMS

from .rows import AGE_AND_COST, Paper, Row, Run


def kaio_osaki(
    F1: Any, F2: Any, *, a1: float | None, c0: float, c1: float, c2: float, k: float = 0.0, alpha: float
) -> Unit:
    """State Kaio and Osaki's model of age replacement with two failure modes.

    Parameters
    ----------
    F1, F2 : life
        The two modes' lives.
    a1 : float or None
        The probability that a unit's life is F1. With None, the two are competing risks.
    c0 : float
        The cost of a planned exchange.
    c1, c2 : float
        The whole cost of a replacement after each failure.
    k : float, default 0
        The cost of a unit of wasted life.
    alpha : float
        The discount rate.

    Returns
    -------
    Unit

    Raises
    ------
    InputError
        If a1 is no probability, or c1 or c2 is below c0.

    References
    ----------
    Kaio and Osaki (1979), "Optimum age replacement policy with two failure modes".

    Examples
    --------
    >>> unit = kaio_osaki(Gamma(2, 4), Weibull(3, 6), a1=0.3, c0=1, c1=10, c2=6, k=0.1, alpha=0.05)
    >>> mendp.solve(unit).form
    'age'
    """
    if a1 is not None and number("a1", a1) > 1:
        raise InputError(f"a1 is a probability, so it must be 1 or less, not {a1:g}")
    if min(number("c1", c1), number("c2", c2)) < number("c0", c0):
        raise InputError("c1 and c2 include the exchange, so neither can be below c0")
    modes = [Mode(F1, a1, breakdown=c1 - c0), Mode(F2, None if a1 is None else 1 - a1, breakdown=c2 - c0)]
    return Unit(modes, c0, wasted_life=k, discount_rate=alpha)


def example(a1: float | None = 0.3) -> Unit:
    return kaio_osaki(Gamma(2, 4), Weibull(3, 6), a1=a1, c0=1, c1=10, c2=6, k=0.1, alpha=0.05)


PAPER = Paper("Kaio and Osaki 1979")


@PAPER.part("Theorem 1 (1): a finite age")
def _finite(run: Run) -> Iterator[Row]:
    mixture = kaio_osaki(Gamma(2, 4), Gamma(3, 4), a1=0.3, c0=1, c1=10, c2=12, k=0.1, alpha=0.05)
    for case, unit, added in (("mixture", mixture, (9, 11)), ("competing risks", example(None), (9, 5))):
        yield from run.compare(case, unit, *AGE_AND_COST)
        best = optimum(unit)
        H = float(added @ unit.hazards(best.policy.replace_at if best else math.nan))
        yield run.cost(f"{case}: eq. 8", H / 0.05 - (1 + 0.1 / 0.05), run.solve(unit).cost)
        yield run.theorem(case, "kaio-osaki", unit)


@PAPER.part("Theorem 1 (2): run to failure")
def _never(run: Run) -> Iterator[Row]:
    for case, shape, c1, c2 in (("H rises, q(inf) < 0", 2, 1.5, 1.6), ("H falls", 1, 10, 6)):
        lives = [Gamma(shape, scale) for scale in ((4, 4) if shape == 2 else (2, 8))]
        unit = kaio_osaki(lives[0], lives[1], a1=0.3, c0=1, c1=c1, c2=c2, k=0.1, alpha=0.05)
        F1, F2 = ((1 + 0.05 * life.scale) ** -shape for life in lives)
        eq_4 = (0.3 * c1 * F1 + 0.7 * c2 * F2) / (0.3 * (1 - F1) + 0.7 * (1 - F2))
        yield from run.compare(case, unit, "replace_at")
        yield run.cost(f"{case}: eq. 4", eq_4, run.solve(unit).cost)
        yield run.theorem(case, "kaio-osaki", unit)


@PAPER.part("A mixture on which the theorem is silent")
def _silent(run: Run) -> Iterator[Row]:
    unmet = ", ".join(THEOREMS["kaio-osaki"].unmet(example()))
    yield Row("unmet assumption", "monotone-H", unmet, route="assumptions")
    yield from run.compare("", example(), *AGE_AND_COST)


@PAPER.part("Limits")
def _limits(run: Run) -> Iterator[Row]:
    """For F(t) = 1 - exp(-t**2), c0 = 1 and c1 = 5, where eqs. 9 and 10 have closed forms."""

    def rate(t: float, alpha: float) -> float:
        time = (
            math.exp(alpha**2 / 4) * math.sqrt(math.pi) / 2 * (math.erf(t + alpha / 2) - math.erf(alpha / 2))
        )
        reached = math.exp(-alpha * t - t**2)
        return (reached + 5 * (1 - reached - alpha * time)) / time

    for case, alpha, limit in (("Fox (eq. 9)", 0.1, 0.1), ("Barlow and Proschan (eq. 10)", 1e-11, 0.0)):
        t = root(lambda t, limit=limit: 4 * 2 * t - limit - rate(t, limit), 0.01, 5)  # type: ignore[misc]
        result = run.solve(kaio_osaki(Weibull(2, 1), Weibull(2, 1), a1=0.5, c0=1, c1=5, c2=5, alpha=alpha))
        yield run.age(f"{case}: replace_at", t, result.replace_at)
        yield run.cost(f"{case}: {alpha:g} * cost", rate(t, limit), alpha * result.cost)
