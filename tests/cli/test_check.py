import json
from dataclasses import replace

import pytest

from mendp import Policy
from mendp.kinds.unit import UnitKind
from tests import cases

EXAMPLE = cases.path("tT-average")


def test_it_prints_the_policy_the_formula_and_the_checks(run):
    done = run("check", EXAMPLE)
    assert done.exit_code == 0
    assert done.stdout.startswith(
        "repair until age 1.031732, then replace at the first failure, or at age 1.856387"
    )
    for words in (
        "Tahara and Nishida",
        "7.42554904202",
        "A = D q(T)",
        "floating point",
        "needs",
        "have passed",
    ):
        assert words in done.stdout


@pytest.mark.parametrize("options", [("--method", "vi"), ("--method", "lp"), ("--tolerance", "1e-3")])
def test_json_holds_the_result_and_the_checks(run, options):
    done = run("check", cases.path("age-weibull"), "--json", "--seed", 5, *options)
    data = json.loads(done.stdout)
    assert done.exit_code == 0 and data["passed"] and data["form"] == "age"
    assert data["analytic"]["replace_at"] == pytest.approx(cases.expected("age-weibull")["replace_at"])


def test_a_mismatch_is_status_1(run, monkeypatch):
    solve = UnitKind.solve
    monkeypatch.setattr(
        UnitKind, "solve", lambda *a, **k: replace(solve(*a, **k), policy=Policy(replace_at=1))
    )
    done = run("check", cases.path("age-weibull"))
    assert done.exit_code == 1 and "FAILED" in done.stdout and "MISMATCH" in done.stdout


def test_it_refuses_a_missing_file(run, tmp_path):
    assert run("check", tmp_path / "absent.toml").exit_code == 2
