"""A slice of the engine's soak, the cases that it once caught, and that it can fail."""

from dataclasses import replace

import pytest

from mendp import mdp
from tests.mdp import exact, soak
from tests.mdp.oracle import random_model, true_optimum

# Seeds 120 and 127 have the shapes and criteria of 8 and 15, whose long chains are slow in exact fractions.
SLICE = [*range(1, 8), 120, *range(9, 15), 127, *range(16, 30)]
CAUGHT = [78, 86, 170, 288, 393, 414, 760]
WAYS = "auto", "gmres", "state reduction"


@pytest.mark.parametrize("seed", [*SLICE, *CAUGHT])
def test_a_slice_of_the_soak(seed, monkeypatch):
    monkeypatch.setattr(soak, "SECONDS", 1e4)  # the first case also compiles, on a machine that may be busy
    verdicts = soak.judge(seed, WAYS)
    assert {verdict for _, verdict, _ in verdicts} <= {"right", "ill-posed"}, verdicts


def test_a_large_stiff_model_that_earns_without_limit_is_refused_before_the_slow_methods(monkeypatch):
    monkeypatch.setattr("mendp.mdp.solvers.plateaus.MAX_SWEEPS", 10)  # That proof cannot succeed here.
    _, _, model, options = soak.draw(700018)
    with pytest.raises(mdp.ModelError, match="never reaches a terminal state earns without limit"):
        mdp.solve_total(model, time_limit=60, **options)


def test_the_soak_sees_a_broken_bound(monkeypatch):
    solve = mdp.solve
    monkeypatch.setattr(mdp, "solve", lambda *a, **k: replace(s := solve(*a, **k), gain=s.gain * (1 + 1e-9)))
    assert soak.soak([3], ["auto"]) == 1


def test_the_exact_solver_agrees_with_trying_every_policy():
    for seed in range(20):
        model = random_model(seed, (1, 2))
        assert exact.optimum(exact.rows_of(model))[0] == true_optimum(model)
        assert exact.optimum(exact.rows_of(model, 0.5))[1] == true_optimum(model, 0.5)
