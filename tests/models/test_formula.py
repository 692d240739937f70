import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mendp import InputError
from mendp.models.formulas.curve import as_curve


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-age**2 + 10 / 4 - 7 // 2 + 7 % 4", -1.5),
        ("2 if age < 3 else 18", 2),
        ("(1 < age <= 2) + (age > 1) + (not age == 2)", 2),
        ("5 if age > 3 or age > 1 and age < 4 else 0", 5),
        ("max(1, age, 0) * min(age, 1) * abs(-age)", 4),
        ("exp(log(age)) + sqrt(4) + gamma(age + 2) + erf(0) + cos(pi)", 9),
        (" 3 *\n Age ", 6),
    ],
)
def test_a_formula_means_what_python_means(text, value):
    assert as_curve("repair", text)(np.full((2, 3), 2.0)) == pytest.approx(np.full((2, 3), value))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "age.__class__",
        "(lambda: 1)()",
        "[age for age in (1,)]",
        "'a' * 9",
        "t",
        "age ^ 2",
        "2age",
        "1,5",
        "1j",
        "exp(age, 2)",
        "exp(*age)",
        "",
        "\0",
        "\ud800",
        "9**9**9**9",
        "0 / 0",
        "9" * 1500,
        "-" * 1990 + "age",
        "(" * 900 + "age" + ")" * 900,
        "age" + "+age" * 400,
        "age" + " " * 10**6,
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_anything_else_is_refused_by_name(text):
    with pytest.raises(InputError, match=r"^repair") as refusal:
        as_curve("repair", text)
    assert len(str(refusal.value)) < 300


TOKENS = [
    *"+-*/()<>,.%0129e",
    "**",
    "age",
    "exp(",
    "max(",
    "log(",
    " if ",
    " else ",
    " and ",
    "1e308",
    "not ",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(TOKENS), max_size=10).map("".join) | st.text(max_size=10))
def test_any_text_is_a_formula_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert as_curve("repair", text)([0, 1, math.inf]).shape == (3,)
