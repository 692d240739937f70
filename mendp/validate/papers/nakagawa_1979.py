"""Nakagawa, "Optimum replacement policies for a used unit", 1979. Its times count from installation."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from mendp.discretize import evaluate
from mendp.models import Gamma, InputError, Policy, Unit, Weibull
from mendp.models.errors import choice, number
from mendp.models.formulas.curve import CurveLike
from mendp.validate.analytic import cost
from mendp.validate.analytic.roots import root
from mendp.validate.theorems.claims import SLACK

from .rows import AGE_AND_COST, Paper, Row, Run

LIFE = Weibull(2, 100)
OFFER = (0, 400)
TABLE_1_T = {0: 224, 10: 202, 20: 183, 40: 150, 60: 123, 80: 100, 100: 82, 120: 67, 140: 55}
TABLE_1_X = {20: 161, 40: 116, 60: 106, 80: 92, 100: 80, 120: 71, 140: 64, 160: 57, 200: 46}
TABLE_2_T = {20: 40, 40: 80, 50: 100, 60: 120, 80: 160, 100: 200, 120: 240}
TABLE_2_X = {20: 69, 40: 82, 50: 80, 60: 75, 80: 54, 100: 22, 120: 0}
# Ages on offer this close, as a share of the age at replacement, place the best to eight digits.
_CLOSE = 4e-3
# No polynomial fits a kink, so there the ages themselves must be that close.
_CLOSE_AT_KINK = 1e-8


def nakagawa(
    F: Any,
    *,
    c0: CurveLike,
    c1: float | None = None,
    c2: float | None = None,
    x: float | Sequence[float] = 0.0,
    e0: CurveLike = 0.0,
) -> Unit:
    """State one of Nakagawa's models of a unit that is bought used.

    With c1 alone the model is age replacement (eq. 4), and with c2 alone periodic replacement (eq. 10). With
    both it is Muth's rule (eq. 16).

    Parameters
    ----------
    F : life
    c0 : cost
        The price: a number, or a formula in `bought_age`.
    c1, c2 : float, optional
        The cost of a breakdown, and that of a minimal repair.
    x : float or (float, float), default 0
        The age at which units are bought, or a range to choose it from.
    e0 : cost, default 0
        The resale value (eqs. 19 and 20).

    Returns
    -------
    Unit

    Raises
    ------
    InputError
        If neither c1 nor c2 is given.

    References
    ----------
    Nakagawa (1979), "Optimum replacement policies for a used unit".

    Examples
    --------
    >>> unit = nakagawa(Weibull(2, 100), c0="5 * exp(-bought_age / 50)", c2=1, x=40)
    >>> round(mendp.solve(unit).replace_at - 40)
    150
    """
    if c1 is None and c2 is None:
        raise InputError("give c1 for age replacement, c2 for periodic replacement, or both for Muth's rule")
    within = None if c2 is None else "periodic" if c1 is None else "first-failure-after"
    return Unit(F, c0, breakdown=c1, repair=c2, resale=e0, purchase_age=x, within=within)


def best_age_to_buy(unit: Unit, T: float, method: str = "pi") -> float:
    """Find the best age on offer, if every failure is repaired and every unit serves for exactly T.

    A unit's age does not tell how long it has served, so this is no MDP on the ages. It is a search.
    `evaluate` prices each age, the ages are refined around the best, and a polynomial gives the minimum.

    Parameters
    ----------
    unit : Unit
        With a repair cost, and a range for `purchase_age`.
    T : float
        The time in service.
    method : {"pi", "vi", "lp"}, default "pi"
        It is checked, and has no effect.

    Returns
    -------
    float

    Raises
    ------
    InputError
        If T is not above 0, or the unit cannot be repaired.

    Examples
    --------
    >>> unit = nakagawa(Weibull(2, 100), c0="5 * exp(-bought_age / 50)", c2=1, x=(0, 400))
    >>> round(best_age_to_buy(unit, T=100))
    80
    """
    T = number("T", T, positive=True)
    choice("method", method, SLACK)

    @cache
    def spent(x: float) -> float:
        total = evaluate(unit, Policy(buy_at=x, repair_until=math.inf, replace_at=x + T)).cost
        return total + float(unit.costs.purchase(x)) if unit.discount_rate else total

    youngest, oldest = unit.purchase_age
    corners = {youngest, oldest, *(age - shift for age in unit.pieces.breaks for shift in (0, T))}
    ages = np.union1d(np.linspace(youngest, oldest, 17), [x for x in corners if youngest <= x <= oldest])
    while True:
        costs = np.array([spent(x) for x in ages.tolist()])
        excess = (costs - costs.min()) / (np.ptp(costs) or 1)
        best = int(costs.argmin())
        x, near = float(ages[best]), ages[max(best - 1, 0) : best + 2]
        if np.ptp(near) <= (_CLOSE_AT_KINK if x in corners else _CLOSE) * (x + T):
            break
        ages = np.union1d(near, (near[1:] + near[:-1]) / 2)
    if x in corners:
        return x
    smooth = slice(None) if corners.isdisjoint(ages[1:-1]) else np.isin(ages, near)
    slope = Polynomial.fit(ages[smooth], excess[smooth], min(len(ages[smooth]) - 1, 4)).deriv()
    return root(slope, near[0], near[-1]) if slope(near[0]) < 0 < slope(near[-1]) else x


def example(x: float | Sequence[float], decay: float = 50) -> Unit:
    """Example 2, where `decay` is 1 / theta."""
    return nakagawa(LIFE, c0=f"5 * exp(-bought_age / {decay})", c2=1, x=x)


def best_T(x: float, decay: float = 50) -> float:
    """Eq. 14 at m = 2."""
    return math.sqrt(5e4 * math.exp(-x / decay))


def best_x(T: float, decay: float = 50) -> float:
    """Eq. 15 at m = 2."""
    return max(decay * math.log(5e4 / (2 * decay * T)), 0.0)


PAPER = Paper(
    "Nakagawa 1979",
    "The paper optimises within a class, so the MDP is restricted by `within`: to periodic replacement for"
    " the tables, and to replacing at a failure for Muth's rule. The best age for a given period is a search,"
    " and no MDP. The last part lifts the restriction. As the tables charge nothing for a breakdown, it is"
    " then cheaper to replace only at a failure.",
)


@PAPER.part("Example 1, age replacement: alpha = 1, x = 0.5, c0 = 0.2, c1 = 1")
def _example_1(run: Run) -> Iterator[Row]:
    x, c0 = 0.5, 0.2
    unit = nakagawa(Gamma(2, 1), c0=c0, c1=1, x=x)
    result = run.solve(unit)
    t0, printed = (
        root(lambda t, right=right: (t + math.expm1(-t)) / (1 + t + x) - right, 0, 100)  # type: ignore[misc]
        for right in (c0 * (1 + x), c0 * (1 - x))
    )
    misprint = "example 1 has c0(x)(1 - alpha x)/c1 on the right. Eq. 5 gives 1 + alpha x"
    yield run.age("t0 (eq. 5)", t0, result.replace_at - x, f"{printed:.4f}", misprint)
    yield run.cost("c1 r(t0 + x) (eq. 7)", (t0 + x) / (1 + t0 + x), result.cost)
    bound = (1 + x) * (c0 + 1) / (1 - (1 + x) * c0)
    sides = ("below" if age < bound else "above" for age in (t0 + x, result.replace_at))
    yield Row(f"t0 + x against its bound {bound:.4g} (eq. 9)", next(sides), next(sides), printed="below")
    yield run.theorem("", "nakagawa-age", unit)
    dear = nakagawa(Gamma(2, 1), c0=0.7, c1=1, x=x)
    yield from run.compare("c0 = 0.7 fails eq. 6", dear, *AGE_AND_COST)
    yield run.theorem("c0 = 0.7", "nakagawa-age", dear)


@PAPER.part("Table 1: the best period for a given age")
def _table_1_T(run: Run) -> Iterator[Row]:
    for x, printed in TABLE_1_T.items():
        served = run.solve(example(x)).replace_at - x
        yield run.age(f"x = {x}: T", best_T(x), served, str(printed)).by(run.route(example(x)))
    eq_12, unit = 2e-4 * (best_T(40) + 40), example(40)
    yield run.cost("x = 40: c2 r(T + x) (eq. 12)", eq_12, run.solve(unit).cost).by(run.route(unit))
    yield run.theorem("x = 40", "nakagawa-periodic", example(40))


@PAPER.part("Table 1: the best age for a given period")
def _table_1_x(run: Run) -> Iterator[Row]:
    for T, printed in TABLE_1_X.items():
        misprint = "table 1 has 116 at T = 40, where its own formula gives 126" * (T == 40)
        found = best_age_to_buy(example(OFFER), T)
        yield run.age(f"T = {T}: x", best_x(T), found, str(printed), misprint).by("search and fit")


@PAPER.part("Table 2: both at once")
def _table_2(run: Run) -> Iterator[Row]:
    misprint = "table 2 has T = 2/theta at 1/theta = 120, but x = 0 is on the boundary, so eq. 14 holds alone"
    for decay in TABLE_2_T:
        result, x = run.solve(example(OFFER, decay)), best_x(2 * decay, decay)
        served, route = result.replace_at - result.buy_at, run.route(result.unit)
        printed = str(TABLE_2_T[decay]), misprint * (decay == 120)
        yield run.age(f"1/theta = {decay}: T", best_T(x, decay), served, *printed).by(route)
        yield run.age(f"1/theta = {decay}: x", x, result.buy_at, str(TABLE_2_X[decay])).by(route)
    yield run.theorem("1/theta = 50", "nakagawa-purchase", example(OFFER))


@PAPER.part("Muth's rule: x = 40, c0 = 2, c1 = 1")
def _muth(run: Run) -> Iterator[Row]:
    for c2 in (1, 4):
        unit = nakagawa(LIFE, c0=2, c1=1, c2=c2, x=40)
        yield from run.compare(f"c2 = {c2}", unit, "repair_until", "cost")
        yield run.theorem(f"c2 = {c2}", "nakagawa-muth", unit)
    policies = [Policy(repair_until=40 + T, buy_at=40) for T in (0, 10, 50, 200)]
    costs = [(cost(unit, policy), evaluate(unit, policy).cost) for policy in policies]
    exact, found = ("rises" if rises else "falls" for rises in np.all(np.diff(costs, axis=0) > 0, axis=0))
    misprint = "after eq. 18, C'(T) <= 0 for c0 + c1 <= c2 has the wrong sign. The conclusion, T = 0, stands"
    yield Row("c2 = 4: the cost as T grows", exact, found, 0.0, "falls", misprint).by("evaluation")


@PAPER.part("Resale and other prices")
def _variants(run: Run) -> Iterator[Row]:
    resale = "2 * exp(-age / 50)"
    yield from run.compare("resale (eq. 19)", nakagawa(LIFE, c0=2, c1=8, x=40, e0=resale), *AGE_AND_COST)
    yield from run.compare("resale (eq. 20)", example(40).changed(resale=resale), *AGE_AND_COST)
    for case, unit in {
        "stretched exponential price": nakagawa(LIFE, c0="5 * exp(-(bought_age / 80) ** 1.5)", c2=1, x=OFFER),
        "linear price": nakagawa(Weibull(5, 100), c0="max(5 - bought_age / 25, 0)", c2=1, x=OFFER),
        "discounted at 0.002": example(OFFER).changed(discount_rate=0.002),
    }.items():
        yield from run.compare(case, unit, "buy_at", "replace_at", "cost")


@PAPER.part("With no restriction on the policy")
def _unrestricted(run: Run) -> Iterator[Row]:
    """What the paper's classes give up. The analytic route's rival is the best (t,T) policy."""
    cases = {f"table 1, x = {x}": example(x) for x in TABLE_1_T}
    cases |= {f"table 2, 1/theta = {decay}": example(OFFER, decay) for decay in TABLE_2_T}
    cases["Muth's rule, c2 = 1"] = nakagawa(LIFE, c0=2, c1=1, c2=1, x=40)
    for case, unit in cases.items():
        free, within = unit.changed(within=None), run.solve(unit).cost
        saved = 1 - run.solve(free).cost / within
        yield from run.compare(f"{case}: {saved:.1%} below {within:.5g}", free, "cost")
