import math
from dataclasses import replace

import pytest

import mendp
from tests import soak

REPAIRED_FOR_EVER = [7000742, 7002045, 8002308, 8003183, 8004770, 8006810, 8007045]
ONE_CYCLE = [7001235, 8002252]
TWISTED = [100037, 100133, 100156, 100157, 100267, 101940, 102154, 200004, 200667, 201333, 304113, 306093]
FREE_BUT_SLOW = [201028, 201202, 201439]
NEAR_TIES = [40002577, 40003497]
EXTREME = [40004273, 42003077, 42012753, 43005312, 43023101, 45000149, 45003988, 46006393, 46009401]
CHANGE_AT_AGE_ZERO = [42000193, 42006073, 43014008, 43029426]
JUST_BOUGHT = [201036, 302901, 304411]
AGE_TO_BUY = [7002395, 8005190]


@pytest.mark.parametrize("seed", [seed for seed in range(30) if seed not in (7, 27)])
def test_a_slice_of_the_soak(seed):
    outcome = soak.judge(seed, twisted=False)
    assert outcome.kind == "confirmed", outcome.detail


def test_a_refusal_is_not_a_wrong_answer():
    assert soak.judge(7, twisted=False).kind == "refused"


def test_a_cost_beyond_the_reach_of_the_checks_is_right_and_not_called_wrong():
    outcome, (shape, scale, rate) = soak.judge(500773), (16.24, 0.148, 9.304e-09)
    repairs = math.gamma(shape + 1) / (rate * scale) ** shape
    assert outcome.report.passed and outcome.report.result.cost == pytest.approx(6.838e8 * repairs, rel=1e-9)


def test_the_soak_sees_a_wrong_answer(monkeypatch, capsys):
    solve = mendp.solve
    monkeypatch.setattr(mendp, "solve", lambda *a: replace(found := solve(*a), cost=found.cost * (1 + 1e-7)))
    assert soak.soak([0], verbose=False) == 1
    assert " wrong: " in capsys.readouterr().out


@pytest.mark.parametrize("seed", [1989, 4044, 4231, 4586, 4855, *REPAIRED_FOR_EVER, *ONE_CYCLE, *AGE_TO_BUY])
def test_hard_cases_are_confirmed(seed):
    assert soak.judge(seed, twisted=False).kind == "confirmed"


@pytest.mark.parametrize(
    "seed", [*TWISTED, *FREE_BUT_SLOW, *JUST_BOUGHT, *NEAR_TIES, *EXTREME, *CHANGE_AT_AGE_ZERO, 40004285]
)
def test_hard_cases_with_a_twist_are_confirmed(seed):
    assert soak.judge(seed).kind == "confirmed"
