import json
import os

import psutil
import pytest

from mendp import InputError
from mendp.explore import stress
from mendp.parallel.time_limit import TimeLimitError, call_within, end_idle_processes
from mendp.validate import Theorem


def test_a_stuck_case_is_stopped_and_counted_and_the_others_are_tested():
    def draw(rng):
        case = rng.bit_generator.seed_seq.entropy[1]
        return {"life": {"hazard": "age"}, "costs": {"replace": 1 + case, "breakdown": 9}}

    def claim(result):
        print("which is no answer")
        if result.unit.replace(0) == 2:
            sum(range(10**15))  # holds the GIL, and heeds no signal
        return "it is false" if result.unit.replace(0) == 1 else None

    before = psutil.Process().children()
    found = stress(Theorem("hunch", "a test", (), claim, draw=draw), cases=3, workers=1, time_limit=3)
    assert (found.cases, found.violations, found.timed_out, found.to_dict()["timed_out"]) == (2, 1, 1, 1)
    assert "Case 1: stopped at the time limit of 3 s" in found.errors[0] and "replace = 2" in found.errors[0]
    assert "The time limit stopped 1 more" in repr(found) and found.counterexamples
    assert set(psutil.Process().children()) <= set(before)


def test_an_error_or_a_death_is_no_timeout():
    with pytest.raises(ZeroDivisionError):
        call_within(60, lambda: 1 / 0, int)
    with pytest.raises(ChildProcessError, match="died"):
        call_within(60, lambda: os._exit(1), int)
    end_idle_processes()


def test_the_flag_reaches_the_cases(run, monkeypatch):
    def stop(seconds, function, prepare):
        raise TimeLimitError(f"after {seconds}")

    monkeypatch.setattr("mendp.explore.counterexamples.cases.call_within", stop)
    done = run("stress", "knopik", "--cases", 2, "--time-limit", 7, "--workers", 1, "--json")
    found = json.loads(done.stdout)
    assert (done.exit_code, found["timed_out"], found["survived"]) == (1, 2, False)
    assert "after 7.0" in found["errors"][0]


@pytest.mark.parametrize("limit", [0, -1, float("nan"), "soon"])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(InputError, match="time limit"):
        stress("knopik", time_limit=limit)
