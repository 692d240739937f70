from dataclasses import replace

import pytest

import mendp
from tests import soak


@pytest.mark.parametrize("seed", [seed for seed in range(30) if seed not in (7, 27)])
def test_a_slice_of_the_soak(seed):
    outcome = soak.judge(seed)
    assert outcome.kind == "confirmed", outcome.detail


def test_a_refusal_is_not_a_wrong_answer():
    assert soak.judge(7).kind == "refused"


def test_the_soak_sees_a_wrong_answer(monkeypatch, capsys):
    solve = mendp.solve
    monkeypatch.setattr(mendp, "solve", lambda *a: replace(found := solve(*a), cost=found.cost * (1 + 1e-7)))
    assert soak.soak([0], verbose=False) == 1
    assert "0 pi wrong" in capsys.readouterr().out


@pytest.mark.parametrize("seed", [1989, 4044, 4231, 4586, 4855])
def test_hard_cases_are_confirmed(seed):
    assert soak.judge(seed).kind == "confirmed"
