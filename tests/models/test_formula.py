import contextlib
import math
import random

import numpy as np
import pytest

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
        ("age  # wear\n + 5  # fuel", 7),
        ("7%age + 7% (age)", 2),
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


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("10% + age", "as a share"),
        ("age ^ 2", "a power as"),
        ("(age > 1) & (age < 2)", "and, or, not"),
        ("1 if age = 2 else 0", "compare with =="),
        ("IF(age > 1, 2, 3)", "a if test else b"),
        ("True", "1 for true"),
        ("2 \N{MINUS SIGN} age", "plain keyboard"),
        ("0,5 * age", "decimal point"),
        ("2age", "between two factors"),
        ("1e3 if age != 2 else", "invalid syntax"),
    ],
)
def test_a_slip_of_notation_is_named(text, advice):
    with pytest.raises(InputError, match=advice):
        as_curve("repair", text)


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


def test_any_text_is_a_formula_or_a_clear_error():
    rng, made = random.Random(0), 0
    for _ in range(1000):
        tokens = [rng.choice(TOKENS) if rng.random() < 0.9 else chr(rng.randrange(0x2400)) for _ in range(10)]
        with contextlib.suppress(InputError):
            assert as_curve("repair", "".join(tokens[: rng.randrange(11)]))([0, 1, math.inf]).shape == (3,)
            made += 1
    assert made > 0
