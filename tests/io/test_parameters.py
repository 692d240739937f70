import copy

import pytest

from mendp import InputError
from mendp.io.problem import read_problem
from mendp.io.unit.parameters import override, resolve
from mendp.io.unit.reading import to_unit
from tests import cases

PLAIN = read_problem(cases.path("age-weibull"))
MODES = read_problem(cases.path("two-modes"))


@pytest.mark.parametrize(
    ("name", "full"),
    [
        ("shape", "life.shape"),
        (" Discount Rate ", "discount_rate"),
        ("replace", "costs.replace"),
        ("repair", "costs.repair"),
        ("replace_failed", "costs.replace_failed"),
        ("durations.replace_failed", "durations.replace_failed"),
        ("warranty", "warranty.length"),
        ("purchase_age", "purchase.age"),
        ("risk-weight", "one_cycle.risk_weight"),
    ],
)
def test_a_name_is_found_however_it_is_spelled(name, full):
    assert resolve(PLAIN, name) == full == resolve(PLAIN, full)


@pytest.mark.parametrize(
    ("problem", "name", "advice"),
    [
        (PLAIN, "shap", "Did you mean 'shape'"),
        (PLAIN, "modes.1.shape", "has no"),
        (MODES, "shape", "which mode"),
        (MODES, "modes.0.shape", "from 1 to 2"),
    ],
)
def test_a_wrong_name_gets_advice(problem, name, advice):
    with pytest.raises(InputError, match=advice):
        resolve(problem, name)


def test_the_original_is_left_alone_and_weights_still_sum_to_one():
    before = copy.deepcopy(MODES)
    after = override(MODES, {"modes.1.weight": 0.9, "modes.2.scale": 7, "warranty": 2, "replace": 3})
    assert before == MODES
    assert [mode["weight"] for mode in after["modes"]] == pytest.approx([0.9, 0.1])
    unit = to_unit(after)
    assert (unit.life.modes[1].life.scale, unit.warranty.length, unit.price) == (7, 2, 3)


def test_a_new_value_drops_what_it_contradicts():
    total = override(override(PLAIN, {"breakdown": 2}), {"replace_failed": 9})
    assert "breakdown" not in total["costs"]
    assert "replace_failed" not in override(total, {"breakdown": 2})["costs"]
    assert override(PLAIN, {"hazard": "age"})["life"] == {"hazard": "age"}
    changed = override(PLAIN, {"family": "Lognormal", "mu": 1, "sigma": 2})
    assert changed["life"] == {"family": "Lognormal", "mu": 1, "sigma": 2}


def test_contradictions_among_the_new_values_are_refused():
    with pytest.raises(InputError, match="twice"):
        override(PLAIN, {"shape": 2, "life.shape": 3})
    with pytest.raises(InputError, match="not both"):
        to_unit(override(PLAIN, {"breakdown": 2, "replace_failed": 3}))
