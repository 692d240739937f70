import sys

import cvxpy as cp
import pytest

from mendp import mdp
from mendp.mdp.solvers.linear_program import run_highs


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
