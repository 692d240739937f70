import csv
import math

import numpy as np
import pytest

from mendp.io.export import dumps, write_csv
from mendp.io.problem import parse, read_problem
from tests import cases


def test_every_reference_problem_survives_writing():
    for name in cases.NAMES:
        problem = read_problem(cases.path(name))
        assert parse(dumps(problem)) == problem


@pytest.mark.parametrize("value", [0.0, -0.1, 2.0**53 + 2, 1e16, 1 / 3, 5e-324, 1.7e308, -math.inf])
@pytest.mark.parametrize(
    "text", ["", "'''\"\"\"\\\r\n", "".join(map(chr, range(256))) + "\u2028\ufeff\U0001f527"], ids=len
)
def test_any_text_and_number_survive_writing(text, value):
    problem = {"modes": [{"name": text, "scale": np.float64(value)}], "discount_rate": value}
    assert parse(dumps(problem)) == problem


def test_text_stays_text_and_never_is_empty(tmp_path):
    texts = ["=1+1", "+x", "-x", "@x", " =x", "\tx"]
    write_csv(
        tmp_path / "a.csv", ["=id"], [texts, [-1.5, math.inf, None, np.float64(0.1), np.int64(3), "ü,\n"]]
    )
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=id"], [f"'{text}" for text in texts], ["-1.5", "", "", "0.1", "3", "ü,\n"]]


def test_a_table_that_breaks_off_leaves_the_old_file(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(tmp_path / "a.csv", ["x"], ([1 / x] for x in (1, 0)))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
