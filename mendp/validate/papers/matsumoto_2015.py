"""Matsumoto, Szidarovszky and Szidarovszky, "Incorporating risk in an optimization model of reliability
engineering", 2015."""

import math
from collections.abc import Iterator

import numpy as np

from mendp.discretize.one_cycle.curves import frontier
from mendp.discretize.unit.result import FORWARD_PASS
from mendp.models import OneCycle, Unit, Weibull
from mendp.models.errors import number
from mendp.validate.analytic.one_cycle import Formulas

from .rows import Paper, Row, Run

TABLE_1_ALPHA = (0, 0.001, 0.01, 0.05, 0.1, 0.5, 1, 2)
TABLE_1_T = ("3.47", "3.43", "3.06", "1.83", "1.32", "0.60", "0.42", "0.30")
TABLE_1 = dict(zip(TABLE_1_ALPHA, TABLE_1_T, strict=True))


def matsumoto(
    *, eta: float, beta: float, cp: float, cf: float, alpha: float = 0.0, epsilon: float | None = None
) -> Unit:
    """State Matsumoto and Szidarovszky's model of one cycle.

    Parameters
    ----------
    eta, beta : float
        The scale and the shape of a Weibull life.
    cp, cf : float
        The cost of a cycle that ends as planned, and of one that ends in a failure. For the least downtime
        per unit time, give the downtimes Tp and Tf.
    alpha : float, default 0
        The weight of the variance (eq. 12).
    epsilon : float, optional
        Instead, a cap on the mean (eq. 16).

    Returns
    -------
    Unit

    Raises
    ------
    InputError
        If a number is out of range, or both alpha and epsilon are given.

    References
    ----------
    Matsumoto, Szidarovszky and Szidarovszky (2015), "Incorporating risk in an optimization model of
    reliability engineering".

    Examples
    --------
    >>> round(mendp.solve(matsumoto(eta=5, beta=3, cp=100, cf=200)).replace_at, 2)
    3.47
    """
    life = Weibull(number("beta", beta, positive=True), number("eta", eta, positive=True))
    return Unit(life, number("cp", cp), replace_failed=number("cf", cf), one_cycle=OneCycle(alpha, epsilon))


def example(alpha: float = 0.0, epsilon: float | None = None, beta: float = 3) -> Unit:
    return matsumoto(eta=5, beta=beta, cp=100, cf=200, alpha=alpha, epsilon=epsilon)


def _eq_6(cp: float, cf: float) -> float:
    return 5 * (cp / (3 * (cf - cp))) ** (1 / 3)


PAPER = Paper(
    "Matsumoto and Szidarovszky 2015",
    "A forward pass over all ages gives the mean m about which the variance is taken. For that m the MDP"
    " chooses among all ages. Where the cap on the mean binds, the forward pass gives the age too.",
)


@PAPER.part("The mean: eta = 5, beta = 3, cp = 100, cf = 200")
def _mean(run: Run) -> Iterator[Row]:
    yield run.age("T (eq. 6)", _eq_6(100, 200), run.solve(example()).replace_at, "3.47")
    yield from run.compare("", example(), "mean", "variance")
    yield run.theorem("", "matsumoto-mean", example())
    downtimes = run.solve(matsumoto(eta=5, beta=3, cp=0.1, cf=0.5))
    yield run.age("downtimes Tp = 0.1, Tf = 0.5: T", _eq_6(0.1, 0.5), downtimes.replace_at)
    yield run.refusal("beta = 1: the mean", example(beta=1), "infinite")
    yield run.refusal("beta = 2: the variance", example(alpha=0.05, beta=2), "infinite")


@PAPER.part("Table 1: weighting")
def _table_1(run: Run) -> Iterator[Row]:
    for alpha, printed in TABLE_1.items():
        yield from run.compare(f"alpha = {alpha}", example(alpha), replace_at=printed)
    yield from run.compare("alpha = 0.05", example(0.05), "mean", "variance")
    to_failure = run.solve(example().changed(within="run-to-failure")).cost
    largest = 5 / (400 * math.gamma(2 / 3))
    yield run.cost("largest alpha that meets eq. 14", largest, 1 / (2 * to_failure)).by(FORWARD_PASS)
    yield run.theorem("alpha = 0.001", "matsumoto-weighting", example(0.001))


@PAPER.part("The cap on the mean (eq. 16), in its four cases")
def _cap(run: Run) -> Iterator[Row]:
    yield from run.compare("60, above E(inf)", example(epsilon=60), "replace_at", "variance")
    yield from run.compare("50, below E(inf)", example(epsilon=50), "replace_at", "variance")
    yield run.theorem("50", "matsumoto-cap", example(epsilon=50))
    # The mean is flat at its least, so a cap that is off by e moves the age by the root of e.
    tightest = run.solve(example(epsilon=run.solve(example()).cost))
    yield run.age("Emin: replace_at", _eq_6(100, 200), tightest.replace_at).by(tightest.route)
    yield run.refusal("40, below Emin", example(epsilon=40), "infeasible")


@PAPER.part("The frontier")
def _frontier(run: Run) -> Iterator[Row]:
    found = frontier(example())
    for name, exact in zip(("mean", "variance"), Formulas(example()).at(found.ages), strict=True):
        values = getattr(found, name)
        worst = np.abs(values / exact - 1).argmax()
        item = f"{name}, at the worst of {len(values)} ages"
        yield run.cost(item, exact[worst], values[worst]).by(FORWARD_PASS)
