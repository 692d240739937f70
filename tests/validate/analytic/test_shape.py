import math

import pytest

from mendp import Exponential, Gamma, Gompertz, Hazard, LogLogistic, Lognormal, Mode, Weibull
from mendp.models.lives.modes import Modes
from mendp.validate.analytic.shape import trend
from mendp.validate.analytic.warranty import breakpoints


@pytest.mark.parametrize(
    ("life", "rises", "falls", "limit"),
    [
        (Weibull(1.001, 1e9), True, False, math.inf),
        (Weibull(30, 1e-6), True, False, math.inf),
        (Weibull(0.99, 1), False, True, 0),
        (Gompertz(0.01, 3), True, False, math.inf),
        (Gamma(30, 2), True, False, 0.5),
        (Exponential(4), False, False, 0.25),
        (Lognormal(0, 0.02), True, True, 0),
        (LogLogistic(30, 1), True, True, 0),
        (Hazard("1 - exp(-age)"), True, False, 1),
        (Hazard("age + 0.02 * exp(-((age - 2) / 0.003) ** 2)"), True, True, math.inf),
        (Hazard("age if age < 40 else age - 0.001"), True, True, math.inf),
        (Modes([Mode(Exponential(1), 0.5), Mode(Exponential(2), 0.5)]), False, True, 0.5),
    ],
)
def test_trend(life, rises, falls, limit):
    found = trend(life)
    assert (found.rises, found.falls, found.limit) == (rises, falls, pytest.approx(limit, rel=1e-10, abs=0))


def test_only_ages_from_the_purchase_on_count():
    assert not trend(LogLogistic(2, 1), since=1).rises
    assert trend(LogLogistic(2, 1), since=0.99).rises


def test_warranty_breakpoints():
    assert breakpoints(Weibull(3, 5), 2, 8) == pytest.approx((2.418649859266, 2.770766082946), rel=1e-12)
    assert breakpoints(Weibull(3, 5), 2, 2)[1] == math.inf
    assert breakpoints(Gamma(2, 1), 6, 1)[1] == math.inf
