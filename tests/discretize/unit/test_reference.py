import pytest

import mendp
from tests import cases

TOLERANCES = {"pi": (1e-9, 1e-6), "vi": (1e-8, 1e-4), "lp": (1e-8, 1e-4)}


@pytest.mark.parametrize("method", TOLERANCES)
@pytest.mark.parametrize("name", cases.NAMES)
def test_reference_case(name, method):
    unit = mendp.load(cases.path(name))
    result = mendp.solve(unit, method)
    found = result.to_dict()
    for key, value in cases.expected(name).items():
        tolerance = TOLERANCES[method][key not in ("cost", "mean", "variance")]
        exact = value is None or isinstance(value, str)
        assert found[key] == (value if exact else pytest.approx(value, rel=tolerance, abs=0)), key
    if method != "pi":  # also at the ages that the best policy never reaches
        exact = mendp.solve(unit)
        assert result.good_switches == pytest.approx(exact.good_switches, rel=1e-4)
        assert result.failed_switches == pytest.approx(exact.failed_switches, rel=1e-4)


def test_the_example_in_words():
    assert str(mendp.solve(mendp.load(cases.path("tT-average")))) == (
        "repair until age 1.031732, then replace at the first failure, or at age 1.856387 at the latest;"
        " cost 7.425549 per unit time"
    )


def test_an_optimum_at_the_end_of_a_warranty_is_exact():
    assert mendp.solve(mendp.load(cases.path("warranty-ends-at"))).replace_at == 2.5
    assert mendp.solve(mendp.load(cases.path("warranty-and-repair"))).failed_switches[0] == 0.5
