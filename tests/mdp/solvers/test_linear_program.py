import sys

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from mendp import mdp
from mendp.mdp.solvers import highs, linear_program
from mendp.mdp.solvers.highs import run_highs


@pytest.mark.parametrize("fault", ["missing", "refuses its options"])
def test_a_solver_that_does_not_load_is_not_blamed_on_the_model(monkeypatch, fault):
    def refuse(*args, **kwargs):
        raise ValueError("no such option:\nhighs_options")

    if fault == "missing":
        monkeypatch.setitem(sys.modules, "highspy", None)
    else:
        monkeypatch.setattr(cp.Problem, "solve", refuse)
    with pytest.raises(mdp.ConvergenceError, match=r"could not be loaded \(.*highs.*\); run: pip install"):
        mdp.solve(mdp.MDP([0, 1, 1], [1, 2, 3], [[0, 1], [1, 0], [0, 1]]), method="lp")


def test_a_program_that_a_sound_solver_cannot_solve_is_not_blamed_on_the_installation():
    x = cp.Variable()
    with pytest.raises(mdp.ConvergenceError, match="status: infeasible"):
        run_highs(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]))


def ages(n):
    """Go on, at a cost that rises with age, or start again."""
    targets = np.column_stack([np.minimum(np.arange(n) + 1, n - 1), np.zeros(n, int)]).ravel()
    cost = np.column_stack([np.linspace(0, 1, n), np.full(n, n / 4)]).ravel()
    moves = sparse.csr_array((np.ones(2 * n), (np.arange(2 * n), targets)))
    return mdp.MDP(np.repeat(np.arange(n), 2), cost, moves)


@pytest.mark.parametrize("progress", [False, lambda _: None])
def test_a_program_that_takes_too_long_is_given_up_with_advice(monkeypatch, progress):
    monkeypatch.setattr(linear_program, "PATIENCE", 0.05)
    with pytest.raises(mdp.ConvergenceError, match=r"8,000 states was not solved in 0.05 s; use method='pi'"):
        mdp.solve(ages(8000), method="lp", progress=progress)


def test_a_time_limit_takes_the_place_of_the_lps_own(monkeypatch):
    monkeypatch.setattr(linear_program, "PATIENCE", 0.0)
    assert mdp.solve(ages(30), method="lp", time_limit=600).gain == pytest.approx(mdp.solve(ages(30)).gain)
    with pytest.raises(mdp.TimeLimitError):
        mdp.solve(ages(8000), method="lp", time_limit=0.05)


def test_a_simplex_method_that_stalls_gives_way_to_other_settings(monkeypatch):
    monkeypatch.setattr(highs, "PIVOTS_PER_CONSTRAINT", 0)
    monkeypatch.setattr(highs, "SPARE_ITERATIONS", 60)
    statuses, solve = [], cp.Problem.solve
    monkeypatch.setattr(cp.Problem, "solve", lambda p, **k: (solve(p, **k), statuses.append(p.status)))
    assert mdp.solve(ages(300), method="lp").gain == pytest.approx(mdp.solve(ages(300)).gain)
    assert cp.USER_LIMIT in statuses
