"""Knopik, "Optimum age-replacement policies for nonreparable items under warranty", 2006 (in Polish)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from mendp.discretize import evaluate, solve
from mendp.models import Durations, Gamma, InputError, Policy, Unit, Warranty, Weibull
from mendp.models.errors import number
from mendp.models.lives.life import NEGLIGIBLE
from mendp.models.lives.modes import as_life
from mendp.validate.analytic.roots import root
from mendp.validate.analytic.warranty import breakpoints
from mendp.validate.theorems import THEOREMS

from .rows import AGE_AND_COST, Paper, Row, Run

SHAPES = (10, 9, 8, 7, 6)
# A breakpoint is bracketed to this share, a tenth of the error that is allowed in an age.
_BRACKET = 1e-7


def knopik(
    life: Any, *, cp: float, cd: float, w: float, ET: Sequence[float] | None = None, printed: bool = False
) -> Unit:
    """State Knopik's model of age replacement under a renewing free warranty.

    Parameters
    ----------
    life : life
    cp, cd : float
        The price, and what a failure adds to it.
    w : float
        The length of the warranty.
    ET : (float, float, float), optional
        The downtimes ET2, ET3 and ET4 of eq. 8, whose costs are per unit of downtime. Without them, the
        model is eq. 1.
    printed : bool, default False
        Take the probabilities of eq. 8 from eq. 4 as it is printed, and not from the states' definition.

    Returns
    -------
    Unit

    Raises
    ------
    InputError
        If `ET` is not three downtimes, or `printed` is given without it.

    References
    ----------
    Knopik (2006), "Optimum age-replacement policies for nonreparable items under warranty".

    Examples
    --------
    >>> mendp.solve(knopik(Weibull(3, 5), cp=2, cd=8, w=2.5)).replace_at
    2.5
    """
    cp, cd, w = number("cp", cp), number("cd", cd), number("w", w)
    if ET is None:
        if printed:
            raise InputError("printed applies to eq. 8: give its downtimes as ET = (ET2, ET3, ET4)")
        return Unit(life, cp, breakdown=cd, warranty=w)
    if not hasattr(ET, "__len__") or len(ET) != 3:
        raise InputError("ET must be the three downtimes (ET2, ET3, ET4)")
    ET2, ET3, ET4 = (number(f"ET{state}", time) for state, time in enumerate(ET, 2))
    if printed:
        # Eq. 9 is plain age replacement, with these as its costs and downtimes.
        B1, B, C1, C = _eq_10(float(as_life(life).survival(w)), cp, cd, ET2, ET3, ET4)
        return Unit(life, B1, replace_failed=B1 + C1, durations=Durations(B, B + C))
    failed = f"{cd * ET2!r} if age < {w!r} else {(cd + cp) * ET4!r}"
    downtime = Durations(ET3, f"{ET2!r} if age < {w!r} else {ET4!r}")
    return Unit(life, cp * ET3, replace_failed=failed, durations=downtime)


def warranty_breakpoints(unit: Unit, method: str = "pi") -> tuple[float, float]:
    """Find the lengths of free warranty for which the best age of replacement is the warranty's end.

    They are found by bisection, solving the unit as an MDP for each length.

    Parameters
    ----------
    unit : Unit
        The length of its own warranty is ignored.
    method : {"pi", "vi", "lp"}, default "pi"
        As in `solve`.

    Returns
    -------
    (float, float)
        The shortest and the longest such length. Either is infinite where there is none.

    Raises
    ------
    InputError
        If the unit does not meet the assumptions of the theorem "knopik". It may then have more breakpoints.

    Examples
    --------
    >>> w1, w2 = warranty_breakpoints(knopik(Weibull(3, 5), cp=2, cd=8, w=0))
    >>> w1 < 2.5 < w2
    True
    """
    if unmet := THEOREMS["knopik"].unmet(unit if unit.warranty else unit.changed(warranty=0)):
        raise InputError(f"the warranty has two breakpoints only under these assumptions: {', '.join(unmet)}")
    longest = float(unit.life.age_at(NEGLIGIBLE))

    @cache
    def regime(w: float) -> int:
        age = solve(unit.changed(warranty=w), method).replace_at
        return 0 if age > w else 1 if age >= math.nextafter(w, 0) else 2  # a break has two sides

    def first_past(earlier: int) -> float:
        low = high = unit.life.scale_of_age
        while regime(low) > earlier:
            low, high = low / 2, low
        while regime(high) <= earlier:
            if high >= longest:
                return math.inf
            low, high = high, min(2 * high, longest)
        while high - low > _BRACKET * high:
            middle = (low + high) / 2
            low, high = (low, middle) if regime(middle) > earlier else (middle, high)
        return (low + high) / 2

    return first_past(0), first_past(1)


def example(shape: float, printed: bool = False) -> Unit:
    return knopik(Gamma(shape, 1), cp=6, cd=2, w=3, ET=(1, 1, 3), printed=printed)


def wearing(w: float) -> Unit:
    """A unit that shows all three regimes."""
    return knopik(Weibull(3, 5), cp=2, cd=8, w=w)


def _eq_10(R: float, cp: float, cd: float, ET2: float, ET3: float, ET4: float) -> tuple[float, ...]:
    B1, B = cd * (1 - R) * ET2 + cp * ET3 * R, (1 - R) * ET2 + R * ET3
    return B1, B, R * (ET4 * (cd + cp) - ET3 * cp), R * (ET4 - ET3)


PAPER = Paper("Knopik 2006")


@PAPER.part("The example by eq. 1")
def _eq_1(run: Run) -> Iterator[Row]:
    for shape in SHAPES:
        yield from run.compare(f"shape {shape}", knopik(Gamma(shape, 1), cp=6, cd=2, w=3), *AGE_AND_COST)


@PAPER.part("The example by eq. 8 as printed")
def _as_printed(run: Run) -> Iterator[Row]:
    for shape in SHAPES:
        yield from run.compare(f"shape {shape}", example(shape, printed=True), *AGE_AND_COST)
    life = Gamma(8, 1)
    B1, B, C1, C = _eq_10(float(life.survival(3)), 6, 2, 1, 1, 3)

    def eq_12(t: float, printed: bool) -> float:
        R, rate = life.survival(t), life.hazard(t)
        ET = t * R + 8 * (1 - Gamma(9, 1).survival(t))
        return float(C1 * (ET * rate - (1 - R)) - B1 + (rate * R if printed else rate) * (B * C1 - B1 * C))

    exact, found = root(lambda t: eq_12(t, False), 1, 8), run.solve(example(8, printed=True)).replace_at
    printed = root(lambda t: eq_12(t, True), 1, 8)
    misprint = "eqs. 11 and 12 have the density f(t) where the derivative of eq. 9 has the failure rate"
    yield run.age("shape 8: the zero of eq. 12", exact, found, f"{printed:.4f}", misprint)


@PAPER.part("The example by eq. 8 with exact probabilities")
def _by_definition(run: Run) -> Iterator[Row]:
    for shape in SHAPES:
        yield from run.compare(f"shape {shape}", example(shape), *AGE_AND_COST)
    alive, covered = Gamma(6, 1).survival([5, 3])
    rates = evaluate(example(6), Policy(replace_at=5))
    planned = 1 - rates.failure_rate / rates.replacement_rate
    misprint = "eq. 4 has R(w) R(t) and R(w) F(t). The states' definition gives R(t) and max(F(t) - F(w), 0)"
    yield run.cost("shape 6, t = 5: p13", alive, planned, f"{alive * covered:.4f}", misprint).by("evaluation")


@PAPER.part("The three regimes: Weibull(3, 5), cp = 2, cd = 8")
def _regimes(run: Run) -> Iterator[Row]:
    for w in (1, 2.5, 4):
        age, cost = run.compare(f"w = {w}", wearing(w), *AGE_AND_COST)
        yield from (replace(age, tolerance=0.0) if age.analytic == w else age, cost)
        yield run.theorem(f"w = {w}", "knopik", wearing(w))


@PAPER.part("Their breakpoints")
def _breakpoints(run: Run) -> Iterator[Row]:
    exact, found = breakpoints(Weibull(3, 5), 2, 8), warranty_breakpoints(wearing(0), run.method)
    yield run.age("w1, where cd h(w) = g(w)", exact[0], found[0]).by("bisection on mdp")
    yield run.age("w2, where (cd - cp) h(w) = g(w)", exact[1], found[1]).by("bisection on mdp")


@PAPER.part("Variants, at w = 4")
def _variants(run: Run) -> Iterator[Row]:
    yield from run.compare("pro-rata", wearing(4).changed(warranty=Warranty(4, "pro-rata")), *AGE_AND_COST)
    yield from run.compare("discounted at 0.05", wearing(4).changed(discount_rate=0.05), *AGE_AND_COST)
